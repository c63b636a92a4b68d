"""Columns of positions, in any usual notation or projection, as WGS 84 degrees."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from drivetest.arrays import Bools, Floats
from drivetest.errors import InputError
from pipelines.campaign.source import TableSource
from pipelines.readers.cells import Table, Text, mask, matches, plain_numbers
from pipelines.readers.names import plain

_AXES = {"latitude": ("NS", 90), "longitude": ("EW", 180)}
_HEMISPHERE = {
    "latitude": r"ns|northsouth|lat(itude)?(dir|direction|ref|hem|hemisphere|ns)",
    "longitude": r"ew|eastwest|(lon|long|longitude)(dir|direction|ref|hem|hemisphere|ew)",
}
_NAMELESS = r"column\d+|(hem|hemi|hemisphere|ref|ind|indicator|(ns|ew)\w*)\d?"
_SIDES = {
    "latitude": ("N|north|norte?|nord", "S|south|sur|sud|süd"),
    "longitude": ("E|east|este?|ost", "W|O|west|oeste|ouest"),
}
_IN_HEADER = {"latitude": r"[ _(\[°](s|south)\W*$", "longitude": r"[ _(\[°](w|west)\W*$"}
_PART = r"\d+(?:\.\d*)?"
_ANGLE = (
    rf"^(?P<before>[NSEWO]?) ?(?P<sign>[-+]?)(?P<degrees>{_PART})"
    rf"(?:[°ºD: -]+(?P<minutes>{_PART})(?:['′’´: -]+(?P<seconds>{_PART}))?)?"
    r"""[°º'′’´"″” ]*(?P<after>[NSEWO]?)$"""
)
_DEGREES_CURE = (
    "Give decimal degrees (WGS 84), and check that the two columns are not swapped. For degrees "
    'and minutes run together set position_format = "ddmm"; for metres, crs and columns.easting.'
)
_BEYOND_AREA_DEG = 6


class _Angles(NamedTuple):
    size: Floats  # without its sign
    negative: Bools
    lone: Bools  # one number, with neither minutes nor seconds after it
    packed: bool  # as NMEA writes it: 4041.5423N


def has_positions(found: Mapping[str, int]) -> bool:
    return {"latitude", "longitude"} <= found.keys() or {"easting", "northing"} <= found.keys()


def read_positions(
    table: Table, found: Mapping[str, int], source: TableSource, notes: list[str]
) -> tuple[Floats, Floats]:
    """Latitude and longitude, both NaN where either is missing or both are 0."""
    grid = {"easting", "northing"} <= found.keys()
    if grid and (source.crs or not {"latitude", "longitude"} <= found.keys()):
        east, north = (table.amounts(found[k], source.no_value) for k in ("easting", "northing"))
        column = found["easting"]
        if source.crs is None:
            raise InputError(
                f"{table.path}: {table.names[column]!r} and {table.names[found['northing']]!r} "
                'are in a coordinate system that is not stated. Set crs, such as "EPSG:32632" for '
                'UTM zone 32 north, or "EPSG:4326" for degrees.'
            )
    else:
        north, east = _degrees(table, found, source, notes)
        column, grid = found["longitude"], False
    lost = np.isnan(north + east) | ((north == 0) & (east == 0))
    north[lost] = east[lost] = np.nan
    if source.crs is None:
        return north, east
    return _to_wgs84(table, column, (east, north), source.crs, grid, notes)


