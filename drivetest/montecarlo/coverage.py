"""Coverage probability of a network under log-normal shadowing, by plain draws.

The method is our own. `chances` gives the same more quickly, and is tested against this.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from drivetest.arrays import Floats, Ints, floats, within
from drivetest.criteria.modes import Symbol
from drivetest.montecarlo.sfn import Window, window_weights
from drivetest.units import power_sum_db, to_db, to_linear

MAX_TRIALS = 10_000_000
_CHUNK = 2**17  # draws held at once: about the size of the processor's cache
_NEPER_PER_DB = np.log(10) / 10
_MEDIAN_POINTS = 1024
_APART_DB = np.arange(-320, 321) / 4

Singles = NDArray[np.float32]


@dataclass(frozen=True)
class Shadowing:
    """The log-normal variation of each transmitter's field over locations."""

    sigma_db: float = 5.5
    correlation: float = 0.0  # between any two transmitters at one place

    def __post_init__(self) -> None:
        within("sigma_db", self.sigma_db, 0, 20, limit_of="the Monte Carlo")
        within("correlation", self.correlation, 0, 1, limit_of="the Monte Carlo")

    def gains(self, normals: Singles) -> Singles:
        """Turn independent normals into power gains, in place. Transmitters are the first axis."""
        count = len(normals)
        scale = self.sigma_db * _NEPER_PER_DB
        independent = np.sqrt(1 - self.correlation)
        if self.correlation:
            # The square root of the correlation matrix, which needs no further draw.
            common = (np.sqrt(1 + (count - 1) * self.correlation) - independent) / count
            shared = normals.sum(axis=0) * np.float32(scale * common)
            normals *= np.float32(scale * independent)
            normals += shared
        else:
            normals *= np.float32(scale)
        return np.exp(normals, out=normals)


@dataclass(frozen=True)
class Network:
    """Median fields with one row for each place and one column for each transmitter."""

    wanted_dbuvm: Floats
    unwanted_dbuvm: Floats | None = None
    arrival_us: Floats | None = None  # of the wanted signals; else all count in full
    symbol: Symbol | None = None
    window: Window = "best"

    def weights(self, places: slice) -> Floats | None:
        """See `window_weights`. None where every wanted signal counts in full."""
        if self.arrival_us is None or self.symbol is None:
            return None
        weights = window_weights(
            self.wanted_dbuvm[places], self.arrival_us[places], self.symbol, self.window
        )
        if (weights == 1).all(axis=2).any(axis=1).all():
            return None
        return weights


@dataclass(frozen=True)
class Coverage:
    """Probabilities from 0 to 1, with one row for each place and a column for each threshold."""

    noise_limited: Floats
    with_interference: Floats
    trials: int


def sampling_error(probability: Floats, trials: int) -> float:
    """The standard error of the mean of places' probabilities, each from trials of its own."""
    return float(np.sqrt(np.sum(probability * (1 - probability)) / trials) / probability.size)


