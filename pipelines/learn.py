"""What a drive teaches: which model is nearest, and a correction to the campaign's own."""

from dataclasses import asdict, dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from drivetest.arrays import Floats, floats
from drivetest.errors import InputError
from drivetest.geodesy import Plane
from drivetest.montecarlo.coverage import Shadowing
from drivetest.statistics.cells import Cells
from drivetest.statistics.fitting import FOLDS, Correction, Sites, blocked_folds, held_out
from pipelines import flags
from pipelines.campaign.maps import FLAT
from pipelines.campaign.model import Campaign
from pipelines.compare import NOT_COMPARED, signal_dbuvm
from pipelines.fields import FieldModel, land_cover_of
from pipelines.flags import Flag
from pipelines.maps.network import Fields, network_fields
from pipelines.readers.terrain import COVERS, LandCover
from pipelines.readings import Source
from pipelines.remarks import Remarks

OPERATOR = "operator"
_SPOT_M = 50.0  # one reading is taken from each square of this size, so a stop gains no weight
_MOST, _LEAST = 20_000, 30
_NOTABLE_SHARE = 0.05  # of the readings, left out


@dataclass(frozen=True)
class Learnt:
    kind: str  # of the logs that taught it
    centre: tuple[float, float]
    land_cover: LandCover | None
    correction: Correction
    c_sigma_db: float  # their mean channel correction
    summary: dict[str, Any]

    def at_db(
        self, latitude: Floats, longitude: Floats, fields: Fields | None
    ) -> tuple[Floats, Floats]:
        sites = _sites(self.centre, self.land_cover, latitude, longitude, fields)
        return self.correction.at_db(sites)


def _sites(
    centre: tuple[float, float],
    cover: LandCover | None,
    latitude: Floats,
    longitude: Floats,
    fields: Fields | None,
) -> Sites:
    return Sites(
        np.column_stack(Plane(*centre).metres(latitude, longitude)),
        fields.server_km if fields else np.full(len(latitude), np.nan),
        (cover.kinds(latitude, longitude) if cover else np.zeros(len(latitude))).astype(np.int64),
    )


def learn(
    readings: pd.DataFrame, sources: list[Source], campaign: Campaign, remarks: Remarks
) -> Learnt | None:
    """None without [prediction.fit], or with too few readings."""
    settings = campaign.prediction
    if settings.fit is None:
        return None
    table = _teachers(readings, sources, remarks)
    if len(table) < _LEAST:
        remarks.warn(
            f"Nothing was fitted: that needs {_LEAST} compared readings {_SPOT_M:g} m apart."
        )
        return None
    kind, where = (
        str(table["kind"].iloc[0]),
        (floats(table["latitude"]), floats(table["longitude"])),
    )
    centre, cover = (float(where[0][0]), float(where[1][0])), land_cover_of(settings)
    own = OPERATOR if settings.operator and settings.operator.use == "instead" else settings.model
    predicted = _predictions(table, campaign, own, remarks)
    common = np.isfinite(np.sum([median for median, _ in predicted.values()], axis=0))
    for _, fields in predicted.values():
        common &= ~fields.too_near if fields else True
    if kind == "fixed" and (served := predicted[own][1]):
        # A map's roof antenna points at the best server, so a reading of another says nothing.
        names = np.array([item.name for item in campaign.transmitters("wanted")])
        aimed_at = table["aimed_at"].to_numpy(object)
        common &= ~table["aimed_at"].isin(names).to_numpy() | (aimed_at == names[served.server])
    sites = {
        name: _sites(centre, cover, *where, fields).take(common)
        for name, (_, fields) in predicted.items()
    }
    errors = {name: (floats(table["signal"]) - db)[common] for name, (db, _) in predicted.items()}
    fold, blocks = blocked_folds(sites[own].metres, settings.fit.block_m, settings.seed)
    if blocks < FOLDS or common.sum() < _LEAST:
        remarks.warn(
            f"Nothing was fitted: {common.sum():,} readings in {blocks} blocks have a value from "
            f"every model, and testing a fit needs {_LEAST} in {FOLDS}. Measure a wider area, or "
            "lower block_m under [prediction.fit]."
        )
        return None
    if left_out := int((~common).sum()):
        tell = remarks.warnings if left_out > _NOTABLE_SHARE * len(common) else remarks.notes
        tell.append(
            f"The fit leaves out {left_out:,} of {len(common):,} spots, where a ranked model has "
            "no value or the antenna did not point at the best server."
        )
    remarks.progress("Fitting", 0)
    ranking: list[dict[str, Any]] = [
        {
            "model": name,
            "bias_db": float(error_db.mean()),
            "rmse_db": _rms(error_db),
            "fitted_rmse_db": _rms(held_out(sites[name], error_db, fold, kriged=False)[0]),
        }
        for name, error_db in errors.items()
    ]
    left_db, sd_db = held_out(sites[own], errors[own], fold, kriged=True)
    correction = Correction.fit(sites[own], errors[own])
    trend, c_sigma_db = correction.trend, float(table["c_sigma_db"].fillna(0).mean())
    summary = {
        "model": own,
        "kind": kind,
        "n": int(common.sum()),
        "height_m": float(table["height_m"].median()),
        "ranking": sorted(ranking, key=lambda row: row["rmse_db"]),
        **asdict(trend),
        "clutter_db": {[*COVERS, "unknown"][k]: db for k, db in trend.clutter_db.items()},
        "variogram": asdict(correction.variogram),
        "c_sigma_db": c_sigma_db,
        "cross_validation": {
            "block_m": settings.fit.block_m,
            "blocks": blocks,
            "folds": FOLDS,
            "raw_rmse_db": ranking[0]["rmse_db"],
            "fitted_rmse_db": ranking[0]["fitted_rmse_db"],
            "kriged_rmse_db": _rms(left_db),
            "within_95_pct": float(100 * np.mean(np.abs(left_db) <= 1.96 * sd_db)),
        },
    }
    if _rms(left_db) >= ranking[0]["rmse_db"]:
        remarks.warn("On ground that it has not seen, the fitted map is no better than the model.")
    return Learnt(kind, centre, cover, correction, c_sigma_db, summary)


