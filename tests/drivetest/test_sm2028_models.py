"""SM.2028's own models against reference vectors and closed forms."""

import csv
from collections import defaultdict
from math import atan, degrees, hypot, log10, pi, sqrt

import numpy as np
import pytest

from drivetest.propagation import Paths
from drivetest.propagation.models import MODELS


def loss(name, f, d, tx_m, rx_m, options=None, **others):
    paths = Paths(frequency_mhz=f, distance_km=d, tx_height_m=tx_m, rx_height_m=rx_m, **others)
    return MODELS[name].loss(paths, **options or {})


def friis_db(f, metres):
    return 20 * log10(4 * pi * metres * f / 299.792458)


def near(expected):
    return pytest.approx(expected, abs=0.01)


def test_free_space_follows_the_slant_path():
    assert loss("free-space", 700, 0.04, 31, 1) == near((friis_db(700, 50), 0))
    assert loss("free-space", 700, 0, 1, 1, tx_ground_m=80).median_db == near(friis_db(700, 80))


def test_hata_vectors(shared):
    groups = defaultdict(list)
    with (shared / "reference/hata/seamcat501_extended_hata_vectors.csv").open() as file:
        for model, environment, *numbers in list(csv.reader(file))[1:]:
            groups[model.replace("_", "-"), environment].append(list(map(float, numbers)))
    assert sum(map(len, groups.values())) == 1440
    for (model, environment), rows in groups.items():
        *inputs, expected_db = np.transpose(rows)
        together_db = loss(model, *inputs, environment=environment).median_db
        alone_db = [loss(model, *row[:4], environment=environment).median_db for row in rows]
        np.testing.assert_allclose([together_db, alone_db], [expected_db] * 2, atol=1e-5, rtol=0)


def test_hata_is_reciprocal_and_never_under_free_space():
    rng = np.random.default_rng(6)
    low, high = np.log([[30, 0.001, 0.1, 0.1], [3000, 100, 200, 200]])
    f, d, one_m, other_m = np.exp(rng.uniform(low, high, (20_000, 4))).T
    there_db = loss("extended-hata", f, d, one_m, other_m, environment="rural").median_db
    back_db = loss("extended-hata", f, d, other_m, one_m, environment="rural").median_db
    np.testing.assert_array_equal(there_db, back_db)
    assert np.all(there_db >= loss("free-space", f, d, one_m, other_m).median_db - 1e-9)


@pytest.mark.parametrize(("below", "peak"), [(False, 12), (True, 17)])
def test_hata_spread(below, peak):
    d = [0.01, 0.04, 0.07, 0.1, 0.2, 0.4, 0.6, 5]
    expected = [3.5, 3.5, (3.5 + peak) / 2, peak, peak, (peak + 9) / 2, 9, 9]
    assert loss("extended-hata", 900, d, 30, 1.5, {"below_roofs": below}).sigma_db == near(expected)


def test_outer_walls():
    def hata(**options):
        return loss("extended-hata", 900, 10, 30, 1.5, options, environment="urban")

    assert hata() == near((161.7963, 9))
    assert hata(rx_indoor=True) == near((171.7963, hypot(9, 5)))
    assert hata(rx_indoor=True, tx_indoor=True) == near((181.7963, hypot(9, 5, 5)))
    outdoor_db = loss("spherical-diffraction", 5000, 30, 20, 20).median_db
    inside = loss("spherical-diffraction", 5000, 30, 20, 20, {"tx_indoor": True})
    assert inside == near((outdoor_db + 10, 5))


def test_the_same_building():
    both = {"tx_indoor": True, "rx_indoor": True}
    expected_db = -27.6 + 20 * log10(10 * 900) + 2 * 5 + 2 ** (4 / 3 - 0.46) * 18.3
    assert loss("extended-hata", 900, 0.01, 7.5, 1.5, both) == near((expected_db, 10))

    draw = (np.arange(3000) + 0.5) / 3000
    drawn = loss("extended-hata", 900, 0.03, 1.5, 1.5, both | {"same_building_draw": draw})
    assert np.mean(drawn.sigma_db == 10) == pytest.approx(2 / 3)
    spread_db = sqrt(drawn.median_db.var() + np.mean(drawn.sigma_db**2))
    assert loss("extended-hata", 900, 0.03, 1.5, 1.5, both) == near(
        (drawn.median_db.mean(), spread_db)
    )


