"""A report as a list of blocks, which `html.as_html` and `pdf.as_pdf` both draw.

Every string is shown as it is, never read as markup. The functions in lower case are the short
way to make the common blocks.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import ClassVar, Literal

from drivetest import __version__
from pipelines.common.language import N_, _, joined, translation_notice
from pipelines.common.messages import Message
from pipelines.readers.gis.streets.record import Streets
from pipelines.report.map_records import Dots, Ground, Mast, Outline, Pin

ParagraphStyle = Literal["text", "note", "headline"]
CardStatus = Literal["covered", "not covered", "left out"]
BulletStyle = Literal["list", "warnings"]
_CONTENTS_FROM = 5  # sections


@dataclass(frozen=True)
class Plot:
    """A chart or a map for paper, with the sentence that stands below it."""

    svg: bytes
    caption: str


@dataclass(frozen=True)
class Heading:
    """Level 1 begins a section, and level 2 a part of one."""

    kind: ClassVar = "heading"
    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    """Running text, a note in small print, or the result in a box."""

    kind: ClassVar = "paragraph"
    text: str
    style: ParagraphStyle = "text"


@dataclass(frozen=True)
class Bullets:
    """A plain list, or warnings in a coloured box."""

    kind: ClassVar = "bullets"
    texts: Sequence[str]
    style: BulletStyle = "list"


@dataclass(frozen=True)
class Table:
    """Rows of text. `table` explains the fields."""

    kind: ClassVar = "table"
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    columns: str
    total: bool = False


@dataclass(frozen=True)
class Facts:
    """Names with their values: one below the other, or side by side as a `strip`."""

    kind: ClassVar = "facts"
    entries: Sequence[tuple[str, str]]
    strip: bool = False


@dataclass(frozen=True)
class Figures:
    """Plots, `across` of them side by side."""

    kind: ClassVar = "figures"
    plots: Sequence[Plot]
    across: int = 2


@dataclass(frozen=True)
class Signatory:
    """Somebody who signs. An empty name is left to be written in."""

    role: str
    name: str


@dataclass(frozen=True)
class Signatures:
    """Lines for each signatory's name, place and date, and signature."""

    kind: ClassVar = "signatures"
    people: Sequence[Signatory]


@dataclass(frozen=True)
class Map:
    """A map that the reader can move on the page, and that the PDF shows as `pictures`.

    A report holds at most one. It needs `dots`, `ground` or both. `note` explains the page's map,
    as each picture's caption explains the picture. `masts_name` is what the button that zooms out
    to the masts calls them.
    """

    kind: ClassVar = "map"
    pictures: Sequence[Plot]
    dots: Dots | None = None
    ground: Ground | None = None
    masts: Sequence[Mast] = ()
    outlines: Sequence[Outline] = ()
    note: str = ""
    masts_name: str = N_("transmitters")
    pins: Sequence[Pin] = ()
    streets: Streets | None = None


@dataclass(frozen=True)
class Card:
    """One fixed point: its status, a few sentences, a drawing, and its pairs if it has several."""

    title: str
    status: CardStatus
    lines: Sequence[str]
    svg: str  # drawn by drivetest, and free of the user's text
    pairs: Table | None = None


@dataclass(frozen=True)
class Cards:
    """The fixed points, side by side."""

    kind: ClassVar = "cards"
    cards: Sequence[Card]


@dataclass(frozen=True)
class Reason:
    """One verdict on page one: what was asked, and why it is what it is."""

    verdict: str  # its English key
    title: str
    text: str


@dataclass(frozen=True, kw_only=True)
class Front:
    """Page one: all that somebody needs who reads no further. It is a report's first block.

    Parameters
    ----------
    verdict
        The English key of the verdict on the whole, which gives the colour. It is empty if none.
    answer, tally
        That verdict in a sentence, and a line below it.
    headline
        The main figures in a few sentences.
    doubts
        What stands against the result.
    picture
        The map, if any reading has a position.
    reasons, further
        The verdicts that matter most, and a sentence on those that have no room.
    actions
        What to do.
    facts
        What was measured, when, and for whom.
    """

    kind: ClassVar = "front"
    verdict: str
    answer: str
    tally: str
    headline: str
    doubts: Sequence[str]
    picture: Plot | None
    reasons: Sequence[Reason]
    further: str
    actions: Sequence[str]
    facts: Facts


