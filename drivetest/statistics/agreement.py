"""How well a prediction agrees with measurement. An error is measured minus predicted."""

from dataclasses import dataclass

import numpy as np

from drivetest.arrays import Bools, Floats


@dataclass(frozen=True)
class Agreement:
    n: int
    bias_db: float | None
    sd_db: float | None
    rmse_db: float | None


def agreement(error_db: Floats) -> Agreement:
    """Mean, sample standard deviation and RMS; None where there are too few errors."""
    n = len(error_db)
    return Agreement(
        n=n,
        bias_db=float(error_db.mean()) if n else None,
        sd_db=float(error_db.std(ddof=1)) if n > 1 else None,
        rmse_db=float(np.sqrt(np.mean(error_db**2))) if n else None,
    )


def binned(error_db: Floats, by: Floats, edges: Floats) -> list[tuple[float, float, Agreement]]:
    """The agreement in each bin that has readings. A bin holds its lower edge."""
    index = np.searchsorted(edges, by, side="right") - 1
    return [
        (float(edges[i]), float(edges[i + 1]), agreement(error_db[index == i]))
        for i in np.flatnonzero(np.bincount(index))
    ]


def contingency(measured: Bools, predicted: Bools) -> dict[str, int]:
    """The covered/uncovered table."""
    return {
        "both_covered": int(np.sum(measured & predicted)),
        "only_measured": int(np.sum(measured & ~predicted)),
        "only_predicted": int(np.sum(~measured & predicted)),
        "neither": int(np.sum(~measured & ~predicted)),
    }
