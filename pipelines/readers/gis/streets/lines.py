"""Streets from a GIS file or a GPX file of lines."""

import re
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer
from shapely.errors import ShapelyError

from drivetest.errors import InputError, choices_hint
from drivetest.extras import gis_library
from pipelines.common.messages import Message, message
from pipelines.readers.gis import features
from pipelines.readers.gis.crs import WGS84, coordinate_system, to_wgs84
from pipelines.readers.gis.streets import tags
from pipelines.readers.gis.streets.osm import gdal_box, require_few
from pipelines.readers.gis.streets.record import OSM_CREDIT, Box, Objects, Streets
from pipelines.readers.tables.text import read_text

SUFFIXES = (*features.SUFFIXES, ".gpx")
_Table = tuple[Objects, dict[str, Objects]]  # the shapes, and each attribute's values
_SPELLINGS = {
    "class": ("fclass", "road_class", "class"),
    "oneway": ("oneway", "one_way"),
    "motor_vehicle": ("motor_vehicle", "motor_vehi"),  # a Shapefile cuts a name at ten letters
    "name": ("name", "street", "street_name", "road_name"),
}
_FROM_OSM = {"osm_id", "osmid", "@id", "osm_way_id", "full_id", "osm_type", "other_tags"}
_OTHER_TAG = r'"{}"=>"((?:[^"\\]|\\.)*)"'
_WHOLE_TAGS = r'(?:"(?:[^"\\]|\\.)*"=>"(?:[^"\\]|\\.)*",?)*'


def read_lines(
    path: Path,
    box: Box | None,
    names: tuple[str, ...],
    notes: list[Message],
    *,
    crs: str | None,
    layer: str | None,
    name_field: str | None,
    class_field: str | None,
) -> Streets:
    """What reaches into `box`, or more. `names` are the attributes of names to read."""
    suffix = path.suffix.lower()
    if suffix in features.STARTS:
        shapes, given = _with_gdal(path, box, crs, layer, notes)
    elif layer is not None:
        raise InputError(message("shapes.no_layers", file=path))
    elif suffix == ".gpx":
        shapes, given = _gpx(path, notes)
    else:
        read = features.read_features(path, notes, crs=crs)
        table = pd.DataFrame(read.attributes, dtype=object)
        shapes = np.array(read.shapes, object)
        given = {str(key): table[key].map(str, na_action="ignore").to_numpy() for key in table}
    columns = _in_our_words(given, names)
    for key, field in (("name", name_field), ("class", class_field)):
        if field is not None:
            features.find_field(path, [given], field, "", f"{key}_field")
            columns[key] = given[field]
    if class_field is not None:
        columns.pop("highway", None)
    if name_field is not None:
        columns = {key: values for key, values in columns.items() if not key.startswith("name:")}
    if count := _cut_short(columns):
        notes.append(message("street_file.tags_cut", file=path.name, count=count))
    tagged = tags.Tagged(shapely.force_2d(shapes), columns)
    credit = ""
    if _FROM_OSM & columns.keys():
        credit = OSM_CREDIT
    return tags.streets(tagged, tagged, tagged, credit, box)


def _in_our_words(given: dict[str, Objects], names: tuple[str, ...]) -> dict[str, Objects]:
    columns = {key.strip().casefold(): values for key, values in given.items()}
    if "other_tags" in columns:  # where QGIS and ogr2ogr leave most of an extract's tags
        others = pd.Series(columns["other_tags"], dtype="str")
        for key in {*tags.LINE_KEYS, *names} - columns.keys():
            found = others.str.extract(_OTHER_TAG.format(re.escape(key)), expand=False)
            columns[key] = found.to_numpy(object)
    spellings = {name: (name, name.replace(":", "_")) for name in names} | _SPELLINGS
    for key, spelt in spellings.items():
        if known := [name for name in spelt if name in columns]:
            columns[key] = columns[known[0]]
    return columns


