import json

import pytest

from pipelines.jobs.study import study


def toml(value):
    if isinstance(value, dict):
        pairs = (f"{key} = {toml(item)}" for key, item in value.items() if item is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)


@pytest.fixture
def study_file(write):
    def make(**keys):
        lines = (f"{key} = {toml(value)}\n" for key, value in keys.items() if value is not None)
        return write("study.toml", "".join(lines))

    return make


@pytest.fixture
def simulate(study_file):
    """A victim at 1000 MHz that tolerates −90 dBm, with the keys given changed."""

    def run(*interferers, victim=None, out=None, **keys):
        plain = {
            "frequency_mhz": 1000,
            "bandwidth_mhz": 1,
            "noise_dbm": -110,
            "sensitivity_dbm": -100,
            "criterion": "C/I",
            "criterion_db": 10,
            "wanted_dbm": -80,
            "height_m": 10,
        }
        keys = {"method": "SM.2028", "events": 40_000} | keys
        file = study_file(**keys, victim=plain | (victim or {}), interferer=list(interferers))
        return study(file, out, vectors=True)

    return run


@pytest.fixture
def near():
    """Whether a simulated percentage lies within four standard errors of a known probability."""

    def check(found_pct, probability, count=40_000):
        error = (probability * (1 - probability) / count) ** 0.5
        return found_pct / 100 == pytest.approx(probability, abs=4 * error + 1e-9)

    return check
