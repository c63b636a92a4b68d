"""Measured against predicted field strength. The error is taken from the uncorrected field."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from drivetest.arrays import Floats
from drivetest.statistics.agreement import agreement, binned
from pipelines import flags
from pipelines.flags import Flag
from pipelines.plausibility import check_bias
from pipelines.remarks import Remarks

_SECTORS_DEG = np.arange(0.0, 361, 10)
_DISTANCE_BINS = 12
_COLUMNS = ["field_dbuvm", "predicted_dbuvm", "error_db", "distance_km", "bearing_deg"]


def compared(readings: pd.DataFrame) -> pd.DataFrame:
    """The readings that have a prediction and a level that is the signal's own."""
    table = readings.reindex(columns=[*_COLUMNS, "server", "log"])
    return table[table["error_db"].notna() & ~flags.has(readings, Flag.NOISE_FLOOR | Flag.OVERLOAD)]


def comparison(readings: pd.DataFrame, remarks: Remarks) -> dict[str, Any]:
    table = compared(readings)
    error_db = table["error_db"].to_numpy()
    whole = agreement(error_db)
    by_log = {
        str(name): agreement(part.to_numpy())
        for name, part in table.groupby("log", observed=True, sort=False)["error_db"]
    }
    # Opposite mistakes in two logs would cancel in the whole.
    if not check_bias(whole.bias_db, "The readings", remarks):
        for name, own in by_log.items():
            check_bias(own.bias_db, f"The readings of {name}", remarks)
    return {
        **asdict(whole),
        "mean_measured_dbuvm": float(table["field_dbuvm"].mean()) if whole.n else None,
        "mean_predicted_dbuvm": float(table["predicted_dbuvm"].mean()) if whole.n else None,
        "by_log": [{"log": name, **asdict(own)} for name, own in by_log.items()],
        "by_distance": _by_distance(error_db, table["distance_km"].to_numpy()) if whole.n else [],
        "by_bearing": [
            {"transmitter": str(name), "from_deg": low, "to_deg": high, **asdict(own)}
            for name, part in table.groupby("server", observed=True)
            for low, high, own in binned(
                part["error_db"].to_numpy(), part["bearing_deg"].to_numpy() % 360, _SECTORS_DEG
            )
        ],
    }


def _by_distance(error_db: Floats, distance_km: Floats) -> list[dict[str, Any]]:
    """Bins of a round width."""
    widths_km = np.outer(10.0 ** np.arange(-1, 3), [1, 2, 5]).ravel()
    width_km = widths_km[np.searchsorted(widths_km, np.ptp(distance_km) / _DISTANCE_BINS)]
    edges_km = width_km * np.arange(distance_km.max() // width_km + 3)
    return [
        {"from_km": low, "to_km": high, **asdict(own)}
        for low, high, own in binned(error_db, distance_km, edges_km)
    ]
