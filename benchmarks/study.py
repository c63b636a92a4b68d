"""A study with extended Hata on both paths, against NumPy drawing as many normals and no more.

With --quick, each figure comes from a tenth of the events, once.
"""

import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from timing import best_s, report

from drivetest.arrays import THREADS
from pipelines.jobs.study import study

STUDY = """
method = "SM.2028"
events = {events}

[victim]
frequency_mhz = 900
bandwidth_mhz = 0.2
noise_dbm = -110
sensitivity_dbm = -100
criterion = "C/(N+I)"
criterion_db = 10
height_m = 1.5
transmitter = {{ power_dbm = 50, height_m = 30 }}
path = {{ model = "extended-hata", environment = "urban" }}
cell = {{ radius_km = 3 }}
blocking = {{ mode = "attenuation", response = 60 }}

[[interferer]]
count = {count}
frequency_mhz = 901
emission_mask = [[-5, -70, 0.2], [-0.1, 0, 0.2], [0.1, 0, 0.2], [5, -70, 0.2]]
transmitter = {{ power_dbm = 33, height_m = 30 }}
placement = {{ mode = "density", density_per_km2 = 0.1 }}
path = {{ model = "extended-hata", environment = "urban" }}
"""
SCALE, REPEATS = (10, 1) if "--quick" in sys.argv else (1, 3)
TARGET_PER_S = 4e6


def run(events: int, count: int = 1, threads: int = THREADS) -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "study.toml")
        file.write_text(STUDY.format(events=events, count=count))
        study(file, threads=threads)


def speed() -> None:
    events, generator, block = 20_000_000 // SCALE, np.random.default_rng(1), np.empty(100_000)

    def draw() -> None:
        for _ in range(2 * events // len(block)):
            generator.standard_normal(out=block)

    jobs = partial(run, events), partial(run, events, threads=1), draw
    all_s, one_s, draw_s = best_s(*jobs, repeats=REPEATS)
    figure = (
        f"{events / all_s / 1e6:.1f} million events/s on {THREADS} threads; "
        f"{events / one_s / 1e6:.1f} million on one, {one_s / draw_s:.1f} times the bare normals"
    )
    report("One interferer", figure, "4 million", events / all_s >= TARGET_PER_S)


def linearity() -> None:
    sizes = [(400_000, 10), (4_000_000, 10), (400_000, 100), (40_000, 1000)]
    sizes = [(events // SCALE, count) for events, count in sizes]
    times_s = best_s(*(partial(run, *size) for size in sizes), repeats=REPEATS)
    each_ns = [
        1e9 * s / (events * count) for s, (events, count) in zip(times_s, sizes, strict=True)
    ]
    listed = (f"{ns:.0f} ns at {e:,} × {c}" for ns, (e, c) in zip(each_ns, sizes, strict=True))
    met = max(each_ns) <= 1.5 * each_ns[0]
    report("Time for an event and interferer", ", ".join(listed), "no growth past 1.5 times", met)


def memory() -> None:
    peaks, sizes = [], (1_000_000, 100_000_000 // SCALE)
    for events in sizes:
        tracemalloc.start()
        run(events)
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    figure = ", ".join(f"{mib:.0f} MiB for {n:,}" for mib, n in zip(peaks, sizes, strict=True))
    report("Peak of allocated memory", figure, "flat", peaks[1] <= 1.5 * peaks[0])


if __name__ == "__main__":
    run(1000)  # the imports
    speed()
    linearity()
    memory()
