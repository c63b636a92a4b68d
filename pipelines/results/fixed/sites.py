"""The decision at each fixed point."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from drivetest.sm1875 import fixed as rules
from pipelines.campaign.model import Campaign
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.messages import message
from pipelines.common.remarks import Progress, Remarks, no_progress
from pipelines.prediction.substitutes import without_substitutes
from pipelines.readers.logs.raw_points import Search
from pipelines.readings.fixed_points import fixed_rows
from pipelines.readings.record import JudgedReception, Readings
from pipelines.results.fixed.doubts import beside_a_drive, doubts, listed
from pipelines.results.fixed.pairs import VISIT, pairs, with_margins
from pipelines.results.fixed.towns import town_of, towns

_COLUMNS = [
    *("point", "latitude", "longitude", "town", "margin_fixed_db", "case", "covered"),
    *("why_not", "next_spacing_m", "limited_by", "repeat", "visits", "covered_visits", "left_out"),
    *("wanted", "wanted_dbuvm", "channel_type", "wanted_azimuth_deg", "wanted_bearing_deg"),
    *("threshold_dbuvm", "unwanted", "nuisance_dbuvm", "not_measured"),
]
_NOT_THE_SIGNAL = Flag.NOISE_FLOOR | Flag.OTHER_NETWORK
_OF_READING = ["latitude", "longitude", "sigma_sp_db", "channel_type", "flags"]


class TownResult(NamedTuple):
    """The homogeneity and the location probability of one town (§3.1.4.1), as in `FixedArea`."""

    town: str | None
    n: int
    sd_db: float | None
    normality_p: float | None
    verdict: str
    location_probability_pct: float


@dataclass(frozen=True)
class Decision:
    """Whether each fixed point has fixed reception, and what that rests on."""

    sites: pd.DataFrame  # indexed by the reading that decides each
    pairs: pd.DataFrame
    areas: list[TownResult]
    searches: list[Search]  # the 360° searches, as raw logs hold them


@dataclass(frozen=True)
class DecidedReadings:
    """The readings, once one of them stands for each fixed point."""

    readings: Readings
    decision: Decision | None  # None unless fixed reception was judged at some point
    remarks: Remarks


def decide(
    readings: Readings, campaign: Campaign, progress: Progress = no_progress
) -> DecidedReadings:
    """The stage that decides each fixed point (SM.1875 §3.1.4.2 to §3.1.4.4).

    In a copy of the table, the deciding reading gets its point's margins, and the others a flag.
    Before that, a wanted substitute's readings, on drives too, become its transmitter's (§2.30).
    """
    remarks = Remarks(progress)
    readings = without_substitutes(readings, campaign, remarks)
    remarks.add_doubts(beside_a_drive(readings.table, campaign), campaign.accept)
    receptions = [item for item in readings.receptions if item.kind == "fixed"]
    if not receptions or not (rows := fixed_rows(readings.table))["wanted"].any():
        return DecidedReadings(readings, None, remarks)
    rows["height_m"] = readings.heights_m()[rows.index]
    measured = pairs(rows, campaign, remarks)
    first, *others = receptions  # fixed reception is first, if it can be judged
    judged = with_margins(measured, first, campaign)
    visits = _visits(judged.join(rows[_OF_READING], on="reading"), campaign)
    sites = _sites(visits, rows, campaign)
    areas = _towns(sites, campaign)
    _warn(sites, rows, readings.table, remarks)
    remarks.add_doubts(doubts(rows, visits, sites, judged, first, campaign), campaign.accept)

    table = readings.table.copy(deep=False)
    _flag(table, rows, sites, campaign)
    _place(table, sites)
    _set_margins(table, judged, sites, first)
    for other in others:
        _set_margins(table, with_margins(measured, other, campaign), sites, other)
    decision = None
    if first.reception == "fixed":
        judged["decides"] = judged.index.isin(visits["pair"])
        searches = [search for source in readings.sources for search in source.searches]
        judged = judged.drop(columns="unwanted_not_raised")
        decision = Decision(sites[_COLUMNS], judged, areas, searches)
    return DecidedReadings(replace(readings, table=table), decision, remarks)


def _flag(
    readings: pd.DataFrame, rows: pd.DataFrame, sites: pd.DataFrame, campaign: Campaign
) -> None:
    flagged = {
        Flag.NOT_DECIDING: rows.index[rows["wanted"]].difference(sites.index),
        Flag.LEFT_OUT: sites.index[sites["left_out"]],
    }
    if campaign.fixed.guaranteed:
        flagged[Flag.REFLECTED] = sites.index[sites["reflected"]]
    for flag, index in flagged.items():
        flags.add(readings, flag, readings.index.isin(index))


def _place(readings: pd.DataFrame, sites: pd.DataFrame) -> None:
    """A deciding reading without a position takes its point's, or the point would not count."""
    lacking = readings.loc[sites.index, "latitude"].isna() & sites["latitude"].notna()
    index, place = sites.index[lacking], ["latitude", "longitude"]
    readings.loc[index, place] = sites.loc[index, place]
    readings.loc[index, "flags"] &= ~int(Flag.NO_POSITION)


def _set_margins(
    readings: pd.DataFrame, table: pd.DataFrame, sites: pd.DataFrame, reception: JudgedReception
) -> None:
    """Each reading's margin over its worst interferer; the deciding one's is its point's.

    That is the margin of the worst visit, which indoors may be another than on the roof.
    """
    worst = table.groupby("reading").agg({"point": "first", "visit": "first", "margin_db": "min"})
    readings.loc[worst.index, reception.margin_column] = worst["margin_db"]
    if reception.reception != "fixed":
        sound = worst[~flags.has(readings.loc[worst.index], _NOT_THE_SIGNAL)]
        of_visit_db = sound.groupby(VISIT)["margin_db"].max()
        of_point_db = sites["point"].map(of_visit_db.groupby("point").min())[~sites["weak"]]
        readings.loc[of_point_db.index, reception.margin_column] = of_point_db.astype(float)


