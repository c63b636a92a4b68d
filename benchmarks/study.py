"""A study with extended Hata on both paths, against a plain loop and NumPy's bare normals.

With --quick, each figure comes from a tenth of the events, once.
"""

import math
import random
import subprocess
import sys
import tempfile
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


def run(events: int, count: int = 1, threads: int = THREADS) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "study.toml")
        file.write_text(STUDY.format(events=events, count=count))
        return study(file, threads=threads).summary["interval_pct"]


def hata_db(mhz: float, km: float) -> float:
    """One draw of the urban loss from 30 m to 1.5 m."""
    lg_f = math.log10(mhz)

    def free_db(km: float, constant_db: float) -> float:
        return constant_db + 20 * lg_f + 10 * math.log10(km**2 + 0.0285**2)

    def far_db(km: float) -> float:
        gain_db = (1.1 * lg_f - 0.7) * 1.5 - (1.56 * lg_f - 0.8)
        return 69.6 + 26.2 * lg_f - 20.4138 + 35.2249 * math.log10(km) - gain_db

    if km >= 0.1:
        median_db, sigma_db = far_db(km), min(12, max(9, 12 - 7.5 * (km - 0.2)))
    else:
        near_db, share = free_db(min(km, 0.04), 32.4), max(0, math.log(km / 0.04, 2.5))
        median_db = near_db + share * (far_db(0.1) - near_db)
        sigma_db = 3.5 + 8.5 * max(0, km - 0.04) / 0.06
    return random.gauss(max(median_db, free_db(km, 32.44)), sigma_db)


def loop_pct(events: int) -> float:
    """The same study, one event at a time, sharing no code with ours."""
    random.seed(1)
    slices = (10 ** (-7 * (0.8 + (k + 0.5) / 1000) / 4.9) for k in range(200))
    leak = sum(slices) / 200 + 1e-6  # the mask over the victim's band, and blocking
    counted = interfered = 0
    for _ in range(events):
        wanted_dbm = 50 - hata_db(900, 3 * math.sqrt(random.random()))
        received_dbm = 33 - hata_db(901, math.sqrt(random.random() / (0.1 * math.pi)))
        if wanted_dbm > -100:
            counted += 1
            interfered += (
                wanted_dbm - 10 * math.log10(leak * 10 ** (received_dbm / 10) + 1e-11) < 10
            )
    return 100 * interfered / counted


def speed() -> None:
    events, generator, block = 20_000_000 // SCALE, np.random.default_rng(1), np.empty(100_000)

    def draw() -> None:
        for _ in range(2 * events // len(block)):
            generator.standard_normal(out=block)

    jobs = (
        partial(run, events),
        partial(run, events, threads=1),
        draw,
        partial(loop_pct, events // 50),
    )
    all_s, one_s, draw_s, loop_s = best_s(*jobs, repeats=REPEATS)
    figure = (
        f"{events / all_s / 1e6:.1f} million events/s on {THREADS} threads; "
        f"{events / one_s / 1e6:.1f} million on one, {one_s / draw_s:.1f} times the bare normals"
    )
    report("One interferer", figure, "4 million", events / all_s >= TARGET_PER_S)
    low, high = run(events)
    print(
        f"The plain loop: {events / 50 / loop_s:,.0f} events/s, which one thread beats "
        f"{50 * loop_s / one_s:.0f} times; {loop_pct(events // 10):.2f} % against our {low:.2f} to "
        f"{high:.2f} %"
    )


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
        code = f"import study; study.run({events}); print(open('/proc/self/status').read())"
        status = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent)
        peaks.append(int(status.split(b"VmHWM:")[1].split()[0]) / 1024)
    figure = ", ".join(f"{mib:.0f} MiB for {n:,}" for mib, n in zip(peaks, sizes, strict=True))
    report("Peak memory of a new process", figure, "flat", peaks[1] <= 1.1 * peaks[0])


if __name__ == "__main__":
    run(1000)  # the imports
    speed()
    linearity()
    memory()
