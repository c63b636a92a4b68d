"""What users stored with a released version still opens, whole."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipelines
from drivetest import InputError

V1 = Path(__file__).parent / "v1"


def keys(value, prefix=""):
    items = value.items() if isinstance(value, dict) else ()
    return {prefix}.union(*(keys(item, f"{prefix}.{key}") for key, item in items))


def test_a_version_1_campaign_runs_and_its_results_keep_their_names():
    result = pipelines.run(V1)
    # −70 dBm + 106.99 + 22 + 1.5 + 0.5
    assert list(result.points.field_dbuvm) == pytest.approx(
        [60.99, 40.99, np.nan], abs=0.01, nan_ok=True
    )
    assert result.points.time[0] == pd.Timestamp("2026-03-01T10:00:00Z")
    assert keys(json.loads((V1 / "summary.json").read_text("utf-8"))) <= keys(result.summary)
    assert set(pd.read_csv(V1 / "points.csv")) <= set(result.points)


def test_version_1_points_read_as_a_log():
    assert list(pipelines.read(V1 / "points.csv").latitude) == [50, 50.001, 50.002]


def test_a_version_1_raw_log_of_a_drive():
    # Three cycles, one lost to garbage and one to connecting again, then one more; both planes.
    # The planted field of 65 dBµV/m, through a factor of 22 dB and 30 dB of gain, is −34 dBm.
    table = pipelines.read(V1 / "drive.sqlite")
    assert list(table.polarisation) == ["H", "V"] * 6
    expected = [-34] * 6 + [np.nan] * 4 + [-34] * 2
    assert list(table.level_dbm) == pytest.approx(expected, abs=0.2, nan_ok=True)
    assert table.time.dt.floor("min").eq(pd.Timestamp("2026-03-01T10:00Z")).all()
    assert table.latitude.between(49.98, 50.02).all()


def test_a_version_1_raw_log_of_a_fixed_point():
    row = pipelines.read(V1 / "point.sqlite").iloc[0]
    assert (row.point, row.level_dbm) == ("A", pytest.approx(-34, abs=0.2))


def test_a_later_campaign_format_is_refused(write):
    with pytest.raises(InputError, match="newer drivetest"):
        pipelines.run(write("campaign.toml", "format_version = 99"))
