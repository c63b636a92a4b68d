"""What a fixed point's "covered" takes on trust, because it was not measured."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from drivetest.errors import InputError
from drivetest.sm1875.fixed import GRID_M
from pipelines.campaign.model import Campaign
from pipelines.campaign.unwanted import Emission
from pipelines.common import flags
from pipelines.common.doubts import Check, Doubt, Weight
from pipelines.common.flags import Flag
from pipelines.common.messages import Message, message
from pipelines.prediction.fields import UNWANTED_TIME_PCT, TransmitterPaths
from pipelines.prediction.protection import protection
from pipelines.prediction.substitutes import p1546_model
from pipelines.readings.fixed_points import nearest_of
from pipelines.readings.margins import reception_threshold
from pipelines.readings.record import JudgedReception

# The first three are ours.
_PREDICTION_DOUBT_DB = 20.0  # by which an interferer may be stronger than P.1546 says
_GREATEST_RISE_DB = 25.0  # from 50 % to 1 % of the time
_MOST_LEFT_OUT = 0.1
_POINTS_NAMED = 5


def listed(names: "pd.Series[Any]") -> Message:
    """The first few points, as a sentence."""
    names = names.drop_duplicates()
    first = list(names[:_POINTS_NAMED])
    if len(names) > _POINTS_NAMED:
        return message("site.many_points", names=first, more=len(names) - _POINTS_NAMED)
    return message("site.points", names=first)


def doubts(
    rows: pd.DataFrame,
    visits: pd.DataFrame,
    sites: pd.DataFrame,
    pairs: pd.DataFrame,
    reception: JudgedReception,
    campaign: Campaign,
) -> list[Doubt]:
    """The doubts about the fixed points. Each could undo a "met".

    `rows` are those of `fixed_rows`, with `height_m`. The other tables have a row for each visit,
    each point, and each pair of a wanted reading and an interferer.
    """
    raised = []
    if campaign.fixed.guaranteed:
        raised += _of_direction(rows, visits, len(sites))
    raised += _of_interference(rows, sites, pairs, reception, campaign)
    return raised + _of_undecided(rows, sites)


def _doubt(
    check: Check, evidence: Message, cure: Message, rows: pd.DataFrame, points: "pd.Series[Any]"
) -> Doubt:
    """A doubt about every reading at these points."""
    in_doubt = rows.index[rows["point"].isin(points)].to_numpy()
    return Doubt(check, evidence, cure, Weight.READS_HIGH, in_doubt)


def _of_direction(rows: pd.DataFrame, visits: pd.DataFrame, total: int) -> list[Doubt]:
    blind = visits["wanted_azimuth_deg"].isna() | visits["wanted_bearing_deg"].isna()
    points = visits.loc[blind | flags.has(visits, Flag.UNFINISHED), "point"]
    if points.empty:
        return []
    evidence = message(
        "site.direction_unchecked", count=points.nunique(), total=total, points=listed(points)
    )
    cure = message("site.direction_unchecked_cure")
    doubt = _doubt(Check.DIRECT_RECEPTION, evidence, cure, rows, points)
    return [replace(doubt, reception="fixed")]


def _of_interference(
    rows: pd.DataFrame,
    sites: pd.DataFrame,
    pairs: pd.DataFrame,
    reception: JudgedReception,
    campaign: Campaign,
) -> list[Doubt]:
    check, raised = Check.UNKNOWN_INTERFERENCE, []
    points = _could_be_disturbed(sites, rows, reception, campaign)
    if len(points):
        evidence = message("site.unmeasured_matters", points=listed(points))
        cure = message("site.unmeasured_matters_cure")
        raised.append(_doubt(check, evidence, cure, rows, points))
    reserve_db = pairs["wanted_dbuvm"] - pairs["nuisance_dbuvm"]
    points = pairs.loc[pairs["unwanted_not_raised"] & (reserve_db < _GREATEST_RISE_DB), "point"]
    if len(points):
        evidence = message("site.unraised_matters", points=listed(points))
        cure = message("site.unraised_matters_cure")
        raised.append(_doubt(check, evidence, cure, rows, points))
    understated = flags.has(rows, Flag.OVERLOAD | Flag.SWEPT_TOO_FAST | Flag.LOWEST_SAMPLE)
    points = rows.loc[~rows["wanted"] & understated, "point"]
    if len(points):
        evidence = message("site.interferer_reads_low", points=listed(points))
        cure = message("site.interferer_reads_low_cure")
        raised.append(_doubt(check, evidence, cure, rows, points))
    return raised


def _of_undecided(rows: pd.DataFrame, sites: pd.DataFrame) -> list[Doubt]:
    check, raised = Check.UNDECIDED_POINTS, []
    points = rows.loc[~rows["point"].isin(sites["point"]), "point"]
    if len(points):
        evidence = message("site.only_interferers", points=listed(points))
        raised.append(_doubt(check, evidence, message("site.only_interferers_cure"), rows, points))
    failing = sites["left_out"] & ~sites["covered"]
    if failing.mean() > _MOST_LEFT_OUT:
        points = sites.loc[failing, "point"]
        evidence = message(
            "site.many_obstructed", count=len(points), total=len(sites), points=listed(points)
        )
        raised.append(_doubt(check, evidence, message("site.many_obstructed_cure"), rows, points))
    return raised


def beside_a_drive(readings: pd.DataFrame, campaign: Campaign) -> list[Doubt]:
    """A drive is judged against noise alone, whatever interference was measured along it."""
    unwanted = flags.has(readings, Flag.UNWANTED_SIGNAL)
    known = readings[["latitude", "longitude", "field_dbuvm"]].notna().all(axis=1)
    known &= ~flags.has(readings, Flag.EXCLUDED)
    interferers = readings[known & unwanted & ~flags.has(readings, Flag.NOISE_FLOOR)]
    if interferers.empty or campaign.receiver is None:
        return []
    driven = readings[known & ~unwanted & (readings["kind"] == "drive")]
    if driven.empty:
        return []
    listed_as = {item.name: item for item in campaign.transmitters("unwanted")}
    names = interferers.reindex(columns=["transmitter"])["transmitter"].astype(object).fillna("")
    ratios_db = {name: _ratio_db(listed_as.get(name), campaign) for name in names.unique()}
    nuisance_dbuvm = interferers["field_dbuvm"] + names.map(ratios_db)
    # An interferer at 10 m is set against the wanted field at that height.
    wanted = readings[known & ~unwanted]
    disturbed = pd.Series(False, interferers.index)
    for kind, of_kind in interferers.groupby("kind", observed=True):
        if len(beside := wanted[wanted["kind"] == kind]):
            distance_m, nearest = nearest_of(beside, of_kind)
            too_weak = beside["field_dbuvm"].to_numpy()[nearest] < nuisance_dbuvm[of_kind.index]
            disturbed[of_kind.index] = too_weak & (distance_m <= GRID_M)
    if not disturbed.any():
        return []
    near = nearest_of(interferers[disturbed], driven)[0] <= GRID_M
    if not near.any():
        return []
    evidence = message("site.interference_beside_drive", count=int(disturbed.sum()))
    cure = message("site.interference_beside_drive_cure")
    in_doubt = driven.index[near].to_numpy()
    return [Doubt(Check.UNKNOWN_INTERFERENCE, evidence, cure, Weight.READS_HIGH, in_doubt)]


def _ratio_db(emission: Emission | None, campaign: Campaign) -> float:
    """The protection ratio for portable reception; −∞ where that has none, as is warned of."""
    try:
        threshold = reception_threshold(campaign, "portable_outdoor", "drive")
        return protection(campaign.service, emission or Emission(), threshold).protection_ratio_db
    except InputError:
        return -np.inf


def _could_be_disturbed(
    sites: pd.DataFrame, rows: pd.DataFrame, reception: JudgedReception, campaign: Campaign
) -> "pd.Series[Any]":
    """The points that an interferer could fail which was not measured there."""
    sites = sites[sites["not_measured"] != ""].dropna(subset="latitude")
    threshold, disturbed = reception.thresholds[reception.key], np.zeros(len(sites), bool)
    if sites.empty:
        return sites["point"]
    model = p1546_model(campaign, [])
    place = sites["latitude"].to_numpy(), sites["longitude"].to_numpy()
    height_m = rows.loc[sites.index, "height_m"].to_numpy()
    for item in campaign.transmitters("unwanted"):
        try:
            ratio_db = protection(campaign.service, item, threshold).protection_ratio_db
        except InputError:
            ratio_db = threshold.cn_db
        rare_dbuvm = model.field_dbuvm(
            TransmitterPaths.of(item, *place, height_m), UNWANTED_TIME_PCT
        )
        matters = rare_dbuvm + _PREDICTION_DOUBT_DB + ratio_db > sites["wanted_dbuvm"].to_numpy()
        measured = sites["point"].isin(rows.loc[rows["transmitter"] == item.name, "point"])
        disturbed |= matters & ~measured.to_numpy()
    return sites.loc[disturbed, "point"]
