"""A stored licence campaign, its manifest, an export and a comparison still open, whole."""

import json
from pathlib import Path

import pandas as pd

import pipelines

V1 = Path(__file__).parent / "licence_v1"


def stored(name):
    return json.loads((V1 / name).read_text("utf-8"))


def test_a_version_1_licence_runs_and_its_results_keep_their_names(tmp_path):
    (found,) = pipelines.run(V1, tmp_path, export=["geojson"]).summary["obligations"]
    assert (found["area"], found["population_pct"]) == ("Town", 75)
    assert stored("result/summary.json")["obligations"][0].keys() <= found.keys()
    old, new = (
        stored(folder / "measured_cells.geojson")["features"][0]["properties"]
        for folder in (V1 / "result", tmp_path)
    )
    assert old.keys() <= new.keys()


def test_a_version_1_manifest_still_vouches_for_its_files():
    differences = pipelines.verify(V1 / "result").differences
    unstored = {
        name
        for name in stored("result/manifest.json")["outputs"]
        if not (V1 / "result" / name).exists()
    }
    assert set(differences) == {f"{V1 / 'result' / name}: missing." for name in unstored}


def test_a_version_1_comparison_keeps_its_names():
    change, old = pipelines.compare_campaigns(V1, V1), stored("change/summary.json")
    assert old.keys() <= change.summary.keys()
    for part, key in (("field", "drive"), ("coverage", "mobile")):
        assert old[part][key].keys() <= change.summary[part][key].keys()
    assert set(pd.read_csv(V1 / "change" / "cells.csv")) <= set(change.cells)
