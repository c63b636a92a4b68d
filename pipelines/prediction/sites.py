"""From positions to what a fit knows of them: distance, land cover and the lie of the ground."""

from dataclasses import dataclass, replace

import numpy as np

from drivetest.arrays import Floats, floats
from drivetest.geodesy import Plane, wrap_deg
from drivetest.statistics.terms import Sites
from drivetest.units import LIGHT_M_PER_US, to_db, to_linear
from pipelines.campaign.model import Campaign
from pipelines.campaign.terrain import land_cover_of, terrain_of
from pipelines.prediction.network import Fields
from pipelines.readers.gis.terrain import LandCover, Terrain

_M_PER_DEG = 111_195.0
_AROUND_M = (300.0, 1500.0)
_ALONG = floats([0.01, 0.02, 0.04, 0.07, 0.11, 0.17, 0.25, 0.35, 0.47, 0.6, 0.75, 0.9])  # of a path
_EARTH_M = 8.5e6  # its effective radius


@dataclass(frozen=True)
class Surroundings:
    """What turns a position into the terms of a fit."""

    centre: tuple[float, float]  # latitude and longitude
    land_cover: LandCover | None
    terrain: Terrain | None
    masts: Floats  # a row of latitude, longitude and height for each wanted transmitter
    height_m: float  # of the receiving antenna
    frequency_mhz: float

    @classmethod
    def of(cls, campaign: Campaign, centre: tuple[float, float], height_m: float) -> "Surroundings":
        """For readings around `centre`, taken `height_m` above the ground."""
        masts = [(m.latitude, m.longitude, m.height_m) for m in campaign.transmitters("wanted")]
        ground = land_cover_of(campaign.prediction), terrain_of(campaign.prediction)
        frequency_mhz = campaign.service.centre_mhz
        return cls(centre, *ground, floats(masts).reshape(-1, 3), height_m, frequency_mhz)

    def plain_sites(self, latitude: Floats, longitude: Floats) -> Sites:
        """The places with their land cover alone."""
        sites = Sites.bare(np.column_stack(Plane(*self.centre).metres(latitude, longitude)))
        if self.land_cover is None:
            return sites
        return replace(sites, cover=self.land_cover.kinds(latitude, longitude).astype(np.int64))

    def sites(self, latitude: Floats, longitude: Floats, fields: Fields | None) -> Sites:
        """`fields` are the model's at those places, or None for the operator's map."""
        sites = self.plain_sites(latitude, longitude)
        if self.terrain:
            sites = replace(sites, relief=self._relief(self.terrain, latitude, longitude, fields))
        if fields is None:
            return sites
        power = np.nan_to_num(to_linear(fields.wanted_dbuvm))
        total = power.sum(axis=1)
        return replace(
            sites,
            distance_km=fields.server_km,
            model_dbuvm=to_db(total),
            share=power / np.where(total > 0, total, 1)[:, None],
            masts_m=np.column_stack(Plane(*self.centre).metres(*self.masts[:, :2].T)),
        )

    def _relief(
        self, terrain: Terrain, latitude: Floats, longitude: Floats, fields: Fields | None
    ) -> Floats:
        """The columns of `Sites.relief`; NaN where the terrain has a gap."""
        ground_m = terrain.ground(latitude, longitude)[0]
        columns = [ground_m]
        for radius_m in _AROUND_M:
            north = radius_m / _M_PER_DEG
            east = north / np.cos(np.radians(latitude))
            around_m = [
                terrain.ground(latitude + up * north, wrap_deg(longitude + right * east))[0]
                for up, right in ((1, 0), (-1, 0), (0, 1), (0, -1))
            ]
            columns.append(ground_m - np.mean(around_m, axis=0))
        if fields:
            columns.append(self._obstacle_db(terrain, latitude, longitude, ground_m, fields))
        return np.column_stack(columns)

    def _obstacle_db(
        self,
        terrain: Terrain,
        latitude: Floats,
        longitude: Floats,
        ground_m: Floats,
        fields: Fields,
    ) -> Floats:
        """The knife-edge loss of the worst of a few points on the way to the best server.

        It is only a term, whose weight the readings give, so a coarse profile is enough.
        """
        north, east, mast_m = self.masts[fields.server].T
        top_m = mast_m + terrain.ground(self.masts[:, 0], self.masts[:, 1])[0][fields.server]
        own_m, path_m = ground_m + self.height_m, np.maximum(1000 * fields.server_km, 1)
        north, east = north - latitude, wrap_deg(east - longitude)
        wavelength_m, worst = LIGHT_M_PER_US / self.frequency_mhz, np.full(len(latitude), -0.78)
        for part in _ALONG:
            edge_m = terrain.ground(latitude + part * north, wrap_deg(longitude + part * east))[0]
            reduced_m = part * (1 - part) * path_m
            above_m = edge_m + reduced_m * path_m / (2 * _EARTH_M) - own_m - part * (top_m - own_m)
            worst = np.fmax(worst, above_m * np.sqrt(2 / (wavelength_m * reduced_m)))
        return floats(6.9 + 20 * np.log10(np.hypot(worst - 0.1, 1) + worst - 0.1))  # P.526's J(ν)
