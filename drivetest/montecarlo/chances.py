"""The chances of `coverage.coverage`, to a stated error and with few draws. The method is ours.

A closed form or a bound settles what it can. The rest goes to `conditional.chance`.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from drivetest.arrays import Bools, Floats, Ints, floats, within
from drivetest.montecarlo import pair
from drivetest.montecarlo.conditional import Conditions, Draws, Spreads, chance
from drivetest.montecarlo.coverage import MAX_TRIALS, Coverage, Network, Shadowing, Singles
from drivetest.montecarlo.sfn import lost_shares
from drivetest.units import to_linear

_NEPER_PER_DB = np.log(10) / 10
_ERROR_AT_1000 = 0.0015
_NEGLIGIBLE = 0.2  # of the standard error: what a bound may leave open
_UNLIKELY = 3.7  # standard deviations, or one in 10,000
_SHARES_AT_ONCE, _PLACES_AT_ONCE = 2**20, 2**13
_SMOOTH = 0.25  # the steepness where a gain that all the signals share is in closed form
_TABLE_FROM, _TABLE_TO = 0.4, 2.5  # nepers: the spreads for which `pair` is exact enough
_HUGE = 1e15  # a ratio of powers that settles any case, and that 32 bits can still multiply


def standard_error(trials: int) -> float:
    """The most that the standard error of a chance, or of a mean of chances, is allowed to be.

    It is 0.0015 for 1,000 trials, and always less than so many plain draws give at a chance of ½.
    """
    return float(_ERROR_AT_1000 * (1000 / trials) ** 0.25)


@dataclass(frozen=True)
class _Receiver:
    """What one kind of reception needs, as powers and ratios of powers."""

    need: float
    ratio: float  # against the network's own late signals
    ratios: Floats  # against each unwanted transmitter, as is the next
    overloads: Floats

    def asks_more_than(self, other: "_Receiver") -> bool:
        ratios = self.ratio >= other.ratio and all(self.ratios >= other.ratios)
        return self.need >= other.need and ratios and all(self.overloads <= other.overloads)


def chances(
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
    threads: int = 1,
    progress: Callable[[float], None] = lambda done: None,
) -> Coverage:
    """As `coverage.coverage`, with the same parameters, but to `standard_error(trials)`.

    All places share their draws. So a place's chance depends on no other place, and a mean over
    places may have as large an error as one of them.
    """
    within("model_error_db", model_error_db, 0, 20, limit_of="the Monte Carlo")
    within("trials", trials, 1, MAX_TRIALS, limit_of="the Monte Carlo")
    places = len(network.wanted_dbuvm)
    unwanted_dbuvm = np.empty((places, 0))
    if network.unwanted_dbuvm is not None:
        unwanted_dbuvm = network.unwanted_dbuvm
    needs = to_linear(np.atleast_1d(floats(thresholds_dbuvm)))
    ratios = np.broadcast_to(to_linear(protection_ratios_db), needs.shape)
    others, shape = ratios[:, None], (len(needs), unwanted_dbuvm.shape[1])
    if unwanted_ratios_db is not None:
        others = to_linear(unwanted_ratios_db)
    limits = np.broadcast_to(others, shape), np.broadcast_to(to_linear(overload_dbuvm), shape)
    receivers = [_Receiver(*row) for row in zip(needs, ratios, *limits, strict=True)]
    sigma, shared = shadowing.sigma_db * _NEPER_PER_DB, shadowing.correlation
    spreads = Spreads(
        sigma * (1 - shared) ** 0.5, sigma * shared**0.5, model_error_db * _NEPER_PER_DB
    )
    quiet, disturbed = np.zeros((2, places, len(needs)))
    heard = np.flatnonzero(np.isfinite(network.wanted_dbuvm.max(axis=1)))
    most = int(np.isfinite(network.wanted_dbuvm).sum(axis=1).max(initial=1))
    draws = Draws(spreads, most, shape[1], seed, spreads.own)
    stride = min(_PLACES_AT_ONCE, max(1, _SHARES_AT_ONCE // most**2))

    def solve(start: int) -> float:
        part = heard[start : start + stride]
        signals = _Signals(network, part, unwanted_dbuvm[part], draws, standard_error(trials))
        for column, receiver in enumerate(receivers):
            quiet[part, column] = alone = signals.noise_limited(receiver.need)
            disturbed[part, column] = signals.with_interference(receiver, alone)
        return (start + len(part)) / len(heard)

    pool = ThreadPoolExecutor(threads)
    try:
        for share in pool.map(solve, range(0, len(heard), stride)):
            progress(share)
    finally:
        pool.shutdown(cancel_futures=True)
    # Each chance has its own small error, which must not put the harder case above the easier.
    for hard, easy in permutations(range(len(needs)), 2):
        if needs[hard] >= needs[easy]:
            quiet[:, hard] = np.minimum(quiet[:, hard], quiet[:, easy])
        if receivers[hard].asks_more_than(receivers[easy]):
            disturbed[:, hard] = np.minimum(disturbed[:, hard], disturbed[:, easy])
    return Coverage(quiet, np.minimum(disturbed, quiet), trials)


class _Signals:
    """Some places' median powers over that of their strongest wanted signal, which comes first."""

    def __init__(
        self, network: Network, part: Ints, unwanted_dbuvm: Floats, draws: Draws, error: float
    ) -> None:
        self._draws, self._error, self._open = draws, error, _NEGLIGIBLE * error
        order = np.argsort(-network.wanted_dbuvm[part], axis=1, kind="stable")[:, : draws.wanted]
        wanted_dbuvm = np.take_along_axis(network.wanted_dbuvm[part], order, 1)
        self._strongest = np.maximum(to_linear(wanted_dbuvm[:, 0]), 1e-100)
        self._wanted = to_linear(wanted_dbuvm - wanted_dbuvm[:, :1]).astype(np.float32)
        self._rest = floats(self._wanted[:, 1:].sum(axis=1))
        self._count = np.count_nonzero(self._wanted, axis=1)
        self._unwanted = to_linear(unwanted_dbuvm)
        self._lost = np.zeros((len(part), 1, draws.wanted), np.float32)
        if network.arrival_us is not None and network.symbol is not None and draws.wanted > 1:
            arrival_us = np.take_along_axis(network.arrival_us[part], order, 1)
            late = np.ptp(arrival_us, axis=1).max() > network.symbol.guard_us
            if late or network.window != "best":
                self._lost = lost_shares(wanted_dbuvm, arrival_us, network.symbol, network.window)
        self._harm = np.einsum("pwt,pt->pw", self._lost, self._wanted)
        self._best = self._harm.argmin(axis=1)
        self._least_harm = floats(self._harm[np.arange(len(part)), self._best])
        # A term of median m changes a chance by at most m times its mean gain times the peak of
        # the strongest signal's density.
        own = max(draws.spreads.own, 1e-12)
        self._sway = float(np.exp(own**2) / (own * np.sqrt(2 * np.pi)))

    def noise_limited(self, need: float) -> Floats:
        """The chance that the wanted powers together reach `need`."""
        spreads = self._draws.spreads
        sigma = max(float(np.linalg.norm([spreads.own, spreads.common, spreads.error])), 1e-12)
        margin = np.log(self._strongest / need) + 1e-10
        least = floats(ndtr(margin / sigma))
        whole = margin + np.log1p(self._rest)
        # The sum cannot reach it unless some signal gains what the sum of the medians lacks.
        most = np.minimum(self._count * ndtr(whole / sigma), 1)
        doubt = np.minimum(most - least, self._sway * self._rest) > self._open
        found = least.copy()
        if sigma > _TABLE_FROM and spreads.own < _TABLE_TO:
            two, shared = self._count == 2, float(np.hypot(spreads.common, spreads.error))
            found[two] = pair.chance(whole[two], self._rest[two], spreads.own, shared)
            doubt &= ~two
        if doubt.any():
            found[doubt] = self._sum_reaches(need, np.flatnonzero(doubt))
        return floats(np.clip(found, least, most))

    def _sum_reaches(self, need: float, cases: Ints) -> Floats:
        """The closed form goes to the gain that varies most: the shared one, or the strongest's."""
        spreads, draws = self._draws.spreads, replace(self._draws, unwanted=0)
        lacking = np.clip(need / self._strongest[cases], 1 / _HUGE, _HUGE).astype(np.float32)
        shared = float(np.hypot(spreads.common, spreads.error))
        if shared < spreads.own:
            terms = -self._wanted[cases]
            terms[:, 0] = lacking
            return chance(Conditions(terms[:, None]), draws, self._error)
        # The two change places: reception fails if the shared loss exceeds the sum's margin.
        spreads = Spreads(own=spreads.own, common=0, error=spreads.own)
        draws = replace(draws, spreads=spreads, closed=shared, steepness=_SMOOTH)
        terms = self._wanted[cases] / lacking[:, None]
        return 1 - chance(Conditions(terms[:, None]), draws, self._error)

    def with_interference(self, receiver: _Receiver, quiet: Floats) -> Floats:
        """The chance with late and unwanted signals too, given that without them."""
        if not (self._unwanted.any() or self._least_harm.any()):
            return quiet
        spreads = self._draws.spreads
        nuisance = np.minimum(self._unwanted * receiver.ratios / self._strongest[:, None], _HUGE)
        loads = np.minimum(self._unwanted / receiver.overloads, _HUGE)
        sigma = np.linalg.norm([spreads.own, spreads.common, spreads.error])
        loads[loads < np.exp(-(_UNLIKELY + 1) * sigma)] = 0
        harm = (1 + receiver.ratio) * self._least_harm
        harm += nuisance.sum(axis=1) * np.exp(spreads.error**2)
        harmed = (self._sway * harm > self._open) | loads.any(axis=1)
        cases, result = np.flatnonzero(harmed & (quiet > self._open)), quiet.copy()
        if len(cases):
            result[cases] = self._drawn(receiver, cases, nuisance[cases], loads[cases])
        return result

    def _drawn(self, receiver: _Receiver, cases: Ints, nuisance: Floats, loads: Floats) -> Floats:
        """`nuisance` and `loads` are by case and unwanted signal."""
        foreign = np.argsort(-nuisance, axis=1, kind="stable")
        foreign = foreign[:, : np.count_nonzero(nuisance, axis=1).max()]
        nuisance, loads = (np.take_along_axis(values, foreign, 1) for values in (nuisance, loads))
        draws = replace(self._draws, unwanted=foreign.shape[1])
        lost = self._lost[cases]
        kept, helps = (
            self._windows(cases, lost, receiver.ratio),
            _worth(lost[:, :, 0], receiver) > 0,
        )
        above, below = kept & helps, kept & ~helps
        # Cases with as many windows of each kind are solved together.
        kinds = (above.sum(axis=1) * (1 + kept.shape[1]) + below.sum(axis=1)) * 2 + loads.any(
            axis=1
        )
        result = np.empty(len(cases))
        for kind in np.unique(kinds):
            rows, error = np.flatnonzero(kinds == kind), self._error
            terms = partial(self._terms, receiver, cases[rows], nuisance[rows])
            conditions = Conditions(terms(above[rows]))
            if below[rows[0]].any():
                conditions = replace(conditions, below=terms(below[rows]))
            if kind % 2:  # overload is a step, at which the error is easily underestimated
                conditions = replace(conditions, loads=loads[rows].astype(np.float32))
                error /= 2
            result[rows] = chance(conditions, draws, error)
        return result

    def _terms(self, receiver: _Receiver, cases: Ints, nuisance: Floats, chosen: Bools) -> Singles:
        """The rows of `Conditions` for the `chosen` windows, of which each case has as many."""
        windows, count = np.nonzero(chosen)[1].reshape(len(cases), -1), self._draws.wanted
        if not windows.size:  # a gain that no signal reaches
            return np.full((len(cases), 1, count + nuisance.shape[1]), _HUGE, np.float32)
        wanted = self._wanted[cases]
        weight = wanted * (1 + receiver.ratio * self._lost[cases, self._best[cases]])
        weight[:, 0] = np.inf
        order = np.argsort(-weight, axis=1, kind="stable")  # the most even draws go to the first
        lost = self._lost[cases[:, None, None], windows[:, :, None], order[:, None]]
        worth = _worth(lost, receiver)
        terms = np.empty((*windows.shape, count + nuisance.shape[1]), np.float32)
        terms[:, :, :count] = -worth * np.take_along_axis(wanted, order, 1)[:, None]
        terms[:, :, 0] = np.minimum(receiver.need / self._strongest[cases, None], _HUGE)
        terms[:, :, count:] = nuisance[:, None]
        terms /= worth[:, :, :1]
        return terms

    def _windows(self, cases: Ints, lost: Singles, ratio: float) -> Bools:
        """The positions of the receiver's window that may decide whether it receives."""
        each, best = np.arange(len(cases)), self._best[cases]
        kept = np.zeros(lost.shape[:2], bool)
        if lost.shape[1] > 1:
            wanted, harm = self._wanted[cases], self._harm[cases]
            spared = np.einsum("pwt,pt->pw", np.maximum(lost[each, best, None] - lost, 0), wanted)
            added = harm - harm[each, best, None] + spared
            rarely = np.exp(-_UNLIKELY * np.sqrt(2) * self._draws.spreads.own)
            may_be_better = (spared > rarely * added) & (
                self._sway * (1 + ratio) * spared > self._open
            )
            may_serve = 1 + self._rest[cases, None] - harm > rarely * ratio * harm
            kept = may_be_better & may_serve
        kept[each, best] = True
        return kept


def _worth(lost: Singles, receiver: _Receiver) -> Singles:
    """What a unit of a signal's power adds, less what its lost share calls for. It is never 0."""
    worth: Singles = 1 - np.float32(1 + receiver.ratio) * lost
    worth[np.abs(worth) < 1e-6] = 1e-6
    return worth
