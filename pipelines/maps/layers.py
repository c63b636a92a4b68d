"""Every layer of a map, for one tile. A tile depends on nothing but the job and its window."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivetest.arrays import Floats, floats
from drivetest.errors import InputError
from drivetest.montecarlo.chances import chances
from drivetest.montecarlo.coverage import Network, Shadowing
from drivetest.sm1875.thresholds import STANDARD_HEIGHT_M, Threshold
from pipelines.campaign.maps import RECEPTIONS
from pipelines.campaign.model import Campaign
from pipelines.common.messages import message
from pipelines.common.remarks import Remarks
from pipelines.maps.grid import Grid, Window
from pipelines.prediction import protection
from pipelines.prediction.at_readings import interferer_limits
from pipelines.prediction.fields import FieldModel
from pipelines.prediction.fit import FittedCorrection
from pipelines.prediction.network import Fields, network_fields
from pipelines.prediction.operator_map import OperatorMap, chance_pct
from pipelines.readings.margins import reception_threshold
from pipelines.readings.record import JudgedReception

Layers = dict[str, NDArray[np.float32]]


class Tile(NamedTuple):
    """The layers over one window, with NaN for no value, and the gaps met in the terrain."""

    layers: Layers
    gaps: dict[str, str]


@dataclass(frozen=True)
class ReceivingAntenna:
    """One receiving antenna: in the street, or directional on a roof."""

    kind: str  # of the log that would measure it
    height_m: float
    thresholds: dict[str, Threshold]  # by reception

    @property
    def prefix(self) -> str:
        """What the names of its layers begin with."""
        if self.kind == "fixed":
            return "fixed_"
        return ""


def receiving_antennas(campaign: Campaign, remarks: Remarks) -> list[ReceivingAntenna]:
    """The map's receptions, by antenna. Without a system they have no thresholds."""
    settings = campaign.prediction.map
    street, roof = (
        ReceivingAntenna("drive", settings.height_m, {}),
        ReceivingAntenna("fixed", STANDARD_HEIGHT_M["fixed"], {}),
    )
    antenna_for = dict.fromkeys(RECEPTIONS, street) | {"fixed": roof}
    if campaign.receiver is None:
        asked = [antenna_for[reception] for reception in settings.receptions or RECEPTIONS[:1]]
        return [antenna for antenna in (street, roof) if antenna in asked]
    for reception in settings.receptions or RECEPTIONS:
        antenna = antenna_for[reception]
        try:
            antenna.thresholds[reception] = map_threshold(campaign, reception, antenna.kind)
        except InputError as error:
            if settings.receptions:
                raise
            remarks.notes.append(message("map.no_reception", reception=reception, error=error))
    return [antenna for antenna in (street, roof) if antenna.thresholds] or [street]


def map_threshold(campaign: Campaign, reception: str, kind: str) -> Threshold:
    """The threshold of a reception on a map. `kind` is that of the log that would measure it."""
    if reception == "fixed":  # the Monte Carlo draws the locations, so no margin is kept for them
        median = campaign.criteria.model_copy(update={"location_probability_pct": 50})
        campaign = campaign.model_copy(update={"criteria": median})
    return reception_threshold(campaign, reception, kind, corrected=reception != "fixed")


