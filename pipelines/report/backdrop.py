"""The streets, water and place names of a map, merged and thinned for drawing."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from drivetest.arrays import Floats, Ints
from pipelines.common.language import current
from pipelines.readers.gis.streets.record import M_PER_DEG, SERVICE, Box, Objects, Streets, Water
from pipelines.readers.gis.streets.tags import PLACE_KINDS

MAX_POINTS, MAX_WATER_POINTS, MAX_PLACES = 120_000, 30_000, 3000  # about 1.5 MB as JSON
_RANKS = {"motorway": 0, "trunk": 0, "primary": 1, "secondary": 1, "tertiary": 2}
_STREET, _LANE = 3, 4  # the ranks of any other street, and of a way that is not judged
_FINEST_M, _COARSEST_M = 1.0, 16.0
_NEAR_M = 300.0  # to the drive; closer than this, a street is no more important
_LONGEST_NAME = 40


@dataclass(frozen=True)
class Backdrop:
    """Shapes in degrees, in one piece across the date line. The most important come first."""

    lines: Objects
    rank: Ints  # from 0 for a motorway to 4 for a service road or a track
    name: Objects
    water: Objects  # polygons and lines
    places: Floats  # rows of longitude and latitude
    place_name: Objects
    place_rank: Ints  # from 0 for a city to 7 for a hamlet
    credit: str


def backdrop(streets: Streets) -> Backdrop:
    """With the names in the current language, where the file has them."""
    return _backdrop(streets, current().code)


@lru_cache(maxsize=2)  # every map of a report asks
def _backdrop(streets: Streets, language: str) -> Backdrop:
    streets = streets.spoken(language)
    box, places = streets.extent(), streets.places
    lines, rank, name = _merged(streets, box)
    lines = _simplified(lines, MAX_POINTS)
    order = np.lexsort((-shapely.length(lines), (_away_m(lines, streets) + _NEAR_M) * 4.0**rank))
    kept = _first(lines, order, MAX_POINTS)
    kept = kept[np.lexsort((-shapely.length(lines[kept]), rank[kept]))]
    water = _simplified(_water(streets.water, box), MAX_WATER_POINTS, box.size_m / 2000)
    water = water[
        _first(water, np.argsort(-shapely.length(water), kind="stable"), MAX_WATER_POINTS)
    ]
    kinds = pd.Index(PLACE_KINDS).get_indexer(pd.Index(places.kind))
    place_rank = np.where(kinds < 0, PLACE_KINDS.index("suburb"), kinds)
    named = np.argsort(place_rank, kind="stable")[:MAX_PLACES]
    return Backdrop(
        lines=lines[kept],
        rank=rank[kept],
        name=_short(name[kept]),
        water=water,
        places=shapely.get_coordinates(box.beside(places.points[named])),
        place_name=_short(places.name[named]),
        place_rank=place_rank[named],
        credit=streets.credit,
    )


def _merged(streets: Streets, box: Box) -> tuple[Objects, Ints, Objects]:
    """A street comes in many short lines, and none would be long enough for its name."""
    roads = streets.roads.only(~streets.roads.tunnel)
    if not len(roads):
        return roads.lines, np.arange(0), roads.name
    classes = pd.Series(roads.road_class, dtype="str").str.removesuffix("_link")
    rank = classes.map(_RANKS).fillna(_STREET).to_numpy(np.int64)
    rank = np.where(roads.drivable & (roads.road_class != SERVICE), rank, _LANE)
    codes, names = pd.factorize(roads.name)
    keys, group = np.unique(codes * (_LANE + 1) + rank, return_inverse=True)
    order = np.argsort(group, kind="stable")
    together = shapely.multilinestrings(box.beside(roads.lines)[order], indices=group[order])
    lines, of_line = _cut(np.asarray(shapely.line_merge(together)), box)
    code, rank = np.divmod(keys[of_line], _LANE + 1)
    return lines, np.asarray(rank, np.int64), names[code]


def _cut(shapes: Objects, box: Box) -> tuple[Objects, Ints]:
    """The single parts inside the box, and the shape that each comes from."""
    parts, source = shapely.get_parts(shapely.clip_by_rect(shapes, *box), return_index=True)
    kept = shapely.length(parts) > 0
    return parts[kept], source[kept]


def _water(water: Water, box: Box) -> Objects:
    shapes = box.beside(water.shapes)
    lakes = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
    shapes[lakes] = shapely.make_valid(shapes[lakes], method="structure", keep_collapsed=False)
    return np.concatenate([_sea(shapes[water.coast], box), _cut(shapes, box)[0]])


def _sea(coast: Objects, box: Box) -> Objects:
    """What lies only to the right of the coast. A coast that breaks off encloses nothing."""
    inside = _cut(coast, box)[0]
    if not len(inside):
        return inside
    edges = shapely.union_all([*inside, shapely.box(*box).exterior])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(edges)))
    start, end = (shapely.get_coordinates(shapely.get_point(inside, index)) for index in (0, 1))
    right = (end - start)[:, ::-1] * [1e-4, -1e-4]
    sea, land = (
        shapely.STRtree(np.asarray(shapely.points((start + end) / 2 + side))).query(
            faces, "contains"
        )[0]
        for side in (right, -right)
    )
    return np.asarray(faces[np.setdiff1d(sea, land)])


def _simplified(shapes: Objects, most: int, coarsest_m: float = 0) -> Objects:
    tolerance_m = _FINEST_M
    while True:
        shapes = shapely.simplify(shapes, tolerance_m / M_PER_DEG, preserve_topology=False)
        tolerance_m *= 4
        few = shapely.get_num_coordinates(shapes).sum() <= most
        if few or tolerance_m > max(_COARSEST_M, coarsest_m):
            return shapes


def _away_m(lines: Objects, streets: Streets) -> Floats:
    """About how far each line's middle is from the drive."""
    if streets.focus is None or not len(lines):
        return np.zeros(len(lines))
    scale_m = M_PER_DEG * np.array([np.cos(np.radians(streets.focus[0, 1])), 1])
    bounds = shapely.bounds(lines)
    middles = np.nan_to_num((bounds[:, :2] + bounds[:, 2:]) / 2)
    return np.asarray(KDTree(streets.focus * scale_m).query(middles * scale_m)[0])


def _first(shapes: Objects, order: Ints, most: int) -> Ints:
    """As many of `order` as have `most` points together. An entry costs as much as two."""
    points = shapely.get_num_coordinates(shapes[order])
    return order[(points > 0) & (np.cumsum(points + 2) <= most)]


def _short(names: Objects) -> Objects:
    text = pd.Series(names, dtype=object)
    too_long = text.str.len() > _LONGEST_NAME
    return text.mask(too_long, text.str[: _LONGEST_NAME - 1] + "…").to_numpy()
