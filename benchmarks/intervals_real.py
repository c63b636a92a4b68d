"""The interval on other people's drives, of which a part is left out. The truth is the whole drive.

Each trial draws a threshold that 50 to 95 % of the readings pass. The ground is the cells of the
whole drive, and the area is their convex hull.

    python benchmarks/intervals_real.py FOLDER [TRIALS]
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from intervals import CELL_M, judge
from scipy.special import ndtri

from drivetest.geodesy import Plane
from drivetest.statistics.cells import Cells
from drivetest.statistics.ground import Ground, Representation
from drivetest.statistics.outlook import Outlook
from drivetest.statistics.shares import share_of_area

TRIALS = 100
STRETCHES = 20


def drives(folder: Path) -> Iterator[tuple[str, float, np.ndarray]]:
    """Each one's name, its reach in metres, and rows of latitude, longitude and level in dB."""
    log = pd.read_csv(next((folder / "kansascity_fm").glob("*.txt")), comment="#", header=None)
    latitude, longitude = (log[column] // 100 + log[column] % 100 / 60 for column in (2, 4))
    level_db = log.iloc[:, -1].str.split().str[1].astype(float)
    yield "Kansas City", 250, np.array([latitude, -longitude, level_db])
    log = pd.read_csv(next((folder / "lora_brazil_car").glob("*.csv")))
    yield "Brazil", 250, log[["Latitude", "Longitude", "ED RSSI"]].to_numpy().T
    log = pd.read_csv(next((folder / "bucharest_dvbt2").glob("*.csv")), sep=";")
    yield "Bucharest", 250, log.iloc[:, [1, 0, 2]].to_numpy().T
    log = pd.read_csv(folder / "benin_dtt" / "measurements.csv").dropna(subset="E_field")
    for city, own in log.groupby("City"):
        yield str(city).title(), 500, own[["Rx_lat", "Rx_lon", "E_field"]].to_numpy().T


def some_streets(drive: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Which readings stay if a third of the route's stretches is left out."""
    count = drive.shape[1]
    stretch = np.roll(np.arange(count) * STRETCHES // count, generator.integers(count))
    return generator.permutation(STRETCHES)[stretch] >= STRETCHES / 3


def strong_side(drive: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Which readings stay if 10 to 30 % are left out, on about the side where the field falls."""
    slope = np.linalg.lstsq(np.c_[drive[:2].T, np.ones(drive.shape[1])], drive[2])[0]
    angle = np.arctan2(*slope[:2]) + generator.uniform(-0.5, 0.5)
    uphill_m = drive[0] * np.sin(angle) + drive[1] * np.cos(angle)
    return uphill_m > np.quantile(uphill_m, generator.uniform(0.1, 0.3))


def trial(
    drive: np.ndarray, reach_m: float, keep: Callable, seed: int, error_db: float, budget_db: float
) -> list[float]:
    """The truth, the measured share, and the interval."""
    generator = np.random.default_rng(seed)
    margin_db = drive[2] - np.quantile(drive[2], generator.uniform(0.05, 0.5)) + 1e-3
    whole = Cells.of_spots(drive[0], drive[1], CELL_M)
    ground = Ground(drive[0], drive[1], whole.parts())
    outline_m = shapely.MultiPoint(drive[:2].T).convex_hull.buffer(CELL_M / 2)
    kept = keep(drive, generator)
    east_m, north_m, read_db = drive[0, kept], drive[1, kept], margin_db[kept] + error_db
    share = share_of_area(
        Outlook(east_m, north_m, read_db), ground, outline_m, cell_m=CELL_M, reach_m=reach_m
    )
    cells = Cells.of_spots(east_m, north_m, CELL_M)
    measured = Representation.of(ground, cells, reach_m).mean(cells.mean(read_db >= 0))
    return [whole.mean(margin_db >= 0).mean(), measured, *share.interval(budget_db)]


def main(folder: Path, count: int) -> None:
    errors = ndtri((np.arange(count) + 0.5) / count)
    for name, reach_m, (latitude, longitude, level_db) in drives(folder):
        drive = np.array([*Plane.near(latitude, longitude).metres(latitude, longitude), level_db])
        for keep in (some_streets, strong_side):
            for budget_db in (1.22, 0):
                print(f"{name}, {keep.__name__}, calibration of {budget_db} dB; {count} trials")
                results = [
                    trial(drive, reach_m, keep, seed, error * budget_db, budget_db)
                    for seed, error in enumerate(errors)
                ]
                judge(*np.array(results).T)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else TRIALS)
