"""`drivetest run` on a million simulated readings against pandas; the demo; --help. Linux only.

With `--ten-million`, only the memory of one run of ten million.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright
from timing import report

from drivetest.geodesy import Plane
from instruments.bench.route import street_route

READINGS = 1_000_000
DRIVETEST = ("-m", "pipelines.cli")
RUN = (*DRIVETEST, "run", ".", "--out", "out")
PANDAS = "import pandas; pandas.read_csv('log.csv').to_csv('copy.csv', index=False)"
TRANSMITTERS = """
antenna = { factor_db = 22 }
transmitter = [
  { name = "A", latitude = 50.3, longitude = 8.0, height_m = 200, erp_kw = 20 },
  { name = "B", latitude = 49.8, longitude = 8.4, height_m = 200, erp_kw = 20 },
]
"""
CAMPAIGN = """
simulated = true
log = [{ file = "log.csv" }]
[service]
channel = 24
modulation = "16-QAM"
code_rate = "2/3"
fft = "8k"
guard_interval = "1/4"
"""


def write_log(folder: Path, readings: int = READINGS, *, plain: bool = False) -> None:
    """A drive that never repeats a street, so that it has as many cells as it can.

    A `plain` log holds field strengths, and its campaign has no transmitter to predict.
    """
    generator, second = np.random.default_rng(1), np.arange(readings)
    streets = round(125 * (readings / READINGS) ** 0.5)
    route = street_route(generator, columns=streets, rows=streets)
    latitude, longitude = Plane(50, 8).degrees(*route.at(second))
    times = np.datetime64("2026-03-01T00:00:00") + second
    level, mean_db, campaign = "level_dbm", -72, TRANSMITTERS + CAMPAIGN
    if plain:
        level, mean_db, campaign = "field_dbuvm", 57, CAMPAIGN
    table = {
        "time": np.datetime_as_string(times, timezone="UTC"),
        "latitude": latitude.round(6),
        "longitude": longitude.round(6),
        level: generator.normal(mean_db, 6, readings).round(2),
        "sigma_sp_db": generator.uniform(0.5, 5.5, readings).round(2),
    }
    folder.mkdir(exist_ok=True)
    pd.DataFrame(table).to_csv(folder / "log.csv", index=False)
    (folder / "campaign.toml").write_text(campaign)


def process(folder: Path, *arguments: str) -> tuple[float, float, float]:
    """The seconds, the processor's seconds and the peak gigabytes of a new Python process."""
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    child = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    seconds = time.perf_counter() - start
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def prepare(folder: Path, readings: int = READINGS, *, plain: bool = False) -> None:
    """In a process of its own, since Linux counts a parent's peak memory into its child's."""
    with ProcessPoolExecutor(1) as apart:
        apart.submit(write_log, folder, readings, plain=plain).result()


def opening_s(page: Path) -> float:
    with sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = time.perf_counter()
        tab.goto(page.as_uri())
        tab.wait_for_selector("#legend strong")
        return time.perf_counter() - start


def against_pandas(name: str, folder: Path, target: float) -> None:
    jobs = RUN, ("-c", PANDAS)
    results = np.array([[process(folder, *job) for job in jobs] for _ in range(3)])
    (run_s, busy_s, _), (pandas_s, pandas_busy_s, _) = results.min(axis=0)
    ratio, peak_gb = run_s / pandas_s, results[:, 0, 2].max()
    figure = f"{ratio:.2f} times pandas; {run_s:.1f} against {pandas_s:.1f} s"
    report(name, figure, f"{target:g}", ratio <= target)
    print(f"Its processor time: {busy_s:.1f} against {pandas_busy_s:.1f} s")
    report("Its peak memory", f"{peak_gb:.2f} GB", "0.7 GB", peak_gb <= 0.7)


def main(folder: Path) -> None:
    prepare(folder)
    prepare(folder / "plain", plain=True)
    against_pandas("run", folder, 1.5)
    against_pandas("run of a plain log", folder / "plain", 1)
    page = folder / "out" / "report.html"
    print(f"The report: {page.stat().st_size / 1e6:.1f} MB, open in {opening_s(page):.1f} s")
    jobs = (*DRIVETEST, "demo"), (*DRIVETEST, "--help"), ("-c", "import pandas")
    results = np.array([[process(folder, *job)[0] for job in jobs] for _ in range(3)])
    demo_s, help_s, import_s = results.min(axis=0)
    for name, seconds in (("demo", demo_s), ("--help", help_s)):
        print(f"{name}: {seconds:.2f} s, {seconds / import_s:.1f} times importing pandas")


def ten_million(folder: Path) -> None:
    prepare(folder, 10 * READINGS)
    seconds, busy_s, peak_gb = process(folder, *RUN)
    figure = f"{peak_gb:.2f} GB; {seconds:.0f} s, and {busy_s:.0f} s of processor time"
    report("run of ten million", figure, "4 GB", peak_gb <= 4)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if "--ten-million" in sys.argv:
            ten_million(Path(scratch))
        else:
            main(Path(scratch))
