"""How often a planted notch of 6 dB is found, and how often a sector is found where none is.

    python benchmarks/fit_notch.py [TRIALS] [FOLDER ...]

The simulated drives follow a grid of streets around one mast. With folders, the notch is also
planted into the real drives of `fit_drives.py`, on each of eight bearings that was driven. All the
readings go through a campaign's stages, as in `run`.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from fit import predicted
from fit_drives import Drive, drives

from drivetest.geodesy import Plane, distance_and_bearing, wrap_deg
from instruments.bench.shadowing import ShadowField
from pipelines.prediction.findings_summary import TransmitterFinding

DEPTH_DB, WIDTH_DEG = 6, 40
MAST = 50.0, 8.0, 100
# The radius and the streets' spacing in km; the shadows' range in m; the radial shadows in dB.
TOWNS = {
    "10 km, shadows of 200 m": (10, 2, 200, 0),
    "10 km, shadows of 500 m": (10, 2, 500, 0),
    "3 km, shadows of 100 m": (3, 0.5, 100, 0),
    "10 km, 200 m, and 3 dB along radials": (10, 2, 200, 3),
}


def finding(drive: Drive, towards_deg: float | None) -> TransmitterFinding | None:
    """What a run says of the mast, with a notch planted towards a bearing or without one."""
    readings = drive.readings.copy()
    if towards_deg is not None:
        readings[:, 2] -= DEPTH_DB * in_notch(drive, towards_deg)
    fit = predicted(drive, readings)[0].fit
    return next(iter(fit.summary.transmitters), None)


def in_notch(drive: Drive, towards_deg: float) -> np.ndarray:
    bearing_deg = distance_and_bearing(*drive.mast[:2], *drive.readings[:, :2].T)[1]
    return abs(wrap_deg(bearing_deg - towards_deg)) < WIDTH_DEG / 2


def hits(found: TransmitterFinding, towards_deg: float) -> list:
    return [
        sector
        for sector in found.sectors
        if sector.difference_db < 0 and abs(wrap_deg(sector.bearing_deg - towards_deg)) < 25
    ]


def streets(radius_km: float, spacing_km: float) -> Drive:
    """About 3,000 readings, each with the level that the model predicts."""
    lines_m = 1000 * np.arange(spacing_km / 2 - radius_km, radius_km, spacing_km)
    along_m = 1000 * np.linspace(-radius_km, radius_km, 1500 // len(lines_m))
    grid = np.reshape(np.meshgrid(along_m, lines_m), (2, -1))
    places = Plane(*MAST[:2]).degrees(*np.hstack([grid, grid[::-1]]))
    drive = Drive("Simulated", np.column_stack([*places, 60 + 0 * places[0]]), 498, MAST)
    drive.readings[:, 2] += np.random.default_rng(0).normal(size=len(drive.readings))
    drive.readings[:, 2] = predicted(drive, drive.readings)[0].table["predicted_dbuvm"]
    return drive


def shadowed(drive: Drive, seed: int, range_m: float, radial_db: float) -> Drive:
    """With 5.5 dB of shadowing, 2 dB of noise, and radial shadows some 15° wide."""
    generator, readings = np.random.default_rng(seed), drive.readings.copy()
    east_m, north_m = Plane(*MAST[:2]).metres(*readings[:, :2].T)
    shadows_db = ShadowField(generator, 5.5, range_m).at_db(east_m, north_m)
    across, along = np.arctan2(east_m, north_m) / 0.25, np.log(np.hypot(east_m, north_m))
    shadows_db += radial_db * ShadowField(generator, 1, 1000).at_db(1000 * across, 1000 * along)
    readings[:, 2] += generator.normal(shadows_db, 2)
    return replace(drive, readings=readings)


def simulated(trials: int) -> None:
    for name, (radius_km, spacing_km, *shadows) in TOWNS.items():
        town, false, found, inside = streets(radius_km, spacing_km), 0, 0, 0
        for seed in range(trials):
            drive, towards_deg = shadowed(town, seed, *shadows), 137.5 * seed % 360
            false += bool(finding(drive, None).sectors)
            for sector in hits(finding(drive, towards_deg), towards_deg)[:1]:
                found += 1
                inside += sector.interval_db[0] <= -DEPTH_DB <= sector.interval_db[1]
        print(
            f"{name}: found in {found} of {trials}, with the depth in the interval in {inside};"
            f" a sector without a notch in {false}",
            flush=True,
        )


def real(folders: list[Path]) -> None:
    for drive in drives(folders):
        if "wrong" in drive.name or (plain := finding(drive, None)) is None:
            continue
        driven = [deg for deg in range(0, 360, 45) if in_notch(drive, deg).mean() > 0.03]
        found = sum(bool(hits(finding(drive, deg), deg)) for deg in driven)
        sectors = [(own.bearing_deg, round(own.difference_db)) for own in plain.sectors]
        print(
            f"{drive.name}: as it is, {plain.pattern} {sectors}, and it claims to find"
            f" {plain.least_found_db:.0f} dB; the notch is found in {found} of {len(driven)}",
            flush=True,
        )


if __name__ == "__main__":
    simulated(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
    real([Path(folder) for folder in sys.argv[2:]])