def _degrees(
    table: Table, found: Mapping[str, int], source: TableSource, notes: list[str]
) -> list[Floats]:
    angles = {axis: _angles(table, found, axis, source) for axis in _AXES}
    packed = source.position_format == "ddmm"
    if source.position_format is None and any(own.packed for own in angles.values()):
        packed = True
        notes.append(f"{table.path.name}: positions were read as degrees and minutes (ddmm.mm).")
    result = []
    for axis, (size, negative, lone, _) in angles.items():
        column, limit = found[axis], _AXES[axis][1]
        if packed:
            table.refuse(lone & (size % 100 >= 60), column, "has 60 minutes or more. Correct it.")
            size = np.where(lone, size // 100 + size % 100 / 60, size)
        table.refuse(size > limit, column, f"is outside ±{limit} for {axis}. {_DEGREES_CURE}")
        result.append(np.where(negative, -size, size))
    return result


def _hemispheres(
    table: Table, found: Mapping[str, int], axis: str, source: TableSource
) -> Text | None:
    """The column of N and S, or of E and W, that belongs to this axis."""
    column = found[axis]
    if re.search(_IN_HEADER[axis], table.names[column], re.I):
        return pa.repeat(_AXES[axis][0][1], len(table))
    for index, name in enumerate(table.names):
        called = re.fullmatch(_HEMISPHERE[axis], plain(name))
        if index in found.values() or not (called or index == column + 1):
            continue
        sample = table.columns[index][:: 1 + len(table) // 1000]
        fitting = matches(sample, f"(?i)^({'|'.join(_SIDES[axis])})$")
        if not fitting.any():
            continue
        if called or re.fullmatch(_NAMELESS, plain(name)) or _settle(table, index, axis, source):
            return pc.utf8_slice_codeunits(pc.fill_null(table.text(index), ""), 0, 1)
    return None


def _settle(table: Table, index: int, axis: str, source: TableSource) -> bool:
    """Whether the next column is the hemisphere, when it could be a heading or a site's name."""
    cells = table.text(index)
    positive, negative = (matches(cells, f"(?i)^({side})$") for side in _SIDES[axis])
    signed = matches(table.columns[index - 1], "^[-−]|(?i:[NSEW])").any()
    mostly = (positive | negative).sum() > (len(cells) - cells.null_count) / 2
    if signed or not mostly or source.position_format == "degrees":
        return False
    header = "/".join(_AXES[axis][0])
    table.refuse(
        negative,
        index,
        f"may be the hemisphere of the {axis} before it. If so, name the column {header}. If not, "
        'set position_format = "degrees", or move the column.',
    )
    return bool(positive.sum() + cells.null_count == len(cells))


def _angles(table: Table, found: Mapping[str, int], axis: str, source: TableSource) -> _Angles:
    column, no_value = found[axis], source.no_value
    beside = _hemispheres(table, found, axis, source)
    if beside is None:
        with suppress(InputError):
            values = replace(table, units={}).numbers(column, no_value)
            return _Angles(np.abs(values), values < 0, np.ones(len(table), bool), packed=False)
    cells = plain_numbers(pc.utf8_upper(table.text(column, no_value)))
    cells = pc.replace_substring_regex(cells, r"[\s\p{Z}]+", " ")
    codes = [f"{code:g}" for code in no_value if not isinstance(code, str)]
    given = mask(pc.is_valid(cells)) & ~mask(pc.is_in(cells, pa.array(codes, pa.string())))
    parts = pc.extract_regex(cells, _ANGLE)
    table.refuse(
        given & mask(pc.is_null(parts)),
        column,
        "is not a position such as 50.1234, 50°07'24\"N or 5007.404N. Correct it, or empty the "
        "cell.",
    )
    text = {
        key: pc.fill_null(pc.struct_field(parts, key), "") for key in re.findall(r"<(\w+)>", _ANGLE)
    }
    degrees, minutes, seconds = (
        np.asarray(pc.cast(pc.binary_join_element_wise("0", text[key], ""), pa.float64()))
        for key in ("degrees", "minutes", "seconds")
    )
    lone = mask(pc.equal(text["minutes"], ""))
    wrong = (np.maximum(minutes, seconds) > 60) | (~lone & (degrees % 1 != 0))
    table.refuse(given & wrong, column, "has impossible minutes or seconds. Correct it.")
    own = pc.binary_join_element_wise(text["before"], text["after"], "")
    if beside is not None:
        own = pc.if_else(pc.equal(own, ""), pc.utf8_upper(beside), own)
    if axis == "longitude":
        own = _settle_o(table, column, own)
    positive, negative = (mask(pc.equal(own, letter)) for letter in _AXES[axis][0])
    lettered, minus = mask(pc.not_equal(own, "")), mask(pc.equal(text["sign"], "-"))
    table.refuse(
        given & ((lettered & ~positive & ~negative) | (minus & positive)),
        column,
        f"has a letter or sign that does not fit a {axis}. Check that the columns are not swapped.",
    )
    size = np.where(given, degrees + minutes / 60 + seconds / 3600, np.nan)
    if (negative & given).any():
        unsigned = given & ~lettered & ~minus & (size > 0)
        table.refuse(unsigned, column, "has no hemisphere, as the others do. Add it.")
    long = matches(text["degrees"], r"^\d{4}") & lone & lettered
    return _Angles(size, minus | negative, lone, bool(long.any() and long[size > 0].all()))


def _settle_o(table: Table, column: int, letters: Text) -> Text:
    """O is east in German, and west in French and Spanish."""
    name = plain(table.names[column])
    if re.search("lae?nge", name):
        return pc.replace_substring(letters, "O", "E")
    if not re.search("longitud(?!e)", name):
        cure = "has O, which is east in German and west in French. Replace it with E or W."
        table.refuse(mask(pc.equal(letters, "O")), column, cure)
    return pc.replace_substring(letters, "O", "W")


def _to_wgs84(
    table: Table, column: int, xy: tuple[Floats, Floats], name: str, grid: bool, notes: list[str]
) -> tuple[Floats, Floats]:
    from pyproj import CRS, Transformer

    crs = CRS(name)
    if crs.is_projected and not grid:
        raise InputError(
            f"{table.path}: crs is a projection, but the positions are latitude and longitude. "
            "Remove it, or name the columns easting and northing under columns."
        )
    transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    longitude, latitude = (
        np.array(part) for part in transformer.transform(xy[0].tolist(), xy[1].tolist())
    )
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    margin = _BEYOND_AREA_DEG
    inside = (latitude >= max(south - margin, -90)) & (latitude <= min(north + margin, 90))
    with np.errstate(invalid="ignore"):
        inside &= (longitude - west + margin) % 360 <= (east - west) % 360.001 + 2 * margin
    given = ~np.isnan(xy[0])
    table.refuse(
        given & ~inside,
        column,
        f"lies far outside the area of {crs.name}. Check crs, and the order of the columns.",
    )
    notes.append(f"{table.path.name}: positions were converted from {crs.name} to WGS 84.")
    return np.where(given, latitude, np.nan), np.where(given, longitude, np.nan)
