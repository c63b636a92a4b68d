"""Sweep logs, simulated by each program's own rules for its rows."""

import gzip

import numpy as np
import pandas as pd
import pytest

import pipelines
from drivetest import InputError
from pipelines.campaign.log import Log
from pipelines.common import flags
from pipelines.common.account import Entry
from pipelines.common.doubts import Check
from pipelines.readers.logs.log import read_log
from pipelines.readers.spectra.hops import sweep_numbers
from pipelines.readers.tables import text as text_reader

CHANNEL = {"frequency_mhz": 498, "bandwidth_mhz": 8, "trace_offset_db": 0}


def row(second, low_hz, high_hz, width_hz, levels):
    cells = low_hz, high_hz, width_hz, 16, *(f"{level:.4f}" for level in levels)
    return f"2026-03-01, 10:00:{second:02}, {', '.join(map(str, cells))}\n"


def rtl_power(crop, size, level_at, second=0):
    """490 to 506 MHz in hops of at most 2.8 MHz before the crop. Also the bins' width in Hz."""
    hops = int(np.ceil(16e6 / (1 - crop) / 2.8e6))
    seen_hz = 16_000_000 // hops
    rate_hz = int(seen_hz / (1 - crop))
    half_hz, cut = int(rate_hz * int(size * (1 - crop)) / (2 * size)), int(size * crop / 2)
    width_hz, text = rate_hz / size, ""
    for centre_hz in 490_000_000 + seen_hz // 2 + seen_hz * np.arange(hops):
        levels = level_at(centre_hz + (np.arange(cut, size - cut) - size / 2 + 0.5) * width_hz)
        edges = centre_hz - half_hz, centre_hz + half_hz
        text += row(second, *edges, f"{width_hz:.2f}", [*levels, levels[-1]])
    return text, width_hz


def soapy_power(overlap, size, level_at):
    width_hz, text = 2.56e6 / 3 * 2.9 / size, ""
    for low_hz in np.arange(490e6 + 1 / 3, 506e6, width_hz * round(size * (1 - overlap))):
        levels = level_at(low_hz + (np.arange(size) + 0.5) * width_hz)
        text += row(0, low_hz, low_hz + size * width_hz, width_hz, levels)
    return text, width_hz


def block(frequency_hz):
    return np.where(np.abs(frequency_hz - 498e6) < 3.805e6, -30.0, -90.0)


def slope(frequency_hz):
    """A level that tells its own frequency."""
    return (frequency_hz - 498e6) / 1e5


@pytest.mark.parametrize("size", [64, 256])
@pytest.mark.parametrize(
    ("program", "share"),
    [(rtl_power, crop) for crop in (0, 0.1, 0.2, 0.25, 0.3, 0.33, 0.35, 0.4, 0.5, 0.73)]
    + [(soapy_power, 0), (soapy_power, 0.4)],
)
def test_any_crop_or_overlap_gives_the_frequencies_and_the_power(write, program, share, size):
    text, width_hz = program(share, size, slope)
    bins = pipelines.read(write("sweep.csv", text))
    assert list(bins.frequency_mhz) == pytest.approx(list(498 + bins.level_db / 10), abs=1e-4)
    assert np.diff(bins.frequency_mhz).max() < 1.01 * width_hz / 1e6
    reading = pipelines.read(write("sweep.csv", program(share, size, block)[0]), **CHANNEL)
    assert reading.level_dbm[0] == pytest.approx(-30 + 10 * np.log10(7.61e6 / width_hz), abs=0.05)


def test_hackrf_sweep_from_0_hz_with_its_hops_out_of_order(write):
    lows = [base + step for base in range(0, 520, 20) for step in (0, 10, 5, 15)]
    centres_hz = (np.arange(51) + 0.5) * 5e6 / 51
    rows = (
        row(0, low * 10**6, (low + 5) * 10**6, "98039.22", block(low * 1e6 + centres_hz))
        for low in lows
    )
    reading = pipelines.read(write("sweep.csv", "".join(rows)), **CHANNEL)
    assert reading.level_dbm[0] == pytest.approx(-30 + 10 * np.log10(7610 / 98.039), abs=0.06)


