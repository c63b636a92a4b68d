"""The report's plots, as SVG."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drivetest.arrays import Floats
from drivetest.statistics import histograms, weighted
from pipelines.common.language import N_, _
from pipelines.common.record import Record
from pipelines.prediction.summary import Comparison
from pipelines.readings.record import JudgedReception
from pipelines.report import colours
from pipelines.report.blocks import Plot
from pipelines.report.wording import labelled, reception_title

_FEW, _DOTS_UP_TO = 500, 5000  # readings
_LOWEST_MARGIN_DB = -40.0  # stands for that of a reading at the noise floor
_MEASURED = N_("Measured field strength (dBµV/m)")
_ERROR = N_("Measured − predicted (dB)")
STYLE: Any = {
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "drivetest",
    "text.parse_math": False,  # a $ in a name is a $
}


def distribution_plots(
    corrected_dbuvm: Floats,
    judgements: list[JudgedReception],
    interference_dbuvm: float | None = None,
) -> list[Plot]:
    """The histogram and the exceedance curve of SM.1875 §3.1.5 and §3.2.5."""
    label = _(_MEASURED)
    if judgements:
        label = _("Corrected field strength (dBµV/m)")
    with mpl.rc_context(STYLE):
        bars, curve = (
            new_axes(label, _("Readings (%)")),
            new_axes(label, _("Readings at or above (%)")),
        )
        _histogram(bars, corrected_dbuvm, np.ones(len(corrected_dbuvm)))
        _exceedance(curve, corrected_dbuvm, colours.INK)
        for axes in (bars, curve):
            for judgement in judgements:
                for name, threshold in judgement.thresholds.items():
                    line_style = ":"
                    if name == judgement.key:
                        line_style = "--"
                    axes.axvline(
                        threshold.field_dbuvm,
                        color=colours.RECEPTIONS[judgement.reception],
                        linestyle=line_style,
                        label=labelled(reception_title(name), f"{threshold.field_dbuvm:.1f}"),
                    )
            if interference_dbuvm is not None:
                label = labelled(_("Interferer + ratio"), f"{interference_dbuvm:.1f}")
                axes.axvline(interference_dbuvm, color=colours.PURPLE, linestyle="-.", label=label)
        return [
            finished_plot(
                bars,
                _(
                    "Histogram. A narrow distribution of normal shape means that the area was "
                    "sampled well; a broad or lopsided one calls for more readings."
                ),
            ),
            finished_plot(
                curve,
                _("Exceedance curve. At a threshold, it gives the share that reaches it."),
            ),
        ]


def margin_plot(margin_db: Floats, noise_margin_db: Floats) -> Plot:
    """The exceedance curve of §3.1.5, with each fixed point set against its own threshold."""
    with mpl.rc_context(STYLE):
        axes = new_axes(
            _("Margin over the point's own threshold (dB)"), _("Points at or above (%)")
        )
        _exceedance(axes, noise_margin_db, colours.UNKNOWN, _("Noise alone"))
        _exceedance(axes, margin_db, colours.PURPLE, _("Noise and interference"))
        axes.axvline(0, color=colours.INK, linewidth=1)
        return finished_plot(
            axes, _("Margins. At 0 dB, the gap between the curves is what interference costs.")
        )


def services_plot(names: Sequence[str], margin_db: Floats, reception: str) -> Plot:
    """The exceedance curve of each service's margin. `margin_db` has a row for each."""
    known_db = margin_db[:, ~np.isnan(margin_db).any(axis=0)].clip(_LOWEST_MARGIN_DB)
    with mpl.rc_context(STYLE):
        axes = new_axes(
            _("Margin for {reception} reception (dB)", reception=reception),
            _("Places at or above (%)"),
        )
        for index, (name, own_db) in enumerate(zip(names, known_db, strict=True)):
            colour, label = colours.UNKNOWN, ""
            if len(names) <= len(colours.SERVICES):
                colour, label = colours.SERVICES[index], legend_name(name)
            _exceedance(axes, own_db, colour, label)
        _exceedance(axes, known_db.min(axis=0), colours.COVERED, _("Every service"))
        axes.lines[-1].set(linestyle=":", linewidth=2.5)
        axes.axvline(0, color=colours.INK, linewidth=1)
        return finished_plot(
            axes,
            _(
                "Each curve crosses 0 dB at the share of the places that get that service. Its "
                "shape shows what a few decibels more would gain."
            ),
        )


def legend_name(name: str) -> str:
    """A user's name, cut to fit. matplotlib hides a label that begins with an underscore."""
    printable = "".join(filter(str.isprintable, name)).replace("_", " ").strip()
    if len(printable) > 22:
        return f"{printable[:21]}…"
    return printable


def _exceedance(axes: Axes, values_db: Floats, colour: str, label: str = "") -> None:
    above_pct = np.linspace(100, 0, min(len(values_db), 1000) + 1)
    ranks = np.ceil(len(values_db) * (1 - above_pct / 100) - 1).clip(min=0)
    levels = np.sort(values_db)[ranks.astype(int)]
    axes.step(levels, above_pct, where="post", color=colour, label=label)
    axes.set_ylim(0, 102)


