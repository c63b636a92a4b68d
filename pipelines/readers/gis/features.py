"""The shapes and attributes of a GeoJSON, KML, KMZ, GeoPackage or Shapefile file, in WGS 84."""

import json
import re
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from drivetest.arrays import Floats
from drivetest.errors import InputError, choices_hint
from drivetest.extras import gis_library
from pipelines.common.messages import Message, message
from pipelines.readers.gis.crs import coordinate_system, is_wgs84, to_wgs84
from pipelines.readers.gis.kml import RawFeature, read_kml
from pipelines.readers.tables.text import read_text, sibling

MAX_BYTES = 2**28
ONE_AT_A_TIME = threading.Lock()  # the warnings that are caught belong to the whole process
STARTS = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
SUFFIXES = (".geojson", ".json", ".kml", ".kmz", *STARTS)
_COMPANIONS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".asc": (".prj", ".asc.aux.xml"),
    ".tif": (".tfw", ".tif.aux.xml", ".tif.msk"),
    ".tiff": (".tfw", ".tiff.aux.xml", ".tiff.msk"),
}
_EDGE_M = 1000
_MALFORMED = (AttributeError, LookupError, TypeError, ValueError, OverflowError, ShapelyError)
_MAX_BRACKETS = 1_000_000  # in a small packed file

Attributes = dict[str, Any]


@dataclass(frozen=True)
class Features:
    """A file's features in their order, in WGS 84."""

    path: Path
    shapes: list[BaseGeometry]  # a feature without one has an empty one
    attributes: list[Attributes]

    def field(self, named: str | None, usual: str, key: str) -> str | None:
        """As `find_field`, among these features' attributes."""
        return find_field(self.path, self.attributes, named, usual, key)

    def polygons(self, index: int, name: str = "") -> BaseGeometry | None:
        """A feature's polygons as one, or None if it has none. A refusal tells its `name`."""
        parts = shapely.get_parts(shapely.get_parts(self.shapes[index]))
        polygons = [_unwrapped(p) for p in parts if p.geom_type == "Polygon" and not p.is_empty]
        if not polygons:
            return None
        for polygon in polygons:
            if not polygon.is_valid:
                raise _invalid(self.path, feature_label(index, name), polygon)
        return joined(polygons)


def feature_label(index: int, name: str = "") -> Message:
    """How a message names the feature at this index: by its number from 1, and any name."""
    if name:
        return message("shapes.named_feature", number=index + 1, name=name)
    return message("shapes.feature", number=index + 1)


def _invalid(path: Path, feature: Message, polygon: BaseGeometry) -> InputError:
    cause, _, place = shapely.is_valid_reason(polygon).rstrip("]").partition("[")
    fault = message("shapes.crosses_itself")
    if "self-intersection" not in cause.lower():
        fault = message("shapes.invalid_polygon", cause=cause.lower())
    longitude, latitude = map(float, place.split()[:2])
    return InputError(
        message(
            "shapes.bad_outline",
            file=path,
            feature=feature,
            fault=fault,
            latitude=latitude,
            longitude=longitude,
        )
    )


def find_field(
    path: Path, attributes: list[Attributes], named: str | None, usual: str, key: str
) -> str | None:
    """The attribute that the user named under `key`, or else the one that matches `usual`."""
    fields = list(dict.fromkeys(name for row in attributes for name in row))
    if named is not None:
        if named not in fields:
            hint: str | Message = message("shapes.no_attributes", key=key)
            if fields:
                hint = choices_hint(named, fields)
            raise InputError(
                message("shapes.unknown_attribute", file=path, key=key, name=named, hint=hint)
            )
        return named
    fitting = [name for name in fields if re.fullmatch(usual, name.strip(), re.IGNORECASE)]
    if len({name.casefold() for name in fitting}) > 1:
        raise InputError(message("shapes.several_attributes", file=path, names=fitting, key=key))
    return next(iter(fitting), None)


def joined(polygons: list[BaseGeometry]) -> BaseGeometry:
    """The union. Parts on both sides of the date line come together beyond 180°."""
    if len(polygons) == 1:
        return polygons[0]
    first_deg = polygons[0].bounds[0]
    turns = [round((first_deg - polygon.bounds[0]) / 360) for polygon in polygons]
    return shapely.union_all([turned(p, t) for p, t in zip(polygons, turns, strict=True)])


def turned(geometry: BaseGeometry, turns: int) -> BaseGeometry:
    """The geometry, moved east by so many times 360°."""
    return shapely.transform(geometry, lambda places: places + np.array([360 * turns, 0]))


def _unwrapped(polygon: BaseGeometry) -> BaseGeometry:
    def eastwards(places: Floats) -> Floats:
        return np.column_stack([places[:, 0] % 360, places[:, 1]])

    west, _, east, _ = polygon.bounds
    if east - west > 180:
        return shapely.transform(polygon, eastwards)
    return polygon


def companions(path: Path) -> list[Path]:
    """The files beside this one that are read with it."""
    beside = (sibling(path, suffix) for suffix in _COMPANIONS.get(path.suffix.lower(), ()))
    return [file for file in beside if file]


