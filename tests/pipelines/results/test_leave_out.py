"""[[leave_out]]: its readings count nowhere, and it cannot buy a verdict."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipelines
from drivetest.errors import InputError
from pipelines.campaign.load import load_services
from pipelines.common.messages import code_of
from tests.planted_services import CHANNELS, service_tables

SAMPLES = Path(__file__).parents[3] / "sample_data"
OBLIGATION = '[[obligation]]\nreception = "portable_outdoor"\nmin_area_pct = 90\n'
# The town's 1,800 readings run from west to east, one a second. The last 600 are weak.
EAST = """
[[leave_out]]
from_time = 2026-03-01T09:20:00+01:00
to_time = "2026-03-01T08:29:59Z"
reason = "Roadworks"
"""
ACCEPTED = '[accept]\nleave_out = "Not in the licence"\n'


def outcomes(summary):
    return [(item["verdict"], *item["withheld_by"]) for item in summary["obligations"]]


def codes(summary):
    return [entry["code"] for entry in summary["messages"]]


def test_leaving_out_the_weak_part_buys_no_met(town):
    named = OBLIGATION + 'area = "town.geojson"\n'
    result = pipelines.run(town.campaign(town.split(), more=EAST + OBLIGATION + named))
    assert outcomes(result.summary) == [("inconclusive", "leave_out"), ("inconclusive",)]
    assert result.summary["obligations"][1]["driven_pct"] == pytest.approx(75, abs=3)
    assert list(result.points["flags"].str.contains("excluded")) == list(town.east >= 2000)
    assert result.summary["coverage"]["portable_outdoor"]["samples"] == 1200
    (stretch,) = result.summary["left_out"]
    assert (stretch["readings"], stretch["covered"]["portable_outdoor"]) == (600, 0)
    assert (stretch["from_time"], stretch["reason"]) == ("2026-03-01T08:20:00Z", "Roadworks")


def test_an_accepted_stretch_still_qualifies_its_verdict(town):
    summary = pipelines.run(town.campaign(town.split(), more=EAST + OBLIGATION + ACCEPTED)).summary
    assert outcomes(summary) == [("met",)]
    assert 'With their readings, the verdict is "not met"' in summary["obligations"][0]["reason"]
    assert summary["doubts"][-1]["accepted"] == "Not in the licence"


def test_a_harmless_stretch_withholds_nothing_and_an_empty_one_warns(town):
    more = '[[leave_out]]\nlog = "log.csv"\nfrom_row = 12\nto_row = 21\nreason = "Lorry"\n'
    more += EAST.replace("2026", "2025")
    summary = pipelines.run(town.campaign(town.split(9999), more=more + OBLIGATION)).summary
    assert outcomes(summary) == [("met",)]
    assert [item["covered"].get("portable_outdoor") for item in summary["left_out"]] == [10, None]
    assert "leave_out.nothing" in codes(summary)


def test_readings_without_a_level_or_a_picture_cannot_be_left_out_into_a_met(town, campaign):
    log = town.log(np.where(town.east < 2000, 70, np.nan)) | {"locked": 1 * (town.east < 2000)}
    more = EAST + OBLIGATION + OBLIGATION + 'evidence = "decoded"\n'
    summary = pipelines.run(campaign(log, f'timezone = "UTC"\n{more}')).summary
    assert outcomes(summary) == [("inconclusive", "leave_out")] * 2
    assert (summary["decoded"]["samples"], summary["left_out"][0]["decoded"]) == (1200, 0)


def test_services_together_cannot_be_left_out_into_a_met(town, write):
    logs = [
        pd.DataFrame(town.log(town.split(at_m)) | {"channel": channel})
        for at_m, channel in zip((9999, 2000), CHANNELS, strict=False)
    ]
    write("log.csv", pd.concat(logs).sort_values("time", kind="stable"))
    text = service_tables(2) + '[[log]]\nfile = "log.csv"\n' + EAST + OBLIGATION
    summary = pipelines.run(write("campaign.toml", f"{text}{OBLIGATION}together = true")).summary
    assert outcomes(summary) == [("met",), *[("inconclusive", "leave_out")] * 2]


def test_the_figures_are_those_of_a_log_without_the_stretch(tmp_path):
    """For fixed points, with their interferers and their prediction."""
    folder = Path(shutil.copytree(SAMPLES / "riverside", tmp_path / "riverside"))
    text, table = ((folder / name).read_text("utf-8") for name in ("campaign.toml", "table.csv"))
    stretch = '[[leave_out]]\nlog = "table.csv"\nfrom_row = 3\nto_row = 14\nreason = "Mast <bent>"'
    (folder / "campaign.toml").write_text(f"{text}\n{stretch}", "utf-8")
    left = pipelines.run(folder, tmp_path / "out").summary
    assert pipelines.verify(tmp_path / "out").confirmed
    assert "Mast &lt;bent&gt;" in (tmp_path / "out/report.html").read_text("utf-8")
    (folder / "campaign.toml").write_text(text, "utf-8")
    lines = table.splitlines(keepends=True)
    (folder / "table.csv").write_text("".join(lines[:2] + lines[14:]), "utf-8")
    cut = pipelines.run(folder).summary
    for key in ("samples", "samples_pct"):
        assert left["coverage"]["fixed"][key] == cut["coverage"]["fixed"][key]
    for key in ("n", "bias_db", "sd_db"):
        assert left["comparison"][key] == pytest.approx(cut["comparison"][key], abs=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('from_row = 1\nto_row = 2\nlog = "log.csv"', "reason"),
        ('from_row = 1\nto_row = 2\nreason = " "', "The reason is empty"),
        ('from_row = 1\nreason = "x"', "Give either"),
        ('from_row = 2\nto_row = 1\nreason = "x"', "Swap them"),
        ('from_row = 1\nto_row = 2\nreason = "x"', "several logs"),
        ('from_row = 1\nto_row = 2\nreason = "x"\nlog = "og.csv"', "log.csv"),
        ('from_time = 2026-03-01\nto_time = 2026-03-02\nreason = "x"', "not a date with a time"),
        ('from_time = 2026-03-01T08:00:00\nto_time = 2026-03-01T09:00:00\nreason = "x"', "Berlin"),
    ],
)
def test_a_stretch_that_could_mean_two_things_is_refused(campaign, keys, words):
    more = f'timezone = "Europe/Berlin"\n[[log]]\nfile = "other.csv"\n[[leave_out]]\n{keys}'
    with pytest.raises(InputError, match=words):
        load_services(campaign({"field_dbuvm": [50]}, more), [])


def test_leaving_out_everything_is_refused(campaign):
    more = '[[leave_out]]\nfrom_row = 0\nto_row = 9\nreason = "x"'
    with pytest.raises(InputError) as refusal:
        pipelines.run(campaign({"field_dbuvm": [50]}, more))
    assert code_of(refusal.value) == "leave_out.everything"
