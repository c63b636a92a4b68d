"""What a drive shows: which model is nearest, and a correction to the campaign's own."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from drivetest.arrays import Bools, Floats, Ints, floats
from drivetest.statistics.cells import Cells
from drivetest.statistics.correction import Correction
from drivetest.statistics.fitting import FOLDS, Trend, blocked_folds, held_out
from drivetest.statistics.spots import SPOT_M, Spots
from drivetest.statistics.terms import Sites
from pipelines.campaign.model import Campaign
from pipelines.common.messages import Message, message
from pipelines.common.remarks import Remarks
from pipelines.prediction.findings import transmitter_findings
from pipelines.prediction.network import Fields
from pipelines.prediction.ranking import NOTABLE_SHARE, campaign_model, candidates, spots_to_fit
from pipelines.prediction.sites import Surroundings
from pipelines.prediction.summary import CrossValidation, FitFigures, RankedModel, VariogramFigures
from pipelines.readers.gis.terrain import COVERS
from pipelines.readings.record import Readings

_LEAST_SPOTS = 30
_ALL_TESTED_UP_TO, _TESTED = 4000, 1200  # spots
_IN_PATCH = 6  # spots


@dataclass(frozen=True)
class FittedCorrection:
    """What to add to the campaign's model, so that it follows the readings."""

    kind: str  # of the logs that it was fitted to
    surroundings: Surroundings
    correction: Correction
    c_sigma_db: float  # the mean channel correction of those readings
    summary: FitFigures

    def at_db(
        self, latitude: Floats, longitude: Floats, fields: Fields | None
    ) -> tuple[Floats, Floats]:
        """The correction at each place, and the standard deviation of a reading there, in dB.

        `fields` are the model's at those places, or None for the operator's map.
        """
        return self.correction.at_db(self.surroundings.sites(latitude, longitude, fields))


@dataclass(frozen=True)
class _ModelErrors:
    """One model's errors, at the spots where it has a value."""

    valued: Bools  # among all the spots
    used: Bools  # those of them whose own reading is above the noise floor
    fields: Fields | None  # at all the spots
    sites: Sites  # of the used spots, as are the next two
    error_db: Floats  # of each spot's own reading
    left_db: Floats  # the same less a plain trend that did not see its block

    def ranked(self, name: str, shared: Bools) -> RankedModel:
        """`shared` marks the spots where every model has a value: only there is an order fair."""
        shared_rmse_db = None
        if shared[self.used].any():
            shared_rmse_db = _rms(self.error_db[shared[self.used]])
        return RankedModel(
            model=name,
            n=len(self.error_db),
            bias_db=float(self.error_db.mean()),
            rmse_db=_rms(self.error_db),
            fitted_rmse_db=_rms(self.left_db),
            shared_rmse_db=shared_rmse_db,
        )


def fit_correction(
    readings: Readings, campaign: Campaign, remarks: Remarks
) -> FittedCorrection | None:
    """Rank the models on readings that have their predicted columns, and correct the campaign's.

    The result is None without [prediction.fit], or with too few readings.
    """
    settings = campaign.prediction.fit
    if settings is None:
        return None
    gathered = spots_to_fit(readings, remarks)
    if gathered is None or (~gathered[0]["weak"]).sum() < _LEAST_SPOTS:
        remarks.warn(message("fit.too_few_readings", least=_LEAST_SPOTS, apart_m=SPOT_M))
        return None
    table, spots = gathered
    latitude, longitude = floats(table["latitude"]), floats(table["longitude"])
    height_m = float(table["height_m"].median())
    around = Surroundings.of(campaign, (float(latitude[0]), float(longitude[0])), height_m)
    plain = around.plain_sites(latitude, longitude)
    by_model = _errors_by_model(table, plain, campaign, settings.block_m, remarks)
    if by_model is None:
        return None
    model = campaign_model(campaign)
    errors = by_model[model]
    own, shared = errors.valued, np.logical_and.reduce([one.valued for one in by_model.values()])
    _tell_of_gaps(own, shared[own], remarks)

    remarks.progress("Fitting", 0)
    sites, spots = around.sites(latitude, longitude, errors.fields).take(own), spots.take(own)
    correction = Correction.fit(sites, spots)
    validation = _cross_validation(correction, sites, spots, errors, campaign)
    if validation.kriged_rmse_db >= validation.raw_rmse_db:
        remarks.warn(message("fit.no_better"))
    trend, covers = Trend.fit(errors.sites, errors.error_db), [*COVERS, "unknown"]
    covariance, model_weight = correction.covariance, None
    if errors.fields:
        model_weight = correction.model_weight
    kind = str(table["kind"].iloc[0])
    c_sigma_db = float(table["c_sigma_db"][~table["weak"]].fillna(0).mean())
    summary = FitFigures(
        model=model,
        kind=kind,
        n=int(own.sum()),
        shared_n=int((shared & errors.used).sum()),
        height_m=height_m,
        ranking=sorted((one.ranked(name, shared) for name, one in by_model.items()), key=_rank_db),
        offset_db=trend.offset_db,
        slope_db_per_decade=trend.slope_db_per_decade,
        reference_km=trend.reference_km,
        span_km=trend.span_km,
        clutter_db={covers[index]: term_db for index, term_db in trend.clutter_db.items()},
        variogram=VariogramFigures(
            nugget_db2=covariance.nugget_db2 + spots.within_db2,
            sill_db2=covariance.sill_db2,
            range_m=covariance.range_m,
        ),
        c_sigma_db=c_sigma_db,
        cross_validation=validation,
        model_weight=model_weight,
        transmitters=transmitter_findings(campaign, sites, spots, latitude[own], longitude[own]),
    )
    return FittedCorrection(kind, around, correction, c_sigma_db, summary)


