"""A model's error as a plain offset, slope and clutter terms, and the blocked test of that."""

from dataclasses import dataclass

import numpy as np

from drivetest.arrays import Floats, Ints, floats
from drivetest.statistics.cells import Cells
from drivetest.statistics.terms import Sites

FOLDS = 5
_LEAST_DECADES = 0.15  # of distance; a shorter span cannot show a slope
_LEAST_IN_CLASS = 20


@dataclass(frozen=True)
class Trend:
    """The other terms average 0 over the readings, so the offset is their mean error."""

    offset_db: float
    slope_db_per_decade: float
    reference_km: float
    span_km: tuple[float, float]  # the slope is not carried beyond the distances measured
    clutter_db: dict[int, float]

    @classmethod
    def fit(cls, sites: Sites, error_db: Floats) -> "Trend":
        """Fit an offset, a slope with distance and a term for each class of cover to the errors."""
        decades = np.log10(np.maximum(sites.distance_km, 1e-3))
        if not np.ptp(decades) >= _LEAST_DECADES:  # also where one is NaN
            decades = np.zeros(len(error_db))
        kinds, counts = np.unique(sites.cover, return_counts=True)
        if len(kinds) > 1:
            kinds = kinds[counts >= _LEAST_IN_CLASS]
        else:
            kinds = kinds[:0]
        terms = np.column_stack([decades, sites.cover[:, None] == kinds])
        middle = terms.mean(axis=0)
        slope, *by_class_db = np.linalg.lstsq(terms - middle, error_db - error_db.mean())[0]
        # Ours: a class with few readings or none gets no term, and so takes the mean.
        known = middle[1:].sum()
        if known:
            level = float(middle[1:] @ by_class_db / known)
        else:
            level = 0.0
        return cls(
            float(error_db.mean()),
            float(slope),
            float(10 ** middle[0]),
            (float(10 ** decades.min()), float(10 ** decades.max())),
            {int(kind): float(db) - level for kind, db in zip(kinds, by_class_db, strict=True)},
        )

    def at_db(self, sites: Sites) -> Floats:
        """The trend at these sites. Outside the fitted distances it stays at the nearer end's."""
        distance_km = np.nan_to_num(sites.distance_km.clip(*self.span_km), nan=self.reference_km)
        trend_db = self.slope_db_per_decade * np.log10(distance_km / self.reference_km)
        for kind, own_db in self.clutter_db.items():
            trend_db += own_db * (sites.cover == kind)
        return floats(trend_db + self.offset_db)


def blocked_folds(metres: Floats, block_m: float, seed: int) -> tuple[Ints, int]:
    """Each place's fold, and the number of blocks. A square block is never split."""
    blocks = Cells.around(metres[:, 0], metres[:, 1], block_m)
    count = len(blocks.east_m)
    return (np.random.default_rng(seed).permutation(count) % FOLDS)[blocks.of_reading], count


def held_out(sites: Sites, error_db: Floats, fold: Ints) -> Floats:
    """Each error less a `Trend` that saw none of its fold."""
    left_db = error_db.copy()
    for number in np.unique(fold):
        out = fold == number
        left_db[out] -= Trend.fit(sites.take(~out), error_db[~out]).at_db(sites.take(out))
    return left_db
