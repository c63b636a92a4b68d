"""`drivetest run` on a million simulated readings against pandas; the demo; --help. Linux only."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright
from timing import report

from drivetest.geodesy import Plane
from instruments.bench.route import street_route

READINGS = 1_000_000
DRIVETEST = ("-m", "pipelines.cli")
PANDAS = "import pandas; pandas.read_csv('log.csv').to_csv('copy.csv', index=False)"
CAMPAIGN = """
simulated = true
log = [{ file = "log.csv" }]
antenna = { factor_db = 22 }
transmitter = [
  { name = "A", latitude = 50.3, longitude = 8.0, height_m = 200, erp_kw = 20 },
  { name = "B", latitude = 49.8, longitude = 8.4, height_m = 200, erp_kw = 20 },
]
[service]
channel = 24
modulation = "16-QAM"
code_rate = "2/3"
fft = "8k"
guard_interval = "1/4"
"""


def write_log(folder: Path) -> None:
    """A drive that never repeats a street, so that it has as many cells as it can."""
    generator, second = np.random.default_rng(1), np.arange(READINGS)
    route = street_route(generator, columns=125, rows=125)
    latitude, longitude = Plane(50, 8).degrees(*route.at(second))
    times = np.datetime64("2026-03-01T00:00:00") + second
    table = {
        "time": np.datetime_as_string(times, timezone="UTC"),
        "latitude": latitude.round(6),
        "longitude": longitude.round(6),
        "level_dbm": generator.normal(-72, 6, READINGS).round(2),
        "sigma_sp_db": generator.uniform(0.5, 5.5, READINGS).round(2),
    }
    pd.DataFrame(table).to_csv(folder / "log.csv", index=False)
    (folder / "campaign.toml").write_text(CAMPAIGN)


def process(folder: Path, *arguments: str) -> tuple[float, float]:
    """The seconds and peak gigabytes of a new Python process."""
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    child = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


def opening_s(page: Path) -> float:
    with sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = time.perf_counter()
        tab.goto(page.as_uri())
        tab.wait_for_selector("#legend strong")
        return time.perf_counter() - start


def main(folder: Path) -> None:
    write_log(folder)
    jobs = [
        (*DRIVETEST, "run", ".", "--out", "out"),
        ("-c", PANDAS),
        (*DRIVETEST, "demo"),
        (*DRIVETEST, "--help"),
        ("-c", "import pandas"),
    ]
    results = np.array([[process(folder, *job) for job in jobs] for _ in range(3)])
    run_s, pandas_s, demo_s, help_s, import_s = results[:, :, 0].min(axis=0)
    peak_gb, page = results[:, 0, 1].max(), folder / "out" / "report.html"
    ratio = run_s / pandas_s
    report(
        "run", f"{ratio:.2f} times pandas; {run_s:.1f} against {pandas_s:.1f} s", "4", ratio <= 4
    )
    report("Its peak memory", f"{peak_gb:.2f} GB", "2 GB", peak_gb < 2)
    print(f"Its report: {page.stat().st_size / 1e6:.1f} MB, open in {opening_s(page):.1f} s")
    for name, seconds in (("demo", demo_s), ("--help", help_s)):
        print(f"{name}: {seconds:.2f} s, {seconds / import_s:.1f} times importing pandas")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
