"""The readings that a fit is made from, and what each propagation model predicts for them."""

from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from drivetest.arrays import Floats, floats
from drivetest.errors import InputError
from drivetest.geodesy import Plane
from drivetest.montecarlo.coverage import Shadowing
from drivetest.statistics.cells import Cells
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
SPOT_M = 50.0  # one reading is taken from each square of this size, so a stop gains no weight
NOTABLE_SHARE = 0.05  # of the readings, left out
_SAME_SPOT_M = 20.0
_MOST_SPOTS = 20_000


@dataclass(frozen=True)
class Candidate:
    """One model's prediction at the spots."""

    median_dbuvm: Floats
    fields: Fields | None  # None for the operator's map, which names no transmitter


def spots_to_fit(readings: Readings, remarks: Remarks) -> pd.DataFrame:
    """Compared readings, one to a spot: those of drives, or else of fixed points."""
    whole = readings.table
    columns = ["latitude", "longitude", "kind", "c_sigma_db", "operator_dbuvm", "road_weight"]
    table = whole.reindex(columns=columns).assign(
        aimed_at=whole.get("transmitter", ""),
        signal_dbuvm=signal_dbuvm(whole),
        height_m=readings.heights_m(),
        weak=flags.has(whole, Flag.NOISE_FLOOR),
    )
    # A reading too near for the campaign's own model still serves the others.
    known = (whole["field_dbuvm"] - whole["predicted_dbuvm"]).notna()
    known &= ~flags.has(whole, Flag.EXCLUDED)
    table = table[known & ~flags.has(whole, Flag.OVERLOAD | Flag.NOT_DECIDING | Flag.OTHER_NETWORK)]
    if (table["kind"] == "drive").any():
        table = table[table["kind"] == "drive"]
    if table["road_weight"][table["weak"]].sum() > NOTABLE_SHARE * table["road_weight"].sum():
        remarks.warn(message("fit.without_noise_floor", count=int(table["weak"].sum())))
    table = table[~table["weak"]]
    if table.empty:
        return table
    where = floats(table["latitude"]), floats(table["longitude"])
    metres, spot_m = Plane.near(*where).metres(*where), SPOT_M
    while len(spots := Cells.around(*metres, spot_m)) > _MOST_SPOTS:
        spot_m *= 2
    first = np.unique(spots.of_reading, return_index=True)[1]
    # A fix that wanders at a stop may cross into the next squares. The earliest reading stays.
    close = KDTree(np.column_stack(metres)[first]).query_pairs(_SAME_SPOT_M, output_type="ndarray")
    return table.iloc[first[~np.isin(first, first[close].max(axis=1))]]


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