def _cut_short(columns: dict[str, Objects]) -> int:
    """How many roads have lost tags, since a Shapefile holds only 254 bytes of a text."""
    if not {"other_tags", "highway"} <= columns.keys():
        return 0
    for_cars = pd.Series(columns["highway"]).isin(tags.FOR_CARS)
    others = pd.Series(columns["other_tags"], dtype="str")[for_cars].dropna()
    return int((~others.str.fullmatch(_WHOLE_TAGS)).sum())


def _with_gdal(
    path: Path, box: Box | None, crs: str | None, layer: str | None, notes: list[Message]
) -> _Table:
    features.require_start(path, (features.STARTS[path.suffix.lower()],))
    pyogrio = gis_library("pyogrio", f"{path}: reading it")
    try:
        with features.ONE_AT_A_TIME, warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            layer = _chosen_layer(path, dict(pyogrio.list_layers(path.absolute())), layer)
            declared = pyogrio.read_info(path.absolute(), layer=layer)["crs"]
            system, bounds = coordinate_system(path, declared, crs, notes), gdal_box(box)
            if bounds is not None:
                to_file = Transformer.from_crs(WGS84, system, always_xy=True)
                bounds = to_file.transform_bounds(*bounds, densify_pts=50)
                if not np.isfinite(bounds).all():
                    bounds = None
            meta, numbers, shapes, columns = pyogrio.raw.read(
                path.absolute(), layer=layer, bbox=bounds, return_fids=True
            )
        require_few(len(shapes), path)
        shapes = shapely.from_wkb(shapes)
    except (RuntimeError, ShapelyError, UnicodeError) as error:
        raise InputError(message("shapes.unreadable", file=path, error=str(error))) from None
    for text in dict.fromkeys(str(remark.message) for remark in remarks):
        notes.append(message("shapes.gdal_remark", file=path.name, text=text))
    shapes = shapely.transform(shapes, lambda places: to_wgs84(places, system, path, notes))
    order = np.argsort(numbers)  # a spatial index gives them in an order that depends on the box
    named = zip(meta["fields"], columns, strict=True)
    return shapes[order], {key: values[order] for key, values in named}


def _chosen_layer(path: Path, kinds: dict[str, str | None], layer: str | None) -> str:
    """The named layer, or the only one, or the only one of lines."""
    layers = [name for name, kind in kinds.items() if kind]
    fitting = [name for name in layers if "LineString" in str(kinds[name])] or layers
    if layer is None and len(fitting) == 1:
        return fitting[0]
    if layer is None or layer not in layers:
        hint = choices_hint(layer or "", layers)
        raise InputError(message("street_file.which_layer", file=path, hint=hint))
    return layer


def _gpx(path: Path, notes: list[Message]) -> _Table:
    """Each route and each segment of a track is a street, and each waypoint a place."""
    text = read_text(path, notes, features.MAX_BYTES)
    try:
        if "<!ENTITY" in text:
            raise ElementTree.ParseError(message("kml.entities"))
        root = ElementTree.fromstring(text.strip())
        runs = [(point, [point]) for point in root.iterfind("{*}wpt")]
        runs += [(route, route.findall("{*}rtept")) for route in root.iterfind("{*}rte")]
        for track in root.iterfind("{*}trk"):
            runs += [(track, part.findall("{*}trkpt")) for part in track.iterfind("{*}trkseg")]
        shapes, names = [], []
        for element, points in runs:
            places = np.array(
                [(point.attrib["lon"], point.attrib["lat"]) for point in points], float
            )
            places = to_wgs84(places, WGS84, path, notes)
            if element in points:
                shapes.append(shapely.points(places[0]))
            elif len(points) > 1:
                shapes.append(shapely.linestrings(places))
            else:
                continue
            names.append(element.findtext("{*}name"))
    except InputError:
        raise
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(message("street_file.not_gpx", file=path, error=str(error))) from None
    return np.array(shapes, object), {"name": np.array(names, object)}