def _rms(error_db: Floats) -> float:
    return float(np.sqrt(np.mean(error_db**2)))


def _teachers(readings: pd.DataFrame, sources: list[Source], remarks: Remarks) -> pd.DataFrame:
    """Compared readings, one to a spot: those of drives, or else of fixed points."""
    table = readings.reindex(
        columns=["latitude", "longitude", "kind", "error_db", "c_sigma_db", "operator_dbuvm"]
    ).assign(
        aimed_at=readings.get("transmitter", ""),
        signal=signal_dbuvm(readings),
        height_m=floats([source.height_m for source in sources])[readings["source"].to_numpy()],
        weak=flags.has(readings, Flag.NOISE_FLOOR),
    )
    table = table[
        table["error_db"].notna() & ~flags.has(readings, NOT_COMPARED | Flag.NOT_DECIDING)
    ]
    if (table["kind"] == "drive").any():
        table = table[table["kind"] == "drive"]
    if table["weak"].sum() > _NOTABLE_SHARE * len(table):
        remarks.warn(
            f"The fit leaves out {table['weak'].sum():,} readings at the noise floor, so the "
            "fitted map is too high where the signal is weak."
        )
    table = table[~table["weak"]]
    if table.empty:
        return table
    where = floats(table["latitude"]), floats(table["longitude"])
    metres, spot_m = Plane.near(*where).metres(*where), _SPOT_M
    while len(spots := Cells.around(*metres, spot_m)) > _MOST:
        spot_m *= 2
    return table.iloc[np.unique(spots.of_reading, return_index=True)[1]]


def _predictions(
    table: pd.DataFrame, campaign: Campaign, own: str, remarks: Remarks
) -> dict[str, tuple[Floats, Fields | None]]:
    """Each model's median at these readings. The campaign's own comes first."""
    settings = campaign.prediction
    assert settings.fit is not None
    names = settings.fit.models
    if names is None:
        # Not Longley-Rice unless it is named: every model would lose the first kilometre with it.
        names = ["P.1546", "free-space", "extended-hata"]
        names += ["JTG-5-6"] if 600 <= campaign.service.centre_mhz <= 2000 else []
        names += [FLAT, "P.1812"] if settings.has_terrain else []
        if "P.1812" in names and not find_spec("numba"):
            names.remove("P.1812")
            remarks.notes.append('P.1812 was not ranked. It needs: pip install ".[terrain]"')
    names = names if campaign.transmitters("wanted") else []
    found: dict[str, tuple[Floats, Fields | None]] = {}
    for name in dict.fromkeys([own, *names, *([OPERATOR] if settings.operator else [])]):
        if name == OPERATOR:
            found[name] = floats(table["operator_dbuvm"]), None
            continue
        other = settings.without_terrain() if name == FLAT else settings
        other = other.model_copy(update={"model": "P.1546" if name == FLAT else name})
        remarks.progress(f"Ranking {name}", 0)
        try:
            model = FieldModel(campaign.model_copy(update={"prediction": other}), [])
            model.prepare(campaign.transmitters("wanted"), remarks.progress)
            fields = network_fields(
                campaign,
                model,
                floats(table["latitude"]),
                floats(table["longitude"]),
                floats(table["height_m"]),
                directional=table["kind"].iloc[0] == "fixed",
                interferers=False,
            )
        except InputError as error:
            if name == own or settings.fit.models:
                raise
            remarks.notes.append(f"{name} was not ranked: {error}")
            continue
        shadowing = Shadowing(settings.sigma_db, settings.correlation)
        found[name] = fields.median_dbuvm(shadowing), fields
    return found
