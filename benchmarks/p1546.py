"""P.1546 against ITU's reference program, Py1546, which must be importable."""

import sys

import numpy as np
from timing import best_s, report

from drivetest.propagation import Paths, p1546

try:
    from Py1546 import P1546
except ImportError:
    sys.exit("Install Py1546, the ITU-R reference program, to compare with it.")

np.mat = np.asmatrix  # noqa: NPY201 (Py1546 still uses this name)

OURS, THEIRS = 1_000_000, 500


def compare(title: str, frequency_mhz: np.ndarray, time_pct: np.ndarray, h1_m: np.ndarray) -> None:
    distance_km = np.random.default_rng(2).uniform(0.5, 100, OURS)
    paths = Paths(
        frequency_mhz=frequency_mhz,
        distance_km=distance_km,
        time_pct=time_pct,
        tx_height_m=100,
        effective_height_m=h1_m,
        rx_height_m=1.5,
    )
    rows = np.column_stack(np.broadcast_arrays(frequency_mhz, time_pct, h1_m, distance_km))

    def theirs() -> list[float]:
        return [
            P1546.bt_loss(f, t, h, 1.5, 10, "Suburban", [d], ["Land"], 0, 50, 500, 1, 100)[0]
            for f, t, h, d in rows[:THEIRS].tolist()
        ]

    ours_s, theirs_s = best_s(lambda: p1546.field_dbuvm(paths), theirs)
    apart_db = np.abs(p1546.field_dbuvm(paths)[:THEIRS] - np.ravel(theirs())).max()
    ratio = (OURS / ours_s) / (THEIRS / theirs_s)
    rates = f"{OURS / ours_s:,.0f} against {THEIRS / theirs_s:,.0f} paths/s"
    report(title, f"{ratio:,.0f} times; {rates}; within {apart_db:.2f} dB", "1,000", ratio >= 1000)


if __name__ == "__main__":
    compare("One transmitter", *np.array([498.0, 50, 150]))
    varied = np.random.default_rng(1).uniform([[100], [1], [10]], [[2000], [50], [1200]], (3, OURS))
    compare("Frequency, time and height differ on every path", *varied)
