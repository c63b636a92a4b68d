"""Levels against physics: a code for no value, a floor that nobody declared, a frozen meter.

A real signal fades, so no level comes much more often than its neighbours, and the lowest levels
are rare. All limits here are ours.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from drivetest.arrays import Bools, Floats
from drivetest.statistics.keys import firsts
from pipelines.common import flags
from pipelines.common.doubts import Check, Doubt, Weight
from pipelines.common.flags import Flag
from pipelines.common.messages import message
from pipelines.common.noise import NOISE_MARGIN_DB
from pipelines.readers.tables.cells import name_rows
from pipelines.readers.tables.columns import UNITS

LEAST_DISTINCT = 10  # with fewer levels than this, there is no spread to set a constant against
_SPOT_DEG = 1e-4  # about 10 m
_NEIGHBOURS = 3
_APART_DB = 10.0
_MOST_CODES = 3
_FLOOR_WIDTH_DB = 1.0
_SOFT_FLOOR_WIDTH_DB = 3.0
_ROUNDING_DB = 0.11  # bends a straight line that is written with one decimal
_FADING_DB = 1.5
_LEAST_FROZEN = 10  # spots
_LEAST_FROZEN_DEG = 0.002  # about 200 m
_CHANCE = 1e-6
_MOST_USUAL_REPEATS = 0.2
_LEAST_FADING = 30  # spots
_LEAST_STEP_DB = 15.0
_STEP_DEG = 7e-4  # about 70 m
_EXPLAINED = Flag.NOISE_FLOOR | Flag.OVERLOAD


def level_doubts(rows: pd.DataFrame, level: str, name: str) -> list[Doubt]:
    """Doubts about the column `level` (in dB) of the log called `name`."""
    level_db = rows[level].to_numpy()
    wanted = ~np.isnan(level_db) & ~flags.has(rows, Flag.FROZEN)
    if "signal" in rows:  # it is usual for an interferer to be at the floor
        wanted &= (rows["signal"] != "unwanted").to_numpy()
    unexplained = wanted & ~flags.has(rows, _EXPLAINED)
    sample = wanted & has_moved(rows)
    values_db, counts = np.unique(level_db[sample], return_counts=True)
    if len(values_db) < LEAST_DISTINCT:
        return []
    doubts = []
    constants = _constants(values_db, counts)
    for index in np.flatnonzero(constants)[np.argsort(-counts[constants])][:_MOST_CODES]:
        same = unexplained & (level_db == values_db[index])
        at_the_bottom = index == 0 and values_db[1] - values_db[0] < _APART_DB
        if same.any() and at_the_bottom:
            doubts.append(_floor_doubt(same, values_db[index], level, name))
        elif same.any():
            doubts.append(_code_doubt(same, values_db, index, level, name))
    if not constants[0]:
        floor_db = _noise_floor_db(np.repeat(values_db[~constants], counts[~constants]))
        if np.isnan(floor_db):
            floor_db = _soft_floor_db(level_db[sample & ~np.isin(level_db, values_db[constants])])
        at_floor = wanted & (np.abs(level_db - floor_db) < NOISE_MARGIN_DB)
        if (at_floor & unexplained).sum() > at_floor.sum() / 2:
            doubts.append(_floor_doubt(at_floor & unexplained, floor_db, level, name))
    frozen = _frozen(rows, level_db, sample & unexplained)
    frozen &= ~np.isin(level_db, values_db[constants])
    if frozen[sample].mean() > 0.02:
        doubts.append(_frozen_doubt(frozen & unexplained, rows, name))
    return doubts or _step_doubts(rows, level_db, sample & unexplained, name)


def held_levels(rows: pd.DataFrame, level: str) -> Bools:
    """Where a meter repeats its last level along a stretch of road, in a log that fades elsewhere.

    A floor, a ceiling or a code for no value is not meant: it lies at or beyond the other levels.
    """
    level_db = rows[level].to_numpy()
    same = np.diff(level_db, prepend=np.nan) == 0
    again = np.flatnonzero(same)
    if not (again[_LEAST_FROZEN - 1 :] - again[: 1 - _LEAST_FROZEN] < _LEAST_FROZEN).any():
        return np.zeros(len(rows), bool)
    sound = ~np.isnan(level_db) & ~flags.has(rows, _EXPLAINED | Flag.FROZEN)
    moved = sound & has_moved(rows)
    held = same & _frozen(rows, level_db, moved)
    # A meter with coarse steps repeats by chance, and a slow one as a habit.
    usual = same[moved & ~held].sum() / max((moved & ~held).sum(), 1)
    if not held.any() or usual > _MOST_USUAL_REPEATS:
        return np.zeros(len(rows), bool)
    run = np.cumsum(~same)
    spots = np.bincount(run, held & moved)[run]
    long = (spots >= _LEAST_FROZEN) & (usual**spots * moved.sum() < _CHANCE)
    others_db = level_db[sound & ~long]
    # A code comes back all through a log, and a held level does not.
    runs = pd.Series(~same & long).groupby(level_db, dropna=False).transform("sum").to_numpy()
    inside = (others_db.min() < level_db) & (level_db < others_db.max())
    return np.asarray(same & long & inside & (runs == 1))


def has_moved(rows: pd.DataFrame) -> Bools:
    """A van that stands does repeat its level, so only the first reading at each spot counts."""
    north, east = (np.floor(rows[c].to_numpy() / _SPOT_DEG) for c in ("latitude", "longitude"))
    nowhere = np.isnan(north + east)
    if nowhere.all():
        return np.ones(len(rows), bool)
    east -= np.nanmin(east)
    spot = north * (np.nanmax(east) + 1) + east
    spot[nowhere] = np.nanmax(spot) + 1
    return np.asarray(nowhere | firsts(spot.astype(np.int64)))


def _constants(values_db: Floats, counts: np.ndarray) -> Bools:
    """The values that come far more often than those next to them, or repeat far from any."""
    around = sliding_window_view(np.pad(counts, _NEIGHBOURS), 2 * _NEIGHBOURS + 1)
    # The second highest neighbour, so that two codes side by side do not hide each other.
    usual = np.sort(np.delete(around, _NEIGHBOURS, axis=1), axis=1)[:, -2]
    gaps_db = np.diff(values_db, prepend=-np.inf, append=np.inf)
    apart = np.minimum(gaps_db[:-1], gaps_db[1:]) > _APART_DB
    frequent = (counts > 4 * usual + 10) & (counts > 0.005 * counts.sum())
    return np.asarray(frequent | (apart & (counts >= 3)))


def _noise_floor_db(sorted_db: Floats) -> float:
    """The level at which the weakest readings pile up; NaN if they thin out, as a signal's do."""
    lowest_db = sorted_db[len(sorted_db) // 200]
    edges_db = lowest_db + _FLOOR_WIDTH_DB * np.array([0, 1, 4]) - 1e-6
    start, end, further = np.searchsorted(sorted_db, edges_db)
    piled, usual = end - start, (further - end) / 3
    varied = sorted_db[len(sorted_db) * 9 // 10] - lowest_db > _APART_DB
    if varied and piled >= max(20, 0.03 * len(sorted_db), 1.5 * usual + 3 * np.sqrt(piled)):
        return float(np.median(sorted_db[sorted_db < lowest_db + 2 * _FLOOR_WIDTH_DB]))
    return np.nan


def _soft_floor_db(level_db: Floats) -> float:
    """A floor that scatters: the weakest readings lie close together, and they do not fade."""
    if len(level_db) < 200:
        return np.nan
    lowest_db, low_db, high_db = np.quantile(level_db, [0.005, 0.15, 0.95])
    if low_db - lowest_db > _SOFT_FLOOR_WIDTH_DB or high_db - lowest_db < _SOFT_FLOOR_WIDTH_DB:
        return np.nan
    steps_db = np.abs(np.diff(level_db))[np.argsort(level_db[1:] + level_db[:-1])]
    weak_db, strong_db = steps_db[: len(steps_db) // 4], steps_db[-len(steps_db) // 10 :]
    if 0 < weak_db.mean() < 0.65 * strong_db.mean() and np.median(strong_db) > 1:
        return float(np.median(level_db[level_db < low_db + _SOFT_FLOOR_WIDTH_DB / 2]))
    return np.nan


def _frozen(rows: pd.DataFrame, level_db: Floats, sample: Bools) -> Bools:
    """Long stretches of road with the level on a straight line, in a log that fades elsewhere."""
    frozen, spots = np.zeros(len(rows), bool), np.flatnonzero(sample)
    if len(spots) < _LEAST_FADING:
        return frozen
    bend_db = np.abs(np.diff(level_db[spots], 2))
    first, end = np.flatnonzero(np.diff(np.r_[0, bend_db < _ROUNDING_DB, 0])).reshape(-1, 2).T
    north, east = (rows[c].to_numpy()[spots] for c in ("latitude", "longitude"))
    road_deg = np.r_[0, np.nancumsum(np.hypot(np.diff(north), np.diff(east)))]
    last = end + 1
    long = (last - first >= _LEAST_FROZEN) & (road_deg[last] - road_deg[first] > _LEAST_FROZEN_DEG)
    edges = np.zeros(len(rows) + 1, np.int64)
    edges[spots[first[long]]] += 1
    edges[spots[last[long]] + 1] -= 1
    on_a_line = np.cumsum(edges[:-1]) > 0
    elsewhere_db = bend_db[~on_a_line[spots[1:-1]]]
    fades = (elsewhere_db > _FADING_DB).sum() > max(_LEAST_FADING, len(elsewhere_db) / 3)
    if fades:
        return on_a_line
    return frozen


def _frozen_doubt(frozen: Bools, rows: pd.DataFrame, name: str) -> Doubt:
    evidence = message(
        "levels.frozen",
        log=name,
        count=frozen.sum(),
        rows=name_rows(rows["row"].to_numpy()[frozen]),
    )
    cure = message("levels.frozen_cure")
    return Doubt(Check.FROZEN_LEVEL, evidence, cure, Weight.EITHER_WAY, np.flatnonzero(frozen))


def _step_doubts(rows: pd.DataFrame, level_db: Floats, sample: Bools, name: str) -> list[Doubt]:
    """One jump that lasts, in a log whose level otherwise follows the ground gradually."""
    spots = np.flatnonzero(sample)
    least = max(_LEAST_FADING, len(spots) // 20)
    if len(spots) < 4 * least or not np.ptp(level_db[spots]):
        return []
    at_spots_db = level_db[spots]
    steps_db = np.diff(at_spots_db)
    # Their deviation, if they are normal. A slow meter repeats itself between its steps.
    usual_db = np.quantile(np.abs(steps_db[steps_db != 0]), 0.9) / 1.645
    north, east = (np.diff(rows[c].to_numpy()[spots]) for c in ("latitude", "longitude"))
    sudden = np.abs(steps_db) > max(_LEAST_STEP_DB, 5 * usual_db)
    jumps = np.flatnonzero(sudden) + 1
    if len(jumps) > len(spots) / 50:
        return []
    # A short way down and up again is a tunnel, a bridge or a fade.
    lengths = np.diff(np.r_[0, jumps, len(spots)])
    near = np.hypot(north, east)[jumps - 1] < _STEP_DEG
    for jump in jumps[near & (np.minimum(lengths[:-1], lengths[1:]) >= least)]:
        before_db, after_db = at_spots_db[jump - least : jump], at_spots_db[jump : jump + least]
        step_db = abs(np.median(after_db[:5]) - np.median(before_db[-5:]))
        lasting_db = (np.median(after_db) - np.median(before_db)) * np.sign(steps_db[jump - 1])
        # Made-up levels have a cliff between two plateaus. Real ones have shadows on both sides.
        place = np.searchsorted(jumps, jump)
        sides = np.split(at_spots_db, jumps)[place : place + 2]
        shadowed = all(side.std() > np.diff(side).std() > 0 for side in sides)
        if shadowed and min(step_db, 2 * lasting_db) > max(_LEAST_STEP_DB, 4 * usual_db):
            evidence = message(
                "levels.step", log=name, step_db=step_db, row=rows["row"].iloc[spots[jump]]
            )
            cure = message("levels.step_cure")
            most_db = max(step_db, abs(steps_db[jump - 1]))
            return [Doubt(Check.GAIN_STEP, evidence, cure, Weight.EITHER_WAY, most_db=most_db)]
    return []


def _code_doubt(same: Bools, values_db: Floats, index: int, level: str, name: str) -> Doubt:
    code = values_db[index]
    lowest_db = np.floor(np.delete(values_db, index).min())
    evidence = message("levels.code", log=name, count=same.sum(), code=code, unit=UNITS[level])
    cure = message("levels.code_cure", code=code, lowest_db=lowest_db)
    return Doubt(Check.NO_VALUE_CODE, evidence, cure, Weight.EITHER_WAY, np.flatnonzero(same))


def _floor_doubt(at_floor: Bools, floor_db: float, level: str, name: str) -> Doubt:
    evidence = message(
        "levels.floor", log=name, count=at_floor.sum(), floor_db=floor_db, unit=UNITS[level]
    )
    key = message("levels.floor_key_dbm", floor_dbm=floor_db)
    if level == "field_dbuvm":
        key = message("levels.floor_key_dbuvm", floor_dbuvm=floor_db)
    elif level == "level_dbuv":
        key = message("levels.floor_key_at_50_ohm", floor_dbm=floor_db - 107)
    cure = message("levels.floor_cure", key=key)
    return Doubt(
        Check.UNDECLARED_FLOOR, evidence, cure, Weight.READS_HIGH, np.flatnonzero(at_floor)
    )
