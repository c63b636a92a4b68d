"""Corrections for the two ends of a path, and troposcatter (P.1546 §9 to §13)."""

import numpy as np

from drivetest.arrays import Floats, floats
from drivetest.propagation.p1546.terms import fresnel_clearance_km, knife_edge_loss_db

_EFFECTIVE_RADIUS_KM = 4 / 3 * 6370
_SURFACE_REFRACTIVITY = 325
_SIGMA_WITHOUT_TERRAIN_DB = {"rural": 12.0, "suburban": 10.0, "urban": 8.0, "dense_urban": 8.0}


def clutter_nu(frequency_mhz: Floats, depth_m: Floats) -> Floats:
    """The diffraction parameter for an antenna `depth_m` below the clutter; negative above it."""
    angle_deg = np.degrees(np.arctan(depth_m / 27))
    return floats(0.0108 * np.sqrt(frequency_mhz * depth_m * angle_deg) * np.sign(depth_m))


def receiver_height_db(
    environment: str,
    frequency_mhz: Floats,
    distance_km: Floats,
    h1_m: Floats,
    h2_m: Floats,
    clutter_m: Floats,
) -> Floats:
    """§9: from the height of the curves to that of the receiving antenna."""
    slope_db = 3.2 + 6.2 * np.log10(frequency_mhz)
    open_db = floats(slope_db * np.log10(h2_m / 10))
    if environment == "rural":
        return open_db
    if environment == "sea":
        near_km = fresnel_clearance_km(frequency_mhz, h1_m, h2_m)
        far_km = fresnel_clearance_km(frequency_mhz, h1_m, 10)
        with np.errstate(divide="ignore", invalid="ignore"):  # only where it is not selected
            share = np.log(distance_km / near_km) / np.log(far_km / near_km)
        whole = (h2_m >= 10) | (distance_km >= far_km)
        return floats(open_db * np.select([whole, distance_km <= near_km], [1.0, 0.0], share))
    # The formula is singular at 15 m, where §15 discards the result anyway.
    distance_m = np.maximum(distance_km * 1000, 40)
    seen_m = np.maximum(1, (distance_m * clutter_m - 15 * h1_m) / (distance_m - 15))
    correction_db = np.where(
        h2_m < seen_m,
        6.03 - knife_edge_loss_db(clutter_nu(frequency_mhz, seen_m - h2_m)),
        slope_db * np.log10(h2_m / seen_m),
    )
    return floats(correction_db - slope_db * np.log10(10 / np.minimum(seen_m, 10)))


def transmitter_clutter_db(frequency_mhz: Floats, height_m: Floats, clutter_m: Floats) -> Floats:
    """§10."""
    return -knife_edge_loss_db(clutter_nu(frequency_mhz, clutter_m - height_m))


def clearance_angle_db(frequency_mhz: Floats, clearance_deg: Floats) -> Floats:
    """§11, which limits the angle to between 0.55° and 40°."""
    root = np.sqrt(frequency_mhz)
    angle_deg = np.clip(clearance_deg, 0.55, 40)
    return knife_edge_loss_db(0.036 * root) - knife_edge_loss_db(0.065 * angle_deg * root)


def location_sigma_db(
    environment: str, frequency_mhz: Floats, area_width_m: Floats, *, terrain_known: bool
) -> Floats:
    """§12."""
    if environment == "sea":
        return floats(0)
    if terrain_known:
        return (0.024 * frequency_mhz / 1000 + 0.52) * area_width_m**0.28
    return floats(_SIGMA_WITHOUT_TERRAIN_DB[environment])


def troposcatter_dbuvm(
    frequency_mhz: Floats, distance_km: Floats, time_pct: Floats, clearances_deg: Floats
) -> Floats:
    """§13: the floor that scatter sets. `clearances_deg` is the sum of both ends' angles."""
    scatter_deg = np.maximum(0, np.degrees(distance_km / _EFFECTIVE_RADIUS_KM) + clearances_deg)
    lg_f = np.log10(frequency_mhz)
    return floats(
        24.4
        - 20 * np.log10(distance_km)
        - 10 * scatter_deg
        - (5 * lg_f - 2.5 * (lg_f - 3.3) ** 2)
        + 0.15 * _SURFACE_REFRACTIVITY
        + 10.1 * np.log10(50 / time_pct) ** 0.7
    )
