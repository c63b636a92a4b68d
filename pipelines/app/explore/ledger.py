"""Every decibel of one reading, from the meter to the margin.

Each total is a figure of points.csv, and the terms above it come from summary.json and pairs.csv.
If they should ever not add up, the difference gets a line of its own.
"""

from dataclasses import dataclass, field
from typing import Any

import pyarrow.compute as pc

from pipelines.app.explore.points import Points, read_csv, row_of
from pipelines.common.language import _
from pipelines.common.terms import term

Json = dict[str, Any]
_UNITS = {"level_dbm": "dBm", "level_dbuv": "dBµV", "field_dbuvm": "dBµV/m"}
_ROUNDING_DB = 0.001  # points.csv has four decimals


@dataclass(frozen=True)
class Line:
    """A total if it has a `unit`, and else a term that is added to the total above it."""

    label: str
    value_db: float
    unit: str | None = None
    source: str = ""
    parts: list["Line"] = field(default_factory=list)  # terms that add up to this one


def ledger(points: Points, row: Json, reception: str, settings: Json) -> list[Line]:
    """The lines of the reading `row`. `settings` is the [[log]] table of its log."""
    log = next(item for item in points.summary["logs"] if item["name"] == row["log"])
    if "field_dbuvm" not in row:
        if log["level"] in row:
            return _from_the_meter(row, log["level"], settings)
        return []
    lines = _to_the_field(row, log, settings)
    if "c_sigma_db" in row:
        source = _("σsp = {sigma_db:.2f} dB; SM.1875 Annex 2", sigma_db=row["sigma_sp_db"])
        lines.append(Line(_("Less the channel correction Cσ"), -row["c_sigma_db"], source=source))
        _total(lines, Line(_("Corrected field strength"), row["corrected_dbuvm"], "dBµV/m"))
    margin_db = row.get(f"margin_{reception}_db")
    if margin_db is None:
        return lines
    key = _threshold_key(points.summary, row, log, reception)
    parts = [_term(step) for step in points.summary["threshold_steps"][key]]
    lines.append(
        Line(_("Less the threshold"), -points.summary["thresholds_dbuvm"][key], parts=parts)
    )
    rest = None
    if row["kind"] == "fixed" and abs(margin_db - _sum_db(lines)) > _ROUNDING_DB:
        lines.append(Line(_("Margin over noise"), _sum_db(lines), "dB"))
        rest = _("Interference, or another reading at this point")
        if reception == "fixed":
            rest = _("Lost to interference")
    _total(lines, Line(_("Margin"), margin_db, "dB"), rest)
    return lines


def against_interferer(points: Points, row: Json) -> list[Line]:
    """At a fixed point, the reading against its worst interferer (SM.1875 §3.1.4.4)."""
    path = points.folder / "pairs.csv"
    if "margin_fixed_db" not in row or not path.is_file():
        return []
    pairs = read_csv(path)
    for name, column in (("wanted_dbuvm", "corrected_dbuvm"), ("margin_db", "margin_fixed_db")):
        pairs = pairs.filter(pc.equal(pairs[name], row[column]))
    found = [row_of(pairs, index) for index in range(pairs.num_rows)]
    found = [
        pair
        for pair in found
        if "interference_margin_db" in pair and pair["point"] == row.get("point", pair["point"])
    ]
    if not found:
        return []
    pair = min(found, key=lambda pair: pair["interference_margin_db"])
    lines = [
        Line(_("Corrected field strength"), pair["wanted_dbuvm"], "dBµV/m"),
        Line(_("Less the field of {name}", name=pair["unwanted"]), -pair["unwanted_dbuvm"]),
        Line(_("From its substitute to the transmitter"), -pair["substitute_db"]),
        Line(_("Less its rise for 1 % of the time"), -pair["to_1_pct_db"], source="P.1546"),
        Line(_("Discrimination of the antenna"), pair["discrimination_db"]),
        Line(_("Less the protection ratio"), -pair.get("protection_ratio_db", 0)),
    ]
    lines = [line for line in lines if line.value_db or line.unit]
    total = Line(_("Margin over interference"), pair["interference_margin_db"], "dB")
    _total(lines, total, _("Overload of the receiver"))
    return lines


def _from_the_meter(row: Json, level: str, settings: Json) -> list[Line]:
    """The level in points.csv already holds the log's own offsets."""
    offsets = [
        Line(_("Offset of the level"), settings[key], source=key)
        for key in ("trace_offset_db", "level_offset_db")
        if settings.get(key)
    ]
    source = ""
    if settings.get("level_is") == "marker":
        source = _("Scaled from the marker to the channel's width")
    level_db = row[level] - row.get("substitute_db", 0) * (level == "field_dbuvm")
    level_db -= sum(line.value_db for line in offsets)
    return [Line(_("Level at the meter"), level_db, _UNITS[level], source), *offsets]


def _to_the_field(row: Json, log: Json, settings: Json) -> list[Line]:
    lines = _from_the_meter(row, log["level"], settings)
    by_plane = {item["polarisation"]: item["steps"] for item in log["calibrations"]}
    lines += map(_term, by_plane.get(row.get("polarisation"), []))
    if row.get("substitute_db"):
        label = _("From the substitute to its transmitter")
        lines.append(Line(label, row["substitute_db"], source="SM.1875 §2.30"))
    rest = None
    if row["kind"] == "fixed" and "transmitter" in row:
        rest = _("Antenna and cable at this transmitter's frequency")
    total = Line(_("Field strength"), row["field_dbuvm"], "dBµV/m")
    if len(lines) == 1:  # the meter showed the field itself
        return [Line(total.label, total.value_db, total.unit, _("As the meter gave it"))]
    _total(lines, total, rest)
    return lines


def _threshold_key(summary: Json, row: Json, log: Json, reception: str) -> str:
    """Fixed readings without σsp, or at another height, have a threshold of their own."""
    keys = [f"{reception}_at_{log['height_m']:g}_m"]
    if "c_sigma_db" not in row:
        keys.append(f"{reception}_without_sigma_sp")
    return next((key for key in keys if key in summary["thresholds_dbuvm"]), reception)


def _term(step: Json) -> Line:
    return Line(term(step["label"]), step["value_db"], source=term(step["source"]))


def _sum_db(lines: list[Line]) -> float:
    """The last total, and the terms after it."""
    last = max(index for index, line in enumerate(lines) if line.unit)
    return sum(line.value_db for line in lines[last:])


def _total(lines: list[Line], total: Line, rest: str | None = None) -> None:
    """Add a total. `rest` names what the terms above it may leave open."""
    if abs(open_db := total.value_db - _sum_db(lines)) > _ROUNDING_DB:
        lines.append(Line(rest or _("Not explained by the result's files"), open_db))
    lines.append(total)
