"""The prediction at each reading: its median field, and the Monte Carlo of its cell."""

from functools import partial

import numpy as np
import pandas as pd

from drivetest.arrays import THREADS, Bools, Floats, Ints
from drivetest.montecarlo.chances import chances
from drivetest.montecarlo.coverage import Network, Shadowing
from drivetest.sm1875.thresholds import Threshold
from pipelines.campaign.model import Campaign
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.remarks import Progress, Remarks
from pipelines.prediction.fields import FieldModel
from pipelines.prediction.places import Places
from pipelines.prediction.plausibility import check_distance, check_network
from pipelines.prediction.protection import ProtectionRatios, thresholds_of
from pipelines.readings.record import JudgedReception, Readings, placed


def predictable(table: pd.DataFrame) -> Bools:
    """The readings of the wanted signal that have a position."""
    return placed(table) & ~flags.has(table, Flag.UNWANTED_SIGNAL)


def predict(
    readings: Readings, ratios: ProtectionRatios, campaign: Campaign, remarks: Remarks
) -> tuple[pd.DataFrame, FieldModel | None]:
    """The readings' table with the predicted columns, and the model if it predicted anything."""
    empty = ["predicted_dbuvm", "path_loss_db"]
    empty += [reception.predicted_column for reception in readings.receptions]
    blank = pd.Series(np.nan, readings.table.index)  # the columns share it, until one is changed
    table = readings.table.assign(**dict.fromkeys(empty, blank))
    wanted = campaign.transmitters("wanted")
    check_network(campaign, remarks)
    if not wanted or readings.plane is None:
        return table, None
    model = FieldModel(campaign, remarks.notes)
    model.prepare(campaign.transmitter, remarks.progress)
    usable, heights_m = predictable(table), readings.heights_m()
    table["server"] = -1
    nearest_km = dict.fromkeys((item.name for item in campaign.transmitter), np.inf)
    for kind in ("drive", "fixed"):
        chosen = usable & (table["kind"] == kind).to_numpy()
        if not chosen.any():
            continue
        places = Places(table, chosen, heights_m, readings.plane, campaign.criteria.cell_size_m)
        if kind == "fixed":
            places.point_antennas(table, wanted, model)
        for index, transmitter in enumerate(campaign.transmitter):
            remarks.progress("Predicting field strength", index / len(campaign.transmitter))
            paths, name = places.paths_from(transmitter), transmitter.name
            nearest_km[name] = min(nearest_km[name], paths.distance_km.min())
            places.add(paths, model, campaign.service)
            del paths
        columns = places.medians(_shadowing(campaign))
        if receptions := [item for item in readings.receptions if item.kind == kind]:
            columns |= _chances(places, receptions, ratios, campaign, remarks.progress)
        table = _with_places(table, places, columns)
        del places
    names = pd.Index([transmitter.name for transmitter in wanted])
    table["server"] = pd.Categorical.from_codes(table["server"].to_numpy(), names)
    if not usable.any():
        return table, None
    table["error_db"] = table["field_dbuvm"] - table["predicted_dbuvm"]
    if not campaign.prediction.by_operator:
        model.warn_of_low_antenna(float(heights_m[usable].min()), remarks)
    if model.min_distance_km:
        table.loc[flags.has(table, Flag.TOO_NEAR), "error_db"] = np.nan
    middle = [np.median(table[axis].to_numpy()[usable]) for axis in ("latitude", "longitude")]
    for transmitter in campaign.transmitter:
        check_distance(transmitter, nearest_km[transmitter.name], *middle, remarks=remarks)
    return table, model


