"""From [[interferer]] to the interferers of the event engine, and the scenario as a whole."""

import math
from dataclasses import dataclass, replace

import numpy as np

from drivetest.arrays import Floats, floats
from drivetest.errors import InputError
from drivetest.geodesy import distance_and_bearing
from drivetest.montecarlo.distributions import Closest, Quantity, Ring, bounds
from drivetest.montecarlo.mechanisms import PowerControl, in_band_share
from drivetest.montecarlo.scenario import (
    Change,
    Interferer,
    Link,
    Placement,
    Scenario,
    Site,
    Victim,
)
from drivetest.propagation.paths import CLUTTER_M
from pipelines.campaign.unwanted import Emission
from pipelines.campaign.validation import validated
from pipelines.common.messages import message
from pipelines.common.remarks import Remarks
from pipelines.common.terms import term
from pipelines.prediction.protection import protection
from pipelines.studies import settings
from pipelines.studies.assumptions import Assumptions
from pipelines.studies.blame import blaming_key
from pipelines.studies.broadcast import MeasuredDrives
from pipelines.studies.ground import Ground, profiles_if_any
from pipelines.studies.paths import PathLoss
from pipelines.studies.victim import CellBudget, ScenarioBuilder, cell_distance, response, victim

# The models that follow the ground, and the distance below which a reading has free space.
_LEAST_KM = {"P.1812": 0.25, "P.452": 0.01}
_MASK_EXCESS_DB = 1


@dataclass(frozen=True)
class InterferenceScenario:
    """What the event engine draws from, and what was found while it was built."""

    model: Scenario
    assumptions: Assumptions
    remarks: Remarks


def interference_scenario(
    study: settings.Interference, drives: MeasuredDrives | None
) -> InterferenceScenario:
    """The victim and its interferers. `drives` are those of the campaign that the victim names."""
    builder = ScenarioBuilder(drives)
    target = victim(study.victim, any(item.path for item in study.interferer), builder)
    ground = Ground.of(study.terrain)
    sources = []
    for number, given in enumerate(study.interferer, 1):
        key = f"interferer[{number}]"
        source = _spectrum(key, given, _transmitter(key, given, target, ground, builder), builder)
        _check_spectrum(key, source, target, builder)
        if study.method == "BT.2136" and not given.moving:
            source = replace(source, full_power_dbm=_full_power_dbm(key, given, source))
        sources.append(source)
    changes: tuple[Change, ...] = ()
    if varied := study.translation:
        index = None
        if varied.interferer:
            index = varied.interferer - 1
        changes = tuple(Change(varied.parameter, by_db, index) for by_db in varied.changes_db)
    model = Scenario(target, tuple(sources), study.seed, changes)
    return InterferenceScenario(model, builder.assumptions, builder.remarks)


def _full_power_dbm(key: str, given: settings.Interferer, source: Interferer) -> float | None:
    """None for a power that never changes. `received_dbm` varies with place, not with time."""
    if given.full_power_dbm is not None:
        if math.inf > bounds(source.power_dbm)[1] > given.full_power_dbm:
            raise InputError(message("interferer.above_full_power", key=key))
        return given.full_power_dbm
    low_dbm, high_dbm = bounds(source.power_dbm)
    varies = given.transmitter is not None and low_dbm != high_dbm
    if not (varies or source.power_control or source.duty_cycle < 1):
        return None
    if not math.isfinite(high_dbm) or (given.transmitter is None and low_dbm != high_dbm):
        raise InputError(message("interferer.full_power_unknown", key=key))
    return high_dbm


