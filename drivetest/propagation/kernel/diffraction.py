"""Diffraction by the delta-Bullington method (P.1812 Annex 1 §4.3)."""

import math

from drivetest.arrays import Floats
from drivetest.propagation.kernel.climate import EARTH_KM, Climate
from drivetest.propagation.kernel.compiled import compiled, greater, vectorised
from drivetest.propagation.kernel.geometry import LOWEST, Geometry, worst_intrusion
from drivetest.propagation.kernel.points import Points

_WAVELENGTH_M_GHZ = 0.2998  # as the Recommendation rounds it


@compiled
def inverse_q(fraction: float) -> float:
    """Attachment 2 to Annex 1. Its last digits differ from P.1546's."""
    t = math.sqrt(-2 * math.log(max(1e-6, min(fraction, 1 - fraction))))
    excess = ((0.010328 * t + 0.802853) * t + 2.515516698) / (
        ((0.001308 * t + 0.189269) * t + 1.432788) * t + 1
    )
    return t - excess if fraction <= 0.5 else excess - t


@vectorised
def steepest(
    points: Points, y: Floats, n: int, a: float, b: float, bend: float
) -> tuple[float, float]:
    """Stim and Srim: the slopes that clear the heights `y` from antennas at a and b."""
    x, per_x, per_rest = points.x, points.per_x, points.per_rest
    d, from_t, from_r = x[n - 1], LOWEST, LOWEST
    for i in range(1, n - 1):
        t = (y[i] - a) * per_x[i] + bend * (d - x[i])
        r = (y[i] - b) * per_rest[i] + bend * x[i]
        from_t = greater(from_t, t)
        from_r = greater(from_r, r)
    return from_t, from_r


@compiled
def _bullington_db(
    points: Points, y: Floats, n: int, a: float, b: float, radius: float, f: float
) -> float:
    """§4.3.1."""
    d, bend = points.x[n - 1], 500 / radius
    from_t, from_r = steepest(points, y, n, a, b, bend)
    ray = (b - a) / d
    if from_t < ray:
        square = worst_intrusion(points, y, n, a, b, bend)
    else:  # with the Bullington point's distance eliminated, which is 0/0 at grazing
        square = (from_t - ray) * (from_r + ray)
    nu = math.copysign(math.sqrt(abs(square) * 0.002 * d * f / _WAVELENGTH_M_GHZ), square)
    if nu <= -0.78:
        return 0.0
    edge_db = 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)
    return float(edge_db + (1 - math.exp(-edge_db / 6)) * (10 + 0.02 * d))


@compiled
def _height_gain_db(y: float, floor_db: float) -> float:
    if y > 2:
        return max(floor_db, 17.6 * math.sqrt(y - 1.1) - 5 * math.log10(y - 1.1) - 8)
    return max(floor_db, 20 * math.log10(y + 0.1 * y**3))


@compiled
def _first_term_db(
    d: float, a: float, b: float, radius: float, f: float, omega: float, vertical: bool
) -> float:
    """§4.3.3, over land and over sea."""
    root, total_db = (radius * f) ** (1 / 3), 0.0
    for share, permittivity, conductivity in ((1 - omega, 22.0, 0.003), (omega, 80.0, 5.0)):
        if share == 0:
            continue
        lossy = (18 * conductivity / f) ** 2
        k = 0.036 / root / math.sqrt(math.sqrt((permittivity - 1) ** 2 + lossy))
        if vertical:
            k *= math.sqrt(permittivity**2 + lossy)
        beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
        x = 21.88 * beta * root / radius * d
        if x >= 1.6:
            distance_db = 11 + 10 * math.log10(x) - 17.6 * x
        else:
            distance_db = -20 * math.log10(x) - 5.6488 * x**1.425
        per_m, floor_db = 0.9575 * beta**2 * f / root, 2 + 20 * math.log10(k)
        gains_db = _height_gain_db(per_m * a, floor_db) + _height_gain_db(per_m * b, floor_db)
        total_db -= share * (distance_db + gains_db)
    return total_db


@compiled
def _spherical_db(
    d: float, a: float, b: float, radius: float, f: float, omega: float, vertical: bool
) -> float:
    """§4.3.2."""
    grazing_radius = 500 * (d / (math.sqrt(a) + math.sqrt(b))) ** 2
    if grazing_radius >= radius:  # beyond the smooth earth's horizon
        return _first_term_db(d, a, b, radius, f, omega, vertical)
    c, m = (a - b) / (a + b), 250 * d**2 / (radius * (a + b))
    angle = math.acos(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3))
    d1 = d / 2 * (1 + 2 * math.sqrt((m + 1) / (3 * m)) * math.cos((math.pi + angle) / 3))
    d2 = d - d1
    clearance = ((a - 500 * d1**2 / radius) * d2 + (b - 500 * d2**2 / radius) * d1) / d
    needed = 17.456 * math.sqrt(d1 * d2 * _WAVELENGTH_M_GHZ / (f * d))
    if clearance > needed:
        return 0.0
    grazing_db = _first_term_db(d, a, b, grazing_radius, f, omega, vertical)
    return (1 - clearance / needed) * max(0.0, grazing_db)


@compiled
def _delta_bullington_db(
    points: Points, n: int, path: Geometry, radius: float, f: float, omega: float, vertical: bool
) -> float:
    """§4.3.4."""
    loss_db = _bullington_db(points, points.g, n, path.hts, path.hrs, radius, f)
    a, b = path.hts - path.hstd, path.hrs - path.hsrd
    sphere_db = _spherical_db(path.d, a, b, radius, f, omega, vertical)
    if sphere_db > 0:
        loss_db += max(0.0, sphere_db - _bullington_db(points, points.flat, n, a, b, radius, f))
    return loss_db


@compiled
def diffraction_db(
    points: Points, n: int, path: Geometry, air: Climate, f: float, p: float, vertical: bool
) -> tuple[float, float, float]:
    """§4.3.5: Ld50, Ldp, and the weight Fi between them. Clutter is whatever `points.g` holds."""
    median_db = _delta_bullington_db(points, n, path, path.ae, f, air.omega, vertical)
    weight = 1.0 if p <= air.beta0 else inverse_q(p / 100) / inverse_q(air.beta0 / 100)
    if p == 50:
        return median_db, median_db, weight
    rare_db = _delta_bullington_db(points, n, path, 3 * EARTH_KM, f, air.omega, vertical)
    return median_db, median_db + weight * (rare_db - median_db), weight
