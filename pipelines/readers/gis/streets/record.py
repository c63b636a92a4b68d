"""`Streets`: what a street file holds within one box."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from drivetest.arrays import Bools, Floats, Ints, floats
from drivetest.geodesy import wrap_deg

Objects = NDArray[Any]  # of shapes, or of texts
OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"
SERVICE = "service"  # OpenStreetMap's class for the ways into yards and car parks
M_PER_DEG = 111_000
_LEAST_MARGIN_M, _WIDEST_MARGIN_M = 1000, 15_000


class Box(NamedTuple):
    """Degrees in WGS 84. Across the date line, `east` passes 180."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, latitude: ArrayLike, longitude: ArrayLike) -> "Box":
        """The smallest box that holds these positions."""
        north, east = floats(latitude), floats(longitude)
        if east.max() - east.min() > 180:
            east = east[0] + wrap_deg(east - east[0])
        return cls(*map(float, (east.min(), north.min(), east.max(), north.max())))

    def wider(self, margin_m: float) -> "Box":
        """With at least this margin on every side."""
        up = margin_m / M_PER_DEG
        south, north = max(self.south - up, -90), min(self.north + up, 90)
        across = up / float(np.cos(np.radians(min(max(-south, north), 89))))
        return Box(self.west - across, south, self.east + across, north)

    def joined(self, other: "Box") -> "Box":
        """The box around both."""
        turn = 360 * round((self.west - other.west) / 360)
        west, east = min(self.west, other.west + turn), max(self.east, other.east + turn)
        return Box(west, min(self.south, other.south), east, max(self.north, other.north))

    def holds(self, other: "Box") -> bool:
        """Whether the other lies wholly inside."""
        return self.joined(other) == self

    @property
    def size_m(self) -> float:
        """About the length of its longer side."""
        narrowing = float(np.cos(np.radians((self.south + self.north) / 2)))
        return M_PER_DEG * max(self.north - self.south, (self.east - self.west) * narrowing)

    def in_view(self) -> "Box":
        """With all that a map of it may show around it."""
        return self.wider(min(0.8 * self.size_m, _WIDEST_MARGIN_M) + _LEAST_MARGIN_M)

    def beside(self, shapes: Objects) -> Objects:
        """Copies of the shapes, on the same side of the date line as the box."""

        def turned(places: Floats) -> Floats:
            turns = np.round(((self.west + self.east) / 2 - places[:, :1]) / 360)
            return floats(places + turns * np.array([360, 0]))

        return shapely.transform(shapes, turned)

    def touches(self, shapes: Objects) -> Bools:
        """Which of the shapes reach into it."""
        found = np.zeros(len(shapes), bool)
        for turn in (0, -360, 360):
            if self.east + turn >= -180 and self.west + turn <= 180:
                box = shapely.box(self.west + turn, self.south, self.east + turn, self.north)
                shapely.prepare(box)
                found |= shapely.intersects(box, shapes)
        return found


@dataclass(frozen=True)
class _Columns:
    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def only(self, rows: Bools | Ints) -> Self:
        """These rows of every array."""
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))


@dataclass(frozen=True)
class Roads(_Columns):
    """One entry for each line. A junction is a vertex that two lines share."""

    lines: Objects  # LineStrings with all their vertices, x = longitude
    name: Objects  # the name, else the road's number, else ""
    road_class: Objects  # such as "residential"; "" if the file has none
    drivable: Bools  # whether anyone may drive a car on it
    one_way: NDArray[np.int8]  # 1 along the line, −1 against it, 0 both ways
    reversible: Bools  # one way, but which changes with the hour; `one_way` is then 0
    tunnel: Bools

    def judged(self, classes: Collection[str] = ()) -> Bools:
        """The streets that coverage is about: those of `classes`, or all but service roads.

        Tunnels are left out. A class includes its slip roads, as "primary_link".
        """
        chosen = self.road_class != SERVICE
        if classes:
            wanted = [f"{name.casefold()}{end}" for name in classes for end in ("", "_link")]
            chosen = np.isin(self.road_class, wanted)
        judged: Bools = chosen & self.drivable & ~self.tunnel
        return judged


@dataclass(frozen=True)
class Water(_Columns):
    """Lakes and wide rivers as polygons; streams and the coast as lines."""

    shapes: Objects
    coast: Bools  # a coastline, which has the land on its left


@dataclass(frozen=True)
class Places(_Columns):
    """Towns, villages and districts."""

    points: Objects
    name: Objects
    kind: Objects  # such as "city" or "suburb"; "" if the file has none


@dataclass(frozen=True)
class Unclear(_Columns):
    """The streets whose `oneway` has a value that is not known."""

    lines: Objects
    value: Objects


@dataclass(frozen=True, eq=False)
class Streets:
    """Whatever reaches into `box`, uncut."""

    roads: Roads
    water: Water
    places: Places
    unclear: Unclear
    credit: str  # to be shown with every map; may be ""
    box: Box | None  # None for the whole file
    # By a language's code: what a street or a place of each local name is called in it.
    glossary: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    focus: Floats | None = None  # rows of longitude and latitude where detail matters most
    font: Path | None = None  # a further one, for names on paper

    @property
    def from_osm(self) -> bool:
        """Whether the data is OpenStreetMap's, also if the user has added to its credit."""
        return "openstreetmap" in self.credit.casefold()

    @property
    def holds_every_class(self) -> bool:
        """Whether the file is meant to hold all the streets, and not just those of a licence."""
        return self.from_osm or bool((self.roads.road_class == "residential").any())

    def within(self, box: Box) -> "Streets":
        """The part that reaches into a smaller box."""
        return replace(
            self,
            roads=self.roads.only(box.touches(self.roads.lines)),
            water=self.water.only(box.touches(self.water.shapes)),
            places=self.places.only(box.touches(self.places.points)),
            unclear=self.unclear.only(box.touches(self.unclear.lines)),
            box=box,
        )

    def extent(self) -> Box:
        """`box`, or else one around all the streets and places."""
        if self.box is not None:
            return self.box
        places = shapely.get_coordinates(np.concatenate([self.roads.lines, self.places.points]))
        if not len(places):
            return Box(0, 0, 1, 1)
        return Box.around(places[:, 1], places[:, 0]).wider(1)

    def called(self, name: str, language: str) -> str:
        """A local name in this language, if the file has it."""
        return self.glossary.get(language, {}).get(name, name)

    def spoken(self, language: str) -> "Streets":
        """With every name in this language, where the file has it."""
        roads, places = (
            np.array([self.called(name, language) for name in names], object)
            for names in (self.roads.name, self.places.name)
        )
        return replace(
            self, roads=replace(self.roads, name=roads), places=replace(self.places, name=places)
        )
