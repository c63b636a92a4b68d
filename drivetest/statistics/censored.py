"""Values that say only "at most this", and the normal values that stand in for them in a fit."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.special import log_ndtr

from drivetest.arrays import Bools, Floats, Ints
from drivetest.statistics.covariance import GROUND, Covariance
from drivetest.statistics.likelihood import Coefficients, Conditionals, Observed, coefficients

_NEIGHBOURS = 12
_PLAIN_ROUNDS = 12
_LEAST_DB2 = 0.25


def as_if_independent(limits: Observed, censored: Bools) -> tuple[Observed, float]:
    """First stand-ins, from a plain trend with independent errors, and those errors' variance.

    A run of censored neighbours that began at their limits would hold each other up there.
    """
    trend = coefficients(limits.terms / 5, limits.values_db / 5)  # as if each erred by 5 dB
    expected_db = limits.terms @ trend.mean
    scatter_db2 = float(np.mean((limits.values_db - expected_db) ** 2))
    rows, seen = np.flatnonzero(censored), limits
    if not len(rows) or censored.all():
        return seen, scatter_db2
    for _ in range(_PLAIN_ROUNDS):
        scatter_db2 = max(scatter_db2, _LEAST_DB2)
        normal = _normal(limits.values_db[rows], expected_db[rows], scatter_db2)
        seen = _with(limits, rows, *normal)
        sd_db = np.sqrt(scatter_db2 + seen.noise_db2 - limits.noise_db2)
        trend = coefficients(seen.terms / sd_db[:, None], seen.values_db / sd_db)
        expected_db = seen.terms @ trend.mean
        # Fisher's scoring for a variance that the values share, beside their own.
        weight, own_db2 = sd_db**-4, sd_db**2 - scatter_db2
        squares_db2 = (seen.values_db - expected_db) ** 2 - own_db2
        scatter_db2 = float(np.average(squares_db2, weights=weight))
    return seen, scatter_db2


def around_censored(places: Floats, censored: Bools) -> Conditionals:
    """Each censored value with its nearest neighbours, whether earlier or later."""
    rows, count = np.flatnonzero(censored), min(_NEIGHBOURS + 1, len(places))
    near = np.reshape(KDTree(places[:, GROUND]).query(places[rows, GROUND], count)[1], (-1, count))
    itself_last = np.argsort(near == rows[:, None], axis=1, kind="stable")
    return Conditionals(places, rows, np.take_along_axis(near, itself_last, axis=1)[:, :-1])


def stand_ins(
    below: Conditionals,
    limits: Observed,
    seen: Observed,
    covariance: Covariance,
    trend: Coefficients,
) -> Observed:
    """For each "at most this", the normal value and variance that tell as much.

    This is one damped step of expectation propagation (Minka, 2001).
    """
    rows = below.rows
    weights, variance, _ = below.solve(covariance, seen.noise_db2)
    was_db, was_db2 = seen.values_db[rows], seen.noise_db2[rows] - limits.noise_db2[rows]
    expected_db = was_db - below.matrix(weights) @ (seen.values_db - seen.terms @ trend.mean)
    now_db, now_db2 = _normal(limits.values_db[rows], expected_db, variance - was_db2)
    if seen is not limits:
        new, old = 0.7 / now_db2, 0.3 / was_db2
        now_db, now_db2 = (new * now_db + old * was_db) / (new + old), 1 / (new + old)
    return _with(limits, rows, now_db, now_db2)


def _normal(
    limit_db: Floats, expected_db: Floats, variance: Floats | float
) -> tuple[Floats, Floats]:
    """The normal value and variance that tell as much as a limit, of a value expected so."""
    # Four deviations under its limit, a value says nothing new.
    limit = np.minimum((limit_db - expected_db) / np.sqrt(variance), 4)
    drop = np.exp(-(limit**2) / 2 - log_ndtr(limit)) / np.sqrt(2 * np.pi)
    shrink = np.clip(drop * (drop + limit), 1e-6, 1 - 1e-6)
    return expected_db - np.sqrt(variance) * drop / shrink, variance * (1 / shrink - 1)


def _with(limits: Observed, rows: Ints, now_db: Floats, now_db2: Floats) -> Observed:
    values_db, noise_db2 = limits.values_db.copy(), limits.noise_db2.copy()
    values_db[rows] = now_db
    noise_db2[rows] += now_db2
    return replace(limits, values_db=values_db, noise_db2=noise_db2)
