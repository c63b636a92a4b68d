"""Positions against time: a held fix, a leap, rows that are missing, and two UTM zones.

All limits here are ours. No standard gives any.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from drivetest.arrays import Bools, Floats, Ints
from drivetest.geodesy import wrap_deg
from pipelines.common.doubts import Check, Doubt, Weight
from pipelines.common.messages import message
from pipelines.readers.tables.cells import name_rows

TOP_SPEED_M_S = 60.0
_GPS_ERROR_M = 100.0  # a fix among tall buildings may jump this far
_WANDER_M = 25.0  # a receiver that has lost its fix stays this near to the last one
_EARTH_RADIUS_M = 6_371_000.0
_LEAST_HELD = 3  # readings
_ARRIVAL_S = 120.0
_ARRIVAL_M = 100.0  # a reading from further back, as of services in turn, is of another street
_BLOCK = 12  # readings whose mean level is compared with the next block's
_STANDING_RANGE_DB = 15.0  # a van that stands sees its mean level change by less
_STANDING_STEP_DB = 25.0  # and by less than this from the readings with which it arrived
_LAST_FALL_DB = 10.0
_STRAY_LENGTHS = (4, 30, 300)  # readings; short strays go first, so that they hide no longer one
_SAME_GROUND_M = 1000.0
_ZONE_DEG = 6.0
_LEAST_GAPS = 5
_USUAL_SPEED_M_S = 10.0
_LONGEST_GAP_S = 1800.0  # a longer one is a break in the drive


@dataclass(frozen=True)
class _Route:
    """The readings that have a position, in the order of their times."""

    reading: Ints  # positions in the table
    time_s: Floats  # all NaN for a log without times
    tick_s: float  # the times are rounded to this
    place_m: Floats  # from the Earth's centre, so that no meridian or pole needs care
    level_db: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame, level: str) -> "_Route":
        time_s = (rows["time"].to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        usable = rows["latitude"].notna().to_numpy()
        if not np.isnan(time_s).all():
            usable = usable & ~np.isnan(time_s)
        reading = np.flatnonzero(usable)
        reading = reading[np.argsort(time_s[reading], kind="stable")]
        time_s = time_s[reading]
        north, east = (np.radians(rows[c].to_numpy()[reading]) for c in ("latitude", "longitude"))
        across = np.cos(north)
        place_m = np.array([across * np.cos(east), across * np.sin(east), np.sin(north)])
        place_m *= _EARTH_RADIUS_M
        tick_s = next((s for s in (86_400, 3600, 60) if _counts_in(time_s, s)), 1)
        level_db = rows[level].to_numpy()[reading]
        return cls(reading, time_s, tick_s, place_m.T, level_db)

    def __len__(self) -> int:
        return len(self.reading)

    def without(self, gone: Bools) -> "_Route":
        """The route without the readings that are `gone`."""
        if not gone.any():
            return self
        kept = ~gone
        return _Route(
            self.reading[kept],
            self.time_s[kept],
            self.tick_s,
            self.place_m[kept],
            self.level_db[kept],
        )

    def distance_m(self, start: Ints | slice, end: Ints | slice) -> Floats:
        """The straight distance from each start to its end."""
        way_m = self.place_m[end] - self.place_m[start]
        return np.asarray(np.sqrt(np.einsum("ij,ij->i", way_m, way_m)))

    def too_far(self, start: Ints | slice, end: Ints | slice) -> Bools:
        """Whether no van could go from each start to its end in the time between them."""
        most_s = np.abs(self.time_s[end] - self.time_s[start]) + self.tick_s
        return _too_far(self.distance_m(start, end), most_s)

    @cached_property
    def steps_m(self) -> Floats:
        """The straight distance from each reading to the next."""
        return self.distance_m(slice(None, -1), slice(1, None))

    def leaps(self) -> Bools:
        """For each step from one reading to the next."""
        return _too_far(self.steps_m, np.diff(self.time_s) + self.tick_s)


def _too_far(way_m: Floats, most_s: Floats) -> Bools:
    return way_m > _GPS_ERROR_M + TOP_SPEED_M_S * most_s


def _counts_in(time_s: Floats, tick_s: float) -> bool:
    return not ((time_s[:100] % tick_s).any() or (time_s % tick_s).any())


@dataclass(frozen=True)
class _Runs:
    """Neighbouring readings that belong together."""

    first: Ints
    last: Ints
    of_reading: Ints

    @classmethod
    def split_at(cls, breaks: Bools) -> "_Runs":
        """`breaks` has one value for each step between two readings."""
        first = np.flatnonzero(np.r_[True, breaks])
        return cls(first, np.r_[first[1:] - 1, len(breaks)], np.r_[0, np.cumsum(breaks)])

    @property
    def length(self) -> Ints:
        """How many readings each run has."""
        return self.last - self.first + 1


@dataclass(frozen=True)
class PositionFaults:
    """Positions in the table of one drive."""

    held: Ints
    stray: Ints
    cut_off: Ints  # beyond a leap; but which side of it is right is not known
    leap_ends: Ints
    route: _Route | None = None  # if every position is sound


def position_faults(rows: pd.DataFrame, level: str) -> PositionFaults:
    """Find the readings of one drive whose positions cannot be right.

    `rows` has `time`, `latitude` and `longitude`, and the column `level` in dB.
    """
    route = whole = _Route.of(rows, level)
    held, stray = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    # A stray next to a true stop would make the stop look like a held fix, so those go first.
    for length, find, faulty in (
        (_STRAY_LENGTHS[0], _out_and_back, stray),
        (_LEAST_HELD, _held, held),
        *((length, _strays, stray) for length in _STRAY_LENGTHS),
    ):
        if len(route) > length:
            wrong = find(route, length)
            faulty.append(route.reading[wrong])
            route = route.without(wrong)
    leaps = route.leaps()
    faults = PositionFaults(
        held=np.sort(np.concatenate(held)),
        stray=np.sort(np.concatenate(stray)),
        cut_off=np.sort(route.reading[_cut_off(route, leaps)]),
        leap_ends=route.reading[1:][leaps],
    )
    if route is whole:
        return replace(faults, route=route)
    return faults


def _cut_off(route: _Route, leaps: Bools) -> Bools:
    """The stretches that lie apart from all others, but for the longest.

    Between stretches over the same ground, it is the times that are wrong. No verdict needs them.
    """
    if not leaps.any():
        return np.zeros(len(route), bool)
    stretches = _Runs.split_at(leaps)
    square = np.floor(route.place_m / _SAME_GROUND_M) @ [1, 2**16, 2**32]
    visitors = pd.Series(stretches.of_reading).groupby(square).transform("nunique")
    apart = np.bincount(stretches.of_reading, visitors > 1) == 0
    apart[stretches.length.argmax()] = False
    return np.asarray(apart[stretches.of_reading])


def _out_and_back(route: _Route, length: int) -> Bools:
    return _strays(route, length, at_ends=False)


def _strays(route: _Route, length: int, at_ends: bool = True) -> Bools:
    """Stretches of under `length` readings that the longer stretches around them cannot reach."""
    leaps = route.leaps()
    if not leaps.any():
        return np.zeros(len(route), bool)
    stretches = _Runs.split_at(leaps)
    trusted = stretches.length[stretches.of_reading] >= length
    index = np.arange(len(route))
    before = np.maximum.accumulate(np.where(trusted, index, -1))
    after = np.minimum.accumulate(np.where(trusted, index, len(route))[::-1])[::-1]
    between = (before >= 0) & (after < len(route))
    before, after = np.where(before >= 0, before, index), np.where(after < len(route), after, index)
    stray = route.too_far(before, index) | route.too_far(index, after)
    stray &= np.where(between, ~route.too_far(before, after), at_ends)
    # Where this much is off the route, the rest has no better claim to be the route.
    return np.asarray(stray & (stray.mean() < 1 / 3))


def _held(route: _Route, least: int) -> Bools:
    """The readings after the first of each stop that was no stop. The first is the last fix."""
    leaps, index = route.leaps(), np.arange(len(route))
    stretches = _Runs.split_at(leaps)
    # A lost fix is either repeated exactly, or it wanders until the receiver leaps to a new one.
    ends = stretches.last
    if leaps.any():
        ends = ends[stretches.of_reading]
    away = route.distance_m(slice(None), ends) > _WANDER_M
    last_away = np.maximum.reduceat(np.where(away, index, -1), stretches.first)
    at_the_end = index > last_away[stretches.of_reading]
    repeats = route.steps_m == 0
    stops = _Runs.split_at(~(repeats | (at_the_end[:-1] & ~leaps)))
    if len(stops.first) == 1 or stops.length.max() < least:  # a log of one place is no drive
        return np.zeros(len(route), bool)
    ends_in_leap = np.r_[leaps, False][stops.last]
    false_stop = ends_in_leap | _clock_stood(route, stops) | _level_moved(route, stops)
    false_stop &= stops.length >= least
    return np.asarray(false_stop[stops.of_reading] & (index > stops.first[stops.of_reading]))


def _clock_stood(route: _Route, stops: _Runs) -> Bools:
    """A logger that takes its time from the receiver holds the time with the fix."""
    stood = (route.time_s[stops.last] == route.time_s[stops.first]) & (stops.length > 1)
    if not stood.any():
        return np.asarray(stood)
    usual = np.median(_Runs.split_at(np.diff(route.time_s) != 0).length)
    return np.asarray(stood & (stops.length > 10 * usual))


def _level_moved(route: _Route, stops: _Runs) -> Bools:
    """Whether the level changed during each stop as it does only for a van that moves."""
    moved = np.zeros(len(stops.first), bool)
    blocks = stops.length // _BLOCK
    block = (np.arange(len(route)) - stops.first[stops.of_reading]) // _BLOCK
    whole = (block < blocks[stops.of_reading]) & (blocks >= 2)[stops.of_reading]
    if not whole.any():
        return moved
    levels_db = pd.Series(route.level_db[whole])
    means_db = levels_db.groupby([stops.of_reading[whole], block[whole]]).mean().groupby(level=0)
    typical_db = means_db.median()
    stop = typical_db.index.to_numpy()
    arrival = (stops.first[stop, None] - np.arange(3)).clip(min=0)
    long_before = route.time_s[arrival[:, :1]] - route.time_s[arrival] > _ARRIVAL_S
    way_m = route.place_m[arrival] - route.place_m[arrival[:, :1]]
    long_before |= np.linalg.norm(way_m, axis=-1) > _ARRIVAL_M
    arrival_db = pd.DataFrame(np.where(long_before, np.nan, route.level_db[arrival]), stop)
    step_db = typical_db - arrival_db.median(axis=1)
    range_db = means_db.max() - means_db.min()
    moved[stop] = (range_db > _STANDING_RANGE_DB) | (step_db.abs() > _STANDING_STEP_DB)
    # No later fix confirms the stop that ends a log, so a smaller fall is enough there.
    moved[-1] |= step_db.get(len(moved) - 1, 0) < -_LAST_FALL_DB
    return moved


def position_doubts(faults: PositionFaults, rows: pd.DataFrame, name: str) -> list[Doubt]:
    """The doubts that follow from the faults of the log called `name`."""
    doubts = []

    def where(readings: Ints) -> object:
        return name_rows(rows["row"].to_numpy()[readings])

    if len(faults.held):
        evidence = message("route.held", log=name, count=len(faults.held), rows=where(faults.held))
        cure = message("route.held_cure")
        doubts.append(Doubt(Check.HELD_FIX, evidence, cure, Weight.UNPLACED, faults.held))
    if len(faults.stray):
        evidence = message("route.stray", log=name, rows=where(faults.stray))
        cure = message("route.stray_cure")
        doubts.append(Doubt(Check.LEAP, evidence, cure, Weight.UNPLACED, faults.stray))
    if len(faults.leap_ends):
        evidence = message(
            "route.leaps", log=name, rows=where(faults.leap_ends), speed_kmh=3.6 * TOP_SPEED_M_S
        )
        cure = message("route.leaps_cure")
        doubts.append(Doubt(Check.LEAP, evidence, cure, Weight.UNPLACED, faults.cut_off))
    return doubts


def gap_doubts(rows: pd.DataFrame, level: str, name: str, faults: PositionFaults) -> list[Doubt]:
    """A steady log that falls silent where the signal is weak, while the van moves on.

    A squelch does that, and so does someone who deletes rows.
    """
    route = faults.route
    if "signal" in rows:
        rows, route = rows[rows["signal"] != "unwanted"], None
    if route is None:
        route = _Route.of(rows, level)
    step_s, step_m = np.diff(route.time_s), route.steps_m
    if route.tick_s > 1 or np.isnan(step_s).all():  # the road must serve as the clock
        step_s = step_m / _USUAL_SPEED_M_S
    if (step_s > 0).sum() < 10 * _LEAST_GAPS:
        return []
    usual_s = np.median(step_s[step_s > 0])
    steady = step_s < 1.5 * usual_s
    absent = ~steady & (step_s < _LONGEST_GAP_S)
    if absent.any():  # rows without a position are still in the log, and have a doubt of their own
        order = rows["time"].rank(method="first", na_option="bottom").to_numpy()
        absent &= np.diff(order[route.reading]) == 1
    if absent.sum() < _LEAST_GAPS or (step_s[steady] > usual_s / 2).sum() < (~steady).sum():
        return []
    usual_m = max(step_m[steady].mean(), 1.0)
    missing = np.round(np.minimum(step_s / usual_s, step_m / usual_m)) - 1
    gaps = np.flatnonzero(absent & (missing > 0))
    if len(gaps) < _LEAST_GAPS or missing[gaps].sum() < 0.02 * len(route):
        return []
    rank = pd.Series(route.level_db).rank(pct=True).fillna(0.5).to_numpy()
    # By chance the mean rank is 0.5, and it scatters by at most 0.29 over the root of the count.
    if (rank[gaps] + rank[gaps + 1]).mean() / 2 > min(0.4, 0.5 - 0.75 / np.sqrt(len(gaps))):
        return []
    # A road is longer than the straight line between its ends.
    count = int((np.round(np.minimum(step_s / usual_s, 3 * step_m / usual_m)) - 1)[gaps].sum())
    evidence = message(
        "route.gaps",
        log=name,
        count=count,
        rows=name_rows(rows["row"].to_numpy()[route.reading[gaps]]),
    )
    cure = message("route.gaps_cure")
    return [Doubt(Check.ROWS_LEFT_OUT, evidence, cure, Weight.READS_HIGH, left_out=count)]


def zone_doubts(rows: pd.DataFrame, name: str, crs: str) -> list[Doubt]:
    """An easting of the next UTM zone, read in this one, lands 6° away at the same latitude."""
    reading = np.flatnonzero(rows["latitude"].notna())
    north_deg, east_deg = (np.diff(rows[c].to_numpy()[reading]) for c in ("latitude", "longitude"))
    zones = wrap_deg(east_deg) / _ZONE_DEG
    crossings = (np.abs(np.abs(zones) - 1) < 0.15) & (np.abs(north_deg) < 1)
    if not crossings.any():
        return []
    at = name_rows(rows["row"].to_numpy()[reading[1:][crossings]])
    evidence = message("route.two_zones", log=name, rows=at, crs=crs)
    cure = message("route.two_zones_cure")
    return [Doubt(Check.TWO_ZONES, evidence, cure, Weight.EITHER_WAY)]
