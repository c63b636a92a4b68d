"""How often the 95 % interval holds a known truth, and how wide it is, over simulated campaigns.

The truth is the covered share of the simulated town itself, on a dense grid. The width that an
interval must have is that of the central 95 % of the estimates' actual errors.
"""

import sys
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.stats import binomtest
from timing import report

from drivetest.statistics.cells import Cells
from drivetest.statistics.ground import Representation, fill
from drivetest.statistics.intervals import area_interval
from instruments.bench.route import street_route
from instruments.bench.shadowing import ShadowField

CAMPAIGNS = 200
MAX_WIDTH_RATIO = 1.5


@dataclass(frozen=True)
class Case:
    name: str
    margin_db: float = 4  # at the centre; it falls by 2 dB per km eastwards
    correlation_m: float = 120
    uncertainty_db: float = 1.22
    people: bool = False
    named: bool = True  # else the obligation is about the measured cells
    streets_m: float = 400
    streets: tuple[int, int] = (9, 7)


CASES = (
    Case("default budget"),
    Case("default budget, 95 % covered", margin_db=10),
    Case("default budget, population", people=True),
    Case("default budget, shadows of 500 m", correlation_m=500),
    Case("default budget, streets 700 m apart", streets_m=700, streets=(6, 5)),
    Case("default budget, a village of 2 km²", streets=(4, 3)),
    Case("default budget, no named area", named=False),
    Case("perfect calibration", uncertainty_db=0),
    Case("perfect calibration, shadows of 500 m", correlation_m=500, uncertainty_db=0),
)


def campaign(case: Case, seed: int) -> list[float]:
    """The truth, the estimate, our interval, and the binomial one of the samples."""
    generator = np.random.default_rng(seed)
    shadows, (columns, rows) = ShadowField(generator, 5.5, case.correlation_m), case.streets
    route = street_route(generator, columns=columns, rows=rows, block_m=case.streets_m)
    half_m = np.array(case.streets) * case.streets_m / 2
    east, north = route.at(np.arange(int(route.duration_s)))
    ground = fill(shapely.box(*-half_m, *half_m), 50, least=0, most=10**6)
    if case.people:
        ground.weight[:] *= np.exp(-np.hypot(ground.east_m - 600, ground.north_m) / 700)

    def margin_db(east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
        return case.margin_db - east_m / 500 + shadows.at_db(east_m, north_m)

    truth = np.average(margin_db(ground.east_m, ground.north_m) >= 0, weights=ground.weight)
    measured_db = margin_db(east, north) + generator.normal(0, case.uncertainty_db)
    cells = Cells.of_spots(east, north, 100)
    standing = Representation.of(ground, cells, 250)
    seen = standing.share(standing.seen) / standing.driven if case.named else None
    weight = standing.of_cell if case.named else np.ones(len(cells))
    ours = area_interval(
        cells, measured_db, uncertainty_db=case.uncertainty_db, seed=seed, weight=weight, seen=seen
    )
    naive = binomtest(int((measured_db >= 0).sum()), len(east)).proportion_ci(method="wilson")
    return [truth, np.average(cells.mean(measured_db >= 0), weights=weight), *ours, *naive]


def main(count: int) -> None:
    for case in CASES:
        results = np.array([campaign(case, seed) for seed in range(count)])
        truth, estimate, low, high, naive_low, naive_high = results.T
        held = np.mean((low <= truth) & (truth <= high))
        naive = np.mean((naive_low <= truth) & (truth <= naive_high))
        width, needed = np.mean(high - low), np.ptp(np.quantile(estimate - truth, [0.025, 0.975]))
        print(f"{case.name}; {count} campaigns; the binomial interval holds {naive:.1%}")
        report("  Holds the truth", f"{held:.1%}", "90 %", held >= 0.9)
        figure = f"{100 * width:.1f} points, {width / needed:.2f} times what is needed"
        report("  Width", figure, f"{MAX_WIDTH_RATIO}", width / needed <= MAX_WIDTH_RATIO)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else CAMPAIGNS)
