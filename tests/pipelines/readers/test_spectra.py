"""Analyser exports and sweep logs. The fixtures are simulated, in each maker's layout."""

import re

import numpy as np
import pandas as pd
import pytest

import pipelines
from drivetest import InputError
from pipelines.campaign.load import load_campaign

HZ = np.linspace(493e6, 503e6, 334)  # 30 kHz apart
FLAT = np.where(np.abs(HZ - 498e6) <= 4e6, -90.0, -120.0)
# 8 MHz at −90 dBm in each 30 kHz × 1.0645 of noise bandwidth.
POWER_DBM = -90 + 10 * np.log10(8000 / 30 / 1.0645)
CHANNEL = {"frequency_mhz": 498, "bandwidth_mhz": 8}
GPX = """<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>
<trkpt lat="50" lon="8"><time>2026-03-01T10:00:00Z</time></trkpt>
<trkpt lat="50.004" lon="8"><time>2026-03-01T10:00:04Z</time></trkpt>
</trkseg></trk></gpx>"""


def points(form, levels=FLAT):
    pairs = enumerate(zip(HZ, levels, strict=True))
    return "".join(form.format(i=i, f=f, m=f / 1e6, v=v) + "\n" for i, (f, v) in pairs)


def dat(levels=FLAT, detector="RMS", mode="CLR/WRITE", rbw=30000):
    head = f"Type;FSV;\nMode;ANALYZER;\nRBW;{rbw};Hz\nx-Unit;Hz;\ny-Unit;dBm;\nTrace Mode;{mode};\n"
    return f"{head}Detector;{detector};\nValues;334;\n" + points("{f};{v};", levels)


EXPORTS = {
    "R&S": dat(),
    "R&S with decimal commas": dat().replace(".", ","),
    "X-Series": "Trace\nSwept SA\nNumber of Points,334\nRBW,30000\nTrace Type,Maxhold,Clearwrite\n"
    "Detector,Peak,Average\nX Axis Units,Hz\nY Axis Units,dBm\nDATA\n" + points("{f},-1000,{v}"),
    "FieldFox": "! FILETYPE CSV\n! DATA Freq,SA Clear-Write\n! FREQ UNIT Hz\n! DATA UNIT dBm\n"
    f"BEGIN\n{points('{f},{v}')}END\n",
    "N934x": "VBW\0,3000\0,AUTO\0,RBW\0,30000\0\nTrace Data:(Unit:dBm)\0\n"
    "Frequency(Hz)\0,Trace1(WRITE)\0,\n" + points("{f}\0,{v}\0,\0"),
    "ESA": " 03/01/26 10:00:00,A:\nResolution Bandwidth: ,30000,Hz\nNum Points: ,0334\n\n"
    ",Trace 1\nHz,dBm\n" + points("{f}, {v}"),
    "Anritsu": "<ANRITSU>\nUNITS,0.0\nRBW,0.03\nDETECTION,1.0\n# Begin TRACE A Data\n"
    + points("P_{i},{v} , {m} ,MHz"),
    "Rigol": "Trace1,\nFreq,,Amp,,\n" + points("  {f},Hz,  {v}, dBm,"),
    "plain": "Frequenz (MHz);Pegel (dBm)\n" + points("{m};{v}"),
}


@pytest.mark.parametrize("maker", EXPORTS)
def test_each_export_gives_its_points_and_its_channel_power(write, maker):
    path = write("trace.csv", EXPORTS[maker])
    trace = pipelines.read(path)
    assert list(trace.frequency_mhz) == pytest.approx(HZ / 1e6)
    assert list(trace.level_dbm) == list(FLAT)
    keys = {"trace_rbw_khz": 30} if maker in ("FieldFox", "Rigol", "plain") else {}
    if maker == "ESA":
        keys = {"time_format": "%m/%d/%y %H:%M:%S"}
    reading = pipelines.read(path, **CHANNEL, **keys).iloc[0]
    assert (reading.level_dbm, reading.sigma_sp_db) == pytest.approx((POWER_DBM, 0), abs=0.001)
    assert reading["flags"] == "no_position"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (EXPORTS["FieldFox"].replace("SA Clear-Write", "S21"), "not a spectrum: it holds S21"),
        (dat().replace("x-Unit;Hz", "x-Unit;s"), "not a spectrum: its x axis is in 's'"),
        (dat().rsplit("\n", 9)[0], "326 points where its header says 334"),
        (dat().replace("-90.0", "-9o.0", 1), "line 43"),
        (dat().replace("y-Unit;dBm", "y-Unit;"), "trace_unit"),
        (dat().replace("\n49", "\n39").replace("\n50", "\n40"), "do not cover"),
        (EXPORTS["Rigol"], "trace_rbw_khz"),
    ],
    ids=range(7),
)
def test_a_trace_that_cannot_give_a_reading_is_refused_by_name(write, content, message):
    with pytest.raises(InputError, match=rf"trace\.csv.*{message}"):
        pipelines.read(write("trace.csv", content), **CHANNEL)


