"""The streets of a file as a network that a van can drive on."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from drivetest.arrays import Bools, Floats, Ints, floats, ranges
from drivetest.errors import InputError
from drivetest.geodesy import Plane
from drivetest.routes.network import Network
from drivetest.statistics.ground import projected
from pipelines.campaign.streets import StreetFile
from pipelines.common.messages import Message, message
from pipelines.readers.gis.streets.record import Box, Roads

_AROUND_M = 3000.0  # a way round a river or a one-way system may leave the area by so much
_MOST_LINES = 300_000
_JOINED = 0.8  # lines that share their junctions have this much of their length in one part
_LEAST_PART = 0.1  # of the largest; a smaller part is a yard, or was cut off by the file's edge
_ENOUGH_INSIDE_M = 100.0


@dataclass(frozen=True)
class RoadMap:
    """The roads that a car may use. The arrays have a value for each piece of `network`."""

    plane: Plane
    roads: Roads
    network: Network
    part: Ints  # within which a car can drive to the piece and back; −1 if it cannot
    credit: str

    @classmethod
    def read(cls, file: StreetFile, box: Box | None, notes: list[Message]) -> "RoadMap":
        """The roads in and around `box`, or all of them."""
        if box is not None:
            box = box.wider(_AROUND_M)
        streets = file.read(notes, box)
        roads = streets.roads.only(streets.roads.drivable & ~streets.roads.reversible)
        if not len(roads):
            raise InputError(message("street_route.no_roads", file=file.file))
        if len(roads) > _MOST_LINES:
            raise InputError(
                message(
                    "street_route.too_many_roads",
                    file=file.file,
                    count=len(roads),
                    limit=_MOST_LINES,
                )
            )
        longitude, latitude = shapely.get_coordinates(roads.lines).T
        extent = Box.around(latitude, longitude)
        plane = Plane((extent.south + extent.north) / 2, (extent.west + extent.east) / 2)
        places_m = np.column_stack(plane.metres(latitude, longitude))
        lines_m = shapely.set_coordinates(roads.lines.copy(), places_m)
        one_way = roads.one_way.astype(np.int64)
        network = Network.of(lines_m, one_way)
        largest_m = _lengths_m(network, network.parts()).max(initial=0)
        if not streets.from_osm and largest_m < _JOINED * network.length_m.sum():
            notes.append(message("street_route.crossings_joined", file=file.file))
            network = Network.of(lines_m, one_way, join_crossings=True)
        part = network.parts()
        lengths_m = _lengths_m(network, part)
        large = np.flatnonzero(lengths_m >= _LEAST_PART * lengths_m.max(initial=0))
        return cls(plane, roads, network, np.where(np.isin(part, large), part, -1), streets.credit)

    @property
    def name(self) -> np.ndarray:
        """The name of each piece's street, or ""."""
        return self.roads.name[self.network.street]

    def streets_in(self, outline: BaseGeometry | None, classes: list[str]) -> Bools:
        """The pieces that coverage is about, in an outline in degrees. None stands for anywhere."""
        chosen: Bools = self.roads.judged(classes)[self.network.street]
        if outline is None:
            return chosen
        outline_m, lines_m = projected(outline, self.plane), self.network.lines_m
        shapely.prepare(outline_m)
        chosen &= shapely.intersects(outline_m, lines_m)
        crossing = chosen & ~shapely.contains(outline_m, lines_m)
        inside_m = shapely.length(shapely.intersection(lines_m[crossing], outline_m))
        # A street that only touches the area is not worth the way there.
        enough_m = np.minimum(self.network.length_m[crossing] / 4, _ENOUGH_INSIDE_M)
        chosen[crossing] = inside_m >= enough_m
        return chosen

    def marks(self, pieces: Ints, step_m: float) -> tuple[Ints, Floats, Floats]:
        """Places about `step_m` apart on these pieces: the piece, latitude and longitude."""
        counts = np.ceil(self.network.length_m[pieces] / step_m).astype(np.int64)
        row, step = ranges(counts)
        lines_m, share = self.network.lines_m[pieces[row]], (step + 0.5) / counts[row]
        points_m = shapely.line_interpolate_point(lines_m, share, normalized=True)
        return pieces[row], *self.plane.degrees(*shapely.get_coordinates(points_m).T)


def _lengths_m(network: Network, part: Ints) -> Floats:
    return floats(np.bincount(part[part >= 0], network.length_m[part >= 0]))