def test_a_sweep_log_is_accounted_for_and_sweeps_elsewhere_are_a_doubt(write):
    here = "".join(row(0, low, low + 5e6, 5e4, [-30] * 100) for low in (488e6, 493e6, 498e6))
    elsewhere = row(1, 488e6, 493e6, 5e4, [-30] * 100)
    path = write("sweep.csv", f"# gain: 20\n# detector: peak\n{here}{elsewhere * 2}")
    data = read_log(Log(file=path), [], centre_mhz=498, width_mhz=8)
    assert [doubt.check for doubt in data.doubts] == [Check.OTHER_CHANNEL]
    assert {
        Entry("header line", "gain"),
        Entry("header line", "detector", "detector"),
        Entry("column", "samples"),
        Entry("rows", "3 hops outside the channel"),
    } <= set(data.account)
    assert "peak_detector" in pipelines.read(path, **CHANNEL)["flags"][0]


def test_rf_explorers_sweeps_are_a_drive(write):
    names = "\t".join(f"{mhz:08.3f}" for mhz in 493 + 0.1 * np.arange(112))
    rows = [f"{n}\t3/19/2026\t10:00:0{n}\t.250" + f"\t{-80 - n}" * 112 + "\n" for n in range(3)]
    head = f"RF Explorer CSV data file: v005\nSweep\tDate\tTime\tMilliseconds\t{names}\n"
    path = write("scan.csv", head + "".join(rows))
    data = read_log(Log(file=path), [], centre_mhz=498, width_mhz=8)
    assert [doubt.check for doubt in data.doubts] == [Check.NARROW_BANDWIDTH]
    drive = pipelines.read(path, frequency_mhz=498, bandwidth_mhz=8, trace_rbw_khz=200)
    power_dbm = -80 + 10 * np.log10(8000 / 200 / 1.0645)
    assert list(drive.level_dbm) == pytest.approx(power_dbm - np.arange(3), abs=0.001)
    assert drive.time[1] == pd.Timestamp("2026-03-19T10:00:01.25Z")
    assert "uncalibrated" not in drive["flags"][0]
    with pytest.raises(InputError, match="row 3"):
        pipelines.read(write("scan.csv", head + rows[0][:-9] + "\n" + rows[1]))


def test_a_sweep_begins_at_the_lowest_hop_or_where_a_hop_comes_again():
    low_mhz = np.random.default_rng(1).choice(8, 2000, p=[0.02] + [0.14] * 7)
    expected, seen, number = [], set(), 0
    for low in low_mhz:
        if seen and (low == 0 or low in seen):
            seen, number = set(), number + 1
        seen.add(low)
        expected.append(number)
    assert list(sweep_numbers(1.0 * low_mhz, 0)) == expected


def long_log():
    """Each sweep's level is minus its number, but the tenth repeats the ninth."""
    lines = []
    for sweep in (*range(9), 8, *range(10, 20)):
        for hop in range(4):
            levels = -sweep + np.arange(32) / 1e4
            edges_hz = 490_000_000 + 4_000_000 * np.array([hop, hop + 1])
            lines.append(row(len(lines) // 4, *edges_hz, 125_000, levels))
    del lines[20]  # a sweep's first row is lost
    return "# 20 °C\n" + "".join(lines)


@pytest.mark.parametrize("size", [100, 1000])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\r\n").encode("utf-16"),
        lambda text: gzip.compress(text.replace("\n", "\r").encode()),
    ],
)
def test_a_log_is_the_same_wherever_its_blocks_end(write, monkeypatch, size, saved):
    monkeypatch.setattr(text_reader, "_BLOCK", size)
    log = Log(file=write("sweeps.csv", saved(long_log())), trace_offset_db=0)
    rows = read_log(log, [], centre_mhz=498, width_mhz=8).rows
    numbers = np.r_[:9, 8, 10:20]
    assert rows.level_dbm.to_numpy() == pytest.approx(10 * np.log10(64) - numbers, abs=0.01)
    assert list(np.flatnonzero(flags.has(rows, flags.Flag.FROZEN))) == [9]
    assert list(rows.row) == [3 + 4 * sweep - (sweep >= 5) for sweep in range(20)]


def test_a_fault_in_a_later_block_is_named_by_its_row(write, monkeypatch):
    monkeypatch.setattr(text_reader, "_BLOCK", 5000)
    with pytest.raises(InputError, match="row 81"):
        pipelines.read(write("sweeps.csv", long_log() + "stopped\n"), **CHANNEL)
