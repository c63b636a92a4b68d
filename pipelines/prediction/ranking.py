"""The readings that a fit is made from, and what each propagation model predicts for them."""

from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
import pandas as pd

from drivetest.arrays import Floats, floats
from drivetest.errors import InputError
from drivetest.montecarlo.coverage import Shadowing
from drivetest.statistics.spots import Spots, gather
from pipelines.campaign.maps import FLAT
from pipelines.campaign.model import Campaign
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.messages import message
from pipelines.common.remarks import Progress, Remarks
from pipelines.prediction.comparison import signal_dbuvm
from pipelines.prediction.fields import FieldModel
from pipelines.prediction.network import Fields, network_fields
from pipelines.readings.record import Readings

OPERATOR = "operator"  # the operator's map, as a model's name
NOTABLE_SHARE = 0.05  # of the readings, left out
_NOT_FITTED = Flag.OVERLOAD | Flag.NOT_DECIDING | Flag.OTHER_NETWORK | Flag.EXCLUDED
_APART_M = 1e7


@dataclass(frozen=True)
class Candidate:
    """One model's prediction at the spots."""

    median_dbuvm: Floats
    fields: Fields | None  # None for the operator's map, which names no transmitter


def spots_to_fit(readings: Readings, remarks: Remarks) -> tuple[pd.DataFrame, Spots] | None:
    """The compared readings of drives, or else of fixed points, gathered into spots.

    The table has the reading that stands for each spot. The result is None without any.
    """
    whole = readings.table
    # A reading too near for the campaign's own model still serves the others.
    level_dbuvm = signal_dbuvm(whole)
    error_db = level_dbuvm - floats(whole["predicted_dbuvm"])
    used = np.isfinite(error_db) & whole["field_dbuvm"].notna().to_numpy()
    used &= ~flags.has(whole, _NOT_FITTED)
    if (driven := used & (whole["kind"] == "drive").to_numpy()).any():
        used = driven
    if readings.plane is None or not used.any():
        return None
    weak, weight = flags.has(whole, Flag.NOISE_FLOOR), floats(whole["road_weight"])
    if weight[used & weak].sum() > NOTABLE_SHARE * weight[used].sum():
        remarks.warn(message("fit.without_noise_floor", count=int((used & weak).sum())))
    where = (floats(whole[axis])[used] for axis in ("latitude", "longitude"))
    east_m, north_m = readings.plane.metres(*where)
    if not driven.any() and "transmitter" in whole:
        # A roof antenna that was turned to another transmitter measured another thing.
        east_m += _APART_M * pd.factorize(whole["transmitter"][used])[0]
    spots = gather(east_m, north_m, error_db[used], weak[used], weight[used])
    rows = np.flatnonzero(used)[spots.reading]
    own = whole.iloc[rows]
    table = own.reindex(columns=["latitude", "longitude", "kind", "c_sigma_db", "operator_dbuvm"])
    table = table.assign(
        aimed_at=own.get("transmitter", ""),
        signal_dbuvm=level_dbuvm[rows],
        height_m=readings.heights_m()[rows],
        weak=weak[rows],
    )
    return table, spots


def campaign_model(campaign: Campaign) -> str:
    """The name of the model whose prediction the campaign uses, and that the fit corrects."""
    if campaign.prediction.by_operator:
        return OPERATOR
    return campaign.prediction.model


def candidates(spots: pd.DataFrame, campaign: Campaign, remarks: Remarks) -> dict[str, Candidate]:
    """Each model's median at the spots, by its name. The campaign's own comes first."""
    settings = campaign.prediction
    assert settings.fit is not None
    rivals = settings.fit.models
    if rivals is None:
        rivals = _usual_rivals(campaign, remarks)
    names = [campaign_model(campaign)]
    if campaign.transmitters("wanted"):
        names += rivals
    if settings.operator:
        names.append(OPERATOR)
    by_name = {}
    for name in dict.fromkeys(names):
        if name == OPERATOR:
            by_name[name] = Candidate(floats(spots["operator_dbuvm"]), None)
            continue
        try:
            by_name[name] = _candidate(name, spots, campaign, remarks.progress)
        except InputError as error:
            if name == campaign_model(campaign) or settings.fit.models:
                raise
            remarks.notes.append(message("fit.not_ranked", model=name, reason=error))
    return by_name


def _usual_rivals(campaign: Campaign, remarks: Remarks) -> list[str]:
    # Not Longley-Rice unless it is named: the order would ignore the first kilometre.
    names = ["P.1546", "free-space", "extended-hata"]
    if 600 <= campaign.service.centre_mhz <= 2000:
        names.append("JTG-5-6")
    if campaign.prediction.has_terrain:
        names.append(FLAT)
        if find_spec("numba"):
            names.append("P.1812")
        else:
            remarks.notes.append(message("fit.p1812_not_installed"))
    return names


def _candidate(name: str, spots: pd.DataFrame, campaign: Campaign, progress: Progress) -> Candidate:
    if name == FLAT:
        settings = campaign.prediction.without_terrain().model_copy(update={"model": "P.1546"})
    else:
        settings = campaign.prediction.model_copy(update={"model": name})
    progress(f"Ranking {name}", 0)
    model = FieldModel(campaign.model_copy(update={"prediction": settings}), [])
    model.prepare(campaign.transmitters("wanted"), progress)
    fields = network_fields(
        campaign,
        model,
        floats(spots["latitude"]),
        floats(spots["longitude"]),
        floats(spots["height_m"]),
        directional=spots["kind"].iloc[0] == "fixed",
        interferers=False,
    )
    shadowing = Shadowing(settings.sigma_db, settings.correlation)
    return Candidate(fields.median_dbuvm(shadowing), fields)
