"""A simulated country through `predict` on a local Dask cluster that loses a worker. Linux only.

It is 500 km square, at 100 m, with a single-frequency network of 44 transmitters and 6 foreign ones
on its channel. The whole map uses P.1546 without terrain. With --tile, a sample of the same tiles
is also computed with P.1812, over one real tile of terrain that is mirrored across the country.
"""

import argparse
import os
import resource
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import rasterio
from distributed import LocalCluster
from timing import report

import pipelines
from drivetest.geodesy import Plane
from pipelines.campaign.load import load_campaign
from pipelines.common.remarks import Remarks
from pipelines.maps.grid import Grid, Window
from pipelines.maps.layers import MapJob, receiving_antennas
from pipelines.maps.shares import extent
from pipelines.maps.tiles import Tiles

CENTRE = 44.5, -71.5
REACH_KM, KILL_AT, SAMPLES = 100, 0.4, 12
FLAT, HILLS = 'model = "P.1546"', 'model = "P.1812"\nterrain = "srtm"'


def write_campaign(path: Path, side_km: float, model: str, reach_km: float = REACH_KM) -> Path:
    """The transmitters stand as in the whole country, even if `side_km` maps less of it."""
    plane, half_m, generator = Plane(*CENTRE), 500 * side_km, np.random.default_rng(1)
    west, east = plane.degrees([-half_m, half_m], [-half_m] * 2)[1]
    south, north = plane.degrees([0, half_m], [-half_m, half_m])[0]
    text = f"""
        name = "A simulated country"
        simulated = true
        [service]
        frequency_mhz = 498
        bandwidth_mhz = 8
        modulation = "16-QAM"
        code_rate = "2/3"
        fft = "8k"
        guard_interval = "1/4"
        [prediction]
        {model}
        [prediction.map]
        bounds_deg = [{west}, {south}, {east}, {north}]
        max_distance_km = {reach_km}
    """
    lattice_km = np.mgrid[-3:4, -3:4].reshape(2, -1).T * 70.0
    home_km = generator.permutation(lattice_km)[:44] + generator.uniform(-15, 15, (44, 2))
    abroad_km = [(x, y) for x in (-275, 275) for y in (-170, 0, 170)]
    for number, place_km in enumerate([*home_km, *abroad_km]):
        latitude, longitude = plane.degrees(*np.multiply(place_km, 1000))
        text += f"""
            [[transmitter]]
            name = "Site {number + 1}"
            role = "{"wanted" if number < len(home_km) else "unwanted"}"
            latitude = {latitude:.5f}
            longitude = {longitude:.5f}
            height_m = {generator.integers(100, 300)}
            erp_kw = {generator.choice([10, 20, 50, 100])}
        """
    path.write_text(text)
    return path


def job_of(path: Path) -> MapJob:
    campaign, remarks = load_campaign(path, [], None), Remarks()
    grid = Grid.over(extent(campaign, [], []), campaign.prediction.map.pixel_m)
    antennas = receiving_antennas(campaign, remarks)
    return MapJob.of(campaign, grid, antennas, None, remarks).with_threads(1)


class Watch:
    """Follows the workers' time and memory, and kills one that is busy."""

    def __init__(self, cluster: LocalCluster) -> None:
        self.cluster, self.stop = cluster, threading.Event()
        self.busy_s: dict[int, float] = {}
        self.peak_gb: dict[int, float] = {}
        self.loads: list[float] = []
        self.killed: int | None = None
        self.marks: dict[str, tuple[float, float]] = {}  # the clock and this process's time

    def follow(self) -> None:
        while not self.stop.wait(1):
            self.look()

    def look(self) -> None:
        self.loads.append(os.getloadavg()[0])
        for pid in filter(None, [nanny.pid for nanny in self.cluster.workers.values()]):
            with suppress(psutil.Error, OSError, IndexError):
                self.busy_s[pid] = sum(psutil.Process(pid).cpu_times()[:2])
                status = Path(f"/proc/{pid}/status").read_text()
                self.peak_gb[pid] = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9

    def progress(self, stage: str, done: float) -> None:
        self.marks.setdefault(stage, (time.perf_counter(), time.process_time()))
        if stage != "Predicting the map":
            return
        print(f"{done:.1%}", end="\r", flush=True)
        busy = [item for item in self.cluster.scheduler.workers.values() if item.processing]
        if done > KILL_AT and not self.killed and busy:
            self.look()
            self.killed = self.cluster.workers[busy[0].name].pid
            psutil.Process(self.killed).kill()
            print(f"Killed a worker at {done:.0%}, with {len(busy[0].processing)} tiles in hand")


