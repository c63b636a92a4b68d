"""Whether the values of a column take turns and split the level, whatever its header says.

Two multiplexes, two planes or two vans in one log do that. A column that merely follows the level
or the route, such as a lock indicator or a street's name, does not. All limits here are ours.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from drivetest.arrays import Bools, Floats, Ints

MOST_VALUES = 64
_LEAST_PAIRS = 10
_LEAST_SHIFT_DB = 1.0  # between rows that take turns
_LEAST_PASS_SHIFT_DB = 3.0  # between two passes, which differ by the fading anyway
_LEAST_PASS_SCATTER_DB = 10.0
_LEAST_PASS_ROWS = 20
_MOST_BLUR_DB = 8.0
_FLICKER_DB = 16.0
_LEAST_JUMP_DB = 8.0
_SHORT_ROUND, _LONGEST_ROUND = 6, 16  # rows
_CELL_DEG = 5e-4  # about 50 m
_SUBJECTS = ("polarisation", "signal", "transmitter", "point", "azimuth_deg")


@dataclass(frozen=True)
class Rows:
    """A log's rows that have a level: those of one subject together, each in the order of time."""

    index: Ints  # positions in the log
    subject: Ints  # what the known columns say that the row measures
    level_db: Floats
    position_deg: np.ndarray  # north + j east
    moment: Ints  # these three are −1 where the row has no time or position
    place: Ints
    cell: Ints

    @classmethod
    def of(cls, rows: pd.DataFrame, level_db: Floats) -> "Rows":
        """From the readings `rows`, whose levels are `level_db`."""
        subject: Ints = np.zeros(len(rows), np.int64)
        if known := [column for column in _SUBJECTS if column in rows]:
            subject = np.array(rows.groupby(known, dropna=False, observed=True).ngroup(), np.int64)
        index = np.lexsort((rows["time"].to_numpy(), subject))
        index = index[~np.isnan(level_db[index])]
        north, east = (rows[c].to_numpy()[index] for c in ("latitude", "longitude"))
        keys = (
            rows["time"].to_numpy()[index],
            north + 1j * east,
            np.floor(north / _CELL_DEG) * 2**21 + np.floor(east / _CELL_DEG),
        )
        subject = subject[index]
        codes = [pd.factorize(key)[0] for key in keys]
        numbered = [np.where(code < 0, -1, code + subject * len(index)) for code in codes]
        return cls(index, subject, level_db[index], keys[1], *numbered)


def split_db(rows: Rows, values: Ints) -> float | None:
    """By how much the level differs between values that take turns, or None if none do.

    `values` numbers the value of each row of the log, from 0.
    """
    value = pd.factorize(values[rows.index])[0]
    if len(value) < _LEAST_PAIRS or not value.any():
        return None
    switches = (np.diff(value) != 0) & (np.diff(rows.subject) == 0)
    steps_db = pd.Series(rows.level_db).groupby(value + MOST_VALUES * rows.subject).diff().dropna()
    usual_step_db = _rms(np.asarray(steps_db, np.float64))
    # Each step is from the lower value to the higher, so that there and back do not cancel.
    across_db = (np.diff(rows.level_db) * np.sign(np.diff(value)))[switches]
    if in_rhythm(value) and _differ(across_db, _LEAST_SHIFT_DB, 1.3 * usual_step_db):
        return _rms(across_db)
    if follows_level(rows.level_db, value):
        return None
    if switches.mean() > 0.2 and _differ(across_db, np.inf, 3 * usual_step_db):
        return _rms(across_db)
    # Long turns: the level jumps the same way at each. A rare value is a tunnel or the like.
    if np.bincount(value).max() < 0.9 * len(value) and len(across_db) >= _LEAST_PAIRS / 2:
        jump_db = np.median(across_db)
        alike = np.abs(across_db - jump_db) < abs(jump_db) / 2
        if abs(jump_db) > _LEAST_JUMP_DB and alike.mean() > 0.8 and _inside_streets(rows, switches):
            return float(abs(jump_db))
    for key in (rows.moment, rows.place):
        differences_db = _where_they_meet(rows.level_db, value, key, most_rows=2)
        if _differ(differences_db, _LEAST_SHIFT_DB, 1.5 * usual_step_db):
            return _rms(differences_db)
    if switches.mean() < 1 / _LEAST_PASS_ROWS:
        differences_db = _where_they_meet(rows.level_db, value, rows.cell, most_rows=np.inf)
        if _differ(differences_db, _LEAST_PASS_SHIFT_DB, _LEAST_PASS_SCATTER_DB):
            return _rms(differences_db)
    return None


def _inside_streets(rows: Rows, switches: Bools) -> bool:
    """Whether the van moves too little at most switches for the ground to change the level."""
    return bool(np.median(np.abs(np.diff(rows.position_deg))[switches]) < _CELL_DEG * 1.5)


def unlabelled_db(rows: Rows) -> float | None:
    """By how much neighbouring rows differ, if their levels alone show several signals."""
    if lag := _rows_in_a_round(rows.level_db):
        near_deg, far_deg = (np.nansum(_apart(rows.position_deg, n)) for n in (1, lag))
        # A grid that is listed line by line comes round too.
        if far_deg >= near_deg and (lag <= _SHORT_ROUND or near_deg < _CELL_DEG * len(rows.index)):
            return _rms(_apart(rows.level_db, 1))
    if _flickers(rows.level_db):
        steps_db = _apart(rows.level_db, 1)
        jumps = steps_db > _FLICKER_DB
        if _inside_streets(rows, jumps):
            return float(np.median(steps_db[jumps]))
    return None


