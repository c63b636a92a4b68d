"""How alike a field is at two places: over three scales of distance, and along radials."""

from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from drivetest.arrays import Floats, Ints, floats

# The columns of a position. The last three say where it lies as seen from its transmitter.
GROUND, BEARING, RADIUS = slice(0, 2), slice(2, 4), slice(4, 5)
_OTHER_SOURCE = 1e4  # along the radius: so far that two transmitters' shadows are unrelated


def positions(
    places_m: Floats, bearing_deg: Floats, distance_m: Floats, source: Ints | int = 0
) -> Floats:
    """Places that also say at which bearing and distance they lie from transmitter `source`."""
    angle = np.radians(bearing_deg)
    radius = np.log(distance_m) + _OTHER_SOURCE * source
    return np.column_stack([places_m, np.sin(angle), np.cos(angle), radius])


def _parts(columns: int) -> list[slice]:
    if columns > GROUND.stop:
        return [GROUND, BEARING, RADIUS]
    return [GROUND]


def lags_of_pairs(first: Floats, second: Floats) -> list[Floats]:
    """How far each row lies from the same row of `second`: in metres, radians and nepers."""
    squares = (first - second) ** 2
    return [np.sqrt(squares[..., part].sum(axis=-1)) for part in _parts(first.shape[-1])]


@dataclass(frozen=True)
class Covariance:
    """The variances, in dB², and the lags at which each part's correlation is about 1/e."""

    nugget_db2: float  # what even the nearest neighbour cannot tell
    short_db2: float  # exponential, as shadowing is
    short_m: float
    long_db2: float  # smooth: Matérn 3/2
    long_m: float
    wide_db2: float = 0.0  # Gaussian: a swell across the whole drive
    wide_m: float = 1.0
    radial_db2: float = 0.0  # exponential in bearing and the logarithm of distance
    radial_rad: float = 1.0
    radial_nepers: float = 1.0

    @property
    def sill_db2(self) -> float:
        """The variance of all the correlated parts."""
        return self.short_db2 + self.long_db2 + self.wide_db2 + self.radial_db2

    @property
    def range_m(self) -> float:
        """The distance at which the correlation of the parts that are round falls to 1/e."""
        apart_m = np.geomspace(1, 1e6, 2000)
        shared = replace(self, radial_db2=0.0).at([apart_m])
        return float(apart_m[np.abs(shared - (self.sill_db2 - self.radial_db2) / np.e).argmin()])

    @property
    def logarithms(self) -> Floats:
        """Of the parameters that are in use, in the order of the fields."""
        values = floats(astuple(self))
        if self.radial_db2:
            return np.log(values)
        return np.log(values[: 5 + 2 * bool(self.wide_db2)])

    def between(self, first: Floats, second: Floats) -> Floats:
        """The covariance of each place of `first` with each of `second`, without the nugget."""
        parts = _parts(first.shape[1])
        # Single precision is several times as quick, and the nugget is far above its error.
        return self.at([cdist(first[:, p], second[:, p]).astype(np.float32) for p in parts])

    def at(self, lags: list[Floats]) -> Floats:
        """The covariance at these lags, without the nugget."""
        long = lags[0] * (2 / self.long_m)
        total = self.short_db2 * _decay(lags[0] / self.short_m)
        total += self.long_db2 * (1 + long) * _decay(long)
        if self.wide_db2:
            total += self.wide_db2 * _decay((lags[0] / self.wide_m) ** 2)
        if self.radial_db2:
            across, along = lags[1] / self.radial_rad, lags[2] / self.radial_nepers
            total += self.radial_db2 * _decay(np.sqrt(across**2 + along**2))
        return total

    def slopes(self, lags: list[Floats]) -> Floats:
        """The derivatives of `at` by each of `logarithms` after the nugget's, one to a row."""
        short, long = lags[0] / self.short_m, lags[0] * (2 / self.long_m)
        short_db2, long_db2 = self.short_db2 * _decay(short), self.long_db2 * _decay(long)
        rows = [short_db2, short_db2 * short, long_db2 * (1 + long), long_db2 * long**2]
        if self.wide_db2:
            wide = (lags[0] / self.wide_m) ** 2
            wide_db2 = self.wide_db2 * _decay(wide)
            rows += [wide_db2, 2 * wide_db2 * wide]
        if self.radial_db2:
            across, along = (lags[1] / self.radial_rad) ** 2, (lags[2] / self.radial_nepers) ** 2
            lag = np.sqrt(across + along) + 1e-12
            radial_db2 = self.radial_db2 * _decay(lag)
            rows += [radial_db2, radial_db2 * across / lag, radial_db2 * along / lag]
        return floats(rows)


def _decay(lag: Floats) -> Floats:
    # Numbers too small for the processor's usual form would slow every later step.
    return np.exp(-np.minimum(lag, 25))
