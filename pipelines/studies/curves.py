"""The plots of a study's report."""

import numpy as np
from matplotlib.axes import Axes

from drivetest.arrays import Floats, Ints, floats
from drivetest.montecarlo.bt2136 import LIMITS_PCT
from drivetest.montecarlo.tally import Tally, cumulative
from pipelines.common.language import _
from pipelines.report import colours
from pipelines.report.blocks import Plot
from pipelines.report.figures import finished_plot, new_axes
from pipelines.studies.summary import InterferenceFigures, SharingFigures


def _below(histogram: Ints) -> tuple[Floats, Floats]:
    level_db, share = cumulative(histogram)
    return level_db, 100 * share


def _above(histogram: Ints) -> tuple[Floats, Floats]:
    level_db, share = cumulative(histogram)
    return level_db, 100 * (1 - share)


def _show_tail(axes: Axes, events: int, least_pct: float = 100) -> None:
    axes.set_yscale("log", nonpositive="mask")
    axes.set_ylim(min(100 / events, least_pct / 3, 10), 130)
    axes.yaxis.set_major_formatter(
        lambda value, _place: np.format_float_positional(value, 1, fractional=False, trim="-")
    )
    axes.minorticks_off()
    axes.set_position((0.17, 0.135, 0.81, 0.73))


def signals(figures: InterferenceFigures, counts: Tally, limit_db: float | None) -> list[Plot]:
    """The distributions of both levels and of their ratio. `limit_db` is the criterion's value."""
    sums, criterion = counts.sums, figures.criterion
    levels = new_axes(_("Level at the receiver's input (dBm)"), _("Events below (%)"))
    levels.plot(*_below(sums["wanted_dbm"]), color=colours.INDOOR, label=_("Wanted (dRSS)"))
    levels.plot(
        *_below(sums["interference_dbm"]), color=colours.UNCOVERED, label=_("Interference (iRSS)")
    )
    levels.set_ylim(0, 102)
    side, curve = _("Events above (%)"), _above
    if criterion in ("C/I", "C/(N+I)"):
        side, curve = _("Events below (%)"), _below
    ratios = new_axes(f"{criterion} (dB)", side)
    ratios.plot(*curve(sums["ratio_db"]), color=colours.INK, label=criterion)
    if limit_db is not None:
        label = _("Criterion, {limit:.1f} dB", limit=limit_db)
        ratios.axvline(limit_db, color=colours.UNCOVERED, linestyle="--", label=label)
    _show_tail(ratios, figures.events_above_sensitivity)
    return [
        finished_plot(levels, _("Both signals, over all events.")),
        finished_plot(
            ratios,
            _(
                "The criterion's ratio, over the events above sensitivity. Overload and the "
                "full-power check are not in this curve."
            ),
        ),
    ]


def translation(figures: InterferenceFigures, parameter: str) -> Plot:
    """The probability of interference against the change of `parameter`, which is in words."""
    assert figures.translation is not None
    points = figures.translation.points
    change_db = [point.change_db for point in points]
    low, high = floats([point.interval_pct for point in points]).T
    axes = new_axes(
        _("Change of {parameter} (dB)", parameter=parameter), _("Probability of interference (%)")
    )
    axes.fill_between(
        change_db, np.maximum(low, 1e-12), high, color="#aebccb", label=_("95 % interval")
    )
    chance_pct = [point.probability_pct for point in points]
    axes.plot(change_db, chance_pct, ".-", color=colours.INK, label=_("Simulated"))
    limit_pct = 100.0
    if figures.limit_i_n_db is not None and figures.disruption is None:
        limit_pct = LIMITS_PCT[figures.limit_i_n_db]
        axes.axhline(limit_pct, color=colours.UNCOVERED, linestyle="--", label=_("Limit"))
    _show_tail(axes, int(300 / high.min()), limit_pct)
    return finished_plot(axes, _("Every point is judged on the same events."))


def link(figures: SharingFigures, counts: Tally, index: int) -> list[Plot]:
    """The distributions of C/(N+I) and I/N of the link at `index`, over all deployments."""
    sums, objectives = counts.sums, figures.links[index].objectives
    steps = sums["events"] * figures.deployments
    ratios = new_axes(_("Ratio (dB)"), _("Time below (%)"))
    ratios.plot(*_below(sums[f"quiet_db {index}"]), color=colours.INDOOR, label="C/N")
    ratios.plot(*_below(sums[f"ratio_db {index}"]), color=colours.UNCOVERED, label="C/(N+I)")
    ratio_db = [objective.ratio_db for objective in objectives]
    time_pct = [objective.time_pct for objective in objectives]
    ratios.plot(ratio_db, time_pct, "D", color=colours.INK, label=_("Objectives"))
    _show_tail(ratios, steps, min(time_pct))
    noise = new_axes("I/N (dB)", _("Time above (%)"))
    noise.plot(
        *_above(sums[f"i_n_db {index}"]), color=colours.INK, label=_("All stations together")
    )
    _show_tail(noise, steps)
    return [
        finished_plot(ratios, _("All deployments. The curve should pass below each objective.")),
        finished_plot(noise, _("The aggregate interference against the link's noise.")),
    ]
