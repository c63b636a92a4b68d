"""The stage that matches the readings' paths to the wanted transmitters."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drivetest.arrays import Ints
from drivetest.arrivals.findings import who_is_heard
from drivetest.arrivals.paths import Drive, Paths, picked
from drivetest.geodesy import Plane
from drivetest.units import LIGHT_M_PER_US
from pipelines.campaign.model import Campaign
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.messages import message
from pipelines.common.remarks import Progress, Remarks, no_progress
from pipelines.prediction.fields import FieldModel, TransmitterPaths
from pipelines.prediction.stage import Prediction
from pipelines.readers.tables.times import shown
from pipelines.readings.record import Readings, placed
from pipelines.results.heard import judging
from pipelines.results.heard.record import Matched, WhoIsHeard

_NOT_OURS = Flag.UNWANTED_SIGNAL | Flag.OTHER_NETWORK | Flag.DROPPED_SAMPLES | Flag.EXCLUDED
_NO_FIELD = Flag.RECEIVER_LEVEL | Flag.UNCALIBRATED | Flag.OVERLOAD | Flag.NOISE_FLOOR
_OUT_OF_RANGE_DBUVM = -200.0
_SHORTEST_GUARD_US = 7.0  # of DVB-T


def hear(
    readings: Readings, prediction: Prediction, campaign: Campaign, progress: Progress = no_progress
) -> WhoIsHeard | None:
    """Find each transmitter's own level and its faults. None if no reading has paths."""
    if all(source.echoes is None for source in readings.sources):
        return None
    readings, remarks = replace(readings, table=prediction.table), Remarks(progress)
    table, echoes = readings.table, readings.echoes()
    echoes = echoes[~flags.has(table, _NOT_OURS)[echoes["reading"]]]
    if echoes.empty:
        return None
    progress("Matching the echoes", 0)
    # A fixed point's antenna turns, so the prediction does not say what it should hear.
    usable = placed(table) & (table["kind"] == "drive").to_numpy()
    on_drives, matched = echoes[usable[echoes["reading"]]], None
    if prediction.model and readings.plane and len(on_drives):
        matched = _match(readings, readings.plane, on_drives, prediction.model, campaign)
    else:
        remarks.notes.append(message("heard.not_matched"))
    summary = judging.summarise(echoes, matched, remarks)
    return WhoIsHeard(summary, matched, remarks)


def _match(
    readings: Readings, plane: Plane, echoes: pd.DataFrame, model: FieldModel, campaign: Campaign
) -> Matched:
    rows = _in_order(readings.table, np.unique(echoes["reading"]))
    table, wanted = readings.table.iloc[rows], campaign.transmitters("wanted")
    place = table["latitude"].to_numpy(), table["longitude"].to_numpy()
    arrivals_us, fields_dbuvm = [], []
    for mast in wanted:
        paths = TransmitterPaths.of(mast, *place, readings.heights_m()[rows])
        way_m = np.hypot(1000 * paths.distance_km, mast.height_m)
        arrivals_us.append(way_m / LIGHT_M_PER_US + mast.delay_us)
        fields_dbuvm.append(np.fmax(model.field_dbuvm(paths), _OUT_OF_RANGE_DBUVM))
    guard_us = _SHORTEST_GUARD_US
    if (mode := campaign.service.mode) and mode.symbol:
        guard_us = mode.symbol.guard_us
    else:  # it is at least as long as the delays that it was seen to hold
        guard_us = max(guard_us, echoes["delay_us"].abs().where(echoes["inside_guard"], 0).max())
    mer_db, level_db = table.reindex(columns=["mer_db", "field_dbuvm"]).to_numpy(float).T
    drive = Drive(
        Paths.of(
            pd.Index(rows).get_indexer(pd.Index(echoes["reading"])),
            echoes["delay_us"].to_numpy(),
            echoes["level_db"].to_numpy(),
        ),
        *plane.metres(*place),
        np.column_stack(arrivals_us),
        np.column_stack(fields_dbuvm),
        level_db,
        mer_db,
        guard_us,
    )
    field_dbuvm = np.where(flags.has(table, _NO_FIELD), np.nan, level_db)
    names = [mast.name for mast in wanted]
    return Matched(names, table, plane, drive, who_is_heard(drive), field_dbuvm)


def _in_order(table: pd.DataFrame, rows: Ints) -> Ints:
    """Log by log, and by time within each."""
    keys = table[["source", "time"]].iloc[rows].reset_index(drop=True)
    return rows[keys.sort_values(["source", "time"], kind="stable").index]


def heard_table(heard: WhoIsHeard | None, simulated: bool) -> pd.DataFrame | None:
    """heard.csv: a row for each reading, and each transmitter that is found or due in it."""
    if heard is None or heard.matched is None:
        return None
    matched = heard.matched
    drive, hearing, matches = matched.drive, matched.hearing, matched.hearing.matches
    found = matches.direct >= 0
    rows, masts = cells = np.nonzero(found | hearing.due)
    unknown = np.broadcast_to((matches.network < 0)[:, None], found.shape)
    kinds = [matches.merged, found & matches.by_delay[:, None], found, unknown]
    table = shown(matched.readings[["time", "latitude", "longitude", "log", "row"]].iloc[rows])
    table = table.reset_index(drop=True).assign(
        transmitter=np.array(matched.names)[masts],
        found=np.select(kinds, ["merged", "by delay", "by prediction", "unknown"], "no")[cells],
        strongest=matches.strongest[rows] == masts,
        share_db=matches.share_db[cells],
        predicted_share_db=matched.predicted_share_db[cells],
        field_dbuvm=matched.field_dbuvm[rows] + matches.share_db[cells],
        predicted_dbuvm=drive.predicted_db[cells],
        delay_us=picked(drive.paths.delay_us, matches.direct)[cells],
    )
    if simulated:
        return table.assign(simulated=True)
    return table
