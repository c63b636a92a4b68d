"""Losses from one place on the map to many, over the study's terrain."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from drivetest.arrays import Floats, Ints, floats
from drivetest.errors import InputError
from drivetest.propagation.profiles import Fan
from pipelines.studies import parts
from pipelines.studies.paths import named
from pipelines.terrain_paths import LandCover, Terrain, rays
from pipelines.terrain_paths.cutting import Cutter


@dataclass(frozen=True)
class Ground:
    terrain: Terrain
    land_cover: LandCover | None
    step_m: float

    @classmethod
    def of(cls, settings: parts.Ground | None) -> "Ground | None":
        """None for a smooth earth at sea level."""
        if settings is None or settings.flat:
            return None
        with named("terrain"):
            if settings.sample:
                return cls(Terrain.sample(), None, settings.step_m)
            cover = LandCover(settings.land_cover) if settings.land_cover else None
            terrain = Terrain(settings.tiles, sea_tiles=settings.sea_tiles)
            return cls(terrain, cover, settings.step_m)

    def heights_m(self, latitude: Floats | float, longitude: Floats | float) -> Floats:
        with named("terrain"):
            return self.terrain.heights_m(latitude, longitude)

    def profiles(
        self, origin: tuple[float, float], latitude: Floats, longitude: Floats, clutter_m: float = 0
    ) -> Iterator[tuple[Ints, Fan]]:
        """Some of the places at a time, with the profile from the origin to each."""
        ends = rays.Ends(latitude, longitude, *rays.solve(origin, latitude, longitude))
        cutter = Cutter(self.terrain, self.land_cover, origin, self.step_m, clutter_m)
        for places in rays.batches(ends, self.step_m, 0):
            cut = cutter.cut(ends.take(places), 0)
            if cut.gaps:
                raise InputError(f"terrain: {next(iter(cut.gaps.values()))}")
            yield places, cut.fan

    def mean_m(self, origin: tuple[float, float], end: tuple[float, float]) -> float:
        ((_, fan),) = self.profiles(origin, floats([end[0]]), floats([end[1]]))
        points = fan.profiles()
        along_km, ground_m = floats(points.distance_km)[0], floats(points.ground_m)[0]
        return float(np.trapezoid(ground_m, along_km) / along_km[-1])