def coverage(
    network: Network,
    thresholds_dbuvm: ArrayLike,
    protection_ratios_db: ArrayLike,
    *,
    unwanted_ratios_db: ArrayLike | None = None,
    overload_dbuvm: ArrayLike = np.inf,
    shadowing: Shadowing,
    model_error_db: float = 0.0,
    trials: int,
    seed: int,
    stream: int = 0,
    threads: int = 1,
    progress: Callable[[float], None] = lambda done: None,
) -> Coverage:
    """The chance that each place is covered, for each threshold and its protection ratio.

    The method is ours. Noise-limited: the wanted powers together reach the threshold, which is what
    channel power can show. With interference: their useful part reaches the threshold plus the
    protection ratio times all other power.

    Parameters
    ----------
    network : Network
        The median fields of the wanted and unwanted transmitters at each place.
    thresholds_dbuvm : array_like
        The fields to reach, in dBµV/m.
    protection_ratios_db : array_like
        The ratio for each threshold, in dB.
    unwanted_ratios_db : array_like, optional
        By threshold and unwanted transmitter, in dB. It replaces that ratio for those transmitters.
    overload_dbuvm : array_like, optional
        An unwanted field above this, in dBµV/m, always breaks reception.
    shadowing : Shadowing
        The variation about the medians.
    model_error_db : float, optional
        The standard deviation of the medians themselves, from 0 to 20 dB. The wanted signals share
        one draw of it, so that a network gains nothing from it. Each unwanted one has its own.
    trials : int
        The number of draws at each place.
    seed : int
        The seed of the random draws.
    stream : int, optional
        Tells apart the draws of several calls with one seed.
    threads : int, optional
        How many threads share the work.
    progress : Callable[[float], None], optional
        Is called with the share done, from 0 to 1.

    Returns
    -------
    Coverage
        The chances from 0 to 1, by place and threshold, without and with interference.

    Raises
    ------
    InputError
        If `trials` or `model_error_db` is outside its range.
    """
    within("model_error_db", model_error_db, 0, 20, limit_of="the Monte Carlo")
    within("trials", trials, 1, MAX_TRIALS, limit_of="the Monte Carlo")
    needs = to_linear(np.atleast_1d(floats(thresholds_dbuvm))).astype(np.float32)
    ratios = np.broadcast_to(to_linear(protection_ratios_db), needs.shape).astype(np.float32)
    places, wanted = network.wanted_dbuvm.shape
    medians_dbuvm = network.wanted_dbuvm
    if network.unwanted_dbuvm is not None:
        medians_dbuvm = np.hstack([medians_dbuvm, network.unwanted_dbuvm])
    medians = to_linear(medians_dbuvm.T).astype(np.float32)
    count = len(medians)
    others: NDArray[np.floating]
    if unwanted_ratios_db is None:
        others = ratios[:, None]
    else:
        others = to_linear(unwanted_ratios_db)
    others = np.broadcast_to(others, (len(needs), count - wanted)).astype(np.float32)
    limits = np.broadcast_to(to_linear(overload_dbuvm), others.shape)

    batch = min(trials, max(1, _CHUNK // count))
    stride = max(1, _CHUNK // (count * batch))
    hits = np.zeros((2, places, len(needs)), np.int64)

    def simulate(start: int) -> float:
        # Each chunk has its own stream, so the result does not depend on the number of threads.
        generator = np.random.default_rng([seed, stream, start])
        part = slice(start, min(start + stride, places))
        weights = network.weights(part)
        for done in range(0, trials, batch):
            shape = (count, part.stop - start, min(batch, trials - done))
            power = shadowing.gains(generator.standard_normal(shape, dtype=np.float32))
            power *= medians[:, part, None]
            if model_error_db:
                errors = _error_gains(generator, 1 + count - wanted, shape[2], model_error_db)
                power[:wanted] *= errors[0]
                power[wanted:] *= errors[1:, None]
            nuisance = _nuisance(power[wanted:], others, limits)
            hits[:, part] += _hits(power[:wanted], nuisance, weights, needs, ratios)
        return float(part.stop / places)

    pool = ThreadPoolExecutor(threads)
    try:
        for share in pool.map(simulate, range(0, places, stride)):
            progress(share)
    finally:
        pool.shutdown(cancel_futures=True)
    return Coverage(hits[0] / trials, hits[1] / trials, trials)


def _error_gains(
    generator: np.random.Generator, rows: int, trials: int, sigma_db: float
) -> Singles:
    """Log-normal power gains, one from each of `trials` equally likely slices.

    They are spread so evenly that all places can share them, which spares a draw for each.
    """
    slices = generator.permuted(np.tile(np.arange(trials), (rows, 1)), axis=1)
    normals = ndtri((slices + generator.uniform(1e-6, 1 - 1e-6, slices.shape)) / trials)
    return to_linear(sigma_db * normals).astype(np.float32)


def _nuisance(unwanted: Singles, ratios: Singles, limits: Floats) -> Singles | None:
    """The wanted power that the unwanted signals call for, by threshold, place and trial."""
    if not len(unwanted):
        return None
    nuisance: Singles = np.tensordot(ratios, unwanted, 1)
    for threshold, transmitter in np.argwhere(np.isfinite(limits)):
        nuisance[threshold][unwanted[transmitter] > limits[threshold, transmitter]] = np.inf
    return nuisance


def _hits(
    wanted: Singles,
    nuisance: Singles | None,
    weights: Floats | None,
    needs: Singles,
    ratios: Singles,
) -> Ints:
    """Covered trials for each place and threshold: without interference, then with it."""

    def count(covered: NDArray[np.bool_]) -> Ints:
        return np.asarray(np.bitwise_count(np.packbits(covered, axis=2)).sum(axis=2).T, np.int64)

    total, need = wanted.sum(axis=0), needs[:, None, None]
    quiet = count(total >= need)
    if weights is None and nuisance is None:
        return np.stack([quiet, quiet])
    if weights is not None:
        # Summing the lost shares keeps them exactly 0 inside the guard interval.
        lost = ((1 - weights).astype(np.float32) @ wanted.transpose(1, 0, 2)).min(axis=1)
        total -= lost
        need = need + ratios[:, None, None] * lost
    if nuisance is not None:
        need = need + nuisance
    return np.stack([quiet, count(total >= need)])


def network_gain_db(wanted_dbuvm: Floats, shadowing: Shadowing, silent: int = 0) -> Floats:
    """How far the median of the summed shadowed powers lies above the sum of their medians.

    Every place uses one fixed, evenly spread and symmetric set of draws, so the gain is smooth
    over a map and does not depend on a seed. `silent` counts further transmitters that have no
    column, since they reach none of these places.
    """
    places, heard = wanted_dbuvm.shape
    if heard == 1:
        return np.zeros(places)
    if heard + silent == 2:  # only their difference matters
        pairs_db = np.column_stack([_APART_DB, np.zeros(len(_APART_DB))])
        apart_db = wanted_dbuvm[:, 0] - wanted_dbuvm[:, 1]
        return floats(np.interp(apart_db, _APART_DB, _median_gain_db(pairs_db, shadowing, 2)))
    return _median_gain_db(wanted_dbuvm, shadowing, heard + silent)


def _median_gain_db(wanted_dbuvm: Floats, shadowing: Shadowing, count: int) -> Floats:
    places, heard = wanted_dbuvm.shape
    gain_db = np.zeros(places)
    normals = ndtri(_even_points(count, _MEDIAN_POINTS))
    # With the centre, the count is odd and a lone signal's median is exact.
    normals = np.hstack([normals, -normals, np.zeros((count, 1))])
    gains = shadowing.gains(normals.astype(np.float32))[:heard]
    shares = to_linear(wanted_dbuvm - power_sum_db(wanted_dbuvm)[:, None]).astype(np.float32)
    stride = _CHUNK // gains.shape[1]
    for start in range(0, places, stride):
        totals = shares[start : start + stride] @ gains
        totals.partition(_MEDIAN_POINTS, axis=1)
        gain_db[start : start + stride] = to_db(totals[:, _MEDIAN_POINTS])
    return gain_db


def _even_points(dimensions: int, count: int) -> Floats:
    """An additive recurrence on the generalised golden ratio, filling the unit cube evenly.

    scipy.stats.qmc would serve, but takes longer to import than a small campaign takes to run.
    """
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    steps = ratio ** -np.arange(1.0, dimensions + 1)
    return floats((0.5 + np.outer(steps, np.arange(1, count + 1))) % 1)
