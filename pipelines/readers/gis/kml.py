"""The placemarks of a KML or KMZ file."""

import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import shapely
from shapely.errors import ShapelyError
from shapely.geometry.base import BaseGeometry

from drivetest.errors import InputError
from pipelines.common.messages import Message, message
from pipelines.readers.tables.packed import read_member, require_modest
from pipelines.readers.tables.text import decode, read_bytes

# Each is the limit for a small file. A larger one may hold one for every few of its bytes.
_MAX_ELEMENTS = 500_000
_MAX_NUMBERS = 1_000_000
_BYTES_PER_ELEMENT = 4


class RawFeature(NamedTuple):
    """A feature in its file's own coordinates."""

    # A shape that cannot be read stands as its error, which is raised only if the shape is needed.
    shape: BaseGeometry | InputError | None
    attributes: dict[str, Any]


def read_kml(path: Path, notes: list[Message], limit: int) -> list[RawFeature]:
    """Each placemark, in WGS 84. A file that unpacks to over `limit` bytes is refused."""
    data = read_bytes(path, limit)
    if data.startswith(b"PK"):
        data = _unzipped(data, path, limit)
    _require_few(data, path)
    encoding = None
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data):
        encoding = declared[1].decode()
    try:
        text = decode(data, path, notes, encoding)
        if "<!ENTITY" in text:
            raise ElementTree.ParseError(message("kml.entities"))
        root = ElementTree.fromstring(text.strip())
    except (ElementTree.ParseError, LookupError) as error:
        raise InputError(message("kml.not_kml", file=path, error=str(error))) from None
    if root.find(".//{*}NetworkLink") is not None:
        raise InputError(message("kml.network_link", file=path))
    placemarks: list[RawFeature] = []
    for placemark in root.iterfind(".//{*}Placemark"):
        try:
            shape: BaseGeometry | InputError = _geometry(placemark)
        except (ValueError, ShapelyError) as error:
            shape = InputError(
                message(
                    "kml.bad_coordinates",
                    file=path,
                    placemark=len(placemarks) + 1,
                    error=str(error),
                )
            )
        placemarks.append(RawFeature(shape, _attributes(placemark)))
    return placemarks


def _require_few(data: bytes, path: Path) -> None:
    """Counted before parsing, since each takes a hundred times its bytes once it is parsed."""
    size = path.stat().st_size
    elements = max(_MAX_ELEMENTS, size // _BYTES_PER_ELEMENT)
    for what, count, most in (
        (message("kml.elements"), data.count(b"<") - data.count(b"</"), elements),
        (message("kml.placemarks"), data.count(b"<Placemark"), elements // 10),
        (message("kml.attributes"), data.count(b"="), 2 * elements),
        (message("kml.coordinates"), data.count(b","), max(_MAX_NUMBERS, size)),
    ):
        if count > most:
            raise InputError(
                message("kml.too_many", file=path, count=count, parts=what, limit=most)
            )


def _unzipped(data: bytes, path: Path, limit: int) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [m for m in archive.infolist() if m.filename.lower().endswith(".kml")]
            if len(members) == 1 and members[0].file_size <= limit:
                require_modest(path, members[0].file_size)
                return read_member(archive, members[0].filename)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(message("kml.damaged_kmz", file=path, error=str(error))) from None
    raise InputError(message("kml.not_one_member", file=path, limit_mib=limit / 2**20))


def _corners(element: Element | None) -> list[list[float]]:
    text = ""
    if element is not None:
        text = element.findtext(".//{*}coordinates", "")
    # Every corner has a comma, so more words than that need not be split.
    words = ",".join(map(str.strip, text.split(","))).split(maxsplit=text.count(","))
    corners = [word.split(",") for word in words]
    if not corners or any(len(corner) not in (2, 3) for corner in corners):
        raise ValueError(message("kml.coordinates_begin", text=text.strip()[:40]))
    return [[float(number) for number in corner[:2]] for corner in corners]


def _geometry(placemark: Element) -> BaseGeometry:
    parts: list[BaseGeometry] = [
        shapely.Polygon(
            _corners(polygon.find("{*}outerBoundaryIs")),
            [_corners(ring) for ring in polygon.iterfind("{*}innerBoundaryIs/{*}LinearRing")],
        )
        for polygon in placemark.iterfind(".//{*}Polygon")
    ]
    if not parts:
        lines = map(_corners, placemark.iterfind(".//{*}LineString"))
        parts = [shapely.LineString(corners) for corners in lines if len(corners) > 1]
    # A point beside a polygon or a line only carries its label.
    parts = parts or [shapely.Point(_corners(p)[0]) for p in placemark.iterfind(".//{*}Point")]
    if len(parts) == 1:
        return parts[0]
    return shapely.GeometryCollection(parts)


def _attributes(placemark: Element) -> dict[str, Any]:
    attributes: dict[str, Any] = {}
    if name := placemark.findtext("{*}name"):
        attributes["name"] = name
    for data in placemark.iterfind(".//{*}Data"):
        attributes[data.get("name", "")] = data.findtext("{*}value")
    for data in placemark.iterfind(".//{*}SimpleData"):
        attributes[data.get("name", "")] = data.text
    return attributes