def interferer_limits(
    thresholds: dict[str, Threshold], ratios: ProtectionRatios, interferers: int
) -> tuple[Floats, Floats]:
    """The protection ratio in dB or NaN, and the field in dBµV/m that overloads the receiver.

    Both have a row for each threshold, and a column for each of the `interferers`.
    """
    ratios_db = np.full((len(thresholds), interferers), np.nan)
    overload_dbuvm = np.full(ratios_db.shape, np.inf)
    for row, (name, threshold) in enumerate(thresholds.items()):
        for column, ratio in enumerate(ratios[name].values()):
            if ratio is None:
                continue
            ratios_db[row, column] = ratio.protection_ratio_db
            if ratio.overload_dbm is not None:
                overload_dbuvm[row, column] = ratio.overload_dbm + threshold.dbm_to_dbuvm_db
    return ratios_db, overload_dbuvm


def _shadowing(campaign: Campaign) -> Shadowing:
    return Shadowing(campaign.prediction.sigma_db, campaign.prediction.correlation)


def _with_places(table: pd.DataFrame, places: Places, columns: dict[str, Floats]) -> pd.DataFrame:
    """A copy in which the rows of `places` have these columns, their server and their flags."""
    raised = table["flags"].to_numpy()[places.rows]
    for flag, where in places.flagged().items():
        raised[where] |= int(flag)
    table = table.copy(deep=False)
    made: dict[int, pd.Series[float]] = {}  # equal columns share memory, until one is changed
    for name, values in (*columns.items(), ("server", places.server), ("flags", raised)):
        if len(values) == len(table):
            table[name] = made.setdefault(id(values), pd.Series(values, table.index, copy=False))
            continue
        whole = np.full(len(table), np.nan)
        if name in table:
            whole = np.array(table[name])
        whole[places.rows] = values
        table[name] = pd.Series(whole, table.index, copy=False)
    return table


def _network(places: Places, campaign: Campaign) -> Network:
    unwanted_dbuvm, symbol = None, None
    if places.cell_unwanted_dbuvm:
        unwanted_dbuvm = np.column_stack(places.cell_unwanted_dbuvm)
    if campaign.service.mode:
        symbol = campaign.service.mode.symbol
    return Network(
        wanted_dbuvm=np.column_stack(places.cell_wanted_dbuvm),
        unwanted_dbuvm=unwanted_dbuvm,
        arrival_us=np.column_stack(places.cell_arrival_us),
        symbol=symbol,
        window=campaign.prediction.window,
    )


def _chances(
    places: Places,
    receptions: list[JudgedReception],
    ratios: ProtectionRatios,
    campaign: Campaign,
    progress: Progress,
) -> dict[str, Floats]:
    """The columns of the chance of reception, in per cent, from a Monte Carlo of each cell."""
    settings, thresholds = campaign.prediction, thresholds_of(receptions)
    interferers = len(campaign.transmitters("unwanted"))
    ratios_db, overload_dbuvm = interferer_limits(thresholds, ratios, interferers)
    result = chances(
        _network(places, campaign),
        [item.field_dbuvm for item in thresholds.values()],
        [item.cn_db for item in thresholds.values()],
        unwanted_ratios_db=np.nan_to_num(ratios_db),
        overload_dbuvm=overload_dbuvm,
        shadowing=_shadowing(campaign),
        model_error_db=settings.error_db,
        trials=settings.trials,
        seed=settings.seed,
        threads=THREADS,
        progress=partial(progress, "Running the Monte Carlo"),
    )
    result.with_interference[:, np.isnan(ratios_db).any(axis=1)] = np.nan
    disturbed = not np.array_equal(result.with_interference, result.noise_limited, equal_nan=True)

    def per_cent(chance: Floats, pick: Ints) -> Floats:
        return np.where(places.wanted > 0, 100 * chance.ravel()[pick], np.nan)

    columns, first = {}, 0
    for reception in receptions:
        pick = places.cells.of_reading * len(thresholds) + first + reception.of_reading[places.rows]
        columns[reception.predicted_column] = per_cent(result.noise_limited, pick)
        columns[reception.disturbed_column] = columns[reception.predicted_column]
        if disturbed:
            columns[reception.disturbed_column] = per_cent(result.with_interference, pick)
        first += len(reception.thresholds)
    return columns
