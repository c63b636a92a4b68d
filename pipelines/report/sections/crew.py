"""The notes that the crew made while driving."""

from pipelines.common.language import _
from pipelines.report.blocks import Block, heading, paragraph, table
from pipelines.report.map_records import Pin
from pipelines.results.summary import Summary
from pipelines.results.summary.crew import CrewNoteEntry

_MOST_SHOWN = 500
_OLD_FIX_S = 3


def pins(summary: Summary) -> list[Pin]:
    """The notes that have a position, numbered as in the list."""
    return [
        Pin(number, note.text, note.latitude, note.longitude)
        for number, note in enumerate(summary.crew_notes[:_MOST_SHOWN], 1)
        if note.latitude is not None and note.longitude is not None
    ]


def notes(summary: Summary) -> list[Block]:
    """The section "Notes from the crew"."""
    if not summary.crew_notes:
        return []
    rows = [
        [str(number), _time(note), _place(note), note.text]
        for number, note in enumerate(summary.crew_notes[:_MOST_SHOWN], 1)
    ]
    footnote = _("The numbers are those on the map. A note changes no reading and no verdict.")
    if len(summary.crew_notes) > _MOST_SHOWN:
        footnote += " " + _("summary.json lists all {count:,}.", count=len(summary.crew_notes))
    return [
        heading(_("Notes from the crew")),
        table([_("No."), _("Time, UTC"), _("Position"), _("Note")], rows, "nttw"),
        paragraph(footnote, "note"),
    ]


def _time(note: CrewNoteEntry) -> str:
    if note.time is None:
        return _("not known")
    return note.time[:19].replace("T", " ")


def _place(note: CrewNoteEntry) -> str:
    if note.latitude is None or note.longitude is None:
        return _("no fix")
    place = f"{note.latitude:.5f}, {note.longitude:.5f}"
    if note.position_age_s and note.position_age_s > _OLD_FIX_S:
        return _("{position} ({age:.0f} s before)", position=place, age=note.position_age_s)
    return place
