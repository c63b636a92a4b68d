"""The compiled steps in which P.452 differs from P.1812. Clauses are those of Annex 1."""

import math
from collections.abc import Callable

from drivetest.arrays import Floats, Ints
from drivetest.propagation.kernel.blending import combined_db, free_space_db, switch
from drivetest.propagation.kernel.climate import EARTH_KM, Climate, climate
from drivetest.propagation.kernel.compiled import compiled, entry, source_stamp
from drivetest.propagation.kernel.diffraction import diffraction_db, steepest
from drivetest.propagation.kernel.ducting import ducting_db
from drivetest.propagation.kernel.geometry import geometry
from drivetest.propagation.kernel.points import Packed, Points, load

LEAST_POINTS = 4
# A row holds these fields of Paths (NaN for None), the sum of the gains, and the gases' dB/km.
COLUMNS = (
    *("distance_km", "frequency_mhz", "time_pct", "tx_height_m", "rx_height_m"),
    *("tx_latitude_deg", "bearing_deg", "delta_n", "n0", "tx_coast_km", "rx_coast_km"),
)
VAPOUR_G_M3 = (3.0, 7.5, 8.75, 10.0)  # for scatter; then for no sea, half sea and all sea
_BARE_KM = 0.05 - 1e-9  # a point at exactly 50 m keeps its clutter


@compiled
def _troposcatter_db(d: float, theta: float, f: float, p: float, n0: float, gains: float) -> float:
    """§4.3, without gases."""
    frequency_db = 25 * math.log10(f) - 2.5 * math.log10(f / 2) ** 2
    coupling_db = 0.051 * math.exp(0.055 * gains)
    median_db = 190 + frequency_db + 20 * math.log10(d) + 0.573 * theta - 0.15 * n0 + coupling_db
    return float(median_db - 10.1 * math.log10(50 / p) ** 0.7)


@compiled
def _loss_db(points: Points, n: int, row: Floats, vertical: bool) -> float:
    _, mhz, p, htg, hrg, lat, bearing, delta_n, n0, dct, dcr, gains, dry, land, half, sea = row
    f, d = mhz / 1000, points.x[n - 1]
    for i in range(n):
        if min(points.x[i], d - points.x[i]) < _BARE_KM:
            points.g[i] = points.z[i]
    air = climate(points, n, lat, bearing)
    dct, dcr = air.dct if math.isnan(dct) else dct, air.dcr if math.isnan(dcr) else dcr
    air = Climate(air.omega, air.tau, air.beta0, dct, dcr)
    path = geometry(points, n, htg, hrg, EARTH_KM * 157 / (157 - delta_n))
    # The share of sea sets the vapour density, in which absorption is all but quadratic.
    gas = land + air.omega * (4 * half - 3 * land - sea + air.omega * 2 * (land + sea - 2 * half))
    slant = math.sqrt(d**2 + ((path.hts - path.hrs) / 1000) ** 2)
    slope, _ = steepest(points, points.z, n, path.hts, path.hrs, 500 / path.ae)
    return combined_db(
        path,
        air,
        p,
        free_space_db(path, f) + gas * slant,
        diffraction_db(points, n, path, air, f, p, vertical),
        ducting_db(path, air, f, p) + gas * d,
        _troposcatter_db(d, path.theta, f, p, n0, gains) + dry * d,
        switch(8 * (slope - (path.hrs - path.hts) / d)),
    )[0]


def _build(stamp: int) -> Callable[[Packed, Ints, Floats, bool, Points, Floats], int]:
    def fill(
        packed: Packed, which: Ints, rows: Floats, vertical: bool, points: Points, out: Floats
    ) -> int:
        """Path i has the profile which[i] and the numbers rows[i]. A bad profile gives NaN."""
        for i in range(len(out)):
            n, out[i] = load(packed, which[i], points), math.nan
            if n >= LEAST_POINTS and abs(points.x[n - 1] - rows[i, 0]) <= 1e-6:
                out[i] = _loss_db(points, n, rows[i], vertical)
        return stamp

    return entry(fill)


fill_losses_db = _build(source_stamp())