def test_model_c_has_two_slopes():
    median_db, sigma_db = loss("IEEE-802.11-C", 2400, [0.002, 0.005, 0.05], 1.5, 1.5)
    assert median_db == near([friis_db(2400, 2), friis_db(2400, 5), friis_db(2400, 5) + 35])
    assert sigma_db.tolist() == [3, 3, 5]


@pytest.mark.parametrize(("time_pct", "k"), [(50, 157 / 117), (90, 157 / 117), (1, 5)])
def test_spherical_diffraction_beyond_the_horizon(time_pct, k):
    x = 2.2 * 10_000 ** (1 / 3) * (6375 * k) ** (-2 / 3) * 100
    high, low = (9.6e-3 * 10_000 ** (2 / 3) * (6375 * k) ** (-1 / 3) * h for h in (50, 2))
    field_db = 11 + 10 * log10(x) - 17.6 * x + 20 * log10(low + 0.1 * low**3)
    field_db += 17.6 * sqrt(high - 1.1) - 5 * log10(high - 1.1) - 8
    gases_db = 100 * (0.007012 + 0.002392)  # oxygen and water at 10 GHz, worked by hand
    result = loss("spherical-diffraction", 10_000, 100, 50, 2, time_pct=time_pct, delta_n=40)
    assert result == near((92.5 + 20 + 40 + gases_db - field_db, 0))


def test_spherical_diffraction_in_the_clear_is_free_space_and_oxygen():
    result = loss("spherical-diffraction", 60_000, 1, 100, 100, {"vapour_g_m3": 0})
    assert result.median_db == near(92.5 + 20 * log10(60) + 15)


def test_street_level():
    def street(metres, **others):
        return loss("P.1411", 1000, metres / 1000, 2, 2, **others)

    seen_db, hidden_db = friis_db(1000, 44.2), 144.5 + 40 * log10(0.0592)
    assert street(10) == near((friis_db(1000, 10), 7))
    assert street(44.2 + 7.5).median_db == near((seen_db + hidden_db) / 2)
    assert street(1000, environment="urban").median_db == near(144.5 + 6.8)
    assert street(1000, location_pct=90) == near((144.5 + 7 * 1.28155, 0))
    # At 10 % of locations the corner lies at 276 m, and the loss before it is 7.9 dB lower.
    assert street(275, location_pct=10).median_db == near(friis_db(1000, 275) - 7.857)


def test_jtg_joins_free_space_hata_and_p1546():
    def jtg(d, **others):
        return loss("JTG-5-6", 600, d, 30, 1.5, environment="urban", **others)

    lg_f = log10(600)
    hata_db = 69.6 + 26.2 * lg_f - 13.82 * log10(30) - (1.1 * lg_f - 0.7) * 1.5 + 1.56 * lg_f - 0.8
    hata_db += (44.9 - 6.55 * log10(30)) * log10(hypot(0.1, 0.0285))
    free_db = friis_db(600, hypot(40, 28.5))
    assert jtg(0.04) == near((free_db, 5.5))
    assert jtg(sqrt(0.004)).median_db == near((free_db + hata_db) / 2)
    assert jtg(0.1).median_db == near(hata_db)
    assert jtg(sqrt(0.1)).median_db == near((hata_db + jtg(1).median_db) / 2)
    assert jtg(5, rx_clutter_m=35).sigma_db == 7


@pytest.mark.parametrize("time_pct", [1, 50])
def test_jtg_in_open_country_is_p1546(time_pct):
    inputs = 800, [5, 20, 100, 700], 75, 3
    jtg, p1546 = (
        loss(name, *inputs, environment="rural", time_pct=time_pct).median_db
        for name in ("JTG-5-6", "P.1546")
    )
    assert jtg == near(p1546)


def test_jtg_in_town():
    curve_db = loss("JTG-5-6", 600, 10, 75, 10, environment="rural").median_db
    depth_m = 10_000 * (20 - 1.5) / 9985
    nu = 0.0108 * sqrt(600 * depth_m * degrees(atan(depth_m / 27))) - 0.1
    clutter_db = 6.9 + 20 * log10(hypot(nu, 1) + nu) - 6.03
    short_db = 3.3 * log10(600) * 0.15 * (1 - 0.46 * log10(56))
    town_db = loss("JTG-5-6", 600, 10, 75, 1.5, environment="urban").median_db
    assert town_db == near(curve_db + clutter_db + short_db)
