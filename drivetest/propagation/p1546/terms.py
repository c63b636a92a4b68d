"""Small functions that several clauses of P.1546 share."""

import numpy as np

from drivetest.arrays import Floats, floats

Number = Floats | float


def log_interpolate(x: Number, x0: Number, x1: Number, y0: Number, y1: Number) -> Floats:
    """Linear in lg(x), and extrapolating."""
    return floats(y0 + (y1 - y0) * np.log(x / x0) / np.log(x1 / x0))


def knife_edge_loss_db(nu: Number) -> Floats:
    """J(ν) of §4.3."""
    shifted = np.maximum(nu, -0.7806) - 0.1
    return np.where(nu > -0.7806, 6.9 + 20 * np.log10(np.sqrt(shifted**2 + 1) + shifted), 0.0)


def sea_enhancement_db(distance_km: Number, time_pct: Number) -> Floats:
    """Ese of §2."""
    return floats(-2.38 * np.expm1(-distance_km / 8.94) * np.log10(50 / time_pct))


def fresnel_clearance_km(frequency_mhz: Number, h1_m: Number, h2_m: Number) -> Floats:
    """D06 of §18: the path length at which 0.6 of the first Fresnel zone just clears the sea."""
    h1 = np.maximum(h1_m, 0)
    by_frequency = 0.0000389 * frequency_mhz * h1 * h2_m
    horizon = 4.1 * (np.sqrt(h1) + np.sqrt(h2_m))
    return floats(np.maximum(0.001, by_frequency * horizon / (by_frequency + horizon)))


def inverse_q(fraction: Number) -> Floats:
    """Qi of §16. The exact quantile would differ from the Recommendation by up to 0.01 dB."""
    t = np.sqrt(-2 * np.log(np.minimum(fraction, 1 - fraction)))
    excess = ((0.010328 * t + 0.802853) * t + 2.515517) / (
        ((0.001308 * t + 0.189269) * t + 1.432788) * t + 1
    )
    return floats(np.where(fraction <= 0.5, t - excess, excess - t))
