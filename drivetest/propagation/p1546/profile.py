"""What P.1546 takes from a terrain profile. Distances run from the transmitter, starting at 0."""

import numpy as np

from drivetest.arrays import Bools, Floats
from drivetest.errors import InputError


def effective_height_m(distance_km: Floats, ground_m: Floats, height_m: float) -> float:
    """§3: height above the mean ground from 3 to 15 km, or over the last 80 % of a short path."""
    length_km = distance_km[-1]
    start_km, end_km = (3, 15) if length_km >= 15 else (0.2 * length_km, length_km)
    inside = (distance_km >= start_km) & (distance_km <= end_km)
    if inside.sum() < 2:
        raise InputError(
            f"the profile has fewer than two points from {start_km:g} to {end_km:g} km, where "
            "P.1546 takes the mean ground height. Give a finer profile."
        )
    mean_m = np.trapezoid(ground_m[inside], distance_km[inside]) / np.ptp(distance_km[inside])
    return float(height_m + ground_m[0] - mean_m)


def _clearance_deg(away_km: Floats, above_m: Floats, reach_km: float) -> float:
    seen = (away_km > 0) & (away_km <= reach_km)
    if not seen.any():
        return 0.0
    return float(np.degrees(np.arctan(np.max(above_m[seen] / (1000 * away_km[seen])))))


def tx_clearance_deg(distance_km: Floats, ground_m: Floats, height_m: float) -> float:
    """§4.3 a: the elevation that clears the ground within 15 km, without earth curvature."""
    return _clearance_deg(distance_km, ground_m - ground_m[0] - height_m, 15)


def rx_clearance_deg(distance_km: Floats, ground_m: Floats, height_m: float) -> float:
    """§11: the same from the receiver, within 16 km."""
    return _clearance_deg(distance_km[-1] - distance_km, ground_m - ground_m[-1] - height_m, 16)


def sea_length_km(distance_km: Floats, is_sea: Bools) -> float:
    """Each point owns half of each interval beside it."""
    if is_sea.all():
        return float(distance_km[-1])  # exactly, since §3 treats an all-sea path differently
    return float(np.trapezoid(is_sea.astype(float), distance_km))