def _transmitter(
    key: str,
    given: settings.Interferer,
    target: Victim,
    ground: Ground | None,
    builder: ScenarioBuilder,
) -> Interferer:
    transmitter, power_dbm = given.transmitter, given.received_dbm or 0.0
    if transmitter:
        power_dbm = transmitter.power_dbm
    source = Interferer(
        power_dbm=power_dbm,
        count=given.count,
        frequency_mhz=given.frequency_mhz,
        bandwidth_mhz=given.bandwidth_mhz,
        duty_cycle=given.duty_cycle_pct / 100,
        moving=given.moving,
        min_coupling_loss_db=given.min_coupling_loss_db,
    )
    if not (transmitter and given.path and given.placement):
        return source
    station = builder.station(f"{key}.transmitter", transmitter.height_m, transmitter.antenna)
    over_terrain = ground is not None and given.placement.mode == "site"
    path = builder.path(f"{key}.path", given.path, over_terrain=over_terrain)
    source = replace(source, station=station, path=path)
    frequency_mhz = given.frequency_mhz or target.frequency_mhz
    if given.receiver:
        source = _linked(f"{key}.receiver", given.receiver, source, frequency_mhz, builder)
    elif station.antenna.pointing == "link":
        raise InputError(message("interferer.nothing_to_point_at", key=key))
    if given.placement.mode != "site":
        with blaming_key(f"{key}.placement"):
            return replace(source, placement=_placement(key, given, target, builder))
    fixed = [frequency_mhz, station.height_m, target.station.height_m]
    return replace(source, placement=_site(key, given.placement, path, fixed, ground, builder))


def _linked(
    key: str,
    receiver: settings.Receiver,
    source: Interferer,
    frequency_mhz: Quantity,
    builder: ScenarioBuilder,
) -> Interferer:
    """The interferer with the receiver that it sends to."""
    station = builder.station(key, receiver.height_m, receiver.antenna)
    path = None
    if receiver.path:
        path = builder.path(f"{key}.path", receiver.path)
    distance_km = receiver.distance_km or 0.0
    if receiver.cell:
        budget = CellBudget(
            frequency_mhz, source.power_dbm, source.station, station, path, receiver.sensitivity_dbm
        )
        distance_km = cell_distance(f"{key}.cell", receiver.cell, budget, builder)
    link, control = Link(other=station, distance_km=distance_km, path=None), None
    if receiver.power_control:
        link, control = (
            replace(link, path=path),
            PowerControl(**receiver.power_control.model_dump()),
        )
    return replace(source, link=link, link_bearing_deg=receiver.bearing_deg, power_control=control)


def _placement(
    key: str, source: settings.Interferer, target: Victim, builder: ScenarioBuilder
) -> Placement:
    given = source.placement
    assert given is not None
    active = (given.density_per_km2 or 0) * given.transmit_pct * given.activity_pct / 1e4
    distance: Quantity = given.distance_km or 0.0
    if given.mode == "density":
        distance = Ring.holding(source.count, active, given.protection_km)
        builder.assumptions.derived[f"{key}.placement.radius_km"] = distance.outer_km
    elif given.mode == "closest":
        distance = Closest(active, given.protection_km)
    elif given.mode == "disc":
        distance = Ring(given.protection_km, given.radius_km or 0.0)
    from_transmitter = given.around == "victim_transmitter"
    if from_transmitter and target.link is None:
        raise InputError(message("interferer.no_victim_transmitter"))
    return Placement(
        distance_km=distance,
        bearing_deg=given.bearing_deg,
        from_transmitter=from_transmitter,
        to_receiver=given.places == "receiver",
    )


def _site(
    key: str,
    given: settings.Placement,
    path: PathLoss,
    fixed: list[Quantity],
    ground: Ground | None,
    builder: ScenarioBuilder,
) -> Site:
    """The median loss to each reading is found once, so what it depends on must be constant."""
    drives, table = builder.drives, path.settings
    if drives is None or given.latitude is None or given.longitude is None:
        raise InputError(message("interferer.site_without_campaign", key=key))
    constants = [
        *fixed,
        table.time_pct,
        table.location_pct,
        table.extra_loss_db,
        *table.options.values(),
    ]
    if not all(isinstance(value, int | float | str) for value in constants):
        raise InputError(message("interferer.site_with_distribution", key=key))
    frequency_mhz, tx_m, rx_m = (floats(bounds(value)[0]) for value in fixed)
    origin = given.latitude, given.longitude
    distance_km, bearing_deg = distance_and_bearing(*origin, drives.latitude, drives.longitude)
    if table.model not in _LEAST_KM:
        if ground:
            raise InputError(message("interferer.terrain_ignored", key=key))
        loss_db, sigma_db, _ = np.broadcast_arrays(
            *path(frequency_mhz, distance_km, tx_m, rx_m), distance_km
        )
        return Site(
            distance_km=distance_km, bearing_deg=bearing_deg, loss_db=loss_db, sigma_db=sigma_db
        )
    near = distance_km < _LEAST_KM[path.model.name]
    loss: Floats = np.zeros((2, len(distance_km)))
    if near.any():
        open_air = table.model_copy(update={"model": "free-space", "options": {}})
        close = PathLoss(path.key, open_air, {})(frequency_mhz, distance_km[near], tx_m, rx_m)
        loss[0, near], loss[1, near] = close
        builder.remarks.notes.append(
            message(
                "interferer.readings_too_near", count=int(near.sum()), key=key, model=table.model
            )
        )
    far = np.flatnonzero(~near)
    places = drives.latitude[far], drives.longitude[far]
    for part, fan in profiles_if_any(ground, origin, *places, CLUTTER_M[table.environment]):
        at = far[part]
        where = {"profiles": fan, "tx_latitude_deg": origin[0], "bearing_deg": bearing_deg[at]}
        loss[0, at], loss[1, at] = path(
            frequency_mhz, distance_km[at], tx_m, rx_m, None, (), **where
        )
    return Site(distance_km=distance_km, bearing_deg=bearing_deg, loss_db=loss[0], sigma_db=loss[1])


