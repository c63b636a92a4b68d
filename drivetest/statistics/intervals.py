"""The interval of a covered share of area, and the verdict that follows from it."""

import numpy as np
from scipy.special import betaincinv, stdtrit

from drivetest.arrays import Floats, floats
from drivetest.statistics.cells import Cells

BLOCK_M = 500.0
MIN_BLOCKS = 5
_RESAMPLES = 2000
_OFFSETS = np.linspace(-4, 4, 81)  # calibration errors, in standard uncertainties
_TAIL = 0.025
_HELD_AT_ONCE = 2**21


def area_interval(
    cells: Cells, margin_db: Floats, *, uncertainty_db: float, seed: int
) -> tuple[float, float] | None:
    """The 95 % interval of the covered share (0 to 1), or None if there are too few blocks.

    Neighbouring cells are correlated, so whole blocks are resampled. Each resample also shifts
    all margins by one calibration error, since that error does not average out.
    """
    blocks = Cells.around(cells.east_m, cells.north_m, max(BLOCK_M, cells.size_m))
    count = len(blocks)
    if count < MIN_BLOCKS:
        return None
    # covered[k, b]: the covered cells of block b if every reading was too high by offset k.
    passes = np.searchsorted(_OFFSETS * uncertainty_db, margin_db, side="right")
    histogram = np.bincount(
        passes * count + blocks.of_reading[cells.of_reading],
        1 / cells.readings()[cells.of_reading],
        (len(_OFFSETS) + 1) * count,
    ).reshape(-1, count)
    covered = histogram[::-1].cumsum(axis=0)[::-1][1:]
    sizes = blocks.readings()
    shares = covered.sum(axis=1) / len(cells)

    generator = np.random.default_rng(seed)
    offset = np.abs(generator.standard_normal((_RESAMPLES, 1)) - _OFFSETS).argmin(axis=1)
    resampled = []
    for rows in np.array_split(offset, max(1, _RESAMPLES * count // _HELD_AT_ONCE)):
        picks = generator.integers(count, size=(len(rows), count))
        resampled.append(covered[rows[:, None], picks].sum(axis=1) / sizes[picks].sum(axis=1))
    # Resampling few blocks understates their spread; this is Student's allowance for it.
    widen = np.sqrt(count / (count - 1)) * stdtrit(count - 1, 1 - _TAIL) / 1.96
    draws = shares[offset] + widen * (np.concatenate(resampled) - shares[offset])
    low, high = np.clip(np.quantile(draws, [_TAIL, 1 - _TAIL]), 0, 1)
    # Resampling sees no doubt when all cells agree, so never claim more than independent
    # cells could show.
    exact_low, exact_high = _binomial_interval(shares[len(_OFFSETS) // 2], len(cells))
    return float(min(low, exact_low)), float(max(high, exact_high))


def _binomial_interval(share: float, count: int) -> Floats:
    """Clopper and Pearson's interval."""
    hits = float(np.clip(share, 0, 1)) * count
    low = betaincinv(hits, count - hits + 1, _TAIL) if hits > 1e-9 else 0
    high = betaincinv(hits + 1, count - hits, 1 - _TAIL) if count - hits > 1e-9 else 1
    return floats([float(low), float(high)])


def verdict(interval_pct: tuple[float, float] | None, required_pct: float) -> str:
    """ "met" when the whole interval clears the obligation, "not met" when none of it does."""
    if interval_pct is not None:
        if interval_pct[0] >= required_pct:
            return "met"
        if interval_pct[1] < required_pct:
            return "not met"
    return "inconclusive"
