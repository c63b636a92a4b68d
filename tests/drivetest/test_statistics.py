from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr

from drivetest.geodesy import Plane, distance_and_bearing
from drivetest.statistics.agreement import agreement
from drivetest.statistics.cells import Cells
from drivetest.statistics.changes import field_change, share_change
from drivetest.statistics.ground import Representation, fill
from drivetest.statistics.intervals import area_interval, verdict
from instruments.bench.shadowing import ShadowField

EAST, NORTH = (axis.ravel() for axis in np.mgrid[50:3000:100.0, 50:3000:100.0])
CELLS = Cells.around(EAST, NORTH, 100)


def test_agreement_of_known_errors():
    found = agreement(np.array([1.0, 3, 5]))
    assert (found.bias_db, found.sd_db, found.rmse_db) == pytest.approx((3, 2, (35 / 3) ** 0.5))
    assert agreement(np.array([1.0])).sd_db is None


def test_a_degree_along_the_equator():
    distance, bearing = distance_and_bearing(0, 179.5, [0], [-179.5])
    assert (distance[0], bearing[0]) == pytest.approx((6378.137 * np.pi / 180, 90))
    assert Plane(0, 180).metres([0], [-179.99])[0] == pytest.approx([1113.19], abs=0.01)


def test_the_interval_holds_a_planted_share_under_correlated_shadowing():
    generator, truth, held = np.random.default_rng(1), ndtr(4 / 5.5), 0
    for seed in range(60):
        margin = 4 + ShadowField(generator, 5.5, 120).at_db(EAST, NORTH)
        low, high = area_interval(CELLS, margin, uncertainty_db=0, seed=seed)
        held += low <= truth <= high
        assert high - low < 0.25
    assert held >= 51


def test_calibration_uncertainty_does_not_average_out():
    margin = np.random.default_rng(1).normal(0, 5.5, len(EAST))
    low, high = area_interval(CELLS, margin, uncertainty_db=2, seed=1)
    assert high - low == pytest.approx(2 * ndtr(1.96 * 2 / 5.5) - 1, abs=0.06)


def test_full_coverage_keeps_the_doubt_of_its_sample_size():
    interval = area_interval(CELLS, np.full(len(EAST), 40.0), uncertainty_db=1, seed=1)
    assert interval == pytest.approx((0.025 ** (1 / 900), 1))


@pytest.mark.parametrize(
    ("interval", "expected"),
    [((90, 95), "met"), ((80, 89), "not met"), ((80, 90), "inconclusive"), (None, "inconclusive")],
)
def test_verdict(interval, expected):
    assert verdict(interval, 90) == expected


def test_the_interval_holds_the_towns_own_share_and_the_binomial_one_does_not(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    from intervals import Case, campaign

    results = np.array([campaign(Case("small", streets=(6, 5)), seed) for seed in range(40)])
    truth, estimate, low, high, naive_low, naive_high = results.T
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9
    assert np.mean((naive_low <= truth) & (truth <= naive_high)) < 0.6
    assert np.mean(high - low) < 1.5 * 2 * 1.96 * np.std(estimate - truth)


def test_censored_errors_give_the_most_likely_normal():
    generator = np.random.default_rng(2)
    error, limit = generator.normal(-6, 5.5, 3000), generator.uniform(-12, 2, 3000)
    censored = error < limit
    found = agreement(np.maximum(error, limit), censored)
    data = stats.CensoredData(uncensored=error[~censored], left=limit[censored])
    assert (found.bias_db, found.sd_db) == pytest.approx(stats.norm.fit(data), abs=1e-3)
    assert found.bias_db == pytest.approx(-6, abs=0.3)


@given(st.lists(st.tuples(st.integers(-600, 600), st.booleans()), min_size=1, max_size=30))
def test_censoring_never_raises_the_bias(pairs):
    tenths, censored = map(np.array, zip(*pairs, strict=True))
    found = agreement(tenths / 10, censored)
    assert (found.bias_db is None) == censored.all()
    assert censored.all() or found.bias_db <= tenths.mean() / 10 + 1e-6


@given(st.floats(20, 3000), st.floats(20, 3000))
def test_a_grid_weighs_what_its_polygon_does(width_m, height_m):
    triangle = shapely.Polygon([(0, 0), (width_m, 0), (0, height_m)])
    ground = fill(triangle, 100, least=2000, most=10**5)
    assert ground.weight.sum() == pytest.approx(width_m * height_m / 2)
    assert ground.east_m.mean() == pytest.approx(width_m / 3, rel=0.05)


def test_densely_driven_streets_gain_no_weight():
    kept = (EAST < 1500) | (NORTH % 300 == 150)
    cells = Cells.around(EAST[kept], NORTH[kept], 100)
    ground = fill(shapely.box(0, 0, 3000, 3000), 100, least=10**4, most=10**6)
    standing = Representation.of(ground, cells, 250)
    west = (cells.east_m < 1500).astype(float)
    assert (west.mean(), standing.driven) == (0.75, 1)
    assert standing.mean(west) == pytest.approx(0.5, abs=0.015)


def test_the_interval_of_a_change_holds_it_and_shared_shadows_cancel():
    generator, held = np.random.default_rng(4), np.zeros(2)
    paired, alone = [], []
    for seed in range(30):
        shadows = ShadowField(generator, 5.5, 120).at_db(EAST, NORTH)
        before, after = (shadows + generator.normal(shift, 1, len(EAST)) for shift in (0, 2))
        low, high = field_change(CELLS, after - before, uncertainty_db=0, seed=seed)
        ends = share_change((CELLS, CELLS), (before, after), (0, 0), same_chain=True, seed=seed)
        held += low <= 2 <= high, ends[0] <= ndtr(2 / np.hypot(5.5, 1)) - 0.5 <= ends[1]
        paired.append(np.ptp(ends))
        alone.append(np.ptp(area_interval(CELLS, before, uncertainty_db=0, seed=seed)))
    assert (held >= 26).all()
    # Unpaired, the difference would be √2 times as uncertain as either share.
    assert np.mean(paired) < np.sqrt(2) * np.mean(alone) / 2
