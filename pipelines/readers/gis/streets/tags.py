"""What the attributes of a street file mean. The words are OpenStreetMap's."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely

from drivetest.arrays import Bools
from pipelines.readers.gis.areas import as_name
from pipelines.readers.gis.streets.record import (
    SERVICE,
    Box,
    Objects,
    Places,
    Roads,
    Streets,
    Unclear,
    Water,
)

_MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary")
FOR_CARS = (
    *_MAIN,
    *(f"{name}_link" for name in _MAIN),
    *("unclassified", "residential", "living_street", "road", SERVICE),
)
PATHS = (
    *("footway", "path", "cycleway", "bridleway", "steps", "corridor", "platform", "trail"),
    *("elevator", "proposed", "abandoned"),
)
_NOT_FOR_CARS = (
    *PATHS,
    *("pedestrian", "track", *(f"track_grade{grade}" for grade in range(1, 6))),
    *("busway", "bus_guideway", "raceway", "escape", "construction"),
)
ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the first that is given decides
_CLOSED = (
    *("no", "private", "agricultural", "forestry", "delivery", "customers", "military"),
    *("emergency", "permit", "bus", "psv", "taxi", "official", "employees", "residents"),
)
_NO_STREET = ("parking_aisle", "driveway", "drive-through", "emergency_access", "parking")
_YES = ("yes", "true", "1", "1.0", "y")
_NO = ("no", "false", "0", "0.0", "n")
# F, T and B are Geofabrik's; FT and TF, from and to, are ArcGIS's.
_ALONG, _AGAINST = (*_YES, "f", "ft", "forward"), ("-1", "-1.0", "reverse", "t", "tf", "backward")
_BOTH = (*_NO, "b", "both", "alternating")
_FLOWING = ("river", "stream", "canal")
PLACE_KINDS = (
    *("city", "town", "borough", "suburb", "village"),
    *("quarter", "neighbourhood", "hamlet"),
)
LINE_KEYS = (
    *("name", "ref", "highway", *ACCESS, "service", "area", "oneway", "junction", "tunnel"),
    *("waterway", "natural"),
)
_LOCAL_NAME = ("name", "name:en")
AREA_KEYS = ("natural", "waterway", "landuse")
_LINE, _POLYGON = shapely.GeometryType.LINESTRING, shapely.GeometryType.POLYGON


class Tagged:
    """Single points, lines and polygons, each with the attributes of its feature."""

    def __init__(self, shapes: Objects, columns: Mapping[str, Objects]) -> None:
        parts, feature = shapely.get_parts(shapes, return_index=True)
        parts, part = shapely.get_parts(parts, return_index=True)
        kept = ~shapely.is_empty(parts)
        self.shapes: Objects = parts[kept]
        self.kind = shapely.get_type_id(self.shapes)
        self._rows, self._columns = feature[part][kept], columns

    def has(self, key: str) -> bool:
        """Whether the file has this attribute at all."""
        return key in self._columns

    def foreign_names(self) -> list[str]:
        """The attributes such as "name:ar"."""
        return [key for key in self._columns if key.startswith("name:")]

    def text(self, *keys: str, folded: bool = False) -> Objects:
        """The first of these attributes that is given, or ""."""
        found = np.full(len(self.shapes), "", object)
        for key in filter(self.has, reversed(keys)):
            codes, values = pd.factorize(self._columns[key])
            texts = [as_name(value) for value in values]
            if folded:
                texts = [text.casefold() for text in texts]
            given = np.array([*texts, ""], object)[codes[self._rows]]
            found = np.where(given != "", given, found)
        return found

    def word(self, *keys: str) -> Objects:
        """As `text`, in lower case."""
        return self.text(*keys, folded=True)


def _among(words: Objects, known: tuple[str, ...]) -> Bools:
    return pd.Series(words, dtype=object).isin(known).to_numpy()


def _is_water(tagged: Tagged) -> Bools:
    lake = (tagged.word("natural") == "water") | (tagged.word("waterway") == "riverbank")
    lake |= tagged.word("landuse") == "reservoir"
    flowing = _among(tagged.word("waterway"), _FLOWING) & _among(tagged.word("tunnel"), ("", *_NO))
    line = flowing | (tagged.word("natural") == "coastline")
    is_water: Bools = (lake & (tagged.kind == _POLYGON)) | (line & (tagged.kind == _LINE))
    return is_water


def streets(lines: Tagged, points: Tagged, lakes: Tagged, credit: str, box: Box | None) -> Streets:
    """Sort the shapes by their attributes. One layer may stand for all three."""
    glossary: dict[str, dict[str, str]] = {}
    for tagged in (lines, points):
        local = tagged.text(*_LOCAL_NAME)
        for key in tagged.foreign_names():
            foreign = tagged.text(key)
            both = (foreign != "") & (local != "")
            pairs = pd.DataFrame({"local": local[both], "foreign": foreign[both]}).drop_duplicates()
            # Two streets of one name may be called differently, and neither must get the other's.
            clear = pairs.drop_duplicates("local", keep=False)
            glossary.setdefault(key.removeprefix("name:"), {}).update(clear.to_numpy().tolist())
    roads, unclear = _roads(lines)
    water = _water(*dict.fromkeys([lines, lakes]))
    return Streets(roads, water, _places(points), unclear, credit, box, glossary)


def _water(*layers: Tagged) -> Water:
    """The water among the shapes of all these layers."""
    shapes = np.concatenate([layer.shapes for layer in layers])
    coast = np.concatenate([layer.word("natural") == "coastline" for layer in layers])
    return Water(shapes, coast).only(np.concatenate([_is_water(layer) for layer in layers]))


def _places(tagged: Tagged) -> Places:
    """The named points. If the file tells kinds of place, only the settlements among them."""
    name, kind = tagged.text(*_LOCAL_NAME), tagged.word("place")
    kept = (tagged.kind == shapely.GeometryType.POINT) & (name != "")
    if tagged.has("place") or tagged.has("highway"):
        kept &= _among(kind, PLACE_KINDS)
    return Places(tagged.shapes, name, kind).only(kept)


def _roads(tagged: Tagged) -> tuple[Roads, Unclear]:
    """With an attribute `highway`, the lines that have it. Without, all but the water.

    Footpaths are neither drawn nor driven, and are half of a town's lines, so they are dropped.
    """
    road_class = tagged.word("highway", "class")
    kept = (tagged.kind == _LINE) & (shapely.length(tagged.shapes) > 0)
    if tagged.has("highway"):
        kept &= (road_class != "") & ~_among(tagged.word("area"), _YES)
        drivable = _among(road_class, FOR_CARS)
    else:
        kept &= (tagged.word("waterway") == "") & ~_is_water(tagged)
        drivable = ~_among(road_class, _NOT_FOR_CARS)
    kept &= ~_among(road_class, PATHS)
    drivable = drivable & _open(tagged.word(*ACCESS)) & ~_among(tagged.word("service"), _NO_STREET)

    stated = tagged.word("oneway")
    implied = _among(tagged.word("junction"), ("roundabout", "circular"))
    implied = implied | (road_class == "motorway")
    along = _among(stated, _ALONG) | (implied & (stated == ""))
    one_way = along.astype(np.int8) - _among(stated, _AGAINST).astype(np.int8)
    unknown = kept & drivable & ~_among(stated, ("", "reversible", *_ALONG, *_AGAINST, *_BOTH))
    tunnel = _among(tagged.word("tunnel"), (*_YES, "t"))
    name, reversible = tagged.text(*_LOCAL_NAME, "ref"), stated == "reversible"
    roads = Roads(tagged.shapes, name, road_class, drivable, one_way, reversible, tunnel)
    return roads.only(kept), Unclear(tagged.shapes, stated).only(unknown)


def _open(access: Objects) -> Bools:
    """A list, as "agricultural;forestry", closes a road only if each of its words does."""
    codes, values = pd.factorize(access)
    closed = [all(word.strip() in _CLOSED for word in value.split(";")) for value in values]
    is_open: Bools = ~np.array(closed, bool)[codes]
    return is_open