def _errors_by_model(
    spots: pd.DataFrame, plain: Sites, campaign: Campaign, block_m: float, remarks: Remarks
) -> dict[str, _ModelErrors] | None:
    """Of the models that have a value at enough spots; None if the campaign's own has not."""
    predicted = candidates(spots, campaign, remarks)
    aimed = _aimed_at_server(spots, predicted[campaign_model(campaign)].fields, campaign)
    by_model = {}
    for name, candidate in predicted.items():
        valued, sites = aimed & np.isfinite(candidate.median_dbuvm), plain
        if candidate.fields:
            valued &= ~candidate.fields.too_near
            sites = replace(plain, distance_km=candidate.fields.server_km)
        used = valued & ~spots["weak"].to_numpy()
        sites = sites.take(used)
        fold, blocks = blocked_folds(sites.metres, block_m, campaign.prediction.seed)
        if blocks >= FOLDS and used.sum() >= _LEAST_SPOTS:
            error_db = (floats(spots["signal_dbuvm"]) - candidate.median_dbuvm)[used]
            left_db = held_out(sites, error_db, fold)
            by_model[name] = _ModelErrors(valued, used, candidate.fields, sites, error_db, left_db)
            continue
        reason = message(
            "fit.too_few_values",
            count=int(used.sum()),
            blocks=blocks,
            least=_LEAST_SPOTS,
            least_blocks=FOLDS,
        )
        if name == campaign_model(campaign):
            remarks.warn(message("fit.not_fitted", reason=reason))
            return None
        remarks.notes.append(message("fit.not_ranked", model=name, reason=reason))
    return by_model


def _aimed_at_server(spots: pd.DataFrame, served: Fields | None, campaign: Campaign) -> Bools:
    """A map's roof antenna points at the best server, so a reading of another says nothing."""
    if served is None or spots["kind"].iloc[0] != "fixed":
        return np.ones(len(spots), bool)
    names = np.array([item.name for item in campaign.transmitters("wanted")])
    at_server = spots["aimed_at"].to_numpy(object) == names[served.server]
    return np.asarray(at_server | ~spots["aimed_at"].isin(names).to_numpy())


def _tell_of_gaps(fitted: Bools, ranked: Bools, remarks: Remarks) -> None:
    def tell(used: Bools, remark: Message) -> None:
        if (~used).sum() > NOTABLE_SHARE * len(used):
            remarks.warn(remark)
        elif not used.all():
            remarks.notes.append(remark)

    tell(fitted, message("fit.spots_left_out", count=int((~fitted).sum()), spots=len(fitted)))
    tell(ranked, message("fit.spots_not_ranked", count=int((~ranked).sum()), spots=len(ranked)))


def _cross_validation(
    correction: Correction, sites: Sites, spots: Spots, errors: _ModelErrors, campaign: Campaign
) -> CrossValidation:
    """Each figure is of single readings above the noise floor, and of the same ones."""
    assert campaign.prediction.fit is not None
    block_m, seed = campaign.prediction.fit.block_m, campaign.prediction.seed
    used = errors.used[errors.valued]
    fold, blocks = blocked_folds(sites.metres, block_m, seed)
    tested, chosen = used.copy(), _to_test(errors.sites.metres, seed)
    tested[used] = chosen
    added_db, sd_db = correction.held_out_db(sites, spots, fold, tested)
    left_db = errors.error_db[chosen] - added_db
    return CrossValidation(
        block_m=block_m,
        blocks=blocks,
        folds=FOLDS,
        raw_rmse_db=_rms(errors.error_db[chosen]),
        fitted_rmse_db=_rms(errors.left_db[chosen]),
        kriged_rmse_db=_rms(left_db),
        within_95_pct=float(100 * np.mean(np.abs(left_db) <= 1.96 * sd_db)),
    )


def _to_test(metres: Floats, seed: int) -> Bools:
    """All the spots, or some in small patches, since spots side by side cost little more."""
    if len(metres) <= _ALL_TESTED_UP_TO:
        return np.ones(len(metres), bool)
    patches = Cells.around(metres[:, 0], metres[:, 1], 5 * SPOT_M)
    while len(patches) * _IN_PATCH > len(metres):
        patches = Cells.around(metres[:, 0], metres[:, 1], 2 * patches.size_m)
    turn: Ints = np.random.default_rng(seed).permutation(len(patches))
    return turn[patches.of_reading] < len(patches) * _TESTED / len(metres)


def _rank_db(ranked: RankedModel) -> float:
    if ranked.shared_rmse_db is None:
        return ranked.rmse_db
    return ranked.shared_rmse_db


def _rms(error_db: Floats) -> float:
    return float(np.sqrt(np.mean(error_db**2)))
