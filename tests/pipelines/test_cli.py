import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import pipelines
from drivetest import InputError

RESULTS = {"points.csv", "summary.json", "report.html", "report.pdf", "manifest.json"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_the_demo_and_its_copied_campaign_give_the_same_bytes(command, tmp_path):
    demo = command("demo")
    assert demo.returncode == 0
    assert "Simulated" in demo.stdout
    assert command("run", "drivetest-demo/campaign", "--out", "again").returncode == 0
    files = contents(tmp_path / "again")
    assert set(files) == RESULTS | {"streets.csv"}
    first = contents(tmp_path / "drivetest-demo")
    # The manifest also says where the campaign lies, seen from the result.
    assert {name for name in files if files[name] != first[name]} == {"manifest.json"}
    assert command("verify", "drivetest-demo").stdout.startswith("Verified")
    points = pd.read_csv(tmp_path / "again" / "points.csv")
    shares = json.loads(files["summary.json"])["coverage"]["mobile"]
    assert 100 * (points.margin_mobile_db >= 0).mean() == pytest.approx(shares["samples_pct"])
    assert points.simulated.all()


def test_init_gives_a_campaign_that_runs_and_is_never_overwritten(command, write):
    assert command("init", ".").returncode == 0
    missing = command("run", ".", "--out", "out")
    assert (missing.returncode, missing.stdout) == (2, "")
    assert "drive.csv: no such file" in missing.stderr
    assert "Traceback" not in missing.stderr
    write("drive.csv", "latitude,longitude,field_dbuvm\n50,8,60\n")
    assert "100.0 %" in command("run", ".", "--out", "out").stdout
    assert command("init", ".").returncode == 2


def test_read_prints_csv_and_its_notes_apart(command, write):
    write("a.csv", "time;lat;lon;E\n2026-03-01 10:00:00,5;50,5;8;61,25\n")
    shown = command("read", "a.csv", "--column", "field_dbuvm=E")
    assert shown.stdout.splitlines() == [
        "time,latitude,longitude,field_dbuvm,flags",
        "2026-03-01T10:00:00.500Z,50.5,8,61.25,",
    ]
    assert "no zone" in shown.stderr


def test_help_loads_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "pipelines.cli", "--help"]
    shown = subprocess.run(line, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert "demo" in shown.stdout
    assert not any(name in shown.stderr for name in ("numpy", "pandas", "pydantic"))


def test_a_failed_write_leaves_the_old_results(campaign, tmp_path, monkeypatch):
    out = tmp_path / "out"
    pipelines.run(campaign({"field_dbuvm": [60]}), out)
    before, replace = contents(out), Path.replace

    def locked(source, target):
        if target == out / "summary.json" and source.suffix == ".json":
            raise PermissionError(13, "in use by another program")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="nothing was changed"):
        pipelines.run(campaign({"field_dbuvm": [30]}), out)
    assert contents(out) == before
    assert {path.name for path in out.iterdir()} == RESULTS


def test_a_result_never_replaces_an_input(campaign, write, tmp_path):
    write("points.csv", "latitude,longitude,field_dbuvm\n50,8,60\n")
    with pytest.raises(InputError, match="would replace this input"):
        pipelines.run(campaign({"field_dbuvm": [60]}, '[[log]]\nfile = "points.csv"'), tmp_path)


def test_text_is_no_formula_in_points_csv(campaign, tmp_path):
    log = {"field_dbuvm": [60, 61], "point": ["=1+1", 'Main St, "north"']}
    pipelines.run(campaign(log, 'kind = "fixed"'), tmp_path)
    assert list(pd.read_csv(tmp_path / "points.csv").point) == ["'=1+1", 'Main St, "north"']
