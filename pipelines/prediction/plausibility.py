"""Warnings for results that are more likely a mistake in the input than a fact."""

import pandas as pd

from drivetest.geodesy import distance_and_bearing
from drivetest.propagation.p1546.model import MAX_DISTANCE_KM
from pipelines.campaign.model import Campaign
from pipelines.campaign.transmitter import Transmitter
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.messages import Message, message
from pipelines.common.remarks import Remarks
from pipelines.common.titles import flag_title
from pipelines.readings.record import JudgedReception

MAX_BIAS_DB = 10.0
_FAR_KM = {"wanted": 150.0, "unwanted": 600.0}
_USUAL_CAUSES = message("plausibility.usual_causes")
_WEAK = (Flag.NOISE_FLOOR, Flag.NEAR_NOISE)
_WARNED = (
    Flag.NO_LEVEL,
    Flag.NO_POSITION,
    Flag.NO_SATELLITES,
    Flag.NO_SIGMA_SP,
    Flag.COARSE_RESOLUTION,
    Flag.NOISE_FLOOR,
    Flag.NEAR_NOISE,
    Flag.OVERLOAD,
    Flag.SWEPT_TOO_FAST,
    Flag.MISSED,
    Flag.ONE_PLANE,
    Flag.REPEATED,
    Flag.NOT_PREDICTED,
    Flag.TOO_NEAR,
    Flag.INTERFERENCE,
    Flag.OTHER_NETWORK,
    Flag.DECODING_UNKNOWN,
)


def check_network(campaign: Campaign, remarks: Remarks) -> None:
    """Warn if the campaign lacks what a prediction of its network needs."""
    wanted, mode = campaign.transmitters("wanted"), campaign.service.mode
    if campaign.transmitter and not wanted:
        remarks.warn(message("plausibility.no_wanted_transmitter"))
    if len(wanted) > 1 and mode is not None and mode.symbol is None:
        remarks.warn(message("plausibility.no_guard_interval"))


def check_distance(
    transmitter: Transmitter,
    nearest_km: float,
    latitude: float,
    longitude: float,
    *,
    remarks: Remarks,
) -> None:
    """Warn of a transmitter that is far from the nearest reading, and guess at the slip.

    `latitude` and `longitude` are those of the middle of the readings.
    """
    if nearest_km <= _FAR_KM[transmitter.role]:
        return
    north, east = transmitter.latitude, transmitter.longitude
    slips = {
        message("plausibility.swapped"): (east, north),
        message("plausibility.longitude_sign"): (north, -east),
        message("plausibility.latitude_sign"): (-north, east),
    }
    hint, beyond_range = None, None
    for slip, place in slips.items():
        if abs(place[0]) <= 90:
            distance_km = float(distance_and_bearing(*place, latitude, longitude)[0][0])
            if distance_km < _FAR_KM["wanted"]:
                hint = message("plausibility.nearer_with", slip=slip, distance_km=distance_km)
    if nearest_km > MAX_DISTANCE_KM:
        beyond_range = message("plausibility.beyond_range")
    warning = message(
        "plausibility.far_transmitter",
        transmitter=transmitter.name,
        distance_km=nearest_km,
        beyond_range=beyond_range,
        hint=hint,
    )
    remarks.warn(warning)


def check_bias(bias_db: float | None, readings: Message, remarks: Remarks) -> bool:
    """Warn of a large mean error, and return whether it was. `readings` says whose it is."""
    if bias_db is None or abs(bias_db) <= MAX_BIAS_DB:
        return False
    advice = message("plausibility.bias_advice", most_db=MAX_BIAS_DB, causes=_USUAL_CAUSES)
    if bias_db > 0:
        remarks.warn(
            message("plausibility.bias_above", readings=readings, bias_db=bias_db, advice=advice)
        )
    else:
        remarks.warn(
            message("plausibility.bias_below", readings=readings, bias_db=-bias_db, advice=advice)
        )
    return True


def check_flags(table: pd.DataFrame, receptions: list[JudgedReception], remarks: Remarks) -> None:
    """Warn of each flag that bears on the result, with the number of readings that have it."""
    total = len(table)
    if count := int(flags.has(table, Flag.ABOVE_FREE_SPACE).sum()):
        remarks.warn(
            message("plausibility.above_free_space", count=count, total=total, causes=_USUAL_CAUSES)
        )
    interferer = flags.has(table, Flag.UNWANTED_SIGNAL)
    for flag in _WARNED:
        flagged = flags.has(table, flag)
        if flag == Flag.NO_LEVEL:  # decoding alone lacks nothing, and frozen has its own doubt
            flagged &= ~flags.has(table, Flag.DECODING_ONLY | Flag.FROZEN)
        if not flagged.any():
            continue
        if flag in _WEAK and interferer[flagged].all():  # a weak interferer is good news
            continue
        warning = message(
            "plausibility.flagged",
            flag=flag_title(flags.label(flag)),
            count=int(flagged.sum()),
            total=total,
            meaning=flags.MEANINGS[flag],
        )
        remarks.warn(warning)
    weak = flags.has(table, Flag.NOISE_FLOOR)
    if any((table[item.margin_column][weak] >= 0).any() for item in receptions):
        remarks.warn(message("plausibility.insensitive"))
