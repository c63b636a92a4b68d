"""A prediction along one terrain profile."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from drivetest.arrays import Floats
from drivetest.criteria.modes import choose
from drivetest.errors import InputError
from drivetest.propagation import Paths, basic_loss_db, free_space, p1546
from drivetest.propagation.p1546 import profile
from drivetest.propagation.paths import ENVIRONMENTS
from pipelines.readers.p1546_tables import read_curves
from pipelines.readers.sg3 import Sg3File, read_sg3

_COVER = {1: "sea", 2: "rural", 3: "suburban", 4: "urban", 5: "dense_urban"}
_SEA_CLIMATES = (1, 3)  # sea and coastal land, as in ITU's validation cases


def path(
    file: str | os.PathLike[str],
    model: str = "P.1546",
    *,
    p1546_tables: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """`field_dbuvm` and `loss_db` for each measurement row of an ITU-R SG3 profile file.

    `attrs["notes"]` says what was assumed.
    """
    model = choose("model", model, ("P.1546", "free-space"))
    notes: list[str] = []
    data = read_sg3(Path(file), notes)
    curves = read_curves(None if p1546_tables is None else Path(p1546_tables), notes)
    table = pd.DataFrame(data.measurements).astype({"row": int})
    if data.starts_at_receiver:
        table[["tx_height_m", "rx_height_m"]] = table[["rx_height_m", "tx_height_m"]].to_numpy()
        notes.append("The profile starts at the receiver, so it and the heights were reversed.")
    if model == "P.1546":
        notes.append(f"P.1546-6 with the {curves.source}.")
    for_1_kw = np.empty(len(table))
    for index, row in enumerate(table.to_dict("records")):
        try:
            paths = _paths(data, {str(key): value for key, value in row.items()})
            for_1_kw[index] = (
                p1546.field_dbuvm(paths, curves)
                if model == "P.1546"
                else free_space.field_dbuvm(paths)
            )
        except InputError as error:
            raise InputError(f"{data.path}, row {row['row']}: {error}") from None
    table["distance_km"] = np.ptp(data.profile["distance_km"])
    table.insert(0, "field_dbuvm", for_1_kw + table["erp_dbw"] - 30)
    table.insert(1, "loss_db", basic_loss_db(for_1_kw, table["frequency_mhz"]))
    table.attrs["notes"] = notes
    return table


def _end(points: dict[str, Floats], index: int) -> tuple[str, float]:
    """The surroundings and clutter height at the profile's first (0) or last (−1) point."""
    code, height_m = points["cover_code"][index], points["cover_m"][index]
    environment = _COVER.get(code, "suburban")
    if np.isnan(height_m):
        bare = code not in _COVER or (index == 0 and environment == "rural")
        height_m = 0.0 if bare else ENVIRONMENTS[environment]
    return environment, float(height_m)


def _paths(data: Sg3File, row: dict[str, float]) -> Paths:
    points = data.profile
    order = slice(None, None, -1 if data.starts_at_receiver else 1)
    (_, tx_clutter_m), (environment, rx_clutter_m) = [_end(points, 0), _end(points, -1)][order]
    along_km, ground_m = points["distance_km"][order], points["ground_m"][order]
    along_km = np.abs(along_km - along_km[0])
    return Paths(
        frequency_mhz=row["frequency_mhz"],
        distance_km=along_km[-1],
        tx_height_m=row["tx_height_m"],
        rx_height_m=row["rx_height_m"],
        effective_height_m=profile.effective_height_m(along_km, ground_m, row["tx_height_m"]),
        terrain_known=True,
        environment=environment,
        time_pct=row["time_pct"],
        sea_km=profile.sea_length_km(
            along_km, np.isin(points["climate_code"][order], _SEA_CLIMATES)
        ),
        tx_clutter_m=tx_clutter_m,
        rx_clutter_m=rx_clutter_m,
        tx_clearance_deg=profile.tx_clearance_deg(along_km, ground_m, row["tx_height_m"]),
        rx_clearance_deg=profile.rx_clearance_deg(along_km, ground_m, row["rx_height_m"]),
        tx_ground_m=ground_m[0],
        rx_ground_m=ground_m[-1],
    )
