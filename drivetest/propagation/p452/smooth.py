"""Profiles of a smooth earth, for paths that have none."""

import numpy as np

from drivetest.arrays import Floats
from drivetest.propagation.profiles import INLAND, SEA, Profiles

_STEPS = 96
# Closer towards the ends, where a low antenna's horizon and worst clearance lie.
_SHARES = (1 - np.cos(np.linspace(0, np.pi, _STEPS + 1))) / 2


def smooth_earth(
    distance_km: Floats, horizons_km: Floats, grounds_m: Floats, sea_km: Floats
) -> Profiles:
    """Bare ground that slopes evenly between the ends, with a point on each antenna's horizon.

    `horizons_km` and `grounds_m` have a row for each end.
    """
    shares = np.tile(_SHARES, (len(distance_km), 1))
    for share in (horizons_km[0] / distance_km, 1 - horizons_km[1] / distance_km):
        (rows,) = np.nonzero((share > 1e-9) & (share < 1 - 1e-9))
        nearest = np.rint(np.arccos(1 - 2 * share[rows]) / np.pi * _STEPS).astype(np.int64)
        shares[rows, nearest.clip(1, _STEPS - 1)] = share[rows]
    tx_m, rx_m = grounds_m[:, :, None]
    zone = np.where(sea_km > 0, SEA, INLAND).astype(np.uint8)
    return Profiles(
        distance_km=shares * distance_km[:, None],
        ground_m=tx_m + (rx_m - tx_m) * shares if grounds_m.any() else 0.0,
        zone=zone[:, None] if sea_km.any() else INLAND,
    )
