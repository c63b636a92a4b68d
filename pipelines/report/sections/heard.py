"""Who is heard: each transmitter's level and timing, the delays along the drive, and a map."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from drivetest.arrays import Floats, Ints
from drivetest.statistics.cells import Cells
from pipelines.common.language import N_, _, pgettext, retold
from pipelines.common.terms import term
from pipelines.report import colours
from pipelines.report.blocks import Block, Plot, Table, bullets, figures, heading, paragraph, table
from pipelines.report.figures import STYLE, as_plot
from pipelines.report.map_records import Layer, Swatch
from pipelines.report.sheet import Sheet
from pipelines.report.wording import UNKNOWN, printed, printed_pct, typeset, whole
from pipelines.results.evaluation import Evaluation
from pipelines.results.heard.record import Matched
from pipelines.results.summary.heard import Heard, HeardTransmitter, UnlistedPath

_MOST_DRAWN = 3000  # readings
_MOST_SQUARES = 80  # across the map, so that a single road shows its colour
_CRAWL_M, _AHEAD = 25.0, 20  # a step that may be scatter alone; readings
_METHOD = N_(
    "A transmitter is due where it is predicted at least 15 dB above the weakest path that the "
    "receiver finds. Its share is its part of the channel's power. Levels are medians over the "
    "readings in which it is due, with the prediction in brackets; heard.csv has each reading. "
    "This method is drivetest's own, not a standard's, and it changes no verdict."
)


def who_is_heard(evaluation: Evaluation) -> list[Block]:
    """The section "Who is heard", if any reading has paths."""
    if evaluation.heard is None:
        return []
    heard, matched = retold(evaluation.heard.summary), evaluation.heard.matched
    blocks: list[Block] = [heading(_("Who is heard")), paragraph(_overview(heard))]
    if matched is None:
        return blocks
    blocks.append(_transmitters(heard.transmitters))
    if reasons := [item.reason for item in heard.transmitters if item.delay != "right"]:
        blocks.append(bullets(reasons))
    blocks.append(paragraph(_(_METHOD), "note"))
    # The colours go to those that matter most.
    ranked = np.argsort(-matched.hearing.due.sum(axis=0), kind="stable")
    masts = np.sort(ranked[: len(colours.SERIES)])
    if heard.by_delay or heard.by_prediction:
        plots = [_delays(matched, masts), _strongest(evaluation, matched, masts)]
        blocks += [figures([plot], across=1) for plot in plots]
    if heard.unlisted_paths:
        count = _(
            "Steady paths of no listed transmitter: {count:,}.", count=heard.unlisted_path_count
        )
        blocks += [paragraph(count), _unlisted(heard.unlisted_paths)]
    return blocks


def _overview(heard: Heard) -> str:
    text = _("No reading has a path outside the guard interval.")
    if heard.outside_guard_pct:
        text = _(
            "A path lies outside the guard interval in {share} of the readings, "
            "typically at {level}.",
            share=printed_pct(heard.outside_guard_pct),
            level=printed(heard.outside_guard_db, "dB", 0),
        )
    if not heard.readings:
        return text
    named = _(
        "Delays name the transmitters in {named:,} of {count:,} readings.",
        named=heard.by_delay,
        count=heard.readings,
    )
    if heard.by_prediction:
        named += " " + _(
            "Another {count:,} hold only one, which the prediction names.",
            count=heard.by_prediction,
        )
    return f"{named} {text}"


def _transmitters(transmitters: list[HeardTransmitter]) -> Table:
    header = [
        _("Transmitter"),
        _("State"),
        _("Found\nwhere due"),
        _("Share\n(dB)"),
        _("Field\n(dBµV/m)"),
    ]
    rows = [
        [
            item.name,
            term(item.state),
            printed_pct(item.heard_pct),
            _beside(item.share_db, item.predicted_share_db),
            _beside(item.field_dbuvm, item.predicted_dbuvm),
            term(item.delay),
            _error(item),
        ]
        for item in transmitters
    ]
    return table([*header, _("Static delay"), _("Error\n(µs)")], rows, "wtnnntn")


def _beside(measured_db: float | None, predicted_db: float | None) -> str:
    if predicted_db is None:
        return UNKNOWN
    return f"{printed(measured_db)} ({printed(predicted_db)})"


def _error(item: HeardTransmitter) -> str:
    if item.delay_error_us is None or item.delay_interval_us is None:
        return UNKNOWN
    half_us = item.delay_interval_us[1] - item.delay_error_us
    return typeset(f"{round(item.delay_error_us, 2) + 0.0:+.2f} ± {half_us:.2f}")


def _unlisted(paths: list[UnlistedPath]) -> Table:
    rows = []
    for path in paths:
        kind = _("A reflection, a repeater or an unlisted transmitter")
        if path.early:
            kind = _("Too early for a reflection")
        elif path.follows:
            kind = _("Keeps a constant delay to {transmitter}", transmitter=path.follows)
        place = typeset(f"{path.latitude:.4f}, {path.longitude:.4f}")
        level = printed(path.level_db)
        rows.append([place, whole(path.readings), printed(path.delay_us), level, kind])
    header = [
        _("Strongest at"),
        _("Readings"),
        _("Delay there\n(µs)"),
        _("Level\n(dB)"),
        _("What it may be"),
    ]
    return table(header, rows, "tnnnw")


def _along(matched: Matched) -> tuple[Floats, str]:
    """Each reading's place on the plot. The way from one log to the next does not count."""
    drive = matched.drive
    steps_m = np.hypot(np.diff(drive.east_m), np.diff(drive.north_m))
    # At a crawl the scatter of the fixes is longer than the step, so look further ahead.
    ahead = np.minimum(np.arange(steps_m.size) + _AHEAD, steps_m.size)
    gone_m = np.hypot(*(axis[ahead] - axis[:-1] for axis in (drive.east_m, drive.north_m)))
    steps_m = np.where(steps_m < _CRAWL_M, np.minimum(steps_m, gone_m / _AHEAD), steps_m)
    steps_m[np.diff(matched.readings["source"]) != 0] = 0
    if max(np.ptp(drive.east_m), np.ptp(drive.north_m)) < 200:
        return np.arange(1.0, steps_m.size + 2), _("Reading")
    return np.append(0, np.cumsum(steps_m)) / 1000, _("Distance along the drive (km)")