def _spectrum(
    key: str, given: settings.Interferer, source: Interferer, builder: ScenarioBuilder
) -> Interferer:
    source = replace(
        source,
        mask=response(f"{key}.emission_mask", given.emission_mask),
        floor=response(f"{key}.emission_floor", given.emission_floor),
        aclr_db=given.aclr_db,
    )
    if given.system is None:
        return source
    mode, keys = builder.broadcast, given.given("frequency_mhz", "bandwidth_mhz")
    if mode is None or not all(isinstance(getattr(given, name), float) for name in keys):
        raise InputError(message("interferer.system_without_service", key=key))
    keys += ["system", "protection", "protection_ratio_db", "overload_dbm"]
    values = {name: getattr(given, name) for name in keys}
    emission = validated(Emission, values, key)
    with blaming_key(f"{key}.system"):
        ratio = protection(mode.service, emission, mode.threshold)
    builder.assumptions.derived[f"{key}.protection_ratio_db"] = ratio.protection_ratio_db
    builder.assumptions.derived[f"{key}.protection_ratio_source"] = ratio.source
    if ratio.overload_dbm is not None:
        builder.assumptions.derived[f"{key}.overload_dbm"] = ratio.overload_dbm
    for note in ratio.notes:
        builder.remarks.notes.append(message("interferer.ratio_note", key=key, note=term(note)))
    return replace(
        source,
        aclr_db=mode.threshold.cn_db - ratio.protection_ratio_db,
        selectivity_included=True,
        overload_dbm=ratio.overload_dbm,
    )


def _check_spectrum(key: str, source: Interferer, target: Victim, builder: ScenarioBuilder) -> None:
    """Refuse at once what only a rare event might otherwise show."""
    if source.mask and (whole_db := source.mask.whole_db) > _MASK_EXCESS_DB:
        builder.remarks.warn(message("interferer.mask_excess", key=key, excess_db=whole_db))
    low_mhz = high_mhz = 0.0
    if source.frequency_mhz is not None:
        source_mhz, victim_mhz = bounds(source.frequency_mhz), bounds(target.frequency_mhz)
        low_mhz, high_mhz = source_mhz[0] - victim_mhz[1], source_mhz[1] - victim_mhz[0]
    band_mhz = bounds(target.bandwidth_mhz)[1]
    if not math.isfinite(high_mhz - low_mhz + band_mhz):
        return
    for mask in filter(None, (source.mask, source.floor)):
        mask.require(-high_mhz - band_mhz / 2, -low_mhz + band_mhz / 2)
    if source.mask or source.aclr_db is not None:
        if not (target.blocking or source.selectivity_included) and low_mhz * high_mhz > 0:
            builder.remarks.notes.append(message("interferer.no_blocking", key=key))
        return
    width_mhz = bounds(source.bandwidth_mhz or band_mhz)[1]
    nearest_mhz = np.clip(0.0, low_mhz, high_mhz)
    if in_band_share(*map(floats, (nearest_mhz, width_mhz, band_mhz))) > 0:
        return
    if not (target.blocking or target.intermodulation or target.overload):
        raise InputError(message("interferer.no_way_in", key=key))
    builder.remarks.warn(message("interferer.no_mask", key=key))
