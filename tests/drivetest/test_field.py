"""The Gaussian field, against the dense closed form and planted truths."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from drivetest.statistics.covariance import Covariance, positions
from drivetest.statistics.field import LEVEL_SD_DB, fit_field
from drivetest.statistics.likelihood import Conditionals, Observed, deviance
from instruments.bench.shadowing import ShadowField

TRUE = Covariance(nugget_db2=6, short_db2=12, short_m=150, long_db2=20, long_m=1500)


def dense(first, second):
    apart = cdist(first, second)
    return 12 * np.exp(-apart / 150) + 20 * (1 + apart / 750) * np.exp(-apart / 750)


def planted(seed, places):
    root = np.linalg.cholesky(dense(places, places) + 6 * np.eye(len(places)))
    return root @ np.random.default_rng(seed).normal(size=len(places))


def town(seed, count=900):
    places = np.random.default_rng([seed, 1]).uniform(0, 6000, (count, 2))
    return places, planted(seed, places)


def test_with_every_neighbour_the_likelihood_is_exact_and_its_slopes_are_right():
    places, values = town(0, 25)
    terms = np.c_[np.full(25, 3.0), places / 3000]
    seen = Observed(places, values, np.linspace(0, 2, 25), terms)
    given = Conditionals.in_order(places, np.arange(25), 24)
    whole = dense(places, places) + np.diag(6 + seen.noise_db2) + terms @ terms.T
    exact = -multivariate_normal(cov=whole).logpdf(values) - 25 / 2 * np.log(2 * np.pi)
    assert deviance(TRUE, given, seen)[0] == pytest.approx(exact)

    polar = positions(places, np.degrees(np.arctan2(*places.T)), np.hypot(*places.T))
    given, at = (
        Conditionals.in_order(polar, np.arange(25), 6),
        np.log([6, 9, 400, 9, 2e3, 7, 4e3, 5, 1, 2]),
    )

    def cost(logarithms):
        return deviance(Covariance(*np.exp(logarithms)), given, seen)

    assert cost(at)[1] == pytest.approx(approx_fprime(at, lambda x: cost(x)[0], 1e-6), abs=1e-4)


def test_between_dense_roads_the_prediction_is_that_of_the_whole_matrix():
    along = np.arange(0, 6000, 20.0)
    roads = np.vstack([np.c_[along, np.full(300, north)] for north in (0, 1500, 3000)])
    values, asked = planted(1, roads), np.random.default_rng(1).uniform(-500, 5000, (300, 2))
    mean, sd = fit_field(roads, values, covariance=TRUE).predict(asked)
    towards = dense(asked, roads) + LEVEL_SD_DB**2
    weights = np.linalg.solve(dense(roads, roads) + LEVEL_SD_DB**2 + 6 * np.eye(900), towards.T).T
    assert np.sqrt(np.mean((mean - weights @ values) ** 2)) < 0.6
    exact_sd = np.sqrt(38 + LEVEL_SD_DB**2 - (weights * towards).sum(axis=1))
    assert sd == pytest.approx(exact_sd, rel=0.04)


def test_a_planted_trend_comes_back_and_the_band_holds():
    inside, slopes = [], []
    for seed in range(4):
        places, values = town(seed)
        terms = places[:, :1] / 1000
        values += 40 - 3 * terms[:, 0]
        out = (places // 1000).sum(axis=1) % 3 == 0
        field = fit_field(places[~out], values[~out], terms[~out], [10])
        mean, sd = field.predict(places[out], terms[out])
        inside += list(abs(values[out] - mean) < 1.645 * sd)
        trend = field.coefficients
        slopes.append((trend.mean[1] + 3) / np.sqrt(trend.covariance[1, 1]))
    assert np.mean(inside) == pytest.approx(0.9, abs=0.03)
    assert np.abs(slopes).max() < 3


def test_values_at_a_floor_pull_the_field_under_it():
    places, values = town(5)
    terms = places[:, :1] / 1000
    values -= 5 * terms[:, 0]
    floor = np.quantile(values, 0.4)
    weak = values < floor
    read = np.maximum(values, floor)
    censored = fit_field(places, read, terms, [10], censored=weak).predict(places, terms)[0]
    at_face_value = fit_field(places, read, terms, [10]).predict(places, terms)[0]
    assert abs((censored - values)[weak].mean()) < 2 < 5 < (at_face_value - values)[weak].mean()


@pytest.mark.parametrize("count", [1, 2, 5, 200])
@pytest.mark.parametrize("censored", [False, True])
def test_equal_values_at_one_place_still_give_numbers(count, censored):
    field = fit_field(np.zeros((count, 2)), np.full(count, 7.0), censored=np.full(count, censored))
    mean, sd = field.predict(np.array([[0.0, 0], [1e6, -1e6]]))
    assert np.isfinite([mean, sd]).all()
    assert (mean < 7.01).all()


def test_long_stretches_at_the_floor_are_not_held_up_at_it():
    along_m, road_m = np.meshgrid(np.arange(0, 6000.0, 30), np.arange(0, 3000.0, 600))
    places = np.column_stack([along_m.ravel(), road_m.ravel()])
    generator, km = np.random.default_rng(1), places[:, :1] / 1000 - 3
    shadows_db = ShadowField(generator, 5.5, 200).at_db(*places.T)
    values = generator.normal(shadows_db - 5 * km[:, 0], 1.5)
    weak = values < 6
    assert weak.mean() > 0.65
    mean, sd = fit_field(places, values.clip(min=6), km, [5], censored=weak).predict(places, km)
    assert abs((mean - values)[weak].mean()) < 3
    assert (abs(mean - values) < 1.645 * sd)[weak].mean() > 0.8
