"""The campaign's streets as pieces on the plane, with the readings that stand for each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from drivetest.arrays import Bools, Floats
from drivetest.errors import InputError
from drivetest.geodesy import Plane
from drivetest.statistics.cells import Cells
from drivetest.statistics.ground import Ground, Representation, projected
from drivetest.statistics.roads import GPS_M, Matching, Pieces, match
from pipelines.common.messages import message
from pipelines.readers.gis.areas import Area
from pipelines.readers.gis.streets.record import SERVICE, Box, Roads, Streets
from pipelines.results.coverage import Survey

AROUND_M = 1000.0  # without areas, the roads this near to the drive count
MAX_KM = 100_000
_DIVIDED = ("motorway", "trunk", "primary", "secondary", "tertiary")


@dataclass(frozen=True)
class Network:
    """The roads in the areas and around one survey."""

    streets: Streets  # with only those roads, and no tunnel
    tunnels: Roads
    plane: Plane
    pieces: Pieces
    survey: Survey | None
    matching: Matching

    @classmethod
    def of(
        cls, streets: Streets, areas: list[Area], survey: Survey | None, reach_m: float
    ) -> "Network":
        """Cut the roads into pieces, and put the readings on them."""
        box = streets.extent()
        plane = Plane((box.south + box.north) / 2, (box.west + box.east) / 2)
        wanted = [area.geometry for area in areas]
        if survey is not None:
            plane, wanted = survey.plane, [*wanted, *_around(survey)]
        roads = streets.roads
        lines, wanted_deg = box.beside(roads.lines), box.beside(np.array(wanted, object))
        roads = roads.only(np.unique(shapely.STRtree(lines).query(wanted_deg, "intersects")[1]))
        tunnels, roads = roads.only(roads.tunnel), roads.only(~roads.tunnel)
        pieces = pieces_of(roads, plane)
        matching = Matching(np.arange(0), np.zeros(0, bool), np.full(len(pieces), -1))
        if survey is not None:
            log = survey.readings["source"].to_numpy()
            matching = match(survey.east_m, survey.north_m, log, pieces, reach_m)
        return cls(replace(streets, roads=roads), tunnels, plane, pieces, survey, matching)

    @cached_property
    def unsure(self) -> Floats:
        """For each piece, the share of its readings that may belong to a street beside it."""
        return np.nan_to_num(self.matching.mean(self.matching.unsure))

    @cached_property
    def off_street(self) -> Bools:
        """The readings that lie on no street. A tunnel is a street, though it is not judged."""
        off = self.matching.piece < 0
        if self.survey is not None and len(self.tunnels):
            places_m = np.column_stack([self.survey.east_m[off], self.survey.north_m[off]])
            tree = KDTree(pieces_of(self.tunnels, self.plane).middle_m)
            off[off] = np.isinf(tree.query(places_m, distance_upper_bound=GPS_M)[0])
        return off

    def inside(self, area: Area) -> Bools:
        """The pieces whose middle lies in the area."""
        return within(projected(area.geometry, self.plane), *self.pieces.middle_m.T)

    def ground(self, chosen: Bools) -> Ground:
        """The `chosen` pieces, each with its length as its weight."""
        east_m, north_m = self.pieces.middle_m[chosen].T
        return Ground(east_m, north_m, self.pieces.length_m[chosen])

    def evidence(self, chosen: Bools) -> tuple[Survey, Representation] | None:
        """The readings that stand for the `chosen` pieces, or None if none of them was driven.

        Each reading lies on its piece, and weighs in its cell as much as the road that it stands
        for. So a cell never mixes a street with the one beside it in any other proportion.
        """
        ground, donor, piece = self.ground(chosen), self.matching.donor[chosen], self.matching.piece
        driven = donor >= 0
        if self.survey is None or not driven.any():
            return None
        stands_m = np.bincount(donor[driven], ground.weight[driven], len(self.pieces))
        used = np.append(stands_m, 0)[piece] > 0
        piece = piece[used]
        east_m, north_m = self.pieces.middle_m[piece].T
        cells = Cells.around(east_m, north_m, self.survey.cells.size_m)
        cells = replace(cells, weight=stands_m[piece] / np.bincount(piece)[piece])
        cell_of_piece = np.full(len(self.pieces) + 1, -1)
        cell_of_piece[piece] = cells.of_reading
        cell = cell_of_piece[donor]
        of_cell = np.bincount(cell[driven], ground.weight[driven], len(cells)).astype(float)
        survey = Survey(self.survey.readings[used], self.plane, east_m, north_m, cells)
        return survey, Representation(ground, cell, driven, of_cell)


def within(outline_m: BaseGeometry, east_m: Floats, north_m: Floats) -> Bools:
    """Which places lie in the outline."""
    west, south, east, north = outline_m.bounds
    inside = (east_m >= west) & (east_m <= east) & (north_m >= south) & (north_m <= north)
    shapely.prepare(outline_m)
    inside[inside] = shapely.intersects_xy(outline_m, east_m[inside], north_m[inside])
    return inside


def blocks_deg(survey: Survey, size_m: float) -> Floats:
    """Rows of longitude and latitude: the middles of the squares that hold a reading."""
    blocks = Cells.around(survey.cells.east_m, survey.cells.north_m, size_m)
    latitude, longitude = survey.plane.degrees(blocks.east_m, blocks.north_m)
    return np.column_stack([longitude, latitude])


def _around(survey: Survey) -> list[BaseGeometry]:
    margin_m = 2 * AROUND_M + survey.cells.size_m
    return [
        shapely.box(*Box(east, north, east, north).wider(margin_m))
        for east, north in blocks_deg(survey, AROUND_M)
    ]


def on_plane(roads: Roads, plane: Plane) -> tuple[Floats, np.ndarray]:
    """Rows of east and north for all the vertices, and the line of each."""
    places, line = shapely.get_coordinates(roads.lines, return_index=True)
    return np.column_stack(plane.metres(places[:, 1], places[:, 0])), line


def pieces_of(roads: Roads, plane: Plane) -> Pieces:
    """The roads in pieces. The lines of one name and class are one street."""
    places_m, line = on_plane(roads, plane)
    length_km = np.hypot(*np.diff(places_m, axis=0).T)[np.diff(line) == 0].sum() / 1000
    if not length_km <= MAX_KM:
        raise InputError(message("streets.too_long", length_km=length_km, limit_km=MAX_KM))
    # Without a name, each line is a street of its own, unless it is half of a main road.
    halves = (roads.one_way != 0) & np.isin(roads.road_class, _DIVIDED)
    alone = np.where((roads.name == "") & ~halves, np.arange(len(roads)), -1)
    keys = pd.DataFrame({"name": roads.name, "class": roads.road_class, "line": alone})
    street = np.asarray(keys.groupby(list(keys), sort=False).ngroup(), np.int64)
    minor = ~roads.drivable | (roads.road_class == SERVICE)
    return Pieces.cut(places_m, line, street, roads.one_way.astype(np.int64), minor)
