"""From counts of events to probabilities and verdicts, for every method."""

import numpy as np

from drivetest.arrays import Ints
from drivetest.montecarlo import tally
from drivetest.statistics.intervals import binomial_interval
from pipelines.common.language import _
from pipelines.studies.summary import Probability, Signal, Verdict

STABLE_FROM = 0.8  # our own choice: SM.2028 leaves the threshold to the user
_PERCENTILES = (1, 5, 50, 95, 99)


class Percentage(float):
    """A percentage that is printed to three figures, which never make all out of nearly all."""

    def __format__(self, format_spec: str) -> str:
        if 99.95 <= self < 100:
            return "> 99.9"
        return np.format_float_positional(float(self), 3, fractional=False, trim="-")


def pct(value_pct: float) -> str:
    """A percentage with its sign, as in "0.869 %"."""
    return f"{Percentage(value_pct)} %"


def span(interval_pct: tuple[float, float]) -> str:
    """An interval, as in "0.856 to 0.882 %"."""
    return _("{low} to {high}", low=Percentage(interval_pct[0]), high=pct(interval_pct[1]))


def probability(hits: int, count: int) -> Probability:
    """The share that `hits` are of `count` events."""
    interval_pct = 100 * binomial_interval(hits, count)
    return Probability(probability_pct=100 * hits / count, interval_pct=interval_pct.tolist())


def verdict(interval_pct: tuple[float, float], limit_pct: float) -> Verdict:
    """A limit is met when the whole interval is within it, and not met when none of it is."""
    if interval_pct[1] <= limit_pct:
        return "met"
    if interval_pct[0] > limit_pct:
        return "not met"
    return "inconclusive"


def signal(histogram: Ints) -> Signal:
    """A histogram's percentiles and the stability tests of SM.2028 Annex 3."""
    kolmogorov_smirnov, chi_squared = (
        tally.kolmogorov_smirnov(histogram),
        tally.chi_squared(histogram),
    )
    return Signal(
        percentiles={str(level): tally.percentile_db(histogram, level) for level in _PERCENTILES},
        kolmogorov_smirnov=kolmogorov_smirnov,
        chi_squared=chi_squared,
        stable=bool(min(kolmogorov_smirnov, chi_squared) >= STABLE_FROM and histogram[1].any()),
    )
