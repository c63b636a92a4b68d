"""What a drive shows of each transmitter, against the power and pattern of its licence."""

import math
from typing import Literal

import numpy as np

from drivetest.antennas import pattern_loss_db
from drivetest.arrays import Bools, Floats
from drivetest.geodesy import distance_and_bearing
from drivetest.statistics.sectors import (
    BIN_DEG,
    LEAST_BEARINGS_DEG,
    LEAST_RATIO,
    Estimate,
    Radiation,
    Sector,
    radiation,
)
from drivetest.statistics.spots import Spots
from drivetest.statistics.terms import Sites
from pipelines.campaign.model import Campaign
from pipelines.campaign.prediction import MODEL_ERROR_DB
from pipelines.campaign.transmitter import Transmitter
from pipelines.common.record import Interval
from pipelines.prediction.findings_summary import (
    PatternPoint,
    PatternVerdict,
    SectorFinding,
    TransmitterFinding,
)
from pipelines.prediction.patterns import aimed_pattern

LEAST_SPOTS = 30
_OWN_SHARE = 0.8  # of the predicted power, for a spot to speak of one transmitter
_NEAREST_KM = 0.1  # nearer, a bearing is unsure and the beam passes overhead
_Z = 1.96


def transmitter_findings(
    campaign: Campaign, sites: Sites, spots: Spots, latitude: Floats, longitude: Floats
) -> list[TransmitterFinding]:
    """For each wanted transmitter that serves enough spots alone. The spots lie at `sites`."""
    own = (sites.share >= _OWN_SHARE) & (sites.distance_km >= _NEAREST_KM)[:, None]
    own &= _expected_above_floor(sites, spots)[:, None]
    judged = np.flatnonzero((own & ~spots.censored[:, None]).sum(axis=0) >= LEAST_SPOTS)
    model_db = campaign.prediction.model_error_db
    if model_db is None:  # also for free space, which here stands as an estimate
        model_db = MODEL_ERROR_DB
    findings = []
    for index in judged:
        mast, rows = campaign.transmitters("wanted")[index], own[:, index]
        site = mast.latitude, mast.longitude
        bearing_deg = distance_and_bearing(*site, latitude[rows], longitude[rows])[1]
        found = radiation(sites.take(rows), spots.take(rows), bearing_deg, len(judged))
        findings.append(
            _finding(mast, found, sites.distance_km[rows], campaign.uncertainty_db, model_db)
        )
    return findings


def _expected_above_floor(sites: Sites, spots: Spots) -> Bools:
    """All but as many of the weakest predictions as there are spots at the noise floor.

    "At most the floor" says nothing where less was predicted, as behind a directional antenna.
    The choice is by the prediction, since one by the readings would favour the lucky ones.
    """
    return sites.model_dbuvm >= float(np.quantile(sites.model_dbuvm, spots.censored.mean()))


def _finding(
    mast: Transmitter, found: Radiation, distance_km: Floats, calibration_db: float, model_db: float
) -> TransmitterFinding:
    shared_db = math.hypot(calibration_db, model_db)
    low_db, high_db = _interval(found.level, shared_db)
    power: Literal["under", "over", "cannot be told"] = "cannot be told"
    if high_db < 0:
        power = "under"
    elif low_db > 0:
        power = "over"
    return TransmitterFinding(
        name=mast.name,
        n=len(distance_km),
        bearings_deg=found.bearings_deg,
        span_km=(distance_km.min(), distance_km.max()),
        power=power,
        power_db=found.level.db,
        power_interval_db=(low_db, high_db),
        calibration_db=calibration_db,
        model_error_db=model_db,
        pattern=_pattern_verdict(found),
        least_found_db=found.least_found_db,
        sectors=[_sector(own, shared_db) for own in found.sectors if own.persists],
        doubtful_sectors=[_sector(own, shared_db) for own in found.sectors if not own.persists],
        licence_dbw=_licence_dbw(mast),
        by_bearing=[
            PatternPoint(bearing_deg=bearing, difference_db=own.db, interval_db=_interval(own))
            for bearing, own in zip(found.bins_deg, found.bins, strict=True)
        ],
    )


def _pattern_verdict(found: Radiation) -> PatternVerdict:
    if any(sector.persists for sector in found.sectors):
        return "differs"
    if found.bearings_deg < LEAST_BEARINGS_DEG:
        return "too few bearings"
    if found.distance_ratio < LEAST_RATIO:
        return "too few distances"
    if found.sectors:
        return "ground or transmitter"
    return "no difference found"


def _sector(sector: Sector, shared_db: float) -> SectorFinding:
    return SectorFinding(
        bearing_deg=sector.bearing_deg,
        from_deg=(sector.bearing_deg - sector.width_deg / 2) % 360,
        to_deg=(sector.bearing_deg + sector.width_deg / 2) % 360,
        difference_db=sector.difference.db,
        interval_db=_interval(sector.difference),
        power_db=sector.level.db,
        power_interval_db=_interval(sector.level, shared_db),
    )


def _interval(estimate: Estimate, shared_db: float = 0.0) -> Interval:
    half_db = _Z * math.hypot(estimate.error_db, shared_db)
    return estimate.db - half_db, estimate.db + half_db


def _licence_dbw(mast: Transmitter) -> list[float]:
    bearing_deg = np.arange(BIN_DEG / 2, 360, BIN_DEG)
    erp_dbw = np.full(len(bearing_deg), mast.erp_dbkw + 30)
    if pattern := aimed_pattern(mast, []):
        # The beam may be tilted, so its strongest elevation stands for each bearing.
        elevation_deg = np.arange(-20, 5, 0.25)[:, None]
        erp_dbw -= pattern_loss_db(pattern, bearing_deg, elevation_deg).min(axis=0).clip(max=100)
    return [float(value) for value in erp_dbw.round(2)]
