"""A raw log from `measure`, as the rows of a log: one for each cycle and polarisation."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drivetest.errors import InputError
from drivetest.sm1875.channel import sigma_sp_db
from drivetest.sm1875.timing import CYCLE_S, SAMPLE_WINDOW_S
from instruments.nmea import SENTENCE
from pipelines import flags
from pipelines.campaign.log import Log
from pipelines.correct import flag_noise
from pipelines.flags import Flag
from pipelines.readers.log import LogData, place_on_track, read_log
from pipelines.readers.nmea import track_from
from pipelines.readers.raw_records import Record, is_sqlite, read_records
from pipelines.readers.times import iso
from pipelines.readers.track import Track

SWEEP_FIELDS = (
    *("role", "polarisation", "start_s", "end_s", "level_dbm"),
    *("attenuation_db", "noise_dbm", "overloaded", "uncalibrated"),
    *("points", "span_mhz", "rbw_khz"),
)
_APPLY = {"file", "kind", "max_gps_gap_s", "antenna"}
_KEY = ["number", "polarisation"]

Session = tuple[dict[str, Any], list[Record]]


@dataclass(frozen=True)
class Recording(LogData):
    settings: dict[str, Any] = field(default_factory=dict)  # of its first session
    details: dict[str, Any] = field(default_factory=dict)  # for summary.json
    warnings: tuple[str, ...] = ()

    def require(self, log: Log, frequency_mhz: float, bandwidth_mhz: float | None) -> None:
        """Refuse a campaign that takes this recording for something else."""
        stated = {"kind": log.kind, "frequency_mhz": frequency_mhz, "bandwidth_mhz": bandwidth_mhz}
        for key, value in stated.items():
            if value is not None and value != self.settings[key]:
                raise InputError(
                    f"{log.file}: it was recorded with {key} = {self.settings[key]!r}, but the "
                    f"campaign has {value!r}. Correct the campaign, or name another log."
                )


def read_any_log(log: Log, notes: list[str], *, flat_mhz: float | None = None) -> LogData:
    reader = read_raw_log if is_sqlite(log.file) else read_log
    return reader(log, notes, flat_mhz=flat_mhz)


def read_raw_log(log: Log, notes: list[str], *, flat_mhz: float | None = None) -> Recording:
    if needless := sorted(log.model_fields_set - _APPLY):
        raise InputError(f"{log.file}: a raw log needs no {needless[0]}. Remove it from [[log]].")
    records, damage = read_records(log.file)
    parts = list(sessions(records))
    tables, events, timings = [], [], []
    for settings, own in parts:
        clock = _clock(own)
        events += _events(own, clock)
        cycles = [record for record in own if record.kind == "cycle"]
        if cycles:
            rows = _with_gaps(
                cycle_rows(cycles, flat_mhz or settings["flat_mhz"]), cycles, settings
            )
            rows["time"] = _utc(rows["middle_s"].to_numpy(), clock)
            place_on_track(rows, _track(own, log.file, notes), log.max_gps_gap_s)
            tables.append(rows)
            timings.append(rows.drop_duplicates("number"))
    if not tables:
        raise InputError(f"{log.file}: it holds no finished cycle. Measure again to this file.")
    rows = pd.concat(tables, ignore_index=True)
    rows["polarisation"] = pd.Categorical(rows["polarisation"])
    timing = _timing(pd.concat(timings))
    warnings = [f"{log.file.name}: {text}" for text in _warnings(parts, timing, damage)]
    instruments = {repr(item): item for settings, _ in parts for item in settings["instruments"]}
    kept = ["row", "time", "latitude", "longitude", "level_dbm", "sigma_sp_db", "polarisation"]
    return Recording(
        rows[[*kept, "attenuation_db", "flags"]].copy(),
        simulated=any(settings["simulated"] for settings, _ in parts),
        settings=parts[0][0],
        details={"instruments": list(instruments.values()), "timing": timing, "events": events},
        warnings=tuple(warnings),
    )


def sessions(records: list[Record]) -> Iterator[Session]:
    starts = [index for index, record in enumerate(records) if record.kind == "session"]
    for start, end in zip(starts, [*starts[1:], len(records)], strict=False):
        yield records[start].body, records[start + 1 : end]


def cycle_rows(cycles: list[Record], flat_mhz: float) -> pd.DataFrame:
    """Each plane's median sample and σsp (SM.1875 §3.2.3), for the cycles without a fault."""
    sound = [record for record in cycles if not record.body["fault"]]
    sweeps = pd.DataFrame(
        [sweep for record in sound for sweep in record.body["sweeps"]], columns=SWEEP_FIELDS
    ).astype(dict.fromkeys(SWEEP_FIELDS[2:], float))
    counts = [len(record.body["sweeps"]) for record in sound]
    sweeps["number"] = np.repeat([record.body["number"] for record in sound], counts).astype(int)
    sweeps["row"] = np.repeat([record.id for record in sound], counts).astype(int)
    samples, spectra = (sweeps[sweeps["role"] == role] for role in ("sample", "spectrum"))
    rows = samples.groupby(_KEY).agg(
        {"row": "first", "level_dbm": "median", "noise_dbm": "max", "attenuation_db": "max"}
    )
    sigma_db = _sigma_db(spectra, b"".join(record.data for record in sound), flat_mhz)
    rows["sigma_sp_db"] = spectra.assign(sigma=sigma_db).set_index(_KEY)["sigma"]
    raised = sweeps.groupby(_KEY)[["overloaded", "uncalibrated"]].max() > 0
    rows = rows.join(raised).reset_index()

    first_s = samples.groupby("number")["start_s"].min()
    window_s = samples.groupby("number")["end_s"].max() - first_s
    busy_s = sweeps.groupby("number")["end_s"].max() - first_s
    rows["window_s"], rows["busy_s"] = rows["number"].map(window_s), rows["number"].map(busy_s)
    rows["middle_s"] = rows["number"].map(first_s + window_s.clip(lower=SAMPLE_WINDOW_S) / 2)
    rows["flags"] = 0
    slow = (rows["window_s"] > SAMPLE_WINDOW_S) | (rows["busy_s"] > CYCLE_S)
    flags.add(rows, Flag.SLOW, slow.to_numpy())
    flags.add(rows, Flag.OVERLOAD, rows["overloaded"].to_numpy())
    flags.add(rows, Flag.SWEPT_TOO_FAST, rows["uncalibrated"].to_numpy())
    flag_noise(rows, (rows["level_dbm"] - rows["noise_dbm"]).to_numpy(float))
    return rows


