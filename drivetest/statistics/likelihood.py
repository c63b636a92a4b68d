"""The likelihood of a Gaussian field with a trend, each value given a few earlier neighbours.

The approximation is Vecchia's (J. R. Statist. Soc. B 50, 1988). The trend's coefficients have
normal priors and are integrated out, which makes this a restricted likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array

from drivetest.arrays import Floats, Ints, floats
from drivetest.statistics.covariance import GROUND, Covariance, lags_of_pairs
from drivetest.statistics.neighbours import NONE, earlier_neighbours

# Ours: how far each of `Covariance.logarithms` is expected to lie from its first guess. These
# weak priors decide only where the values cannot, as with a few dozen of them.
_PRIOR_SPREAD = floats([1.5, 1.5, 1.0, 1.5, 1.0, 1.5, 0.3, 1.5, 1.0, 1.0])
_FURTHEST = 4  # spreads


@dataclass(frozen=True)
class Observed:
    """Values in coarse-to-fine order."""

    places: Floats
    values_db: Floats
    noise_db2: Floats  # each one's own variance, beyond the nugget
    terms: Floats  # scaled so that each coefficient's prior is a standard normal


@dataclass(frozen=True)
class Coefficients:
    """What the values say of the trend."""

    mean: Floats
    covariance: Floats


class Conditionals:
    """Some of the values, each with the neighbours from which it is predicted."""

    def __init__(self, places: Floats, rows: Ints, near: Ints) -> None:
        self.rows, self._count = rows, len(places)
        self.sets = np.column_stack([near, rows])
        # Neighbouring sets share most of their pairs, so each pair is worked out once.
        size = self.sets.shape[1]
        self._upper = np.triu_indices(size, 1)
        one, other = self.sets[:, self._upper[0]], self.sets[:, self._upper[1]]
        low, high = np.minimum(one, other), np.maximum(one, other)
        keys = np.where(low == NONE, NONE, low * len(places) + high)
        pairs, pair = np.unique(keys, return_inverse=True)
        self._pair = np.zeros((len(rows), size, size), np.intp)
        self._pair[:, *self._upper] = pair.reshape(keys.shape)
        self._pair += self._pair.transpose(0, 2, 1)
        self._real = pairs != NONE
        self.lags = lags_of_pairs(*(places[index] for index in np.divmod(pairs, len(places))))

    @classmethod
    def in_order(cls, places: Floats, rows: Ints, neighbours: int) -> "Conditionals":
        """Each of the `rows` given the nearest of the places before it."""
        return cls(
            places, rows, earlier_neighbours(places[: rows[-1] + 1, GROUND], rows, neighbours)
        )

    def solve(self, covariance: Covariance, noise_db2: Floats) -> tuple[Floats, Floats, Floats]:
        """Each set's weights that leave its prediction's error, that error's variance, and the
        covariance among its neighbours."""
        among = (covariance.at(self.lags) * self._real)[self._pair]
        own = np.arange(self.sets.shape[1])
        among[:, own, own] = covariance.sill_db2 + covariance.nugget_db2 + noise_db2[self.sets]
        weights = np.ones(self.sets.shape)
        weights[:, :-1] = -np.linalg.solve(among[:, :-1, :-1], among[:, :-1, -1:])[..., 0]
        return weights, (weights * among[:, -1]).sum(axis=1), among[:, :-1, :-1]

    def matrix(self, weights: Floats) -> csr_array:
        """The weights as a matrix with a column for every value."""
        starts = np.arange(0, weights.size + 1, weights.shape[1])
        columns = self.sets.clip(min=0).ravel()
        return csr_array((weights.ravel(), columns, starts), (len(self.rows), self._count))

    def by_pair(self, left: Floats, right: Floats) -> Floats:
        """The sum of left × right over the places of each pair, both ways round."""
        products = left[:, :, None] * right[:, None, :]
        own = np.arange(left.shape[1])
        products[:, own, own] = 0
        return floats(
            np.bincount(self._pair.ravel(), products.ravel(), len(self._real)) * self._real
        )


def coefficients(whitened_terms: Floats, whitened_db: Floats) -> Coefficients:
    """The trend's posterior, from terms and values whose errors are independent and of size 1."""
    precision = whitened_terms.T @ whitened_terms + np.eye(whitened_terms.shape[1])
    covariance = floats(np.linalg.inv(precision))
    return Coefficients(covariance @ (whitened_terms.T @ whitened_db), covariance)


def whitening(given: Conditionals, covariance: Covariance, noise_db2: Floats) -> csr_array:
    """The matrix that turns the values into independent errors of size 1."""
    weights, variance, _ = given.solve(covariance, noise_db2)
    return given.matrix(weights / np.sqrt(variance)[:, None])


def deviance(covariance: Covariance, given: Conditionals, seen: Observed) -> tuple[float, Floats]:
    """Minus the log likelihood, and its derivatives by `covariance.logarithms`."""
    weights, variance, among = given.solve(covariance, seen.noise_db2)
    weights /= np.sqrt(variance)[:, None]
    whiten = given.matrix(weights)
    terms = whiten @ seen.terms
    trend = coefficients(terms, whiten @ seen.values_db)
    left_db = (seen.values_db - seen.terms @ trend.mean)[given.sets]
    error = (weights * left_db).sum(axis=1)
    value = error @ error + trend.mean @ trend.mean + np.log(variance).sum()
    value -= np.linalg.slogdet(trend.covariance)[1]

    # The derivative is the mean, over the trend's posterior, of that with a known trend.
    doubt = terms @ trend.covariance
    moments = error[:, None] * left_db + np.einsum("nkp,np->nk", seen.terms[given.sets], doubt)
    pull = weights * (1 - (weights * moments).sum(axis=1))[:, None] / 2
    pull[:, :-1] -= np.linalg.solve(among, moments[:, :-1, None])[..., 0]
    own = float((weights * pull).sum())
    at_no_lag = covariance.slopes([np.zeros(1)] * len(given.lags))[:, 0]
    slopes = covariance.slopes(given.lags) @ given.by_pair(weights, pull) + own * at_no_lag
    return float(value / 2), np.r_[own * covariance.nugget_db2, slopes]


def most_likely(
    given: Conditionals, seen: Observed, guess: Covariance, start: Covariance
) -> Covariance:
    """The covariance of the highest posterior, with priors around `guess`, sought from `start`."""
    centre = guess.logarithms
    spread = _PRIOR_SPREAD[: len(centre)]
    # The search is quickest where its first step, of length 1, is of about the right size.
    step = 0.5

    def cost(scaled: Floats) -> tuple[float, Floats]:
        away = scaled * step / spread
        value, slopes = deviance(_of(centre + scaled * step), given, seen)
        return value + float(away @ away) / 2, step * (slopes + away / spread)

    best = minimize(
        cost,
        (start.logarithms - centre) / step,
        jac=True,
        method="L-BFGS-B",
        bounds=[(-limit, limit) for limit in _FURTHEST * spread / step],
        options={"maxfun": 40, "gtol": 0.15, "ftol": 0.02 / (2 * len(given.rows))},
    )
    return _of(centre + best.x * step)


def _of(logarithms: Floats) -> Covariance:
    return Covariance(*np.exp(logarithms).tolist())
