"""Kriging, the trend and the blocked test, against closed forms and planted truths."""

from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from drivetest.statistics.fitting import Sites, Trend, blocked_folds, held_out
from drivetest.statistics.kriging import Variogram, fit_variogram, krige


def planted(seed, nugget, sill, range_m, count=1500):
    generator = np.random.default_rng(seed)
    places = generator.uniform(0, 6000, (count, 2))
    covariance = sill * np.exp(-cdist(places, places) / range_m) + nugget * np.eye(count)
    return places, np.linalg.cholesky(covariance) @ generator.normal(size=count)


def bare(places):
    return Sites(places, np.full(len(places), np.nan), np.zeros(len(places), int))


def test_kriging_from_one_reading_has_its_closed_form():
    places = np.array([[0.0, 0], [200, 0], [1e6, 0]])
    mean, sd = krige(places[:1], np.array([10.0]), Variogram(4, 16, 200), places)
    shared = 16 * np.array([1, np.exp(-1), 0])
    assert mean == pytest.approx(10 * shared / 20)
    assert sd == pytest.approx(np.sqrt(20 - shared**2 / 20))


def test_a_planted_variogram_comes_back_and_its_interval_holds():
    towns = [planted(seed, nugget=9, sill=25, range_m=300) for seed in range(6)]
    found = [astuple(fit_variogram(places, error - error.mean())) for places, error in towns]
    assert np.mean(found, axis=0) == pytest.approx((9, 25, 300), rel=0.25)  # one alone scatters
    places, error = towns[0]
    left, sd = held_out(bare(places), error, blocked_folds(places, 500, 1)[0], kriged=True)
    assert left.std() < 0.95 * error.std()
    assert np.mean(abs(left) < 1.96 * sd) == pytest.approx(0.95, abs=0.025)


def test_repeated_readings_do_not_flatter_the_blocked_error():
    places, error = (np.repeat(v, 3, axis=0) for v in planted(2, 25, 0, 1, count=500))
    places += np.random.default_rng(1).normal(0, 1, places.shape)
    left = held_out(bare(places), error, blocked_folds(places, 1000, 1)[0], kriged=True)[0]
    assert left.std() > 0.99 * error.std()
    leaky = held_out(bare(places), error, np.arange(len(error)) % 5, kriged=True)[0]
    assert leaky.std() < 0.5 * error.std()


@given(st.floats(-20, 20), st.floats(-20, 20), st.floats(-10, 10))
def test_planted_terms_come_back(offset, slope, trees):
    distance, cover = np.tile(np.geomspace(1, 100, 51), 2), np.repeat([2, 5], 51)
    sites = Sites(np.zeros((102, 2)), distance, cover)
    error = offset + slope * np.log10(distance / 10) + np.where(cover == 5, trees, -trees)
    trend = Trend.fit(sites, error)
    assert (trend.offset_db, trend.slope_db_per_decade) == pytest.approx((offset, slope), abs=1e-6)
    assert trend.clutter_db == pytest.approx({2: -trees, 5: trees}, abs=1e-6)
    beyond = Sites(np.zeros((1, 2)), np.array([1000.0]), np.array([3]))
    assert trend.at_db(beyond) == pytest.approx([offset + slope], abs=1e-6)
