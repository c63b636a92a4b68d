"""How often the 95 % interval holds a known truth, and how wide it is, over simulated campaigns.

The truth is the covered share of the simulated town itself, on a dense grid. A false "met" is one
given when the obligation lies just above the truth. The width that an interval needs is that of
the central 95 % of the measured share's actual errors. If those all have one sign, as when a route
avoids the weak side, it reaches to zero: the drive cannot know that the rest is not like itself.

    python benchmarks/intervals.py [CAMPAIGNS [PART OF A CASE'S NAME]]
"""

import sys
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.special import ndtri
from scipy.stats import binomtest
from timing import report

from drivetest.statistics.cells import Cells
from drivetest.statistics.ground import Ground, Representation, fill
from drivetest.statistics.outlook import Outlook
from drivetest.statistics.shares import share_of_area, shares_of_cells
from instruments.bench.route import street_route
from instruments.bench.shadowing import ShadowField
from pipelines.readings.decoded_margins import NOMINAL_DB

CAMPAIGNS = 200
MAX_WIDTH_RATIO = 1.5
CELL_M = 100


@dataclass(frozen=True)
class Case:
    name: str
    margin_db: float = 4  # at the centre
    fall_db_per_km: float = 2  # eastwards
    correlation_m: float = 120
    uncertainty_db: float = 1.22
    people: float | None = None  # how far east their centre lies, in metres
    named: bool = True  # else the obligation is about the measured cells
    fixed: bool = False  # a point at each junction, and no drive
    crossed: bool = True  # else only the streets that run north are driven
    decoded: bool = False  # each reading says only whether it decodes
    streets_m: float = 400
    streets: tuple[int, int] = (9, 7)
    # The rest are ranges, from which each campaign draws its own.
    edge_m: tuple[float, float] = (0, 0)  # how far east a steeper fall begins
    edge_db_per_km: tuple[float, float] = (0, 0)  # it ends 40 dB down
    end_m: tuple[float, float] | None = None  # the drive ends this far east of the edge


CLIFF = (1000, 1000)
EDGE = {"margin_db": 12, "edge_m": (500, 1100), "edge_db_per_km": (20, 60)}
UNSEEN = {"margin_db": 15, "fall_db_per_km": 0, "edge_m": (800, 1200), "end_m": (0, 0)}
DECODED = {"decoded": True, "uncertainty_db": 0}
CASES = (
    Case("default budget"),
    Case("95 % covered", margin_db=10),
    Case("population", people=600),
    Case("shadows of 500 m", correlation_m=500),
    Case("streets 700 m apart", streets_m=700, streets=(6, 5)),
    Case("a village of 2 km²", streets=(4, 3)),
    Case("no named area", named=False),
    Case("fixed points", fixed=True, streets_m=500, streets=(9, 8)),
    Case("perfect calibration", uncertainty_db=0),
    Case("perfect calibration, shadows of 500 m", correlation_m=500, uncertainty_db=0),
    Case("perfect calibration, no named area", uncertainty_db=0, named=False),
    Case("steep edge, all driven", **EDGE),
    Case("cliff, all driven", margin_db=25, edge_m=(0, 1400), edge_db_per_km=CLIFF),
    Case("cliff along the streets", 25, edge_m=(0, 1400), edge_db_per_km=CLIFF, crossed=False),
    Case("steep edge outside the last street", 10, edge_m=(1600, 1600), edge_db_per_km=(20, 60)),
    Case("weak side avoided, even fall", 10, 8, edge_m=(600, 1200), end_m=(0, 0)),
    Case("weak side avoided, steep edge", **EDGE, end_m=(0, 400)),
    Case("weak side avoided, steep edge, population", **EDGE, end_m=(0, 400), people=1200),
    Case("weak side avoided, fixed points", **EDGE, end_m=(0, 400), fixed=True, streets_m=500),
    Case("drive ends at a cliff", **UNSEEN, edge_db_per_km=CLIFF),
    Case(
        "drive ends at a cliff, shadows of 500 m", **UNSEEN, edge_db_per_km=CLIFF, correlation_m=500
    ),
    Case("drive ends at an edge of 0 to 100 dB per km", **UNSEEN, edge_db_per_km=(0, 100)),
    Case("strong side avoided", 0, -8, edge_m=(600, 1200), end_m=(0, 0)),
    Case("by decoding", **DECODED),
    Case("by decoding, no named area", **DECODED, named=False),
    Case("by decoding, fixed points", **DECODED, fixed=True, streets_m=500, streets=(9, 8)),
    Case("by decoding, weak side avoided", **DECODED, **EDGE, end_m=(0, 400)),
    Case(
        "by decoding, edge outside the last street",
        10,
        **DECODED,
        edge_m=(1600, 1600),
        edge_db_per_km=(20, 60),
    ),
)


