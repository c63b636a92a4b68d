"""Reading the curves at any distance, height, frequency and time (P.1546 §4 to §7)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drivetest.arrays import Floats, Ints, floats
from drivetest.propagation.free_space import at_distance_dbuvm
from drivetest.propagation.p1546.curves import DISTANCES_KM, FREQUENCIES_MHZ, HEIGHTS_M, TIMES_PCT
from drivetest.propagation.p1546.terms import (
    Number,
    fresnel_clearance_km,
    inverse_q,
    knife_edge_loss_db,
    log_interpolate,
    sea_enhancement_db,
)

_KV = floats([1.35, 3.31, 6.00])  # §4.3, for each nominal frequency
_ROW = len(DISTANCES_KM)
_FIGURE = len(HEIGHTS_M) * _ROW
# Every tabulated distance is a whole number of km, so a look-up replaces a search.
_DISTANCE_INDEX = np.searchsorted(DISTANCES_KM[1:-1], np.arange(1001), side="right")

Bracket = tuple[Ints, Floats]  # the lower nominal value's index, and the weight of the upper


def _bracket(nominal: Floats, value: Floats, scale: Callable[[Floats], Floats] = np.log) -> Bracket:
    index = np.zeros(value.shape, np.int64)
    for edge in nominal[1:-1]:
        index += value >= edge
    return index, _weight(scale(nominal), index, scale(value))


def _weight(knots: Floats, index: Ints, value: Floats) -> Floats:
    return floats((value - knots.take(index)) / np.diff(knots).take(index))


def _distance_bracket(distance_km: Floats) -> Bracket:
    index = _DISTANCE_INDEX.take(distance_km.astype(np.int64), mode="clip")
    return index, _weight(np.log(DISTANCES_KM), index, np.log(distance_km))


def _blend(value_at: Callable[[Ints], Floats], bracket: Bracket) -> Floats:
    index, weight = bracket
    if weight.ndim == 0 and weight in (0, 1):
        return value_at(index + int(weight))
    lower = value_at(index)
    return lower + (value_at(index + 1) - lower) * weight


def _sea_ceiling_dbuvm(distance_km: Floats, time_pct: Floats) -> Floats:
    return at_distance_dbuvm(distance_km) + sea_enhancement_db(distance_km, time_pct)


@dataclass
class CurveReader:
    """One family of curves, land or sea, read for a batch of paths."""

    curves: Floats
    sea: bool
    frequency_mhz: Floats
    time_pct: Floats
    h1_m: Floats
    ceiling_dbuvm: Floats

    def __post_init__(self) -> None:
        self._values = self.curves.ravel()
        self._height = _bracket(HEIGHTS_M, np.maximum(self.h1_m, HEIGHTS_M[0]))
        self._frequency = _bracket(FREQUENCIES_MHZ, self.frequency_mhz)
        self._low = self.h1_m < HEIGHTS_M[0]

    def field_dbuvm(self, distance_km: Floats) -> Floats:
        """§7: between nominal times, linear in the normal quantile."""
        along = _distance_bracket(distance_km)

        def at_time(time: Ints) -> Floats:
            field = self._at_frequency(time, distance_km, along)
            if self.sea and np.any(self.frequency_mhz < 100):
                return self._sea_below_100_mhz(time, distance_km, field)
            return field

        return _blend(at_time, _bracket(TIMES_PCT, self.time_pct, lambda t: inverse_q(t / 100)))

    def _at_frequency(self, time: Ints, distance_km: Floats, along: Bracket) -> Floats:
        """§6."""
        field = _blend(lambda f: self._figure(f, time, distance_km, along), self._frequency)
        return np.where(self.frequency_mhz > 2000, np.minimum(field, self.ceiling_dbuvm), field)

    def _sea_below_100_mhz(self, time: Ints, distance_km: Floats, ordinary: Floats) -> Floats:
        """§6: short sea paths below 100 MHz go by Fresnel clearance."""
        far_km = fresnel_clearance_km(600, self.h1_m, 10)
        near_km = fresnel_clearance_km(np.minimum(self.frequency_mhz, 100), self.h1_m, 10)
        far_dbuvm = self._at_frequency(time, far_km, _distance_bracket(far_km))
        near_dbuvm = _sea_ceiling_dbuvm(near_km, self.time_pct)
        between = log_interpolate(distance_km, near_km, far_km, near_dbuvm, far_dbuvm)
        short = np.where(distance_km <= near_km, self.ceiling_dbuvm, between)
        return np.where((self.frequency_mhz < 100) & (distance_km < far_km), short, ordinary)

    def _pair(self, start: Ints, along: Bracket) -> tuple[Floats, Floats]:
        """§5: the curve that begins at `start`, and that of the next height, at a distance."""
        index, weight = along
        first = start + index
        lower, upper = self._values.take(first), self._values[_ROW:].take(first)
        return (
            lower + (self._values[1:].take(first) - lower) * weight,
            upper + (self._values[_ROW + 1 :].take(first) - upper) * weight,
        )

    def _figure(self, frequency: Ints, time: Ints, distance_km: Floats, along: Bracket) -> Floats:
        """§4.1: one figure at the height h1."""
        start = (frequency * len(TIMES_PCT) + time) * _FIGURE
        height, weight = self._height
        lower, upper = self._pair(start + height * _ROW, along)
        field = floats(np.minimum(lower + (upper - lower) * weight, self.ceiling_dbuvm))
        if not self._low.any():
            return field
        # Where h1 is low, the pair read above is that of 10 and 20 m.
        low = self._low_on_land(frequency, lower, upper)
        if self.sea:
            low = self._low_at_sea(frequency, start, distance_km, (lower, upper), low)
        return np.where(self._low, low, field)

    def _low_on_land(self, frequency: Ints, at_10_m: Floats, at_20_m: Floats) -> Floats:
        """§4.2 and §4.3 b."""

        def correction_db(height_m: Number) -> Floats:
            angle_deg = np.degrees(np.arctan(-height_m / 9000))
            return 6.03 - knife_edge_loss_db(_KV.take(frequency) * angle_deg)

        at_0_m = at_10_m + 0.5 * (at_10_m - at_20_m + correction_db(-10))
        rise_db = 0.1 * self.h1_m * (at_10_m - at_0_m)
        return at_0_m + np.where(self.h1_m < 0, correction_db(self.h1_m), rise_db)

    def _low_at_sea(
        self,
        frequency: Ints,
        start: Ints,
        distance_km: Floats,
        pair: tuple[Floats, Floats],
        as_land: Floats,
    ) -> Floats:
        """§4.2."""
        h1_m = np.minimum(self.h1_m, 10)
        nominal_mhz = FREQUENCIES_MHZ.take(frequency)
        near_km = fresnel_clearance_km(nominal_mhz, h1_m, 10)
        far_km = fresnel_clearance_km(nominal_mhz, 20, 10)
        far_dbuvm = log_interpolate(h1_m, 10, 20, *self._pair(start, _distance_bracket(far_km)))
        near_dbuvm = _sea_ceiling_dbuvm(near_km, self.time_pct)
        between = log_interpolate(distance_km, near_km, far_km, near_dbuvm, far_dbuvm)
        share = (distance_km - far_km) / distance_km
        beyond = (1 - share) * log_interpolate(h1_m, 10, 20, *pair) + share * as_land
        return np.select(
            [distance_km <= near_km, distance_km < far_km], [self.ceiling_dbuvm, between], beyond
        )