def comparison_plots(compared: pd.DataFrame, comparison: Comparison) -> list[Plot]:
    """The `compared` readings against the prediction, and the error by distance and bearing."""
    with mpl.rc_context(STYLE):
        both = new_axes(_("Predicted field strength (dBµV/m)"), _(_MEASURED))
        _cloud(both, compared, "predicted_dbuvm", "field_dbuvm")
        centre, bias_db = comparison.mean_predicted_dbuvm or 0, comparison.bias_db or 0
        both.axline((centre, centre), slope=1, color=colours.INK, linewidth=1, label=_("Agreement"))
        both.axline(
            (centre, centre + bias_db),
            slope=1,
            color=colours.UNCOVERED,
            linestyle="--",
            label=labelled(_("Bias"), f"{bias_db:+.1f} dB".replace("-", "−")),
        )

        errors = new_axes(_(_ERROR), _("Readings (%)"))
        _histogram(errors, compared["error_db"].to_numpy(), compared["road_weight"].to_numpy())
        errors.axvline(0, color=colours.INK, linewidth=1)
        plots = [
            finished_plot(
                both, _("Measured (not corrected for σsp) against predicted field strength.")
            ),
            finished_plot(
                errors, _("The error's distribution. Shadowing alone gives a spread near 5.5 dB.")
            ),
        ]
        if not comparison.by_distance:
            return plots

        compared = compared.dropna(subset="distance_km")
        distance = new_axes(_("Distance from the strongest transmitter (km)"), _(_ERROR))
        _cloud(distance, compared, "distance_km", "error_db")
        _bins(distance, _frame(comparison.by_distance), "km", colours.INK, _("Mean ± spread"))

        bearing = new_axes(_("Bearing from the strongest transmitter (°)"), _(_ERROR))
        _cloud(bearing, compared, "bearing_deg", "error_db")
        sectors = _frame(comparison.by_bearing).groupby("transmitter", sort=False)
        for index, (name, bins) in enumerate(sectors):
            label = ""
            if index < len(colours.SERIES):
                label = f" {name}"[:30]  # matplotlib hides a label that begins with an underscore
            _bins(bearing, bins, "deg", colours.SERIES[index % len(colours.SERIES)], label)
        return [
            *plots,
            finished_plot(
                distance, _("Error against distance. A slope points to the propagation model.")
            ),
            finished_plot(
                bearing,
                _(
                    "Error against bearing, with mean and spread in sectors of 10°. A dip points "
                    "to the transmitting antenna's pattern or to terrain."
                ),
            ),
        ]


def _frame(records: Sequence[Record]) -> pd.DataFrame:
    return pd.DataFrame([record.as_dict() for record in records])


def new_axes(x_label: str, y_label: str) -> Axes:
    """Empty axes of the size of half a page's width. Call it within `mpl.rc_context(STYLE)`."""
    axes = Figure(figsize=(5, 3.5)).add_axes((0.125, 0.135, 0.855, 0.73))
    axes.set(xlabel=x_label, ylabel=y_label)
    return axes


def _histogram(axes: Axes, values_db: Floats, weight: Floats) -> None:
    width_db = 1
    if len(values_db) < _FEW:
        width_db = 2
    edges = np.arange(np.floor(values_db.min()), values_db.max() + width_db + 1e-9, width_db)
    shares_pct = (
        100
        * np.bincount(histograms.even_bin(values_db, edges), weight, len(edges) - 1)
        / weight.sum()
    )
    axes.stairs(shares_pct, edges, fill=True, color="#aebccb")
    mean_db = weighted.mean(values_db, weight)
    if (sd_db := weighted.sd(values_db, weight)) > width_db / 2:
        along = np.linspace(edges[0], edges[-1], 200)
        bell = np.exp(-(((along - mean_db) / sd_db) ** 2) / 2) / np.sqrt(2 * np.pi)
        axes.plot(
            along,
            100 * width_db * bell / sd_db,
            color=colours.INK,
            linewidth=1,
            label=_("Normal fit"),
        )


def _cloud(axes: Axes, table: pd.DataFrame, across: str, up: str) -> None:
    """Every reading: as dots while they can be told apart, else as their density."""
    x, y = table[across].to_numpy(), table[up].to_numpy()
    if len(x) <= _DOTS_UP_TO:
        size, alpha = 4, 0.4
        if len(x) < _FEW:
            size, alpha = 12, 0.7
        axes.scatter(x, y, size, "#7d93aa", alpha=alpha, linewidths=0, rasterized=True)
        return
    counts, x_edges, y_edges = histograms.density(x, y, (120, 80), table["road_weight"].to_numpy())
    density = np.ma.masked_equal(np.sqrt(counts.T), 0)
    top = density.max()
    axes.pcolormesh(
        x_edges, y_edges, density, cmap="Greys", vmin=-top / 4, vmax=1.6 * top, rasterized=True
    )


def _bins(axes: Axes, bins: pd.DataFrame, unit: str, colour: str, label: str) -> None:
    # The outermost bins may be nearly empty, so keep their marks among the readings.
    middle = ((bins[f"from_{unit}"] + bins[f"to_{unit}"]) / 2).clip(*axes.dataLim.intervalx)
    spread_db = bins["sd_db"].astype(float).fillna(0)
    axes.errorbar(
        middle, bins["bias_db"], spread_db, fmt="o", markersize=4, color=colour, label=label
    )
    axes.axhline(0, color=colours.INK, linewidth=1)


def finished_plot(axes: Axes, caption: str) -> Plot:
    """The plot, with a legend above it if any of its lines has a label."""
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        columns = 2
        if len(handles) > 4:
            columns = 3
        axes.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns)
    return as_plot(axes, caption)


def as_plot(axes: Axes, caption: str) -> Plot:
    """The figure as SVG, without a date, so that the same data give the same bytes."""
    svg = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        blank = dict.fromkeys(("Date", "Creator", "Type", "Format"))
        axes.figure.figure.savefig(svg, format="svg", dpi=200, metadata=blank)
    return Plot(svg.getvalue(), caption)
