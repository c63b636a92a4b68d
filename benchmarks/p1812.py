"""P.1812 against crc-covlib, and a map against pycraf. Linux only. Each peer is optional.

--covlib names a shared library around crc-covlib's `ITURP_1812::BasicTransmissionloss` with

    void p1812_losses(int paths, int points, double f_ghz, double time_pct, double htg, double hrg,
                      double *distance_km, double *ground_m, double *clutter_m, double *loss_db)

for inland paths due north from 44.5° N, horizontal polarisation, ΔN = 45 and N0 = 325.
--pycraf names a Python that can import pycraf.

The map is a whole process of `drivetest predict`, from its imports and the terrain files to the
GeoTIFFs and the report. Against pycraf, which gives losses alone, it has system = "none": median
field, best server and SFN gain at 1.5 m. With --coverage, the whole map with every reception is
timed against the same transmitters' fields alone, at the same two heights.
"""

import argparse
import ctypes
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from timing import best_s, report

from drivetest.geodesy import Plane
from drivetest.propagation import Paths, Profiles, p1812
from pipelines.terrain_paths import MAP_RADIAL_SPACING_M, Terrain, TerrainModel

PATHS, POINTS = 2**18, 301  # a shorter call would time the start of its threads
CENTRE = 44.5, -71.5
# Away from the centre, so our paths are longer than pycraf's, whose map is around its transmitter.
SITES = (44.5, -71.5), (44.27, -71.3), (44.75, -71.8)
FOREIGN = (45.3, -70.4), (43.8, -72.7)
MODE = """bandwidth_mhz = 8
modulation = "16-QAM"
code_rate = "2/3"
fft = "8k"
guard_interval = "1/4"
"""
# The command itself. Its peak is read from its own account: its rusage starts from this process's.
DRIVETEST = """
import atexit
from pipelines.cli import main
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
main()
"""
PYCRAF_STEP_M = 32.4  # it takes a third of a pixel
PYCRAF = """
import sys, time
from astropy import units as u
from pycraf import pathprof
pathprof.SrtmConf.set(srtm_dir=sys.argv[1], download="never")
pathprof.set_num_threads(2)
start, busy = time.perf_counter(), time.process_time()
size = 0.9 * u.deg
data = pathprof.height_map_data(-71.5 * u.deg, 44.5 * u.deg, size, size, 3.24 * u.arcsec)
cut = time.perf_counter()
loss = pathprof.atten_map_fast(
    0.498 * u.GHz, 288 * u.K, 1013 * u.hPa, 150 * u.m, 1.5 * u.m, 50 * u.percent, data
)["L_b"]
print(loss.size, cut - start, time.perf_counter() - cut, time.process_time() - busy)
"""


def in_parts(peer: Callable, threads: int, time_pct: float, arrays: tuple[np.ndarray, ...]) -> None:
    """On two threads, the peer shows what this machine's second core is worth."""

    def part(*own: np.ndarray) -> None:
        peer(len(own[0]), POINTS, 0.498, time_pct, 150, 10, *own)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(part, *(np.split(array, threads) for array in arrays)))


