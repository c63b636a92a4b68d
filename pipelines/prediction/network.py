"""The median fields of a whole network at many places, and what they add up to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drivetest.arrays import Bools, Floats, Ints, floats
from drivetest.criteria.modes import Symbol
from drivetest.discrimination import discrimination_db
from drivetest.montecarlo.coverage import Shadowing, network_gain_db
from drivetest.montecarlo.sfn import Window, lost_shares
from drivetest.units import LIGHT_M_PER_US, power_sum_db, to_db, to_linear
from pipelines.campaign.model import Campaign
from pipelines.campaign.transmitter import Transmitter
from pipelines.prediction.fields import UNWANTED_TIME_PCT, WANTED_TIME_PCT, FieldModel
from pipelines.terrain_paths.rays import solve

_LEVELS, _PER_ROOT_DB = 128, 14  # a signal's level under the strongest, in steps that widen
_TIME_PCT = {"wanted": WANTED_TIME_PCT, "unwanted": UNWANTED_TIME_PCT}
_WEIGHTS_AT_ONCE = 2**19


@dataclass(frozen=True)
class Fields:
    """A row for each place and a column for each transmitter. NaN lies behind a gap."""

    wanted_dbuvm: Floats
    unwanted_dbuvm: Floats  # for 1 % of the time
    distance_km: Floats  # of the wanted ones, as is the next
    arrival_us: Floats
    server: Ints  # the strongest wanted one
    too_near: Bools
    gaps: dict[str, str]

    @property
    def heard(self) -> Bools:
        """The places that a wanted transmitter reaches."""
        return np.asarray(np.isfinite(self.wanted_dbuvm.max(axis=1)))

    @property
    def server_km(self) -> Floats:
        """The distance of each place from its best server."""
        return self.distance_km[np.arange(len(self.server)), self.server]

    def median_dbuvm(self, shadowing: Shadowing) -> Floats:
        """The median of the summed wanted power; −inf where none is in range."""
        total_dbuvm, heard = power_sum_db(self.wanted_dbuvm), self.heard
        if self.wanted_dbuvm.shape[1] > 1 and heard.any():
            total_dbuvm[heard] += _gain_db(self.wanted_dbuvm[heard], shadowing)
        return total_dbuvm

    def self_interference_db(self, symbol: Symbol, window: Window) -> Floats:
        """The medians' harmful power over their useful power; NaN where none is harmful."""
        ratio_db = np.full(len(self.server), np.nan)
        present = np.isfinite(self.wanted_dbuvm).any(axis=0)
        heard = np.flatnonzero(self.heard)
        at_once = max(1, _WEIGHTS_AT_ONCE // max(1, int(present.sum())) ** 2)
        for start in range(0, len(heard), at_once):
            part = heard[start : start + at_once]
            wanted_dbuvm, arrival_us = (
                values[np.ix_(part, present)] for values in (self.wanted_dbuvm, self.arrival_us)
            )
            power = to_linear(wanted_dbuvm)
            shares = lost_shares(wanted_dbuvm, arrival_us, symbol, window)
            lost = np.einsum("pwt,pt->pw", shares, power).min(axis=1)
            ratio_db[part] = np.where(
                lost > 0, to_db(lost) - to_db(power.sum(axis=1) - lost), np.nan
            )
        return ratio_db


def _gain_db(wanted_dbuvm: Floats, shadowing: Shadowing) -> Floats:
    """`network_gain_db` once for each pattern of levels, of which a map has few."""
    present = wanted_dbuvm[:, np.isfinite(wanted_dbuvm).any(axis=0)]
    under_db = np.sort(present.max(axis=1, keepdims=True) - present, axis=1)
    steps = np.minimum(np.rint(np.sqrt(under_db) * _PER_ROOT_DB), _LEVELS - 1).astype(np.int64)
    pattern = np.zeros(len(steps), np.int64)
    for column in steps.T[1:]:
        pattern = pd.factorize(pattern * _LEVELS + column)[0]
    patterns = np.empty((pattern.max() + 1, steps.shape[1]))
    patterns[pattern] = steps
    levels_db = np.where(patterns < _LEVELS - 1, -((patterns / _PER_ROOT_DB) ** 2), -np.inf)
    silent = wanted_dbuvm.shape[1] - steps.shape[1]
    return floats(network_gain_db(levels_db, shadowing, silent)[pattern])


def network_fields(
    campaign: Campaign,
    model: FieldModel,
    latitude: Floats,
    longitude: Floats,
    height_m: ArrayLike,
    *,
    directional: bool,
    interferers: bool,
    limit_km: float | None = None,
) -> Fields:
    """The field of each transmitter at each place, `height_m` above the ground.

    A `directional` antenna points at the strongest wanted transmitter. The unwanted ones are left
    out without `interferers`, and so is any that is further from a place than `limit_km`.
    """
    wanted = campaign.transmitters("wanted")
    masts = list(wanted)
    if interferers:
        masts += campaign.transmitters("unwanted")
    # Kept by transmitter, so that sums and maxima over them run along whole rows.
    field_dbuvm, distance_km = np.full((2, len(masts), len(latitude)), -np.inf)
    gaps: dict[str, str] = {}
    least_km, most_km = np.zeros((2, len(masts)))
    if limit_km:
        least_km, most_km = _bounds_km(masts, latitude, longitude)
    reaching = {}
    for index, mast in enumerate(masts):
        near: slice | Bools = slice(None)
        if limit_km and least_km[index] > limit_km:
            distance_km[index] = least_km[index]
            continue
        if limit_km and most_km[index] > limit_km:
            distance_km[index] = _distance_km(mast, latitude, longitude)
            if not np.any(near := distance_km[index] <= limit_km):
                continue
        reaching[index] = near
        time_pct = _TIME_PCT[mast.role]
        traced = model.trace(mast, latitude[near], longitude[near], height_m, time_pct)
        field_dbuvm[index, near], distance_km[index, near] = traced.field_dbuvm, traced.distance_km
        gaps |= traced.gaps
    count = len(wanted)
    server = field_dbuvm[:count].argmax(axis=0)
    if directional and len(masts) > 1:
        towards_deg = np.zeros(field_dbuvm.shape)
        for index, near in reaching.items():
            site = masts[index].latitude, masts[index].longitude
            towards_deg[index, near] = solve(site, latitude[near], longitude[near])[2]
        rows = list(reaching)
        off_axis_deg = towards_deg[rows] - towards_deg[server, np.arange(len(server))]
        field_dbuvm[rows] -= discrimination_db(off_axis_deg, campaign.service.centre_mhz)
    delay_us = floats([mast.delay_us for mast in wanted])
    return Fields(
        wanted_dbuvm=field_dbuvm[:count].T,
        unwanted_dbuvm=field_dbuvm[count:].T,
        distance_km=distance_km[:count].T,
        arrival_us=distance_km[:count].T * (1000 / LIGHT_M_PER_US) + delay_us,
        server=server,
        too_near=(distance_km[:count] < model.min_distance_km).any(axis=0),
        gaps=gaps,
    )


def _bounds_km(
    masts: list[Transmitter], latitude: Floats, longitude: Floats
) -> tuple[Floats, Floats]:
    """The least and the most that each mast can be from any place, by the triangle inequality."""
    middle = float(np.median(latitude)), float(np.median(longitude))
    radius_km = solve(middle, latitude, longitude)[0].max() / 1000 + 0.001  # for the rounding
    sites = floats([(mast.latitude, mast.longitude) for mast in masts])
    apart_km = solve(middle, sites[:, 0], sites[:, 1])[0] / 1000
    return apart_km - radius_km, apart_km + radius_km


def _distance_km(mast: Transmitter, latitude: Floats, longitude: Floats) -> Floats:
    return floats(solve((mast.latitude, mast.longitude), latitude, longitude)[0] / 1000)
