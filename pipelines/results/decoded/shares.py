"""The decoded share of each kind of log, and the warnings that follow from it."""

import numpy as np
import pandas as pd

from drivetest.criteria.decoding import ber_limit
from drivetest.geodesy import Plane
from drivetest.statistics.intervals import enough_blocks
from drivetest.statistics.shares import shares_of_cells
from pipelines.campaign.model import Campaign
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.messages import message
from pipelines.common.remarks import Remarks
from pipelines.readings.decoding import GROUNDS, least_mer_db
from pipelines.readings.record import DECODED_MARGIN, JudgedReception, counted
from pipelines.results.coverage import Survey
from pipelines.results.decoded.against_field import against_field
from pipelines.results.decoded.mobile import mobile_reception
from pipelines.results.obligations.by_decoding import weak_grounds, weak_words
from pipelines.results.summary.decoding import CellCount, Decoded, DecodingLimit

NOTABLE_PCT = 2.0  # ours: of the area with enough field and no picture; fading alone gives less
_MAX_CELL_IDS = 20


def decoded_shares(
    table: pd.DataFrame,
    receptions: list[JudgedReception],
    surveys: dict[str, Survey],
    plane: Plane | None,
    campaign: Campaign,
) -> dict[str, Decoded]:
    """For each kind of log that tells of decoding, drives first. `surveys` are by decoding."""
    if "decoded" not in table:
        return {}
    shares = {}
    told = table["decoded"].notna().to_numpy() | flags.has(table, Flag.DECODING_UNKNOWN)
    for kind in ("drive", "fixed"):
        of_kind = (table["kind"] == kind).to_numpy() & ~flags.has(
            table, Flag.UNWANTED_SIGNAL | Flag.EXCLUDED
        )
        if not (told & of_kind).any():
            continue
        share = _of_samples(table[of_kind], kind, plane, campaign)
        if kind in surveys:
            share = _with_area(share, surveys[kind])
            if first := next((item for item in receptions if item.kind == kind), None):
                share = share.replaced(against_field=against_field(surveys[kind], first))
        shares[kind] = share
    return shares


def _of_samples(
    readings: pd.DataFrame, kind: str, plane: Plane | None, campaign: Campaign
) -> Decoded:
    used = readings[counted(readings, "decoded")]
    by_ground = readings["decoded_by"].value_counts()
    decided_by = {name: int(by_ground[name]) for name in GROUNDS if by_ground.get(name)}
    samples_pct = limit = mer_db = mobile = None
    if len(used):
        samples_pct = 100 * float((used[DECODED_MARGIN] >= 0).mean())
    if "ber" in decided_by:
        limit = DecodingLimit(**ber_limit(campaign.service.system)._asdict())
    if "mer" in decided_by:
        mer_db = least_mer_db(campaign, kind)
    if kind == "drive":
        mobile = mobile_reception(used, plane)
    return Decoded(
        samples_pct=samples_pct,
        area_pct=None,
        interval_pct=None,
        kind=kind,
        samples=len(used),
        cells=0,
        undecided=int(flags.has(readings, Flag.DECODING_UNKNOWN).sum()),
        decided_by=decided_by,
        weaker_evidence=weak_grounds(readings),
        ber_limit=limit,
        least_mer_db=mer_db,
        against_field=None,
        mobile=mobile,
        cell_ids=_cell_ids(readings, campaign.service.cell_ids),
    )


def _with_area(share: Decoded, survey: Survey) -> Decoded:
    cells, margin_db = survey.cells, survey.readings[DECODED_MARGIN].to_numpy()
    interval_pct = None
    if enough_blocks(cells, np.ones(len(cells))):
        (of_cells,) = shares_of_cells(survey.east_m, survey.north_m, [margin_db], cells)
        low, high = of_cells.interval(uncertainty_db=0)
        interval_pct = 100 * low, 100 * high
    area_pct = 100 * float(cells.mean(margin_db >= 0).mean())
    return share.replaced(area_pct=area_pct, interval_pct=interval_pct, cells=len(cells))


def _cell_ids(readings: pd.DataFrame, own_ids: list[int] | None) -> list[CellCount]:
    named = readings.reindex(columns=["cell_id", "locked"])
    seen = named.loc[(named["cell_id"] != 0) | (named["locked"] != 0), "cell_id"].value_counts()
    counts = []
    for cell_id, samples in zip(seen.index[:_MAX_CELL_IDS].astype(int), seen, strict=False):
        own = None
        if own_ids:
            own = cell_id in own_ids
        counts.append(CellCount(cell_id=cell_id, samples=samples, own=own))
    return counts


def check_decoding(
    table: pd.DataFrame, shares: dict[str, Decoded], campaign: Campaign, remarks: Remarks
) -> None:
    """Warn of weak evidence, of a field without a picture, and of cell IDs that went unchecked."""
    if weaker := weak_words(weak_grounds(table)):
        remarks.warn(weaker)
    for share in shares.values():
        both = share.against_field
        if both is not None and both.field_only_pct >= NOTABLE_PCT:
            remarks.warn(message("decoding.field_without_picture", share_pct=both.field_only_pct))
    if {"decoded", "packet_errors"} <= set(table):
        lossy = int(((table["decoded"] == 1) & (table["packet_errors"] > 0)).sum())
        if lossy:
            remarks.warn(message("decoding.lost_packets", count=lossy))
    named = "cell_id" in table and table["cell_id"].notna().any()
    if campaign.service.cell_ids and not named:
        remarks.notes.append(message("decoding.no_cell_id"))
    elif named and not campaign.service.cell_ids:
        seen = [item.cell_id for item in _cell_ids(table, None)]
        if len(seen) > 1:
            remarks.warn(message("decoding.several_cell_ids", seen=seen))
