"""The readers at ten times a day's drive, against one day's: time and memory should be linear."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np
import pandas as pd
from timing import report

DAY = 28_800  # readings in eight hours
LIMIT = 12
# The peak is Linux's count for this process alone, less what the imports took.
MEASURE = """
import sys, time
from pipelines import read
def peak():
    return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
keys = {"frequency_mhz": 498, "bandwidth_mhz": 8} if sys.argv[2] == "spectra" else {}
start, before = time.process_time(), peak()
read(sys.argv[1], **keys)
print(time.process_time() - start, peak() - before)
"""


def drive(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "time": pd.date_range("2026-03-01", periods=count, freq="s"),
            "latitude": (50 + rng.random(count) / 10).round(6),
            "longitude": (8 + rng.random(count) / 10).round(6),
            "level_dbm": rng.normal(-70, 5, count).round(2),
        }
    )


def german_csv(rows: pd.DataFrame, path: Path) -> None:
    rows.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S", index=False)


def workbook(rows: pd.DataFrame, path: Path) -> None:
    rows.to_excel(path, index=False, engine="openpyxl")


def nmea(rows: pd.DataFrame, path: Path) -> None:
    bodies = rows["time"].dt.strftime("GPRMC,%H%M%S,A,5006.0,N,00815.0,E,0,0,%d%m%y,,")
    path.write_text("".join(f"${body}*{reduce(xor, body.encode()):02X}\n" for body in bodies))


def gpx(rows: pd.DataFrame, path: Path) -> None:
    points = rows["time"].dt.strftime('<trkpt lat="50" lon="8"><time>%Y-%m-%dT%H:%M:%SZ</time>')
    path.write_text(f"<gpx >{'</trkpt>'.join(points)}</trkpt></gpx>")


def sweeps(rows: pd.DataFrame, path: Path) -> None:
    hop = ", 494000000, 502000000, 125000, 8" + ", -30.25" * 65 + "\n"
    path.write_text(hop.join([*rows["time"].dt.strftime("%Y-%m-%d, %H:%M:%S"), ""]))


def measure(write: Callable[[pd.DataFrame, Path], None], count: int) -> np.ndarray:
    """CPU seconds and peak bytes, in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        write(drive(count), path := Path(folder, "log.xlsx" if write is workbook else "log.txt"))
        kind = "spectra" if write is sweeps else "other"
        printed = subprocess.check_output([sys.executable, "-c", MEASURE, path, kind])
    return np.array(printed.split(), float)


if __name__ == "__main__":
    for write in (german_csv, workbook, nmea, gpx, sweeps):
        if write.__name__ in sys.argv[1:] or not sys.argv[1:]:
            day, ten = measure(write, DAY), measure(write, 10 * DAY)
            time, memory = ten / day
            figure = f"{time:.1f} times the time ({ten[0]:.1f} s), {memory:.1f} times the memory"
            figure += f" ({ten[1] / 2**20:.0f} MiB)"
            report(write.__name__, figure, f"{LIMIT} times", max(time, memory) <= LIMIT)
