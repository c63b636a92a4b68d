"""A long table is written in a quicker way, with the same bytes as pyarrow gives."""

import io

import numpy as np
import pandas as pd
import pytest

from pipelines.results import points

ROWS = 1000


def written(table):
    file = io.BytesIO()
    points.write_csv(table, file)
    return file.getvalue()


@pytest.mark.parametrize("word", ["Köln", "=1+1", "a,b", 'a"b', "a\0b", "x" * 400, ""])
def test_the_quick_way_writes_what_pyarrow_writes(word, monkeypatch):
    generator = np.random.default_rng(1)

    def some(*values):
        return [values[index] for index in generator.integers(len(values), size=ROWS)]

    numbers = generator.normal(size=ROWS) * 10.0 ** generator.integers(-5, 4, ROWS)
    table = pd.DataFrame(
        {
            "time": pd.to_datetime(some(0, 1_772_000_000_250, None), unit="ms", utc=True),
            "latitude": generator.uniform(-90, 90, ROWS) * some(1, 0, np.nan),
            "longitude": some(8.0, 8.5, -0.00001, 8.12340001, 1e-9),
            "level_dbm": numbers,
            "edges": some(-0.0, -0.00004, 0.00005, 999.9999, -999.9999, -0.5, 100, np.nan),
            "too_large": some(999.99996, 1.5),
            "endless": some(-np.inf, 1e300, 2.0),
            "ber": some(2e-11, 0.0, 0.5),
            "single": numbers.astype(np.float32),
            "nothing": np.nan,
            "row": np.arange(ROWS) - 5,
            "locked": pd.array(some(True, False, None), "boolean"),
            "point": some(word, "A", None),
            "flags": pd.Categorical(some("", "no_level;slow")),
        }
    )
    table.loc[ROWS - 1, "longitude"] = 1e-7
    expected = written(table)
    monkeypatch.setattr(points, "_FEW_ROWS", 10)
    monkeypatch.setattr(points, "_ROWS_AT_ONCE", 300)
    assert written(table) == expected
