"""How well a prediction agrees with measurement. An error is measured minus predicted."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx

from drivetest.arrays import Bools, Floats

_MAX_STEPS = 100


@dataclass(frozen=True)
class Agreement:
    n: int
    bias_db: float | None
    sd_db: float | None
    rmse_db: float | None


def agreement(error_db: Floats, censored: Bools | None = None) -> Agreement:
    """Mean, sample standard deviation and RMS; None where there are too few errors.

    Where `censored`, the true error is only known to lie below the value. `n` counts the others.
    """
    exact_db = error_db if censored is None else error_db[~censored]
    n = len(exact_db)
    if censored is not None and 0 < n < len(error_db):
        if np.ptp(exact_db) == 0:  # no spread to fit; the limits can still only lower the bias
            return Agreement(n, float(np.minimum(error_db, exact_db[0]).mean()), None, None)
        bias_db, sd_db = _censored_normal(exact_db, error_db[censored])
        return Agreement(n, bias_db, sd_db, float(np.hypot(bias_db, sd_db)))
    return Agreement(
        n=n,
        bias_db=float(exact_db.mean()) if n else None,
        sd_db=float(exact_db.std(ddof=1)) if n > 1 else None,
        rmse_db=float(np.sqrt(np.mean(exact_db**2))) if n else None,
    )


def _censored_normal(exact: Floats, limits: Floats) -> tuple[float, float]:
    """The most likely mean and standard deviation (Tobit), by Newton's method.

    In terms of mean / sd and 1 / sd the likelihood is concave, so it has one maximum.
    """
    both = np.concatenate([exact, limits])
    centre, scale, n = both.mean(), both.std(), len(exact)
    known, bounds = (np.stack([-np.ones(len(v)), (v - centre) / scale]) for v in (exact, limits))
    products, fit = known @ known.T, np.array([0.0, 1.0])
    for _ in range(_MAX_STEPS):
        z = fit @ bounds
        hazard = np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))
        slope = bounds @ hazard - products @ fit + [0, n / fit[1]]
        curve = (bounds * hazard * (z + hazard)) @ bounds.T + products
        step = np.linalg.solve(curve + np.diag([0, n / fit[1] ** 2]), slope)
        while fit[1] + step[1] <= 0:
            step /= 2
        fit += step
        if np.abs(step).max() < 1e-10:
            break
    return float(centre + scale * fit[0] / fit[1]), float(scale / fit[1])


def binned(
    error_db: Floats, censored: Bools, by: Floats, edges: Floats
) -> list[tuple[float, float, Agreement]]:
    """The agreement in each bin that has an uncensored error. A bin holds its lower edge."""
    index = np.searchsorted(edges, by, side="right") - 1
    bins = ((i, index == i) for i in np.flatnonzero(np.bincount(index[~censored])))
    return [
        (float(edges[i]), float(edges[i + 1]), agreement(error_db[own], censored[own]))
        for i, own in bins
    ]


def contingency(measured: Bools, predicted: Bools) -> dict[str, int]:
    """The covered/uncovered table."""
    return {
        "both_covered": int(np.sum(measured & predicted)),
        "only_measured": int(np.sum(measured & ~predicted)),
        "only_predicted": int(np.sum(~measured & predicted)),
        "neither": int(np.sum(~measured & ~predicted)),
    }