def kernel(tile: Path, library: Path) -> None:
    generator = np.random.default_rng(1)
    ground = np.fromfile(tile, ">i2").reshape(1201, 1201).astype(float)
    rows, starts = generator.integers(0, [[1201], [1201 - POINTS]], (2, PATHS))
    ground_m = ground[rows[:, None], starts[:, None] + np.arange(POINTS)]
    distance_km = generator.uniform(10, 100, (PATHS, 1)) * np.linspace(0, 1, POINTS)
    clutter_m = generator.choice([0.0, 10.0, 15.0], ground_m.shape)
    peer, theirs_db = ctypes.CDLL(str(library)).p1812_losses, np.empty(PATHS)
    peer.argtypes = [ctypes.c_int] * 2 + [ctypes.c_double] * 4 + [np.ctypeslib.ndpointer(float)] * 4
    for time_pct in (50, 1):
        paths = Paths(
            frequency_mhz=498,
            distance_km=distance_km[:, -1].copy(),
            tx_height_m=150,
            rx_height_m=10,
            time_pct=time_pct,
            profiles=Profiles(distance_km=distance_km, ground_m=ground_m, clutter_m=clutter_m),
            tx_latitude_deg=44.5,
            bearing_deg=0,
        )
        arrays = distance_km, ground_m, clutter_m, theirs_db
        theirs, their_two, one, two = PATHS / np.array(
            best_s(
                partial(in_parts, peer, 1, time_pct, arrays),
                partial(in_parts, peer, 2, time_pct, arrays),
                partial(p1812.loss_db, paths, threads=1),
                partial(p1812.loss_db, paths, threads=2),
            )
        )
        apart_db = np.abs(p1812.loss_db(paths) - theirs_db).max()
        rates = f"{one:,.0f} against {theirs:,.0f} paths/s; within {apart_db:.1g} dB"
        title = f"{time_pct} % of the time"
        report(f"{title}, one core", f"{one / theirs:.2f} times; {rates}", "2", one >= 2 * theirs)
        figure = f"{two / one:.2f} times one core, {two / theirs:.2f} times the peer on one"
        figure += f"; the peer gains {their_two / theirs:.2f} times"
        report(f"{title}, two cores", figure, "1.8 times one core", two >= 1.8 * one)


def lay_terrain(tile: Path, folder: Path) -> None:
    """One real tile, mirrored into its neighbours so that the ground has no steps."""
    ground = np.fromfile(tile, ">i2").reshape(1201, 1201)
    for north in range(-2, 3):
        for east in range(-3, 4):
            mirrored = ground[:: -1 if north % 2 else 1, :: -1 if east % 2 else 1]
            mirrored.tofile(folder / f"N{44 + north}W{72 - east:03}.hgt")


def write_campaign(
    folder: Path, side: int, step_m: float, *, coverage: bool, roof: bool, foreign: bool
) -> Path:
    """A square of `side` pixels of 100 m. Without `coverage` there are no chances.

    Fields alone leave unwanted transmitters out, so there the `foreign` ones count as wanted.
    """
    south, north = Plane(*CENTRE).degrees([0, 0], [-50 * side, 50 * side])[0]
    west, east = Plane(*CENTRE).degrees([-50 * side, 50 * side], [-50 * side] * 2)[1]
    text = f"""
        [service]
        frequency_mhz = 498
        {MODE if coverage else 'system = "none"'}
        [prediction]
        model = "P.1812"
        terrain = "srtm"
        step_m = {step_m}
        [prediction.map]
        bounds_deg = [{west}, {south}, {east}, {north}]
    """
    if roof and not coverage:
        text += 'receptions = ["mobile", "fixed"]'
    for number, (latitude, longitude) in enumerate(SITES + FOREIGN * foreign):
        text += f"""
            [[transmitter]]
            name = "{number}"
            role = "{"unwanted" if coverage and number >= len(SITES) else "wanted"}"
            latitude = {latitude}
            longitude = {longitude}
            height_m = 150
            erp_kw = 10
        """
    (folder / "campaign.toml").write_text(text)
    return folder


def field(
    model: TerrainModel, site: tuple[float, float], latitude: np.ndarray, longitude: np.ndarray
) -> np.ndarray:
    return model.field(
        tx_latitude=site[0],
        tx_longitude=site[1],
        tx_height_m=150,
        frequency_mhz=498,
        latitude=latitude,
        longitude=longitude,
        rx_height_m=1.5,
        threads=2,
    ).field_dbuvm


def our_map(
    folder: Path, side: int, step_m: float = 100, **kind: bool
) -> tuple[float, float, float, int]:
    """The seconds, processor seconds, peak gigabytes and pixels of a new `drivetest predict`."""
    kind = {"coverage": False, "roof": False, "foreign": False} | kind
    campaign, out = write_campaign(folder, side, step_m, **kind), folder / "out"
    start, before = time.perf_counter(), os.times().children_user + os.times().children_system
    done = run(sys.executable, "-c", DRIVETEST, "predict", campaign, "--out", out)
    seconds = time.perf_counter() - start
    busy_s = os.times().children_user + os.times().children_system - before
    grid = json.loads((out / "summary.json").read_bytes())["grid"]
    return seconds, busy_s, int(done.split()[-1]) * 1024 / 1e9, grid["rows"] * grid["columns"]