def _visits(table: pd.DataFrame, campaign: Campaign) -> pd.DataFrame:
    """Each visit by itself: its best wanted reading, with that reading's worst interferer."""
    table = table.assign(pair=table.index, weak=flags.has(table, _NOT_THE_SIGNAL))
    worst = table.sort_values(
        ["interference_margin_db", "nuisance_dbuvm"], ascending=[True, False], kind="stable"
    ).drop_duplicates("reading")
    visits = worst.sort_values(
        ["weak", "margin_db", "reading"], ascending=[True, False, True]
    ).drop_duplicates(VISIT)
    wanted_deg, unwanted_deg = (
        rules.off_bearing_deg(visits[f"{side}_azimuth_deg"], visits[f"{side}_bearing_deg"])
        for side in ("wanted", "unwanted")
    )
    counts = visits["interference_margin_db"].notna()
    reflected = wanted_deg > rules.DIRECT_WITHIN_DEG
    doubtful = visits["weak"] | (reflected & campaign.fixed.guaranteed)
    return visits.assign(
        case=rules.case(wanted_deg, np.where(counts, unwanted_deg, 0)),
        reflected=reflected,
        covered=(visits["margin_db"] >= 0) & ~doubtful,
    )


def _sites(visits: pd.DataFrame, rows: pd.DataFrame, campaign: Campaign) -> pd.DataFrame:
    """Ours: a point that was measured again is covered if it was so every time."""
    sites = visits.sort_values(
        ["covered", "weak", "margin_db"], ascending=[True, False, True]
    ).drop_duplicates("point")
    sites = sites.rename(columns={"margin_db": "margin_fixed_db"}).set_index("reading").sort_index()
    by_point, point = visits.groupby("point"), sites["point"]
    sites["visits"] = point.map(by_point.size())
    sites["covered_visits"] = point.map(by_point["covered"].sum())
    sites["repeat"] = sites["reflected"] & (sites["visits"] == 1)
    interfered = sites["interference_margin_db"] < sites["noise_margin_db"]
    sites["limited_by"] = np.where(interfered, "interference", "noise")
    foreign = flags.has(sites, Flag.OTHER_NETWORK)
    sites["why_not"] = np.select(
        [sites["covered"], foreign, sites["weak"], sites["margin_fixed_db"] >= 0, interfered],
        ["", "another network", "at the noise floor", "reflection", "interference"],
        "too weak",
    )
    # Ours: however strong it is, a point that is not covered vouches for no neighbour.
    reserve_db = sites["noise_margin_db"].where(sites["covered"], 0)
    sites["next_spacing_m"] = rules.next_spacing_m(sites["sigma_sp_db"], reserve_db)
    sites["town"] = town_of(
        towns(campaign, []), sites["latitude"].to_numpy(), sites["longitude"].to_numpy()
    )
    obstructed = pd.Series(flags.has(sites, Flag.OBSTRUCTED), sites.index)
    others = (~obstructed).groupby(sites["town"]).transform("sum")
    sites["left_out"] = obstructed & (others > rules.ENOUGH_OTHERS)
    lacking = pd.Series("", sites.index)
    for item in campaign.transmitters("unwanted"):
        seen = point.isin(rows.loc[rows["transmitter"] == item.name, "point"])
        lacking = lacking.where(seen, lacking + f";{item.name}")
    return sites.assign(not_measured=lacking.str[1:])


def _towns(sites: pd.DataFrame, campaign: Campaign) -> list[TownResult]:
    """Each town's homogeneity and location probability. A patchy one gets the 250 m grid."""
    assert campaign.receiver is not None
    sigma_db, results = campaign.receiver.location_sigma_db().value, []
    for town, points in sites[~sites["left_out"]].groupby("town", sort=False):
        homogeneity = rules.homogeneity(points["wanted_dbuvm"].to_numpy(), sigma_db)
        if homogeneity.verdict in rules.UNEVEN:
            sites.loc[sites["town"] == town, "next_spacing_m"] = rules.GRID_M // 2
        covered_pct = 100 * float(points["covered"].mean())
        results.append(TownResult(str(town) or None, *homogeneity, covered_pct))
    return results


def _warn(
    sites: pd.DataFrame, rows: pd.DataFrame, readings: pd.DataFrame, remarks: Remarks
) -> None:
    point = sites["point"]
    if len(reflected := point[sites["repeat"]]):
        remarks.warn(message("site.reflection", points=listed(reflected)))
    if len(failed := point[sites["unwanted_at_noise"] & (sites["interference_margin_db"] < 0)]):
        remarks.warn(message("site.interferer_at_noise_floor", points=listed(failed)))
    if len(incomplete := point[sites["not_measured"] != ""]):
        remarks.warn(message("site.interferer_not_measured", points=listed(incomplete)))
    if "point" not in readings:
        return
    kept = (readings["kind"] == "fixed") & ~flags.has(readings, Flag.EXCLUDED)
    named = readings.loc[kept, "point"].dropna().astype(str)
    with_level = named[named.index.isin(rows.index)]
    if len(without_level := named[~named.isin([*with_level, ""])]):
        remarks.warn(message("site.no_level", points=listed(without_level)))
