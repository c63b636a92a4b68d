import numpy as np
import pytest
from scipy.special import ndtr

from drivetest.geodesy import Plane, distance_and_bearing
from drivetest.statistics.agreement import agreement
from drivetest.statistics.cells import Cells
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
