import gzip
from contextlib import suppress
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipelines
from drivetest import InputError
from pipelines.readers.calibration import read_calibration

HEADER = "time,latitude,longitude,level_dbm\n"
LOG = HEADER + "2026-03-01T10:00:00Z,50.5,-8.25,-70.5\n2026-03-01T10:00:01Z,50.6,-8.5,-71\n"


def sentence(body):
    return f"${body}*{reduce(int.__xor__, body.encode()):02X}\r\n"


def rmc(time, minutes, status="A", date="010326"):
    return sentence(f"GNRMC,{time},{status},50{minutes:07.4f},N,00815.0000,W,0.0,0.0,{date},,")


@pytest.mark.parametrize(
    "content",
    [
        LOG.encode(),
        LOG.encode("utf-8-sig"),
        LOG.encode("utf-16"),
        gzip.compress(LOG.encode()),
        LOG.replace("\n", "\r\n\r\n").encode(),
        LOG.replace(",", ";").replace(".", ",").encode(),
        LOG.replace(",", "\t").encode(),
        f"Drive of 1 March\n\n{LOG}{HEADER}".encode(),
        LOG.replace(HEADER, "Time, Lat, Long, Level [dBm]\n").encode(),
        LOG.replace("T10", " 11").replace("Z", "+01:00").encode(),
    ],
)
def test_ordinary_forms_of_a_log_read_alike(write, content):
    table = pipelines.read(write("log.csv", content))
    assert table.iloc[:, 1:4].values.tolist() == [[50.5, -8.25, -70.5], [50.6, -8.5, -71]]
    assert table.time[1] == pd.Timestamp("2026-03-01T10:00:01Z")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-71", "weak", "row 3, column 'level_dbm': 'weak' is not a number"),
        ("-71", "-999", "row 3.*no_value"),
        ("-71", "-71,5", "row 3: 5 fields.*semicolons"),
        (",-71", "", "row 3: 3 fields"),
        ("50.6", "5036.0", "row 3.*decimal degrees"),
        ("2026-03-01T10:00:01Z", "01/03/2026 10:00", "row 3.*time_format"),
        ("level_dbm", "level", "no column is a level with a unit"),
        ("latitude", "y", "no latitude and longitude"),
        (LOG, HEADER, "no rows"),
        (LOG, "", "empty"),
    ],
)
def test_a_bad_log_names_file_row_and_cure(write, old, new, message):
    with pytest.raises(InputError, match=rf"log\.csv.*{message}"):
        pipelines.read(write("log.csv", LOG.replace(old, new)))


def test_positions_are_interpolated_and_gaps_flagged(write):
    corrupt = rmc("100001.00", 59).replace("5059", "5058")
    track = rmc("100000.00", 0) + corrupt + rmc("100002.00", 6) + rmc("100003.00", 0, "V")
    track += rmc("100004.00", 12) + rmc("100030.00", 18)
    seconds = ["00.5", "02", "02.5", "10", "30", "31"]
    log = {"time": [f"2026-03-01T10:00:{s}Z" for s in seconds], "level_dbm": -70}
    table = pipelines.read(write("log.csv", log), gps=write("gps.nmea", track))
    expected = [50.025, 50.1, np.nan, np.nan, 50.3, np.nan]
    assert list(table.latitude) == pytest.approx(expected, nan_ok=True)
    assert table.longitude[0] == -8.25
    gap = "no_position;gps_gap"
    assert list(table["flags"]) == ["", "", "no_position;void_fix", gap, "", gap]
    assert "1 of 6 sentences" in table.attrs["notes"][0]


def test_gga_before_rmc_at_midnight_advances_the_date_once(write):
    gga = sentence("GPGGA,000000.00,5001.0000,N,00815.0000,W,1,08,1.0,100,M,47,M,,")
    track = rmc("235959.00", 0, date="311225") + gga + rmc("000001.00", 2, date="010126")
    times = pipelines.read(write("gps.nmea", track)).time
    assert list(times) == list(pd.date_range("2025-12-31T23:59:59Z", periods=3, freq="s"))


def test_times_without_a_zone_are_not_joined_to_gps_by_guess(write):
    log = write("log.csv", "time,level_dbm\n2026-03-01 11:00:00,-70\n")
    gps = write("gps.nmea", rmc("100000.00", 30))
    with pytest.raises(InputError, match="timezone"):
        pipelines.read(log, gps=gps)
    with pytest.raises(InputError, match="belong together"):
        pipelines.read(log, gps=gps, timezone="UTC")
    assert pipelines.read(log, gps=gps, timezone="Europe/Berlin").latitude[0] == 50.5


def test_a_calibration_table_is_never_extrapolated(write):
    path = write("k.csv", "frequency_hz,factor_db\n4e8,20\n6e8,24\n")
    assert pipelines.read(path).values.tolist() == [[400, 20], [600, 24]]
    with pytest.raises(InputError, match="does not reach 700 MHz"):
        read_calibration(path, []).at(700)


@given(
    st.sampled_from([LOG, rmc("100000.00", 0) * 2, "frequency_mhz,loss_db\n1,2\n3,4\n"]),
    st.integers(0, 140),
    st.integers(0, 8),
    st.binary(max_size=6) | st.text('",;\n#-.e0 ', max_size=4).map(str.encode),
)
def test_damage_gives_a_table_or_our_own_error(write, text, start, length, junk):
    data = text.encode()
    with suppress(InputError):
        table = pipelines.read(write("file.txt", data[:start] + junk + data[start + length :]))
        assert "latitude" in table or "frequency_mhz" in table
