"""600 mixed-polarisation cycles in real time, with the live page open in Chromium. Linux only."""

import re
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright
from timing import report

from instruments.bench.model import models

CYCLES = int(sys.argv[1]) if sys.argv[1:] else 600
SWEEP_S = 0.020 + models()["fsw"].overhead_s  # the simulated analyser's own share
CAMPAIGN = """
service = { channel = 24, modulation = "16-QAM", code_rate = "2/3", polarisation = "mixed" }
antenna = { factor_db = 22, amplifier_gain_db = 20 }
"""


def bare_overhead_ms() -> float:
    """What a sample costs beyond its sweep with nothing but two ends of a socket."""
    ours, theirs = socket.socketpair()

    def answer() -> None:
        while theirs.recv(100):
            time.sleep(SWEEP_S)
            theirs.sendall(bytes(1100))

    threading.Thread(target=answer, daemon=True).start()
    times = [time.perf_counter()]
    with ours:
        for _ in range(200):
            ours.sendall(b"?")
            ours.recv(2000)
            times.append(time.perf_counter())
    return 1000 * (float(np.median(np.diff(times))) - SWEEP_S)


def drive(folder: Path) -> list[float]:
    """The measuring process's resident megabytes, every second."""
    (folder / "campaign.toml").write_text(CAMPAIGN)
    line = f"measure . --log raw.sqlite --simulate --seconds {CYCLES} --live --port 0".split()
    resident_mb = []
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        command = [sys.executable, "-m", "pipelines.cli", *line]
        child = subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True)
        page.goto(next(hit[0] for text in child.stderr if (hit := re.search(r"http\S+", text))))
        while child.poll() is None:
            resident_mb.append(int(Path(f"/proc/{child.pid}/statm").read_text().split()[1]) / 256)
            page.wait_for_timeout(1000)
        print(f"The page drew {page.evaluate('track.length')} readings.")
    return resident_mb


def main(folder: Path) -> None:
    bare_ms, resident_mb = bare_overhead_ms(), drive(folder)
    with closing(sqlite3.connect(folder / "raw.sqlite")) as db:
        samples = pd.read_sql("SELECT * FROM sweeps WHERE role = 'sample'", db)
    cycles = samples.groupby("record")
    window_s = (cycles.end_s.max() - cycles.start_s.min())[cycles.size() == 20]
    missed, inside_pct = CYCLES - len(window_s), 100 * (window_s <= 0.5).sum() / CYCLES
    report("Cycles missed", f"{missed} of {CYCLES}", "0", missed == 0)
    longest = f"{inside_pct:.1f} %, the longest {window_s.max() * 1000:.0f} ms"
    report("All samples inside 500 ms", longest, "99 %", inside_pct >= 99)
    ours_ms = 1000 * ((samples.end_s - samples.start_s).median() - SWEEP_S)
    figure = f"{ours_ms:.2f} ms, of which a bare socket takes {bare_ms:.2f} ms"
    report("Median overhead of a sample", figure, "1 ms", ours_ms < 1)
    between_ms = 1000 * (samples.start_s - cycles.end_s.shift()).median()
    print(f"Between two samples, switching or waiting: {between_ms:.2f} ms")
    # The simulator remembers its last 2,000 sweeps, which takes 90 cycles to fill.
    early_mb, late_mb = resident_mb[len(resident_mb) // 4], resident_mb[-5]
    figure = f"{early_mb:.1f} MB after a quarter, {late_mb:.1f} MB at the end"
    report("Memory", figure, "flat", late_mb < early_mb + 5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
