"""Fixed points, moved to where the van can stand."""

import numpy as np
import pandas as pd
import shapely

from drivetest.sm1875.fixed import GRID_M
from pipelines.campaign.streets import StreetFile
from pipelines.common.messages import Message, message
from pipelines.readers.gis.streets.record import Box
from pipelines.results.route.roads import RoadMap

_FURTHEST_M = GRID_M / 2  # any further, and the point would stand for its neighbour's square
_NO_STOPPING = ("motorway", "motorway_link", "trunk_link")
_NAMED = 5


def on_roads(points: pd.DataFrame, file: StreetFile, notes: list[Message]) -> pd.DataFrame:
    """The points, each on the nearest road that a van can reach, with `street` and `moved_m`.

    A point without such a road nearby stays where it is, and has no `moved_m`.
    """
    road_map = RoadMap.read(file, Box.around(points["latitude"], points["longitude"]), notes)
    roads, network = road_map.roads, road_map.network
    may_stop = ~roads.tunnel & ~np.isin(roads.road_class, _NO_STOPPING)
    pieces = np.flatnonzero(may_stop[network.street] & (road_map.part >= 0))
    planned_m = np.asarray(
        shapely.points(*road_map.plane.metres(points["latitude"], points["longitude"]))
    )
    (row, nearest), moved_m = shapely.STRtree(network.lines_m[pieces]).query_nearest(
        planned_m, _FURTHEST_M, return_distance=True, all_matches=False
    )
    ways_m = shapely.shortest_line(network.lines_m[pieces[nearest]], planned_m[row])
    latitude, longitude = road_map.plane.degrees(*shapely.get_coordinates(ways_m)[::2].T)
    moved = points.reset_index(drop=True).assign(street="", moved_m=np.nan)
    moved.loc[row, ["latitude", "longitude"]] = np.column_stack([latitude, longitude])
    moved.loc[row, "street"] = road_map.name[pieces[nearest]]
    moved.loc[row, "moved_m"] = moved_m.round()
    if len(left := moved.loc[moved["moved_m"].isna(), "point"]):
        names = list(left[:_NAMED])
        notes.append(
            message("street_route.no_road_near", count=len(left), names=names, m=_FURTHEST_M)
        )
    return moved