@dataclass(frozen=True)
class MapJob:
    """All that a tile needs. It pickles small, and threads may share it."""

    campaign: Campaign
    grid: Grid
    antennas: list[ReceivingAntenna]
    model: FieldModel | None  # None where the operator's prediction stands in its place
    operator: OperatorMap | None
    ratios: protection.ProtectionRatios
    fit: FittedCorrection | None
    trials: int

    @classmethod
    def of(
        cls,
        campaign: Campaign,
        grid: Grid,
        antennas: list[ReceivingAntenna],
        fit: FittedCorrection | None,
        remarks: Remarks,
    ) -> "MapJob":
        """Open the models and the maps that the tiles need. `fit` adds the fitted layers."""
        operator, model, ratios = OperatorMap.of(campaign), None, {}
        if operator:
            for antenna in antennas:
                operator.note_height(antenna.height_m, remarks.notes)
        if campaign.transmitters("wanted") and not (operator and operator.instead):
            model = FieldModel(campaign, remarks.notes, for_map=True)
            judged = [
                JudgedReception(name, name, antenna.kind, {name: item}, np.empty(0, np.int64))
                for antenna in antennas
                for name, item in antenna.thresholds.items()
            ]
            ratios = protection.protection_ratios(campaign, judged, remarks)
            model.prepare(campaign.transmitter, remarks.progress)
            model.warn_of_low_antenna(min(antenna.height_m for antenna in antennas), remarks)
        return cls(
            campaign, grid, antennas, model, operator, ratios, fit, campaign.prediction.trials
        )

    @property
    def description(self) -> str:
        """The model, or the operator's map that stands in its place, in words."""
        source = self.model or self.operator
        assert source is not None
        return source.description

    def with_threads(self, threads: int) -> "MapJob":
        """The same job, with this many threads for each tile."""
        if self.model is None:
            return self
        return replace(self, model=self.model.with_threads(threads))

    def tile(self, window: Window) -> Tile:
        """Every layer over the window, to two decimals."""
        where = self.grid.degrees(window)
        layers: dict[str, Floats] = {}
        gaps: dict[str, str] = {}
        for antenna in self.antennas:
            medians, fields = {}, None
            if self.model:
                fields = network_fields(
                    self.campaign,
                    self.model,
                    *where,
                    antenna.height_m,
                    directional=antenna.kind == "fixed",
                    interferers=bool(antenna.thresholds),
                    limit_km=self.campaign.prediction.map.max_distance_km,
                )
                medians = self._medians(fields)
                gaps |= {name: str(gap) for name, gap in fields.gaps.items()}
                layers |= self._chances(fields, antenna)
            if self.operator:
                prefix, field_name = "", "field_dbuvm"
                if self.model:
                    prefix, field_name = "operator_", "operator_dbuvm"
                medians[field_name] = self.operator.field_dbuvm(*where, antenna.height_m)
                for name, threshold in antenna.thresholds.items():
                    margin_db = medians[field_name] - threshold.field_dbuvm
                    layers[f"{prefix}{name}_pct"] = chance_pct(margin_db, self.operator.sigma_db)
            if self.fit and self.fit.kind == antenna.kind:
                layers |= self._fitted(self.fit, antenna, where, medians["field_dbuvm"], fields)
            layers |= {antenna.prefix + name: values for name, values in medians.items()}
        return Tile({name: _stored(values, window) for name, values in layers.items()}, gaps)

    @property
    def _shadowing(self) -> Shadowing:
        return Shadowing(self.campaign.prediction.sigma_db, self.campaign.prediction.correlation)

    def _medians(self, fields: Fields) -> dict[str, Floats]:
        median_dbuvm, mode = fields.median_dbuvm(self._shadowing), self.campaign.service.mode
        layers = {"field_dbuvm": median_dbuvm}
        layers["best_server"] = np.where(fields.heard, fields.server + 1, np.nan)
        if fields.wanted_dbuvm.shape[1] > 1:
            best_dbuvm = np.where(fields.heard, fields.wanted_dbuvm.max(axis=1), np.nan)
            layers["sfn_gain_db"] = median_dbuvm - best_dbuvm
            if mode and mode.symbol:
                window = self.campaign.prediction.window
                layers["self_interference_db"] = fields.self_interference_db(mode.symbol, window)
        if self.model and self.model.min_distance_km:
            layers["too_near"] = floats(fields.too_near)
        return layers

    def _chances(self, fields: Fields, antenna: ReceivingAntenna) -> dict[str, Floats]:
        if not antenna.thresholds:
            return {}
        settings, mode = self.campaign.prediction, self.campaign.service.mode
        assert mode is not None
        assert self.model is not None
        heard, interferers = fields.heard, fields.unwanted_dbuvm.shape[1]
        ratios_db, overload_dbuvm = interferer_limits(antenna.thresholds, self.ratios, interferers)
        quiet, disturbed = np.zeros((2, len(heard), len(antenna.thresholds)))
        if heard.any():
            unwanted_dbuvm: Floats | None = np.nan_to_num(
                fields.unwanted_dbuvm[heard], neginf=-np.inf
            )
            if not interferers:
                unwanted_dbuvm = None
            result = chances(
                Network(
                    wanted_dbuvm=fields.wanted_dbuvm[heard],
                    unwanted_dbuvm=unwanted_dbuvm,
                    arrival_us=fields.arrival_us[heard],
                    symbol=mode.symbol,
                    window=settings.window,
                ),
                [item.field_dbuvm for item in antenna.thresholds.values()],
                [item.cn_db for item in antenna.thresholds.values()],
                unwanted_ratios_db=np.nan_to_num(ratios_db),
                overload_dbuvm=overload_dbuvm,
                shadowing=self._shadowing,
                model_error_db=settings.error_db,
                trials=self.trials,
                seed=settings.seed,
                threads=self.model.threads,
            )
            quiet[heard], disturbed[heard] = result.noise_limited, result.with_interference
        quiet[np.isnan(fields.wanted_dbuvm).any(axis=1)] = np.nan
        disturbed[np.isnan(quiet[:, 0]) | np.isnan(fields.unwanted_dbuvm).any(axis=1)] = np.nan
        disturbed[:, np.isnan(ratios_db).any(axis=1)] = np.nan
        return {
            f"{name}{suffix}_pct": 100 * chance[:, column]
            for column, name in enumerate(antenna.thresholds)
            for suffix, chance in (("", quiet), ("_with_interference", disturbed))
        }

    def _fitted(
        self,
        fit: FittedCorrection,
        antenna: ReceivingAntenna,
        where: tuple[Floats, Floats],
        median_dbuvm: Floats,
        fields: Fields | None,
    ) -> dict[str, Floats]:
        added_db, sd_db = fit.at_db(*where, fields)
        fitted_dbuvm = median_dbuvm + added_db
        layers = {"fitted_field_dbuvm": fitted_dbuvm}
        layers["fitted_sd_db"] = np.where(np.isfinite(fitted_dbuvm), sd_db, np.nan)
        for name, item in antenna.thresholds.items():
            # The map's fixed threshold is the planning one, which takes an uncorrected field.
            channel_db = fit.c_sigma_db
            if name == "fixed":
                channel_db = 0.0
            margin_db = fitted_dbuvm - channel_db - item.field_dbuvm
            layers[f"fitted_{name}_pct"] = chance_pct(margin_db, sd_db)
        return layers


def _stored(values: Floats, window: Window) -> NDArray[np.float32]:
    known = np.where(np.isfinite(values), values, np.nan)
    return known.round(2).astype(np.float32).reshape(window.rows, window.columns)