def require_start(path: Path, starts: tuple[bytes, ...]) -> None:
    """GDAL goes by content, and some formats that it knows fetch from a network."""
    if not path.is_file():
        raise InputError(message("shapes.no_file", file=path))
    with path.open("rb") as file:
        if not file.read(32).lstrip().lower().startswith(tuple(map(bytes.lower, starts))):
            raise InputError(message("shapes.other_content", file=path, suffix=path.suffix))


def read_features(
    path: Path,
    notes: list[Message],
    *,
    crs: str | None = None,
    layer: str | None = None,
    choose: Callable[[list[Attributes]], list[bool]] | None = None,
) -> Features:
    """The features of a file, in WGS 84.

    `crs` overrules the coordinate system that the file declares, and `layer` names a layer of a
    GeoPackage. `choose` says which features are needed. The others get an empty shape.
    """
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(message("shapes.unknown_kind", file=path, suffixes=SUFFIXES))
    declared: str | None = "OGC:CRS84"
    if suffix in STARTS:
        features, declared = _with_gdal(path, layer, notes)
    elif layer is not None:
        raise InputError(message("shapes.no_layers", file=path))
    elif suffix in (".kml", ".kmz"):
        features = read_kml(path, notes, MAX_BYTES)
    else:
        features, declared = _geojson(path, notes)
    system = coordinate_system(path, declared, crs, notes)
    attributes = [feature.attributes for feature in features]
    needed = [True] * len(features)
    if choose:
        needed = choose(attributes)
    shapes = np.full(len(features), shapely.Point(), object)
    for index, feature in enumerate(features):
        if needed[index] and isinstance(feature.shape, InputError):
            raise feature.shape
        if needed[index] and feature.shape is not None:
            shapes[index] = feature.shape
    if not is_wgs84(system) and system.is_projected:
        # Long edges are straight in the file's own system. The limit is for absurd coordinates.
        shapes = shapely.segmentize(shapes, np.fmax(_EDGE_M, shapely.length(shapes) / 10_000))
    shapes = shapely.transform(shapes, lambda places: to_wgs84(places, system, path, notes))
    return Features(path, list(shapes), attributes)


def _geojson(path: Path, notes: list[Message]) -> tuple[list[RawFeature], str]:
    text, most = read_text(path, notes, MAX_BYTES), max(_MAX_BRACKETS, path.stat().st_size)
    if text.count("[") + text.count("{") > most:
        raise InputError(message("shapes.too_many_parts", file=path, limit=most))
    try:
        data = json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(message("shapes.not_json", file=path, error=str(error))) from None
    del text
    features: list[RawFeature] = []
    try:
        declared = (data.get("crs") or {"properties": {"name": "OGC:CRS84"}})["properties"]
        items = [data]
        if data["type"] == "FeatureCollection":
            items = data["features"]
        for item in items:
            attributes = {**(item.get("properties") or {})}
            features.append(RawFeature(_shape(item, path, len(features) + 1), attributes))
        return features, str(declared.get("name") or f"EPSG:{declared['code']}")
    except _MALFORMED as error:
        raise _not_geojson(path, len(features) + 1, error) from None


def _shape(item: Any, path: Path, number: int) -> BaseGeometry | InputError | None:
    try:
        geometry = item
        if item["type"] == "Feature":
            geometry = item["geometry"]
        if not geometry:
            return None
        with np.errstate(invalid="ignore"):
            return shape(geometry)
    except _MALFORMED as error:
        return _not_geojson(path, number, error)


def _not_geojson(path: Path, number: int, error: Exception) -> InputError:
    cause: str | Message = str(error)[:100]
    if isinstance(error, KeyError):
        cause = message("shapes.missing_member", name=str(error))
    return InputError(message("shapes.not_geojson", file=path, feature=number, cause=cause))


def _with_gdal(
    path: Path, layer: str | None, notes: list[Message]
) -> tuple[list[RawFeature], str | None]:
    require_start(path, (STARTS[path.suffix.lower()],))
    pyogrio = gis_library("pyogrio", f"{path}: reading it")
    try:
        layers = [name for name, kind in pyogrio.list_layers(path.absolute()) if kind]
        if layer not in layers and (layer is not None or len(layers) != 1):
            hint = choices_hint(layer or "", layers)
            raise InputError(message("shapes.which_layer", file=path, hint=hint))
        with ONE_AT_A_TIME, warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            meta, _, shapes, columns = pyogrio.raw.read(path.absolute(), layer=layer or layers[0])
        for remark in remarks:
            notes.append(message("shapes.gdal_remark", file=path.name, text=str(remark.message)))
        features = []
        for index, geometry in enumerate(shapely.from_wkb(shapes, on_invalid="ignore")):
            if geometry is None and shapes[index] is not None:
                geometry = InputError(
                    message("shapes.damaged_feature", file=path, feature=index + 1)
                )
            values = [column[index] for column in columns]
            features.append(RawFeature(geometry, dict(zip(meta["fields"], values, strict=True))))
        return features, meta["crs"]
    except (RuntimeError, ShapelyError, UnicodeError) as error:
        raise InputError(message("shapes.unreadable", file=path, error=str(error))) from None