def campaign(case: Case, seed: int, error: float | None = None) -> list[float]:
    """The truth, the measured share, our interval, and the binomial one of the samples.

    `error` is the calibration's, in standard uncertainties; else it is drawn.
    """
    generator = np.random.default_rng(seed)
    shadows, (columns, rows) = ShadowField(generator, 5.5, case.correlation_m), case.streets
    route = street_route(generator, columns=columns, rows=rows, block_m=case.streets_m)
    edge_m, steep = generator.uniform(*case.edge_m), generator.uniform(*case.edge_db_per_km)
    east, north = route.at(np.arange(int(route.duration_s)))
    if case.fixed:
        east, north = np.unique([route.east_m, route.north_m], axis=1)
    if not case.crossed:
        northwards = np.abs(np.gradient(north)) > np.abs(np.gradient(east))
        east, north = east[northwards], north[northwards]
    if case.end_m:
        driven = east < edge_m + generator.uniform(*case.end_m)
        east, north = east[driven], north[driven]

    def margin_db(east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
        fall_db = case.fall_db_per_km * east_m / 1000
        fall_db += np.clip(steep * (east_m - edge_m) / 1000, 0, 40)
        return case.margin_db - fall_db + shadows.at_db(east_m, north_m)

    half_m = np.array(case.streets) * case.streets_m / 2
    outline_m = shapely.box(*-half_m, *half_m)
    ground = fill(outline_m, 50, least=0, most=10**6)
    if case.people is not None:
        ground.weight[:] *= np.exp(-np.hypot(ground.east_m - case.people, ground.north_m) / 700)
    if error is None:
        error = generator.normal()
    measured_db = margin_db(east, north) + error * case.uncertainty_db
    if case.decoded:
        measured_db = np.where(measured_db >= 0, NOMINAL_DB, -NOMINAL_DB)
    cells = Cells.of_spots(east, north, CELL_M)
    reach_m = 500 if case.fixed else 250
    if case.named:
        share = share_of_area(
            Outlook(east, north, measured_db), ground, outline_m, cell_m=CELL_M, reach_m=reach_m
        )
    else:
        (share,) = shares_of_cells(east, north, [measured_db], cells)
        ground = _filled(cells)
    truth = np.average(margin_db(ground.east_m, ground.north_m) >= 0, weights=ground.weight)
    measured = Representation.of(ground, cells, reach_m).mean(cells.mean(measured_db >= 0))
    naive = binomtest(int((measured_db >= 0).sum()), len(east)).proportion_ci(method="wilson")
    return [truth, measured, *share.interval(case.uncertainty_db), *naive]


def _filled(cells: Cells) -> Ground:
    """Sixteen positions in each cell."""
    across_m = (np.arange(4) - 1.5) * cells.size_m / 4
    east_m = np.add.outer(cells.east_m, np.tile(across_m, 4)).ravel()
    north_m = np.add.outer(cells.north_m, np.repeat(across_m, 4)).ravel()
    return Ground(east_m, north_m, np.ones(len(east_m)))


def judge(truth: np.ndarray, measured: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    false_met, false_not_met = np.mean(low > truth + 1e-9), np.mean(high < truth - 1e-9)
    held = 1 - false_met - false_not_met
    errors = np.quantile(measured - truth, [0.025, 0.975])
    width, needed = np.mean(high - low), np.ptp([*errors, 0])
    report('  False "met"', f"{false_met:.1%}", "2.5 %", false_met <= 0.025)
    report("  Holds the truth", f"{held:.1%}", "94 %", held >= 0.94)
    figure = f"{100 * width:.1f} points, {width / needed:.2f} times what is needed"
    report("  Width", figure, f"{MAX_WIDTH_RATIO}", width <= MAX_WIDTH_RATIO * needed)


def main(count: int, chosen: str) -> None:
    # The calibration errors are spread evenly, so that their luck does not decide a figure.
    errors = ndtri((np.arange(count) + 0.5) / count)
    for case in (case for case in CASES if chosen in case.name):
        results = np.array([campaign(case, seed, error) for seed, error in enumerate(errors)])
        truth, measured, low, high, naive_low, naive_high = results.T
        naive = np.mean((naive_low <= truth) & (truth <= naive_high))
        print(f"{case.name}; {count} campaigns; the binomial interval holds {naive:.1%}")
        judge(truth, measured, low, high)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else CAMPAIGNS, " ".join(sys.argv[2:]))
