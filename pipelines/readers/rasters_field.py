"""Someone else's predicted field strength, as a GeoTIFF or an ESRI ASCII grid."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from drivetest.arrays import Floats
from drivetest.errors import InputError
from pipelines.readers.rasters import CACHE, Cells, Mosaic, Tile
from pipelines.readers.rasters_files import geotiff, placement, sidecars, stamp
from pipelines.readers.text import head_text, read_head, read_text

_LIMITS_DBUVM = (-90, 200)
_MAX_CELLS = 2**25  # of an ASCII grid, which is read whole
_KEYS = (
    *("ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter"),
    *("cellsize", "dx", "dy", "nodata_value"),
)
_HEADER = "ncols, nrows, xllcorner, yllcorner, cellsize and NODATA_value, each with a number"
_CRS_CURE = 'Name it with crs under [prediction.operator], as in "EPSG:32632".'


@dataclass(frozen=True, kw_only=True)
class _GeoTiff(Tile):
    path: Path

    def read(self, rows: slice, columns: slice) -> Cells:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        with geotiff(self.path) as source:
            cells = source.read(1, window=window, masked=True).astype(np.float32).filled(np.nan)
            return np.asarray(cells * source.scales[0] + source.offsets[0], np.float32)


@dataclass(frozen=True, kw_only=True)
class _AsciiGrid(Tile):
    path: Path
    start: int  # the number of lines before the values
    no_data: float

    def _whole(self) -> Cells:
        lines = {}
        for number, line in enumerate(_plain(read_text(self.path, [])).split("\n"), 1):
            if number > self.start and (words := line.split()):
                lines[number] = self._values(words, number)
        # Rows may be wrapped. If they are not, a wrong length would shift all that follows.
        if len(lines) > 1 and len(lines) in (self.rows, self.columns):
            for number, values in lines.items():
                if len(values) != self.columns:
                    raise InputError(
                        f"{self.path}, line {number}: it has {len(values):,} values, but ncols is "
                        f"{self.columns:,}. Export it again."
                    )
        if (count := sum(map(len, lines.values()))) != self.rows * self.columns:
            raise InputError(
                f"{self.path}: it has {count:,} values, but its header promises "
                f"{self.rows * self.columns:,}. Export it again."
            )
        return np.concatenate(list(lines.values())).reshape(self.rows, self.columns)

    def _values(self, words: list[str], number: int) -> Cells:
        try:
            values = np.array(words, float)
        except ValueError as error:
            raise InputError(
                f"{self.path}, line {number}: {str(error).partition(': ')[2][:40]} is not a "
                "number. Export it again, with spaces between the values."
            ) from None
        # A header often rounds the lowest float32 otherwise than the cells do.
        values[np.isclose(values, self.no_data, rtol=1e-6, atol=0)] = np.nan
        return values.clip(-1e38, 1e38).astype(np.float32)

    def read(self, rows: slice, columns: slice) -> Cells:
        return CACHE.get(self, self._whole)[rows, columns]


class FieldRaster:
    """One band in dBµV/m. It pickles small, and threads may share it."""

    def __init__(self, path: Path, crs: str | None = None) -> None:
        if not path.is_file():
            raise InputError(f"{path}: no such file. Check its name and its folder.")
        if path.suffix.lower() not in (".tif", ".tiff", ".asc"):
            raise InputError(f"{path}: give a GeoTIFF (.tif) or an ESRI ASCII grid (.asc).")
        opened = _ascii_grid if path.suffix.lower() == ".asc" else _geotiff
        self._tile = opened(path.absolute(), crs)

    @property
    def bounds_deg(self) -> tuple[float, float, float, float]:
        return self._tile.bounds_deg

    def field_dbuvm(self, latitude: Floats, longitude: Floats) -> Floats:
        """The value of the cell that each place lies in, or NaN."""
        found = Mosaic((self._tile,)).sample(latitude, longitude, smooth=False)
        if (odd := (found < _LIMITS_DBUVM[0]) | (found > _LIMITS_DBUVM[1])).any():
            raise InputError(
                f"{self._tile.path}: it holds {found[odd][0]:g} at {latitude[odd][0]:.5f}, "
                f"{longitude[odd][0]:.5f}, which is no field strength. Export it in dBµV/m, and "
                "declare its no-data value."
            )
        return found


def _system(path: Path, text: str | None) -> CRS:
    if not text:
        raise InputError(f"{path}: it declares no coordinate system. {_CRS_CURE}")
    try:
        return CRS.from_user_input(text)
    except CRSError:
        raise InputError(f"{path}: {text[:60]!r} is no coordinate system. {_CRS_CURE}") from None


def _geotiff(path: Path, crs: str | None) -> Tile:
    with warnings.catch_warnings(action="ignore"), geotiff(path) as source:
        if source.count > 1 or source.colorinterp[0].name == "palette":
            raise InputError(
                f"{path}: it is a picture, or has several bands. Export the field strength alone, "
                "as one band of numbers."
            )
        if source.transform.is_identity or source.transform.is_degenerate:
            raise InputError(f"{path}: it does not say where it lies. Export it as a GeoTIFF.")
        system = _system(path, crs or (source.crs and source.crs.to_wkt()))
        place = placement(path, system, tuple(source.transform)[:6], *source.shape)
    return _GeoTiff(name=path.name, path=path, stamp=stamp(path), **place)


def _plain(text: str) -> str:
    """Values stand between spaces, so a comma is a decimal one, as ArcGIS writes in Europe."""
    return text.replace(",", ".").replace("−", "-")


def _header(path: Path) -> tuple[dict[str, float], int]:
    """Its numbers, and how many lines it takes."""
    header: dict[str, float] = {}
    lines = _plain(head_text(read_head(path), path)).split("\n")
    for index, line in enumerate(lines):
        if not (words := line.lower().split()):
            continue
        if not words[0][0].isalpha() or words[0] == "nan":
            return header, index
        try:
            if len(words) != 2 or words[0] not in _KEYS or words[0] in header:
                raise ValueError
            header[words[0]] = float(words[1])
        except ValueError:
            raise InputError(
                f"{path}, line {index + 1}: {line[:40]!r} does not belong here. An ASCII grid "
                f"begins with {_HEADER}. Export it again."
            ) from None
    return header, len(lines)


def _ascii_grid(path: Path, crs: str | None) -> Tile:
    header, start = _header(path)
    try:
        rows, columns = int(header["nrows"]), int(header["ncols"])
        across, down = (header.get(key) or header["cellsize"] for key in ("dx", "dy"))
        west, south = (
            header[f"{axis}llcenter"] - step / 2
            if f"{axis}llcenter" in header
            else header[f"{axis}llcorner"]
            for axis, step in (("x", across), ("y", down))
        )
        if not (min(rows, columns, across, down) > 0 and np.isfinite(west + south + across + down)):
            raise ValueError
    except (KeyError, ValueError, OverflowError):
        raise InputError(f"{path}: an ASCII grid begins with {_HEADER}. Export it again.") from None
    if rows * columns > _MAX_CELLS:
        raise InputError(f"{path}: it has over {_MAX_CELLS:,} cells. Export it as a GeoTIFF.")
    system = _system(path, crs or next((read_text(own, []) for own in sidecars(path)), None))
    grid = across, 0, west, 0, -down, south + rows * down
    return _AsciiGrid(
        name=path.name,
        path=path,
        stamp=stamp(path),
        start=start,
        no_data=header.get("nodata_value", -9999),
        **placement(path, system, grid, rows, columns),
    )
