"""An OpenStreetMap extract, through GDAL's driver."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import shapely

from drivetest.errors import InputError
from drivetest.extras import gis_library
from pipelines.common.messages import message
from pipelines.readers.gis.features import ONE_AT_A_TIME
from pipelines.readers.gis.streets import tags
from pipelines.readers.gis.streets.record import OSM_CREDIT, Box, Streets
from pipelines.readers.gis.streets.tags import Tagged

SUFFIXES = (".pbf", ".osm")
MAX_LINES = 2_000_000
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
    pyogrio = gis_library("pyogrio", f"{path}: reading it")
    keys = {
        "points": ("place", *names),
        "lines": (*tags.LINE_KEYS, *names),
        "multipolygons": tags.AREA_KEYS,
    }
    with ONE_AT_A_TIME, tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        # An extract cuts the lakes at its edge, and GDAL remarks on each.
        warnings.simplefilter("ignore")
        settings = Path(folder, "osmconf.ini")
        settings.write_text(_settings(keys, pyogrio.__gdal_version__), "utf-8")
        # A large extract's index would otherwise be written into the current folder.
        before = pyogrio.get_gdal_config_option("CPL_TMPDIR")
        pyogrio.set_gdal_config_options({"CPL_TMPDIR": folder})
        try:
            points, lines, areas = (_layer(pyogrio, path, name, box, settings) for name in keys)
        except RuntimeError as error:
            raise InputError(message("street_file.damaged", file=path, error=str(error))) from None
        finally:
            pyogrio.set_gdal_config_options({"CPL_TMPDIR": before})
    return tags.streets(lines, points, areas, OSM_CREDIT, box)


def _require_osm(path: Path) -> None:
    """GDAL goes by content, and some formats that it knows fetch from a network."""
    with path.open("rb") as file:
        head = file.read(1024)
    is_xml = b"<osm" in head and head.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<")
    if b"<OGR" in head or not (is_xml or b"OSMHeader" in head[:32]):
        raise InputError(message("street_file.not_osm", file=path))


def _settings(keys: dict[str, tuple[str, ...]], version: tuple[int, ...]) -> str:
    """With our keys as columns, nothing has to be dug out of `other_tags`."""
    lines = [f"closed_ways_are_polygons={_POLYGONS}", "attribute_name_laundering=no"]
    if version >= (3, 10):
        lines.insert(0, "[general]")
    for layer in (*keys, "multilinestrings", "other_relations"):
        columns = ",".join(dict.fromkeys(keys.get(layer, ("name",))))
        lines += [f"[{layer}]", "osm_id=no", f"attributes={columns}", "other_tags=no"]
    return "\n".join(lines) + "\n"


def _layer(pyogrio: Any, path: Path, layer: str, box: Box | None, settings: Path) -> Tagged:
    """One pass through the file. pyogrio tells GDAL to keep nothing of the other layers."""
    options = {"CONFIG_FILE": str(settings)}
    if path.suffix.lower() == ".osm":
        options["USE_CUSTOM_INDEXING"] = "NO"  # an editor saves nodes in any order
    meta, _, shapes, columns = pyogrio.raw.read(
        path.absolute(), layer=layer, where=_WHERE[layer], bbox=gdal_box(box), **options
    )
    require_few(len(shapes), path)
    named = dict(zip(meta["fields"], columns, strict=True))
    return Tagged(shapely.from_wkb(shapes, on_invalid="fix"), named)


def gdal_box(box: Box | None) -> tuple[float, ...] | None:
    """GDAL knows no box across the date line, so that becomes a belt around the earth."""
    if box is None:
        return None
    if box.west < -180 or box.east > 180:
        return -180, box.south, 180, box.north
    return tuple(box)


def require_few(count: int, path: Path) -> None:
    """Refuse more lines than memory is sure to hold."""
    if count > MAX_LINES:
        raise InputError(message("street_file.too_many", file=path, count=count, limit=MAX_LINES))