def _delays(matched: Matched, masts: Ints) -> Plot:
    drive, matches, links = matched.drive, matched.hearing.matches, matched.hearing.links
    along, label = _along(matched)
    rows = np.arange(0, along.size, 1 + along.size // _MOST_DRAWN)
    # One transmitter that is on time sets the scale, so that the curves are smooth.
    on_time = np.bincount(links.agreeing)[links.agreeing]
    first = int(np.lexsort((-(matches.direct >= 0).sum(axis=0), -on_time))[0])
    shift_us = np.where(matches.network == links.network[first], links.offset_us[first], 0)
    zero_us = matches.zero_us - shift_us - drive.arrival_us[:, first]
    time_us, owner = (drive.paths.delay_us + zero_us[:, None])[rows], matches.owner[rows]
    direct = np.take_along_axis(matches.direct[rows], np.maximum(owner, 0), 1)
    owner = np.where(direct == np.arange(owner.shape[1]), owner, -1)
    across = np.broadcast_to(along[rows, None], owner.shape)
    size = float(np.clip(1500 / rows.size, 5, 25))
    with mpl.rc_context(STYLE):
        axes = Figure(figsize=(7.4, 3.8)).add_axes((0.095, 0.12, 0.66, 0.85))
        axes.set(xlabel=label, ylabel=_("Delay after {name} (µs)", name=matched.names[first][:24]))
        dots: dict[str, Any] = {"linewidths": 0, "rasterized": True}
        rest = ~np.isin(owner, masts)
        axes.scatter(
            across[rest], time_us[rest], size / 2, colours.UNKNOWN, label=_("Other paths"), **dots
        )
        for mast, colour in zip(masts, colours.SERIES, strict=False):
            expected_us = drive.arrival_us[rows, mast] - drive.arrival_us[rows, first]
            name = f" {matched.names[mast]}"[:24]  # matplotlib hides a leading underscore
            axes.plot(along[rows], expected_us, color=colour, linewidth=0.8, label=name)
            axes.scatter(across[owner == mast], time_us[owner == mast], size, colour, **dots)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        return as_plot(
            axes,
            _(
                "Delays along the drive. A line is what a transmitter's position and stated delay "
                "give, and the dots of its colour are its paths. Dots beside their line show a "
                "wrong delay, and a line without dots a transmitter that is not heard."
            ),
        )


def _strongest(evaluation: Evaluation, matched: Matched, masts: Ints) -> Plot:
    drive, strongest = matched.drive, matched.hearing.matches.strongest
    across_m = max(np.ptp(drive.east_m), np.ptp(drive.north_m))
    side_m = 100 * max(1, np.ceil(across_m / _MOST_SQUARES / 100))
    cells = Cells.around(drive.east_m, drive.north_m, side_m)
    legend = [
        Swatch(f" {matched.names[mast]}"[:24], colour)
        for mast, colour in zip(masts, colours.SERIES, strict=False)
    ]
    counts = [cells.mean(strongest == mast) for mast in masts]
    if (others := (strongest >= 0) & ~np.isin(strongest, masts)).any():
        legend.append(Swatch(" " + pgettext("transmitter", "Another"), colours.INK))
        counts.append(cells.mean(others))
    legend.append(Swatch(" " + _("Not identified"), colours.UNKNOWN))
    counts.append(cells.mean(strongest < 0))

    def classify(squares: pd.DataFrame) -> Layer:
        return Layer(_("Strongest"), legend, "".join(map(str, squares.to_numpy().argmax(axis=1))))

    sheet = Sheet(
        matched.plane,
        cells,
        transmitters=evaluation.campaign.transmitters("wanted"),
        streets=evaluation.streets,
    )
    values = {str(index): count for index, count in enumerate(counts)}
    return sheet.draw(values, classify, _("The strongest transmitter, as measured."))