def test_a_frozen_trace_in_a_folder_is_flagged(write, campaign, tmp_path):
    noise_db = np.random.default_rng(1).normal(0, 1, (4, 334))[[0, 1, 1, 3]]
    (tmp_path / "traces").mkdir()
    for n, trace_db in enumerate(FLAT + noise_db):
        write(f"traces/20260301_11000{n}.DAT", dat(trace_db))
    write("traces/track.txt", GPX)
    path = campaign("", 'gps = "traces/track.txt"\ntimezone = "+01:00"\nantenna.factor_db = 20')
    path.write_text(path.read_text().replace("log.csv", "traces"))
    found = pipelines.run(path).points
    assert list(found["flags"].str.contains("frozen")) == [False, False, True, False]
    assert list(found.field_dbuvm.isna()) == [False, False, True, False]


def test_a_folder_of_traces_and_a_gpx_file_are_a_drive(write, campaign, tmp_path):
    ripple_db = 3 * np.sin(np.arange(334) * 2 * np.pi / 11)  # a standard deviation of 3 / √2
    traces = dat(FLAT + ripple_db), dat(detector="MAX PEAK"), dat(mode="MAXHOLD"), dat(rbw=300000)
    (tmp_path / "traces").mkdir()
    files = [write(f"traces/20260301_11000{n}.DAT", text) for n, text in enumerate(traces)]
    gps = write("traces/track.txt", GPX)
    write("traces/screen.png", "picture")
    path = campaign("", 'gps = "traces/track.txt"\ntimezone = "+01:00"\nantenna.factor_db = 20')
    path.write_text(path.read_text().replace("log.csv", "traces"))
    result = pipelines.run(path)
    found = result.points
    assert list(found.latitude) == pytest.approx([50, 50.001, 50.002, 50.003])
    assert list(found.field_dbuvm[1:] - 126.99 - POWER_DBM) == pytest.approx([0, 0, -10], abs=0.01)
    assert found.sigma_sp_db[0] == pytest.approx(3 / 2**0.5, abs=0.02)
    assert list(found["flags"]) == [
        "",
        "peak_detector",
        "max_hold",
        "no_sigma_sp;coarse_resolution",
    ]
    assert any(
        re.search("Peak detector.*1 of 4", warning) for warning in result.summary["warnings"]
    )
    assert list(load_campaign(path, []).files()) == [*files, gps]
    write("traces/readme.txt", "Taken in the rain")
    with pytest.raises(InputError, match=r"readme\.txt.*not a spectrum"):
        pipelines.run(path)


def hop(second, low_mhz, levels):
    edges = f"{low_mhz}000000, {low_mhz + 5}000000, 25000.00, 8"
    return f"2026-03-01, 10:00:0{second}, {edges}, {', '.join(map(str, levels))}\n"


def test_sweeps_are_sorted_and_told_apart_by_frequency_not_by_time(write):
    def sweep(second, level):
        levels = [level] * 201  # the last is a duplicate
        return (
            hop(second, 488, levels) + hop(second + 1, 498, levels) + hop(second + 1, 493, levels)
        )

    text = sweep(0, -30) + sweep(1, -40).replace("-40, ", "-1.#J, ", 300) + sweep(2, -50)
    path, gps = write("sweep.csv", text), write("track.gpx", GPX)
    bins = pipelines.read(path)
    assert list(bins.frequency_mhz[:600]) == pytest.approx(488.0125 + 0.025 * np.arange(600))
    assert bins.level_db.isna().sum() == 300
    with pytest.raises(InputError, match="timezone"):
        pipelines.read(path, gps=gps, **CHANNEL)
    drive = pipelines.read(path, gps=gps, timezone="UTC", **CHANNEL)
    assert list(drive["flags"]) == ["uncalibrated", "no_level;uncalibrated", "uncalibrated"]
    drive = pipelines.read(path, gps=gps, timezone="UTC", trace_offset_db=-60, **CHANNEL)
    assert list(drive.level_dbm[::2]) == pytest.approx(np.array([-90, -110]) + 10 * np.log10(320))
    assert drive.time[2] == pd.Timestamp("2026-03-01T10:00:03Z")
    assert drive["flags"][0] == ""