def run(path: Path, out: Path, workers: int) -> tuple[float, float]:
    """Returns the workers' processor seconds, and those of the client and the scheduler."""
    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        watch = Watch(cluster)
        threading.Thread(target=watch.follow, daemon=True).start()
        start = time.perf_counter(), time.process_time()
        summary = pipelines.predict_area(
            path, out, scheduler=cluster.scheduler_address, progress=watch.progress
        )
        end = time.perf_counter(), time.process_time()
        watch.stop.set()
        watch.look()
    marks = [start, watch.marks["Predicting the map"], watch.marks["Writing the results"], end]
    stages = np.diff(marks, axis=0)
    grid, workers_s = summary["grid"], sum(watch.busy_s.values())
    print(f"{grid['columns']} x {grid['rows']} pixels, {len(summary['layers'])} layers, ", end="")
    print(f"{sum(file.stat().st_size for file in out.iterdir()) / 1e9:.2f} GB of results")
    print(f"{end[0] - start[0]:.0f} s by the clock, at a mean load of {np.mean(watch.loads):.1f}")
    print(
        f"Workers: {workers_s:.0f} s of processor time, {max(watch.peak_gb.values()):.2f} GB each"
    )
    for name, (clock_s, busy_s) in zip(("before", "during", "after"), stages, strict=True):
        print(
            f"Client and scheduler {name} the tiles: {busy_s:.1f} s ({clock_s:.0f} s by the clock)"
        )
    print(f"Their peak: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.2f} GB")
    report("A worker was killed", str(bool(watch.killed)), "True", bool(watch.killed))
    return workers_s, float(stages[:, 1].sum())


def check(job: MapJob, out: Path, windows: list[Window], sample: list[Window]) -> None:
    """Every tile has its values, and the sample equals what this process computes alone."""
    blank = differing = 0
    for file in sorted(out.glob("*_pct.tif")):
        with rasterio.open(file) as raster:
            blank += sum(int(np.isnan(read(raster, window)).sum()) for window in windows)
    for window in sample:
        for name, values in job.tile(window).layers.items():
            with rasterio.open(out / f"{name}.tif") as raster:
                differing += not np.array_equal(read(raster, window), values, equal_nan=True)
    report(f"Chances missing in {len(windows)} tiles", str(blank), "0", not blank)
    report(f"Layers that differ in {len(sample)} tiles", str(differing), "0", not differing)


def read(raster: rasterio.DatasetReader, window: Window) -> np.ndarray:
    rows = window.top, window.top + window.rows
    return raster.read(1, window=(rows, (window.left, window.left + window.columns)))


def what_the_limit_hides(job: MapJob, unlimited: MapJob, sample: list[Window]) -> None:
    """max_distance_km is a choice and no bound, so its cost in accuracy is measured."""
    patches = [Window(window.top, window.left, 16, 16) for window in sample]
    tiles = [(job.tile(patch).layers, unlimited.tile(patch).layers) for patch in patches]
    for name in (name for name in tiles[0][0] if name.endswith("_pct")):
        apart = np.array([ours[name] - whole[name] for ours, whole in tiles])
        print(f"{name}, less that with no limit: mean {apart.mean():+.1f}, ", end="")
        print(f"worst {abs(apart).max():.1f} points")


def lay_terrain(tile: Path, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    ground = np.fromfile(tile, ">i2").reshape(1201, 1201)
    for north in range(-3, 4):
        for east in range(-4, 5):
            mirrored = ground[:: -1 if north % 2 else 1, :: -1 if east % 2 else 1]
            mirrored.tofile(folder / f"N{44 + north}W{72 - east:03}.hgt")


def whole_map_s(job: MapJob, sample: list[Window]) -> float:
    """The processor time of all the tiles, extrapolated from the sample."""
    start = time.process_time()
    for window in sample:
        job.tile(window)
    share = sum(item.rows * item.columns for item in sample) / (job.grid.rows * job.grid.columns)
    return (time.process_time() - start) / share


def extrapolate(model: str, tiles_s: float, serial_s: float) -> None:
    print(
        f"{model}: {tiles_s:,.0f} s of tiles. Extrapolated to 100 workers: "
        f"{tiles_s / 100:.0f} s, and at most {serial_s:.0f} s that they cannot share"
    )


def main(folder: Path, side_km: float, workers: int, tile: Path | None) -> None:
    path, out = write_campaign(folder / "campaign.toml", side_km, FLAT), folder / "map"
    workers_s, serial_s = run(path, out, workers)
    extrapolate("P.1546", workers_s, serial_s)
    job = job_of(path)
    windows = Tiles(job, out, "").windows
    sample = [windows[i] for i in np.random.default_rng(1).permutation(len(windows))[:SAMPLES]]
    check(job, out, windows, sample)
    unlimited = job_of(write_campaign(folder / "unlimited.toml", side_km, FLAT, 1000))
    what_the_limit_hides(job, unlimited, sample)
    if tile:
        lay_terrain(tile, folder / "srtm")
        hills = job_of(write_campaign(folder / "hills.toml", side_km, HILLS))
        extrapolate("P.1812, from the sample", whole_map_s(hills, sample), serial_s)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--side-km", type=float, default=500, help="less, for a first try")
    parser.add_argument("--workers", type=int, default=3)
    parser.add_argument("--tile", type=Path, help="N44W072.hgt at 3 arc seconds")
    parser.add_argument("--keep", type=Path, help="a folder for the campaign and the map")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(given.keep or Path(scratch), given.side_km, given.workers, given.tile)
