"""The rules for a fixed measuring point (SM.1875 §3.1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivetest.arrays import Floats, Ints, floats
from drivetest.geodesy import wrap_deg
from drivetest.sm1875.channel import RAYLEIGH_FROM_DB
from drivetest.units import to_linear

GRID_M = 500
MAY_MOVE_M = 50
IGNORED_BELOW_DB = 30.0  # an interferer this far under the wanted field
ENOUGH_OTHERS = 30  # with more points than this, an obstructed one may be left out
DIRECT_WITHIN_DEG = 15.0  # ours
# Ours: the standard judges the distribution by eye.
MIN_POINTS_TO_TEST = 20
UNEVEN = ("broad", "not normal")
_NORMAL_FROM_P = 0.05
_LOBE_DB, _LOBE_DEG, _LESSER_LOBE_DB = 3.0, 60.0, 10.0


def off_bearing_deg(azimuth_deg: ArrayLike, true_bearing_deg: ArrayLike) -> Floats:
    """How far a direction lies to either side of the true bearing, from 0 to 180°."""
    return np.abs(wrap_deg(floats(azimuth_deg) - floats(true_bearing_deg)))


def case(wanted_off_deg: ArrayLike, unwanted_off_deg: ArrayLike) -> NDArray[np.str_]:
    """a to d of §3.1.4.4, from how far each maximum lies off its transmitter's true bearing.

    Without an interferer, give 0 for it. An unknown angle gives "a/b", "c/d" or nothing.
    """

    def index(off_deg: ArrayLike) -> Ints:
        return np.where(np.isnan(floats(off_deg)), 2, floats(off_deg) > DIRECT_WITHIN_DEG)

    names = np.array([["a", "b", "a/b"], ["c", "d", "c/d"], ["", "", ""]])
    return np.asarray(names[index(wanted_off_deg), index(unwanted_off_deg)])


def next_spacing_m(sigma_sp_db: ArrayLike, above_e_med_db: ArrayLike) -> Ints:
    """The distance to the next measuring points (SM.1875 §3.1.3, Table 5).

    Ours: the usual 500 m where σsp is not known.

    Parameters
    ----------
    sigma_sp_db : array_like
        σsp at this point, in dB, or NaN.
    above_e_med_db : array_like
        How far the field lies above Emed, in dB.

    Returns
    -------
    ndarray of int
        In m: 250 in a Rayleigh channel, else 1000 from 10 dB above Emed, else 500.
    """
    sigma = floats(sigma_sp_db)
    strong = (sigma < RAYLEIGH_FROM_DB) & (floats(above_e_med_db) >= 10)
    return np.select([sigma >= RAYLEIGH_FROM_DB, strong], [GRID_M // 2, 2 * GRID_M], GRID_M)


class Homogeneity(NamedTuple):
    """How evenly the field is spread over `n` fixed points (§3.1.4.1)."""

    n: int
    sd_db: float | None
    normality_p: float | None
    verdict: str  # homogeneous, broad, not normal, or too few points


def homogeneity(field_dbuvm: Floats, location_sigma_db: float) -> Homogeneity:
    """Whether the fields at fixed points form one narrow normal distribution (SM.1875 §3.1.4.1).

    Ours: broad is wider than planning assumes; normality is by Shapiro and Wilk.

    Parameters
    ----------
    field_dbuvm : ndarray
        The field at each point, in dBµV/m.
    location_sigma_db : float
        The standard deviation that planning assumes, in dB.

    Returns
    -------
    Homogeneity
        The verdict and its figures. Fewer than 20 points are not tested.
    """
    n = len(field_dbuvm)
    if n > 1:
        sd_db = float(field_dbuvm.std(ddof=1))
    else:
        sd_db = None
    if sd_db is None or n < MIN_POINTS_TO_TEST:
        return Homogeneity(n, sd_db, None, "too few points")
    from drivetest.statistics.normality import shapiro_wilk_p  # scipy is slow to import

    evenly = np.sort(field_dbuvm)[:: 1 + n // 5000]  # the test's own limit
    if np.ptp(evenly) > 1e-9:
        p = shapiro_wilk_p(evenly)
    else:
        p = 1.0
    if p >= _NORMAL_FROM_P:
        shape = "homogeneous"
    else:
        shape = "not normal"
    if sd_db > location_sigma_db:
        return Homogeneity(n, sd_db, p, "broad")
    return Homogeneity(n, sd_db, p, shape)


def maxima_deg(
    azimuth_deg: Floats, level_db: Floats, most: int = 1, floor_db: float = -np.inf
) -> list[float]:
    """The directions of a 360° search's maxima (§3.1.3), the highest first.

    Ours: each is the centre of its lobe's upper 3 dB, since a lobe's top is flat; lesser ones
    count if they are peaks within 10 dB of the highest. None lies under `floor_db`.
    """
    order = np.argsort(azimuth_deg % 360)
    azimuth, level = azimuth_deg[order], level_db[order]
    peak = (level >= np.roll(level, 1)) & (level >= np.roll(level, -1))
    peak &= level >= max(level.max() - _LESSER_LOBE_DB, floor_db)
    directions_deg: list[float] = []
    while peak.any() and len(directions_deg) < most:
        top = int(np.where(peak, level, -np.inf).argmax())
        off_deg = wrap_deg(azimuth - azimuth[top])
        lobe = (np.abs(off_deg) <= _LOBE_DEG) & (level >= level[top] - _LOBE_DB)
        centre_deg = azimuth[top] + np.average(off_deg[lobe], weights=to_linear(level[lobe]))
        directions_deg.append(float(round(centre_deg) % 360))
        peak &= off_bearing_deg(azimuth, centre_deg) > _LOBE_DEG
        peak[top] = False
    return directions_deg
