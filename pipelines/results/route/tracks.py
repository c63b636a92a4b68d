"""The tracks through chosen streets, and their legs as a table."""

import numpy as np
import pandas as pd
import shapely

from drivetest.arrays import Bools, Floats, Ints
from drivetest.routes.postman import route_through
from pipelines.results.route.roads import RoadMap


class Tracks:
    """A drive along the `wanted` pieces: one track for each part of the roads that holds some."""

    def __init__(self, road_map: RoadMap, wanted: Bools) -> None:
        self.road_map, self.wanted = road_map, wanted
        parts = [road_map.part == part for part in np.unique(road_map.part[wanted])]
        self._routes = [route_through(road_map.network.take(own), wanted[own]) for own in parts]
        self._pieces = [
            np.flatnonzero(own)[route.piece] for own, route in zip(parts, self._routes, strict=True)
        ]

    @property
    def pieces(self) -> Ints:
        """Each piece that is driven, once."""
        return np.unique(np.concatenate(self._pieces))

    @property
    def length_m(self) -> float:
        """Of all the tracks together."""
        return sum(route.length_m for route in self._routes)

    def degrees(self) -> list[tuple[Floats, Floats]]:
        """The latitudes and the longitudes of each track's points."""
        tracks_m = (shapely.get_coordinates(route.line_m()) for route in self._routes)
        return [self.road_map.plane.degrees(*track_m.T) for track_m in tracks_m]

    def legs(self) -> pd.DataFrame:
        """What route.csv holds: a row each time that the route enters another street."""
        network, piece = self.road_map.network, np.concatenate(self._pieces)
        backwards = np.concatenate([route.backwards for route in self._routes])
        starts_m = shapely.get_point(network.lines_m[piece], np.where(backwards, -1, 0))
        latitude, longitude = self.road_map.plane.degrees(*shapely.get_coordinates(starts_m).T)
        new = self.wanted[piece] & ~pd.Index(piece).duplicated()
        steps = pd.DataFrame(
            {
                "track": np.repeat(1 + np.arange(len(self._pieces)), list(map(len, self._pieces))),
                "street": self.road_map.name[piece].astype(str),
                "latitude": latitude,
                "longitude": longitude,
                "length_m": network.length_m[piece],
                "new_m": network.length_m[piece] * new,
            }
        )
        same = steps[["track", "street"]]
        legs = steps.groupby((same != same.shift()).any(axis=1).cumsum().rename("order"))
        firsts = legs[["track", "street", "latitude", "longitude"]].first()
        return firsts.join(legs[["length_m", "new_m"]].sum().round(1)).reset_index()