def run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def sharing_error(folder: Path) -> None:
    places = Plane(*CENTRE).degrees(*np.random.default_rng(1).uniform(-5e4, 5e4, (2, 20_000)))
    for name in ("P.1812", "P.1546"):
        models = (
            TerrainModel(
                terrain=Terrain(sorted(folder.glob("*.hgt"))),
                model=name,
                radial_spacing_m=spacing_m,
            )
            for spacing_m in (0, MAP_RADIAL_SPACING_M)
        )
        exact, shared = ([field(model, site, *places) for site in SITES] for model in models)
        error_db = np.subtract(shared, exact)
        print(
            f"{name}, shared radials less exact: mean {error_db.mean():.3f}, "
            f"sd {error_db.std():.3f}, 99 % within {np.percentile(abs(error_db), 99):.2f}, "
            f"worst {abs(error_db).max():.1f} dB"
        )


def whole_map(folder: Path, side: int, *, foreign: bool) -> None:
    fields_s = our_map(folder, side, roof=True, foreign=foreign)[1]
    seconds, busy_s, peak_gb, _ = our_map(folder, side, coverage=True, foreign=foreign)
    title = f"{side / 10:g} km, four receptions, {len(FOREIGN) * foreign} interferers"
    figure = f"{busy_s / fields_s:.2f} times its fields; {busy_s:.0f} s of processor time, "
    figure += (
        f"{seconds:.0f} s by the clock at a load of {os.getloadavg()[0]:.0f}, {peak_gb:.2f} GB"
    )
    report(title, figure, "1.5", busy_s <= 1.5 * fields_s)


def maps(tile: Path, folder: Path, pycraf: Path | None, *, large: bool, coverage: bool) -> None:
    (folder / "srtm").mkdir()
    lay_terrain(tile, folder / "srtm")
    sharing_error(folder / "srtm")  # which also compiles the kernel
    seconds, busy_s, peak_gb, count = min(our_map(folder, 1000) for _ in range(2))
    ours = len(SITES) * count / seconds
    print(f"100 km map, three transmitters: {seconds:.1f} s, {ours:,.0f} pixels/s a transmitter")
    if pycraf:
        pixels, cut_s, loss_s, their_busy_s = map(
            float, run(pycraf, "-W", "ignore", "-c", PYCRAF, folder / "srtm").split()[-4:]
        )
        theirs = pixels / (cut_s + loss_s)
        figure = f"{ours / theirs:.1f} times its {theirs:,.0f} ({cut_s:.1f} s + {loss_s:.1f} s)"
        report("Against pycraf", figure, "10", ours >= 10 * theirs)
        print(f"By processor time: {ours * seconds / busy_s / (pixels / their_busy_s):.1f} times")
        fine = len(SITES) * count / our_map(folder, 1000, PYCRAF_STEP_M)[0]
        print(f"With profiles as fine as pycraf's, {PYCRAF_STEP_M} m: {fine / theirs:.1f} times")
    report("Peak memory", f"{peak_gb:.2f} GB", "1 GB", peak_gb < 1)
    if coverage:
        whole_map(folder, 1000, foreign=False)
        whole_map(folder, 500, foreign=True)
    if large:
        seconds, _, large_gb, _ = our_map(folder, 3163)
        print(f"Ten times the area: {seconds:.0f} s, {large_gb:.2f} GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tile", type=Path, help="N44W072.hgt at 3 arc seconds")
    parser.add_argument("--covlib", type=Path)
    parser.add_argument("--pycraf", type=Path)
    parser.add_argument("--no-map", action="store_true")
    parser.add_argument("--large", action="store_true", help="also ten times the area")
    parser.add_argument("--coverage", action="store_true", help="also with the Monte Carlo")
    given = parser.parse_args()
    if given.covlib:
        kernel(given.tile, given.covlib.absolute())
    if not given.no_map:
        with tempfile.TemporaryDirectory() as scratch:
            maps(
                given.tile, Path(scratch), given.pycraf, large=given.large, coverage=given.coverage
            )