Block = Heading | Paragraph | Bullets | Table | Facts | Figures | Signatures | Map | Cards | Front


@dataclass(frozen=True, kw_only=True)
class Report:
    """All that a report says.

    Parameters
    ----------
    title, kicker
        The report's name, and the small line above it that says what kind of report it is.
    simulated
        Whether it rests on simulated data. Every page and every figure then says so.
    footer
        The closing words, which follow "Made with drivetest" and the version.
    blocks
        The content, in order.
    font
        A further font for the PDF, for a script that the built-in fonts lack.
    banner
        Words for the top of every page, in place of those for simulated data.
    reference
        A short text for the foot of every page of the PDF, such as the licence's number.
    version
        The version of drivetest that made the figures.
    issued
        The date of issue.
    logo
        The authority's logo as a PNG, or nothing.
    """

    title: str
    kicker: str
    simulated: bool
    footer: str
    blocks: Sequence[Block]
    font: Path | None = None
    banner: str = ""
    reference: str = ""
    version: str = __version__
    issued: date | None = None
    logo: bytes = b""

    @property
    def top_line(self) -> str:
        """The words at the top of every page, which may be none."""
        if self.simulated and not self.banner:
            return _("Simulated data, not a measurement.")
        return self.banner

    @property
    def last_line(self) -> str:
        """The words that close the report."""
        return joined([_("Made with drivetest {version}.", version=self.version), self.footer])

    @property
    def issue_line(self) -> str:
        """The date of issue in words, if there is one."""
        if self.issued is None:
            return ""
        return _("Issued on {date}", date=self.issued.isoformat())

    @property
    def notice(self) -> str:
        """What a translated report says of its translation."""
        return translation_notice()

    @property
    def has_contents(self) -> bool:
        """Whether the report is long enough for a table of contents."""
        return sum(map(begins_section, self.blocks)) >= _CONTENTS_FROM


def begins_section(block: Block) -> bool:
    """Whether the block is a heading of level 1."""
    return isinstance(block, Heading) and block.level == 1


def heading(text: str, level: int = 1) -> Heading:
    """The title of a section (level 1), or of a part of one (level 2)."""
    return Heading(text, level)


def paragraph(text: str, style: ParagraphStyle = "text") -> Paragraph:
    """A paragraph of text, a note in small print, or the headline."""
    return Paragraph(text, style)


def bullets(items: Iterable[str | Message], style: BulletStyle = "list") -> Bullets:
    """A list of sentences. A message is put into words here."""
    return Bullets([str(item) for item in items], style)


def warning_section(warnings: Sequence[str | Message]) -> list[Block]:
    """The warnings under their heading, or nothing if there are none."""
    if not warnings:
        return []
    return [heading(_("Read before relying on the result")), bullets(warnings, "warnings")]


def facts(values: Mapping[str, str], *, strip: bool = False) -> Facts:
    """Names with their values. A `strip` sets them side by side, as below the headline."""
    return Facts(list(values.items()), strip)


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], columns: str, *, total: bool = False
) -> Table:
    """A table of text.

    Parameters
    ----------
    header
        The columns' titles, or none. A line break in a title or in a number is kept.
    rows
        Each row's cells.
    columns
        A letter for each column: `t` text, `w` wide text that takes the room that is left,
        `n` number, `b` number in bold, `v` a verdict by its English key, `c` code.
    total
        Whether the last row is the sum of the others.
    """
    return Table(header, list(rows), columns, total)


def figures(plots: Sequence[Plot], across: int = 2) -> Figures:
    """Plots, one or two `across` the page."""
    return Figures(plots, across)
