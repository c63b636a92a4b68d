"""The chance that a receiver's condition holds, with the strongest signal in closed form.

For one window of the receiver, reception is a linear condition on the shadowed powers. So once all
else is drawn, the strongest signal needs a certain gain, whose chance is the normal distribution.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from drivetest.arrays import Floats, Ints, floats
from drivetest.montecarlo import lattice
from drivetest.montecarlo.coverage import Singles

_GROUPS = 16  # of draws, whose spread gives the error
_LEAST_DRAWS = 256
_DRAWS_AT_ONCE = 2**12
_VALUES_AT_ONCE = 2**16  # about the size of the processor's cache
_DROPPED_BITS = 13  # of a 32-bit number, which leaves steps of 0.004 dB at most


@dataclass(frozen=True)
class Spreads:
    """The standard deviations of the independent parts of the fields, in nepers of power."""

    own: float  # each transmitter's shadowing
    common: float  # the shadowing that all share
    error: float  # the model's: one for all the wanted signals, and one for each unwanted signal


@dataclass(frozen=True)
class Draws:
    """The gains that all places share. Signals take them in the order of their importance."""

    spreads: Spreads
    wanted: int
    unwanted: int
    seed: int
    closed: float  # the standard deviation, in nepers, of the one gain that is not drawn
    steepness: float = 1.0  # how far from the mean the chance of a rare draw may lie


@dataclass(frozen=True)
class Conditions:
    """For each case, the gain that the strongest signal needs, as a weighted sum of the draws.

    The last axis has the noise, the other wanted signals, and the unwanted ones. The signal is
    received if its gain is above any row of `above`, or below any row of `below`. The latter are
    windows in which it does harm.
    """

    above: Singles  # by case, window and term
    below: Singles | None = None
    loads: Singles | None = None  # by case and unwanted signal: its median over the overload

    def take(self, cases: Ints) -> "Conditions":
        """Only these cases."""
        below, loads = self.below, self.loads
        if below is not None:
            below = below[cases]
        if loads is not None:
            loads = loads[cases]
        return Conditions(self.above[cases], below, loads)


def chance(conditions: Conditions, draws: Draws, error: float) -> Floats:
    """Each case's chance. Its draws are doubled until its standard error is at most `error`."""
    result, cases = np.empty(len(conditions.above)), np.arange(len(conditions.above))
    count = max(_LEAST_DRAWS, 1 << int(draws.steepness / error).bit_length())
    means = _means(conditions, draws, 0, count, _GROUPS)
    # So many plain draws would be enough for any chance.
    while count < 0.25 / error**2:
        result[cases] = means.mean(axis=1)
        # A rare failure that no draw has met leaves no spread, so one is allowed for.
        variance = means.var(axis=1, ddof=1) / _GROUPS + (draws.steepness / count) ** 2
        doubt = np.flatnonzero(variance > error**2)
        if not len(doubt):
            return result
        cases, means, conditions = cases[doubt], means[doubt], conditions.take(doubt)
        further = _means(conditions, draws, count, 2 * count, _GROUPS // 2)
        means, count = np.hstack([(means[:, ::2] + means[:, 1::2]) / 2, further]), 2 * count
    result[cases] = means.mean(axis=1)
    return result


def _means(conditions: Conditions, draws: Draws, start: int, stop: int, groups: int) -> Floats:
    """The mean chance of each case, in each of so many equal groups of these draws."""
    cases, size = len(conditions.above), (stop - start) // groups
    width = min(stop - start, _DRAWS_AT_ONCE)
    run = min(size, width)
    at_once, ones = _VALUES_AT_ONCE // width, np.ones(run, np.float32)
    sums, table = np.zeros((cases, groups)), _exceeded(draws.closed)
    for first in range(start, stop, width):
        gains, unwanted = _gains(draws, first, first + width)
        group = (first - start) // size
        for top in range(0, cases, at_once):
            part = slice(top, top + at_once)
            covered = _looked_up(table, _needed(conditions.above[part], gains, np.minimum))
            if conditions.below is not None:
                covered += 1
                covered -= _looked_up(table, _needed(conditions.below[part], gains, np.maximum))
                np.clip(covered, 0, 1, out=covered)
            if conditions.loads is not None:
                for column in np.flatnonzero(conditions.loads[part].any(axis=0)):
                    covered *= conditions.loads[part, column, None] * unwanted[column] <= 1
            runs = (covered.reshape(-1, run) @ ones).reshape(len(covered), -1)
            sums[part, group : group + width // run] += runs
    return sums / size


def _needed(weights: Singles, gains: Singles, easiest: np.ufunc) -> Singles:
    needed: Singles = weights[:, 0] @ gains
    for window in range(1, weights.shape[1]):
        easiest(needed, weights[:, window] @ gains, out=needed)
    return needed


def _looked_up(table: Singles, needed: Singles) -> Singles:
    bits = needed.view(np.uint32)
    bits >>= _DROPPED_BITS
    return table.take(bits, mode="wrap")


@lru_cache(maxsize=4)
def _exceeded(sigma: float) -> Singles:
    """The chance that a log-normal gain exceeds a number, by that number's leading bits.

    A number's bits are nearly its logarithm, so one look-up does the work of two functions.
    """
    finite = int(np.float32(np.inf).view(np.uint32)) >> _DROPPED_BITS
    middles = (np.arange(finite, dtype=np.uint32) * 2 + 1) << (_DROPPED_BITS - 1)
    table = np.ones(2 ** (32 - _DROPPED_BITS), np.float32)  # the second half is below zero
    table[:finite] = ndtr(-np.log(floats(middles.view(np.float32))) / max(sigma, 1e-12))
    table[finite : len(table) // 2] = 0
    return table


def _gains(draws: Draws, start: int, stop: int) -> tuple[Singles, Singles]:
    """Each term's gain over what the wanted signals share; and the unwanted ones' whole gains."""
    wanted = _rounded_up(draws.wanted)
    noise, others, unwanted, whole = _drawn(
        draws.spreads, wanted, _rounded_up(draws.unwanted), draws.seed, start, stop
    )
    return np.vstack([noise, others[: draws.wanted - 1], unwanted[: draws.unwanted]]), whole


def _rounded_up(count: int) -> int:
    """So that tiles with other numbers of transmitters find their draws already made."""
    return max(4, 1 << (count - 1).bit_length())


@lru_cache(maxsize=128)
def _drawn(
    spreads: Spreads, wanted: int, unwanted: int, seed: int, start: int, stop: int
) -> tuple[Singles, Singles, Singles, Singles]:
    def rows(dimensions: range, sigma: float) -> Floats:
        return sigma * floats([lattice.normals(item, start, stop, seed) for item in dimensions])

    # A signal's dimension depends on its rank alone, and the first dimensions are the most even.
    error, common = rows(range(1), spreads.error), rows(range(3, 4), spreads.common)
    others = rows(range(2, 2 * wanted, 2), spreads.own)
    sigma = float(np.hypot(spreads.own, spreads.error))
    foreign = np.vstack([rows(range(1, 2), sigma), rows(range(5, 2 * unwanted + 3, 2), sigma)])
    noise, rest, relative, whole = (
        np.exp(nepers).astype(np.float32)
        for nepers in (-error - common, others, foreign - error, foreign + common)
    )
    return noise, rest, relative, whole
