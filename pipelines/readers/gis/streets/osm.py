"""An OpenStreetMap extract, through GDAL's driver."""

import mmap
import tempfile
from pathlib import Path

import numpy as np
import shapely

from drivetest.errors import InputError
from drivetest.extras import gis_library
from pipelines.common.messages import message
from pipelines.readers.gis.features import ONE_AT_A_TIME
from pipelines.readers.gis.streets import osm_pass, tags
from pipelines.readers.gis.streets.record import OSM_CREDIT, Box, Streets
from pipelines.readers.gis.streets.tags import Tagged

SUFFIXES = (".pbf", ".osm")
MAX_LINES = 2_000_000
_APART_FROM_BYTES = 2**23
_WHERE = {
    "points": "place IS NOT NULL",
    "lines": f"(highway IS NOT NULL AND highway NOT IN {tags.PATHS}) OR waterway IS NOT NULL "
    "OR \"natural\" = 'coastline'",
    "multipolygons": "\"natural\" = 'water' OR waterway = 'riverbank' OR landuse = 'reservoir'",
}
# GDAL's own list would make a polygon of a ring road that is also a boundary.
_POLYGONS = "natural=water,waterway=riverbank,landuse=reservoir"


def read_osm(path: Path, box: Box | None, names: tuple[str, ...]) -> Streets:
    """What reaches into `box`, or a little more. `names` are the tags of names to read."""
    _require_osm(path)
    version = gis_library("pyogrio", f"{path}: reading it").__gdal_version__
    keys = {
        "points": ("place", *names),
        "lines": (*tags.LINE_KEYS, *names),
        "multipolygons": tags.AREA_KEYS,
    }
    with tempfile.TemporaryDirectory() as folder:
        settings = Path(folder, "osmconf.ini")
        settings.write_text(_settings(keys, version), "utf-8")
        points, lines, areas = (_layer(path, name, box, settings) for name in keys)
    return tags.streets(lines, points, areas, OSM_CREDIT, box)


def _require_osm(path: Path) -> None:
    """GDAL goes by content, and some formats that it knows fetch from a network."""
    with path.open("rb") as file:
        head = file.read(1024)
    is_xml = b"<osm" in head and head.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<")
    if b"<OGR" in head or not (is_xml or b"OSMHeader" in head[:32]):
        raise InputError(message("street_file.not_osm", file=path))
    if is_xml:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
            first_way, last_node = text.find(b"<way "), text.rfind(b"<node ")
        # GDAL would quietly draw each way through only those nodes that came before it.
        if first_way >= 0 and not 0 <= last_node < first_way:
            raise InputError(message("street_file.nodes_last", file=path))


def _settings(keys: dict[str, tuple[str, ...]], version: tuple[int, ...]) -> str:
    """With our keys as columns, nothing has to be dug out of `other_tags`."""
    lines = [f"closed_ways_are_polygons={_POLYGONS}", "attribute_name_laundering=no"]
    if version >= (3, 10):
        lines.insert(0, "[general]")
    for layer in (*keys, "multilinestrings", "other_relations"):
        columns = ",".join(dict.fromkeys(keys.get(layer, ("name",))))
        lines += [f"[{layer}]", "osm_id=no", f"attributes={columns}", "other_tags=no"]
    return "\n".join(lines) + "\n"


def _layer(path: Path, layer: str, box: Box | None, settings: Path) -> Tagged:
    """One pass through the file. pyogrio tells GDAL to keep nothing of the other layers."""
    request = {"layer": layer, "where": _WHERE[layer], "bbox": gdal_box(box)}
    request |= {"CONFIG_FILE": str(settings)}
    if path.suffix.lower() == ".osm":
        request["USE_CUSTOM_INDEXING"] = "NO"  # an editor saves nodes in any order
    arguments = str(path.absolute()), str(settings.parent), request
    try:
        if path.stat().st_size > _APART_FROM_BYTES:
            shapes, columns = osm_pass.read_apart(*arguments)
        else:
            with ONE_AT_A_TIME:
                shapes, columns = osm_pass.read(*arguments)
    except RuntimeError as error:
        raise InputError(message("street_file.damaged", file=path, error=str(error))) from None
    require_few(len(shapes), path)
    return Tagged(np.asarray(shapely.from_wkb(shapes, on_invalid="fix")), columns)


def gdal_box(box: Box | None) -> tuple[float, float, float, float] | None:
    """GDAL knows no box across the date line, so that becomes a belt around the earth."""
    if box is None:
        return None
    if box.west < -180 or box.east > 180:
        return -180, box.south, 180, box.north
    return box.west, box.south, box.east, box.north


def require_few(count: int, path: Path) -> None:
    """Refuse more lines than memory is sure to hold."""
    if count > MAX_LINES:
        raise InputError(message("street_file.too_many", file=path, count=count, limit=MAX_LINES))