def may_be_several(level_db: Floats) -> bool:
    """A quick test in the order of the file, which spares an ordinary log the slow ones."""
    level_db = level_db[~np.isnan(level_db)]
    return bool(_rows_in_a_round(level_db)) or _flickers(level_db)


def _rows_in_a_round(level_db: Floats) -> int:
    """After how many rows the level comes back, or 0. On one signal, the next row agrees best."""
    few = (len(pd.unique(levels_db)) < _LEAST_PAIRS for levels_db in (level_db[:1000], level_db))
    if len(level_db) < 10 * _LEAST_PAIRS or all(few):
        return 0
    next_db = _rms(_apart(level_db, 1))
    for lag in range(2, _LONGEST_ROUND + 1):
        if next_db > max(1.4 * _rms(level_db[lag:] - level_db[:-lag]), 3.0):
            return lag
    return 0


def _flickers(level_db: Floats) -> bool:
    """Whether large steps are more common than middling ones, as they never are in fading."""
    steps_db = _apart(level_db, 1)
    large, small = steps_db > _FLICKER_DB, steps_db < _FLICKER_DB / 2
    middling = (~large & ~small).sum()
    if large.sum() < max(0.08 * len(steps_db), 3 * _LEAST_PAIRS, 1.3 * middling):
        return False
    # Made-up levels may be drawn from two plateaus. Real ones have shadows.
    higher_db = np.maximum(level_db[1:], level_db[:-1])[large]
    return bool(higher_db.std() > 1.3 * _rms(steps_db[small]) > 0)


def _apart(values: np.ndarray, lag: int) -> Floats:
    return np.asarray(np.abs(values[lag:] - values[:-lag]))


def follows_level(level_db: Floats, value: Ints) -> bool:
    """Whether the values are just classes of the level, as a lock indicator's are.

    Their ranges then meet, and hardly overlap. Two signals leave a valley between them instead.
    """
    classes = pd.Series(level_db).groupby(value).agg(["min", "median", "max"]).sort_values("median")
    lowest_db, middle_db, highest_db = classes.to_numpy().T
    gaps_db = lowest_db[1:] - highest_db[:-1]
    touch = (gaps_db >= 0) & (gaps_db <= _LEAST_SHIFT_DB)
    blurred = np.abs(gaps_db) <= min(_MOST_BLUR_DB, np.ptp(level_db) / 4)
    if not (touch | blurred).all():
        return False
    marks_db = np.r_[middle_db, (lowest_db[1:] + highest_db[:-1]) / 2]
    ends = np.searchsorted(np.sort(level_db), [marks_db - 2, marks_db + 2])
    at_middle, at_border = np.split(ends[1] - ends[0], [len(middle_db)])
    no_valley = at_border + 2 >= np.minimum(at_middle[1:], at_middle[:-1]) / 2
    return bool((touch | no_valley).all())


def in_rhythm(value: Ints) -> bool:
    """Whether nearly every value lasts as many rows each time, and is followed by the same one."""
    first = np.flatnonzero(np.r_[True, np.diff(value) != 0])
    if len(first) < max(_LEAST_PAIRS, 3 * value.max()):
        return False
    runs = pd.DataFrame({"value": value[first[:-1]], "next": value[first[1:]]})
    length = pd.Series(np.diff(first))
    usual = length.groupby(runs["value"]).transform("median")
    in_order = runs.value_counts().groupby("value").max().sum() / len(runs)
    steady = (length - usual).abs() <= 0.25 * usual
    return bool(in_order > 0.7 and steady.groupby(runs["value"]).mean().min() > 0.7)


def _where_they_meet(level_db: Floats, value: Ints, key: Ints, most_rows: float) -> Floats:
    """Differences in level at the times or places that two values share.

    Only a value that is mostly not alone counts, and only if it seldom has over `most_rows` there.
    """
    known = key >= 0
    groups = pd.Series(level_db[known]).groupby(key[known] * MOST_VALUES + value[known])
    means_db = groups.mean()
    if not len(means_db) or groups.size().median() > most_rows:
        return np.empty(0)
    where, values_there = np.divmod(means_db.index.to_numpy(), MOST_VALUES)
    together = np.diff(where) == 0
    shared = np.r_[together, False] | np.r_[False, together]
    sociable: Bools = 2 * np.bincount(values_there, shared) >= np.bincount(values_there)
    counted = together & (sociable[values_there[1:]] | sociable[values_there[:-1]])
    return np.asarray(np.diff(means_db.to_numpy())[counted])


def _differ(differences_db: Floats, shift_db: float, scatter_db: float) -> bool:
    """Whether the differences have a clear mean over `shift_db`, or scatter over `scatter_db`."""
    count = len(differences_db)
    if count < _LEAST_PAIRS:
        return False
    chance_db = 4 * differences_db.std() / np.sqrt(count)
    shifted = abs(differences_db.mean()) > max(shift_db, chance_db)
    scattered = _rms(differences_db) > max(scatter_db * (1 + 3 / np.sqrt(count)), 2.0)
    return bool(shifted or scattered)


def _rms(values_db: Floats) -> float:
    return float(np.sqrt(np.einsum("i,i", values_db, values_db) / max(len(values_db), 1)))
