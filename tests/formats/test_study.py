"""Stored studies still run, and their summaries keep their names and their meaning."""

import json
from pathlib import Path

import pytest

import pipelines
from drivetest import InputError

V1 = Path(__file__).parent / "study_v1"


def names(value, prefix=""):
    if isinstance(value, list):
        return {name for item in value for name in names(item, prefix)}
    if isinstance(value, dict):
        return {name for key, item in value.items() for name in names(item, f"{prefix}.{key}")}
    return {prefix}


@pytest.mark.parametrize("name", ["broadcast", "link"])
def test_a_version_1_study_keeps_its_names(name):
    old = json.loads((V1 / f"{name}.json").read_text("utf-8"))
    new = pipelines.study(V1 / f"{name}.toml").summary
    assert names(old) <= names(new)
    # NumPy may change its streams, so the two need only agree within their intervals.
    assert new["interval_pct"][0] < old["interval_pct"][1]
    assert old["interval_pct"][0] < new["interval_pct"][1]


def test_a_later_version_is_refused(write):
    text = (V1 / "link.toml").read_text("utf-8").replace("version = 1", "version = 2")
    with pytest.raises(InputError, match="Install a newer drivetest"):
        pipelines.study(write("study.toml", text))
