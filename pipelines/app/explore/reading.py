"""All that the result says of one reading."""

from typing import Any

import numpy as np

from pipelines.app.explore.ledger import against_interferer, ledger
from pipelines.app.explore.points import NOT_COUNTED, Points
from pipelines.app.explore.stored import Stored
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.language import N_, _
from pipelines.common.titles import flag_title

Json = dict[str, Any]
_AROUND = 60  # readings on each side, in the strip along the log
_MOST_AT_A_POINT = 40
# Each column's title, and how its value is written.
_FACTS = {
    "transmitter": (N_("Transmitter"), "{}"),
    "azimuth_deg": (N_("Azimuth of the antenna"), "{:.0f}°"),
    "polarisation": (N_("Polarisation"), "{}"),
    "field_h_dbuvm": (N_("Horizontal field"), "{:.1f} dBµV/m"),
    "field_v_dbuvm": (N_("Vertical field"), "{:.1f} dBµV/m"),
    "noise_floor_dbuvm": (N_("Noise floor"), "{:.1f} dBµV/m"),
    "mer_db": (N_("MER"), "{:.1f} dB"),
    "ber_before": (N_("BER before the inner decoder"), "{:.1e}"),
    "ber": (N_("BER after the inner decoder"), "{:.1e}"),
    "packet_errors": (N_("Packet errors"), "{:.0f}"),
    "cell_id": (N_("Cell ID"), "{}"),
    "predicted_dbuvm": (N_("Predicted field"), "{:.1f} dBµV/m"),
    "error_db": (N_("Measured less predicted"), "{:+.1f} dB"),
    "server": (N_("Strongest transmitter"), "{}"),
    "distance_km": (N_("Distance from it"), "{:.1f} km"),
    "path_loss_db": (N_("Path loss"), "{:.1f} dB"),
}


def reading(stored: Stored, service: int, index: int, reception: str) -> Json:
    """The reading at `index`, judged for this reception mode if its kind of log can be."""
    points = stored.points(service)
    row = points.row(index)
    fitting = [key for key in points.receptions if points.judged_for(key)[index]]
    if reception not in fitting:
        reception = next(iter(fitting), "")
    margin_db = points.counting_margin_db(reception)
    flagged = Flag(int(points.flags[index]))
    covered = None
    if not np.isnan(margin_db[index]):
        covered = bool(margin_db[index] >= 0)
    of_log = np.flatnonzero(points.like(index, "log"))
    interference = []
    if reception == "fixed":
        interference = against_interferer(points, row)
    return {
        "index": index,
        **{name: row.get(name) for name in ("log", "row", "kind", "point", "decoded")},
        "time": _time(row),
        "position": position(points, index),
        "reception": reception,
        "covered": covered,
        "left_out": bool(flagged & NOT_COUNTED),
        "first": int(of_log[0]),
        "last": int(of_log[-1]),
        "flags": [[flag_title(flags.label(flag)), _(flags.MEANINGS[flag])] for flag in flagged],
        "ledger": ledger(points, row, reception, stored.log_settings(service, row["log"])),
        "interference": interference,
        "facts": [
            [_(title), form.format(row[name])]
            for name, (title, form) in _FACTS.items()
            if name in row
        ],
        "strip": _strip(points, of_log[np.abs(of_log - index) <= _AROUND], row, reception),
        "at_the_point": _at_the_point(points, index, row),
    }


def position(points: Points, index: int) -> list[float] | None:
    """Latitude and longitude, as the map takes them."""
    degrees = [float(axis[index]) for axis in points.degrees]
    if np.isnan(degrees).any():
        return None
    return degrees


def weakest(points: Points, reception: str) -> int | None:
    """The counted reading on the map that has the least margin, or else the least field."""
    shown = points.places.reading
    for values in (points.counting_margin_db(reception), points.numbers("field_dbuvm")):
        if not np.isnan(values[shown]).all():
            known = shown[~np.isnan(values[shown])]
            return int(known[values[known].argmin()])
    return next(map(int, shown), None)


def _time(row: Json) -> str | None:
    if "time" in row:
        return f"{row['time']:%Y-%m-%d %H:%M:%S}"
    return row.get("time_of_day")


def _strip(points: Points, rows: Any, row: Json, reception: str) -> Json | None:
    """The margins before and after a reading of a drive."""
    margin_db = points.numbers(f"margin_{reception}_db")[rows]
    if row["kind"] != "drive" or np.isnan(margin_db).all():
        return None
    state = np.select(
        [
            points.has(NOT_COUNTED)[rows],
            np.isnan(margin_db),
            points.margin_db(reception)[rows] >= 0,
        ],
        ["left-out", "unknown", "covered"],
        "uncovered",
    )
    values = np.nan_to_num(margin_db).round(1)
    return {"first": int(rows[0]), "margin_db": values.tolist(), "state": state.tolist()}


def _at_the_point(points: Points, index: int, row: Json) -> list[Json]:
    """Every reading of a fixed point, since the map shows only the one that decides."""
    if row["kind"] != "fixed":
        return []
    same = np.asarray(points.words("kind") == "fixed")
    if "point" in row:
        same &= points.like(index, "point")
    else:
        for axis in points.degrees:
            same &= axis == axis[index]
    others = []
    for other in np.flatnonzero(same)[:_MOST_AT_A_POINT].tolist():
        cells, flagged = points.row(other), Flag(int(points.flags[other]))
        role = _("Decides")
        if flagged & Flag.UNWANTED_SIGNAL:
            role = _("Interferer")
        elif flagged & (Flag.NOT_DECIDING | Flag.NO_LEVEL | NOT_COUNTED):
            role = ""
        shown = {name: cells.get(name) for name in ("transmitter", "azimuth_deg", "field_dbuvm")}
        others.append({"index": other, "role": role, **shown})
    return others
