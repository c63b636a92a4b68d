"""A stored map's campaign still runs, and its summary and layers keep their names."""

import json
from pathlib import Path

import pipelines

V1 = Path(__file__).parent / "map_v1"


def test_a_version_1_map_keeps_its_names(tmp_path):
    old = json.loads((V1 / "summary.json").read_text("utf-8"))
    new = pipelines.predict_area(V1, tmp_path)
    assert old.keys() <= new.keys()
    assert old["grid"] == new["grid"]
    assert all((tmp_path / name).is_file() for name in old["layers"])
    before, after = (found["areas"][0]["coverage"]["mobile"] for found in (old, new))
    assert before.keys() <= after.keys()
