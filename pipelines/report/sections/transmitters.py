"""What the drive shows of each transmitter's power and pattern."""

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from drivetest.statistics.sectors import BIN_DEG
from pipelines.common.language import N_, _
from pipelines.prediction.findings_summary import SectorFinding, TransmitterFinding
from pipelines.report import colours
from pipelines.report.blocks import Block, Plot, bullets, figures, heading, paragraph
from pipelines.report.figures import STYLE, as_plot
from pipelines.report.wording import number, printed, signed, signed_interval, typeset, whole

_TOWARDS = (
    N_("towards the north"),
    N_("towards the north-east"),
    N_("towards the east"),
    N_("towards the south-east"),
    N_("towards the south"),
    N_("towards the south-west"),
    N_("towards the west"),
    N_("towards the north-west"),
)
_DEPTH_DB = 30  # of the plot, from its rim to its centre


def transmitter_findings(findings: list[TransmitterFinding]) -> list[Block]:
    """The section "What the drive shows of each transmitter"."""
    if not findings:
        return []
    blocks: list[Block] = [heading(_("What the drive shows of each transmitter"))]
    for found in findings:
        blocks += [heading(found.name, 2), bullets([*_pattern(found), _power(found)])]
    with mpl.rc_context(STYLE):
        blocks.append(figures([_polar_plot(found) for found in findings]))
    note = _(
        "The intervals are of 95 %. That of the power includes the calibration's uncertainty, "
        "{calibration}, and the propagation model's own error, {model}. A sector is measured "
        "against the transmitter's other bearings, so what they share cancels. An obstacle close "
        "to the mast looks like a fault of the antenna. The method is drivetest's, and decides no "
        "verdict.",
        calibration=printed(findings[0].calibration_db, "dB"),
        model=printed(findings[0].model_error_db, "dB"),
    )
    return [*blocks, paragraph(note, "note")]


def _power(found: TransmitterFinding) -> str:
    size = printed(abs(found.power_db), "dB")
    interval = typeset(signed_interval(found.power_interval_db, "dB"))
    if found.power == "under":
        return _(
            "Overall it is {size} under its licence ({interval}). Check the calibration and the "
            "licence's figures before you act.",
            size=size,
            interval=interval,
        )
    if found.power == "over":
        return _(
            "Overall it is {size} over its licence ({interval}). Check the calibration and the "
            "licence's figures before you act.",
            size=size,
            interval=interval,
        )
    return _(
        "Overall its field differs from the prediction by {difference} ({interval}). That is "
        "within the error of the model and the calibration, so ground and transmitter cannot be "
        "told apart in it.",
        difference=typeset(signed(found.power_db, "dB")),
        interval=interval,
    )


def _pattern(found: TransmitterFinding) -> list[str]:
    said = [_sector(sector) for sector in found.sectors]
    for sector in found.doubtful_sectors:
        said.append(
            _(
                "The field differs by {difference} {towards}, from {start}° to {end}°. The drive "
                "does not show that both near and far, so ground and transmitter cannot be told "
                "apart there.",
                difference=typeset(signed(sector.difference_db, "dB")),
                towards=_towards(sector),
                start=number(sector.from_deg, decimals=0),
                end=number(sector.to_deg, decimals=0),
            )
        )
    if found.pattern == "too few bearings":
        said.append(
            _(
                "The drive covers only {bearings}° of bearing, so ground and pattern cannot be "
                "told apart. Drive on more sides of the transmitter.",
                bearings=whole(found.bearings_deg),
            )
        )
    elif found.pattern == "too few distances":
        said.append(
            _(
                "Each bearing was driven at about one distance, so ground and pattern cannot be "
                "told apart. Drive nearer and further on the same bearings."
            )
        )
    elif found.pattern == "no difference found":
        said.append(
            _(
                "No difference from its licensed pattern was found in the {bearings}° of bearing "
                "that were judged. One of less than about {size} would probably be missed.",
                bearings=whole(found.bearings_deg),
                size=printed(found.least_found_db, "dB", 0),
            )
        )
    return said


def _sector(sector: SectorFinding) -> str:
    size, towards = printed(abs(sector.difference_db), "dB"), _towards(sector)
    start, end = (number(angle, decimals=0) for angle in (sector.from_deg, sector.to_deg))
    interval = typeset(signed_interval(sector.interval_db, "dB"))
    if sector.difference_db < 0:
        return _(
            "It is {size} under its licensed pattern {towards}, from {start}° to {end}° "
            "({interval}). This shows both near and far.",
            size=size,
            towards=towards,
            start=start,
            end=end,
            interval=interval,
        )
    return _(
        "It is {size} over its licensed pattern {towards}, from {start}° to {end}° "
        "({interval}). This shows both near and far.",
        size=size,
        towards=towards,
        start=start,
        end=end,
        interval=interval,
    )


def _towards(sector: SectorFinding) -> str:
    return _(_TOWARDS[round(sector.bearing_deg / 45) % len(_TOWARDS)])


def _polar_plot(found: TransmitterFinding) -> Plot:
    licence_db = np.array(found.licence_dbw) - max(found.licence_dbw)
    measured_db = np.full(
        (3, len(licence_db)), np.nan
    )  # its estimate, and the ends of its interval
    for point in found.by_bearing:
        measured_db[:, int(point.bearing_deg // BIN_DEG)] = point.difference_db, *point.interval_db
    measured_db += licence_db
    rim_db = 5 * np.ceil(max(np.nanmax(measured_db), 1) / 5)
    centre_db = rim_db - _DEPTH_DB
    # The first bin comes again at the end, to close each curve.
    angle = np.radians((np.arange(len(licence_db) + 1) + 0.5) * BIN_DEG)
    curves = np.vstack([licence_db, measured_db]).clip(min=centre_db)
    licence, measured, low, high = np.column_stack([curves, curves[:, 0]])

    axes = Figure(figsize=(5, 4.4)).add_axes((0.1, 0.07, 0.8, 0.78), projection="polar")
    axes.set(theta_zero_location="N", theta_direction=-1, ylim=(centre_db, rim_db))
    ticks_db = np.arange(10 * np.ceil(centre_db / 10 + 0.1), rim_db + 1, 10)
    axes.set_yticks(ticks_db, [printed(tick, "dB", 0) for tick in ticks_db], fontsize=8)
    axes.spines["polar"].set_color(colours.UNKNOWN)
    axes.plot(angle, licence, "--", color=colours.INK, linewidth=1, label=_("Licence"))
    axes.fill_between(angle, low, high, color=colours.INDOOR, alpha=0.18, linewidth=0)
    axes.plot(angle, measured, ".-", color=colours.INDOOR, markersize=3, label=_("Measured"))
    for sector in found.sectors:
        width_deg = (sector.to_deg - sector.from_deg) % 360
        arc = np.radians(sector.from_deg + np.linspace(0, width_deg, 30))
        axes.fill_between(arc, centre_db, rim_db, color=colours.AMBER, alpha=0.2, linewidth=0)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.07), ncols=2)
    caption = _(
        "The pattern of {name} with its interval, in dB from the licence's maximum. The overall "
        "difference in power is taken out.",
        name=found.name,
    )
    return as_plot(axes, caption)