def _sigma_db(spectra: pd.DataFrame, data: bytes, flat_mhz: float) -> np.ndarray:
    values = np.frombuffer(data, "<f4")
    starts = (spectra["points"].cumsum() - spectra["points"]).to_numpy(int)
    sigma_db = np.empty(len(spectra))
    axes = spectra[["points", "span_mhz", "rbw_khz"]].to_numpy()
    for points, span_mhz, rbw_khz in np.unique(axes, axis=0):
        alike = np.flatnonzero((axes == (points, span_mhz, rbw_khz)).all(axis=1))
        for part in np.array_split(alike, 1 + len(alike) // 2048):
            traces = values[starts[part, None] + np.arange(int(points))]
            try:
                sigma_db[part] = sigma_sp_db(
                    traces, span_mhz=span_mhz, flat_mhz=flat_mhz, rbw_khz=rbw_khz
                )
            except InputError:  # too narrow a signal, such as FM: its level still stands
                sigma_db[part] = np.nan
    return sigma_db


def _with_gaps(rows: pd.DataFrame, cycles: list[Record], settings: dict[str, Any]) -> pd.DataFrame:
    """A row for every second of the session, so that a gap shows where it lay."""
    numbers = np.arange(cycles[-1].body["number"] + 1)
    every = pd.MultiIndex.from_product([numbers, settings["planes"]], names=_KEY)
    rows = rows.set_index(_KEY).reindex(every).reset_index()
    gap = rows["level_dbm"].isna()
    grid_s = cycles[0].body["due_s"] + (rows["number"] - cycles[0].body["number"]) * CYCLE_S
    rows["middle_s"] = rows["middle_s"].where(~gap, grid_s + SAMPLE_WINDOW_S / 2)
    rows["flags"] = rows["flags"].fillna(int(Flag.MISSED)).astype(np.int64)
    rows["row"] = rows["row"].ffill().fillna(cycles[0].id).astype(np.int64)
    return rows


def _clock(records: list[Record]) -> np.ndarray:
    """Pairs of a monotonic time, and GPS's UTC less that time."""
    known = (r.body for r in records if r.kind == "gps" and r.body["utc_s"] is not None)
    return np.array([(body["at_s"], body["utc_s"] - body["at_s"]) for body in known]).reshape(-1, 2)


def _utc(monotonic_s: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """By the next known offset, so that cycles before the first fix are dated too."""
    if not len(clock):
        return np.full(len(monotonic_s), np.datetime64("NaT", "us"))
    index = np.minimum(np.searchsorted(clock[:, 0], monotonic_s), len(clock) - 1)
    milliseconds = np.round((monotonic_s.astype(float) + clock[index, 1]) * 1000).astype(np.int64)
    return np.asarray(1000 * milliseconds, "datetime64[us]")


def _track(records: list[Record], path: Path, notes: list[str]) -> Track:
    lines = (line for r in records if r.kind == "gps" for _, line in r.body["sentences"])
    try:
        return track_from(SENTENCE.findall("\n".join(lines).encode("latin-1")), path, notes)
    except InputError:
        notes.append(f"{path.name}: the GPS receiver gave nothing usable during one session.")
        return Track(np.empty(0, "datetime64[us]"), np.empty(0), np.empty(0))


def _events(records: list[Record], clock: np.ndarray) -> list[dict[str, Any]]:
    bodies = [record.body for record in records if record.kind == "event"]
    times = _utc(np.array([body["at_s"] for body in bodies]), clock)
    return [
        {"time": None if np.isnat(time) else iso(time), "text": body["text"]}
        for time, body in zip(times, bodies, strict=True)
    ]


def _timing(cycles: pd.DataFrame) -> dict[str, Any]:
    missed = flags.has(cycles, Flag.MISSED)
    return {
        "cycles": int((~missed).sum()),
        "missed": int(missed.sum()),
        "slow": int(flags.has(cycles, Flag.SLOW).sum()),
        "median_window_s": float(cycles["window_s"][~missed].astype(float).median()),
        "longest_window_s": float(cycles["window_s"].max()),
        "longest_cycle_s": float(cycles["busy_s"].max()),
    }


def _warnings(parts: list[Session], timing: dict[str, Any], damage: str | None) -> list[str]:
    texts = [f"{damage}. Every sound record was read."] if damage else []
    if timing["slow"]:
        texts.append(
            f"{timing['slow']:,} of {timing['cycles']:,} cycles were too slow for SM.1875 §3.2.3, "
            "which asks for all samples within 500 ms and a cycle within 1 s. The samples took "
            f"{timing['median_window_s'] * 1000:.0f} ms as a rule, and at most "
            f"{timing['longest_window_s'] * 1000:.0f} ms."
        )
    said = (r.body for _, own in parts for r in own if r.kind == "event")
    return texts + [body["text"] for body in said if body["lasting"]]
