"""The raster formats: SRTM .hgt, plain or packed; GeoTIFF; and an array in memory."""

import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from drivetest.errors import InputError
from drivetest.extras import gis_library
from drivetest.propagation.profiles import GROUND_LIMITS_M
from pipelines.readers.rasters import CACHE, Cells, Tile, transformer
from pipelines.readers.text import read_bytes, sibling

Files = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_SRTM_NAME = re.compile(r"([NS])(\d\d)_?([EW])(\d{3})(?!\d)", re.IGNORECASE)
_SRTM_SIDES = {2 * side**2: side for side in (1201, 3601)}
_GEOTIFF = (".tif", ".tiff")
_SRTM = (".hgt", ".hgt.gz", ".zip")
_OVERRIDES = re.compile(rb"<(SRS|GeoTransform|GeodataXform|NoDataValue|Scale|Offset|UnitType)\b")
_METRES_IN = {
    **dict.fromkeys(("", "m", "metre", "meter", "metres", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("us survey foot", "ftus", "us-ft"), 1200 / 3937),
}


def srtm_name(latitude: float, longitude: float) -> str:
    south, west = int(np.floor(latitude)), int(np.floor((longitude + 180) % 360 - 180))
    return f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}"


def srtm_corner(name: str, place: object) -> tuple[int, int]:
    """The south-west corner that a tile's name gives."""
    if match := _SRTM_NAME.search(name):
        south = int(match[2]) * (-1 if match[1] in "Ss" else 1)
        west = int(match[4]) * (-1 if match[3] in "Ww" else 1)
        if -90 <= south < 90 and -180 <= west < 180:
            return south, west
    raise InputError(
        f"{place}: only its name says where an SRTM tile lies. Name it after its south-west "
        "corner, like N44W072."
    )


def _heights(values: Cells) -> Cells:
    """A height that the earth does not have is a void, declared or not."""
    low, high = GROUND_LIMITS_M
    return np.where((values >= low) & (values <= high), values, np.nan).astype(np.float32)


def sidecars(path: Path) -> list[Path]:
    """The files beside a raster that can change where it lies or what it holds."""
    if path.suffix.lower() == ".asc":
        return [own] if (own := sibling(path, ".prj")) else []
    if path.suffix.lower() not in _GEOTIFF:
        return []
    endings = (".tfw", f"{path.suffix}w", ".wld", ".tab", f"{path.suffix}.msk")
    found = [own for ending in endings if (own := sibling(path, ending))]
    # A GIS writes one with statistics alone whenever it shows the file.
    notes = sibling(path, f"{path.suffix}.aux.xml")
    return [*found, notes] if notes and _OVERRIDES.search(notes.read_bytes()) else found


def stamp(path: Path) -> tuple[int, ...]:
    states = [file.stat() for file in (path, *sidecars(path))]
    return tuple(number for state in states for number in (state.st_size, state.st_mtime_ns))


@contextmanager
def reading(path: Path | None) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path}: cannot be read ({error.__cause__ or error}). Check that it is the right "
            "file, and copy it again."
        ) from None


def degree_grid(north: float, west: float, step: float, rows: int, columns: int) -> dict[str, Any]:
    """A tile's place, from the centre of its first cell."""
    top, left = north + step / 2, west - step / 2
    return {
        "rows": rows,
        "columns": columns,
        "crs": None,
        "to_cell": (1 / step, 0, -west / step, 0, -1 / step, north / step),
        "bounds_deg": (left, top - rows * step, left + columns * step, top),
    }


@dataclass(frozen=True, kw_only=True)
class ArrayTile(Tile):
    """`stamp` must tell its values from those of another of the same name."""

    values: Cells = field(compare=False, repr=False)

    def read(self, rows: slice, columns: slice) -> Cells:
        return _heights(self.values[rows, columns])


@dataclass(frozen=True, kw_only=True)
class _SrtmTile(Tile):
    path: Path
    member: str | None  # in a zip file

    def _unpacked(self) -> Cells:
        if self.member is None:
            return np.frombuffer(read_bytes(self.path, max(_SRTM_SIDES)), ">i2")
        with zipfile.ZipFile(self.path) as archive:
            return np.frombuffer(archive.read(self.member), ">i2")

    def read(self, rows: slice, columns: slice) -> Cells:
        start, count = rows.start * self.columns, rows.stop - rows.start
        with reading(self.path):
            if self.path.suffix.lower() == ".hgt":
                cells = np.fromfile(self.path, ">i2", count * self.columns, offset=2 * start)
            else:
                cells = CACHE.get(self, self._unpacked)[start : start + count * self.columns]
            return _heights(cells.reshape(count, self.columns)[:, columns])


def _srtm_tile(path: Path, size: int, member: str | None = None) -> Tile:
    place = f"{path}, {member}" if member else path
    name = Path(member).name if member else path.name
    south, west = srtm_corner(name, place)
    if size not in _SRTM_SIDES:
        raise InputError(
            f"{place}: it has {size:,} bytes, but an SRTM tile has 2,884,802 (3″) or 25,934,402 "
            "(1″). Copy it again, or convert it to GeoTIFF."
        )
    side = _SRTM_SIDES[size]
    grid = degree_grid(south + 1, west, 1 / (side - 1), side, side)
    label = f"{name} in {path.name}" if member else name
    return _SrtmTile(name=label, path=path, stamp=stamp(path), member=member, **grid)


def _srtm_tiles(path: Path) -> list[Tile]:
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = sorted(archive.infolist(), key=lambda item: item.filename)
        return [
            _srtm_tile(path, item.file_size, item.filename)
            for item in members
            if _wanted(Path(item.filename), (".hgt",))
        ]
    size = path.stat().st_size
    if path.suffix.lower() == ".gz":
        with path.open("rb") as file:
            file.seek(max(0, size - 4))
            size = int.from_bytes(file.read(), "little")  # gzip ends with the unpacked size
    return [_srtm_tile(path, size)]


@contextmanager
def geotiff(path: Path) -> Iterator[Any]:
    rasterio = gis_library("rasterio", f"{path}: GeoTIFF")
    # The driver is named, since some of GDAL's others follow links to further files.
    with reading(path), rasterio.open(path, driver="GTiff") as source:
        yield source


@dataclass(frozen=True, kw_only=True)
class _GeoTiffTile(Tile):
    path: Path
    to_metres: tuple[float, float] | None  # scale and offset; None for class codes

    def read(self, rows: slice, columns: slice) -> Cells:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        with geotiff(self.path) as source:
            cells: Cells = source.read(1, window=window)
            if self.to_metres is None:
                return cells
            known = source.read_masks(1, window=window) > 0
        scale, offset = self.to_metres
        return _heights(np.where(known, cells, np.nan).astype(float) * scale + offset)


def _to_metres(path: Path, source: Any, crs: CRS) -> tuple[float, float]:
    upward = [axis.unit_name for axis in crs.axis_info if axis.direction == "up"]
    unit = source.units[0] or "".join(upward[:1])
    if unit.lower() not in _METRES_IN:
        raise InputError(f"{path}: its values are in {unit!r}. Give heights in metres or feet.")
    factor = _METRES_IN[unit.lower()]
    return source.scales[0] * factor, source.offsets[0] * factor


def _geotiff_tile(path: Path, *, heights: bool) -> Tile:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Dataset has no geotransform")  # refused just below
        with geotiff(path) as source:
            if not source.crs or source.transform.is_identity or source.transform.is_degenerate:
                raise InputError(
                    f"{path}: it does not say where it lies. Export it with its coordinate system."
                )
            if source.count > 1 and source.colorinterp[1].name != "alpha":
                raise InputError(
                    f"{path}: it has {source.count} bands, like a picture. Export the "
                    f"{'heights' if heights else 'classes'} alone, as one band."
                )
            if heights and source.colorinterp[0].name == "palette":
                raise InputError(
                    f"{path}: it holds coloured classes, not heights. Keep it apart from the "
                    "terrain files."
                )
            crs, grid, (rows, columns) = CRS(source.crs.to_wkt()), source.transform, source.shape
            to_metres = _to_metres(path, source, crs) if heights else None
    place = placement(path, crs, tuple(grid)[:6], rows, columns)
    return _GeoTiffTile(name=path.name, path=path, stamp=stamp(path), to_metres=to_metres, **place)


def placement(
    path: Path, crs: CRS, grid: tuple[float, ...], rows: int, columns: int
) -> dict[str, Any]:
    """A tile's place, from the six affine terms that take its corners' column and row to x, y."""
    flat, (a, b, c, d, e, f) = crs.to_2d(), grid
    text = None if flat.equals("EPSG:4326", ignore_axis_order=True) else flat.to_wkt()
    # The outline is followed, since a projection bends it.
    along, ones = np.linspace(0, 1, 101), np.ones(101)
    across = np.r_[along, ones, along[::-1], 0 * ones] * columns
    down = np.r_[0 * ones, along, ones, along[::-1]] * rows
    x, y = a * across + b * down + c, d * across + e * down + f
    if text:
        try:
            x, y = transformer(text).transform(x, y, direction="INVERSE")
        except ProjError:
            raise InputError(
                f"{path}: its coordinate system, {crs.name}, is not tied to the earth. Export it "
                "in one that is."
            ) from None
    bounds_deg = (-180.0, -90.0, 180.0, 90.0)
    if np.isfinite([x, y]).all():
        x = np.unwrap(x, period=360) if text else x
        margin = 0.01 * max(np.ptp(x), np.ptp(y)) if text else 1e-9
        if abs(x[-1] - x[0]) < 180:  # else it surrounds a pole
            bounds_deg = x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin
    back = np.linalg.inv(np.reshape([*grid, 0, 0, 1], (3, 3)))[:2] - [0, 0, 0.5]
    return {
        "rows": rows,
        "columns": columns,
        "crs": text,
        "to_cell": tuple(back.ravel().tolist()),
        "bounds_deg": bounds_deg,
    }


def _wanted(path: Path, endings: tuple[str, ...]) -> bool:
    return path.name.lower().endswith(endings) and not path.name.startswith(".")


def _refuse_layers(tiles: list[Tile]) -> None:
    """Terrain products come with masks and error maps on the same grid, which look like heights."""
    seen: dict[object, Tile] = {}
    for tile in (tile for tile in tiles if isinstance(tile, _GeoTiffTile)):
        if (other := seen.setdefault((tile.crs, tile.to_cell), tile)) is not tile:
            raise InputError(
                f"{other.path} and {tile.path} cover the same cells, so one may be a mask or a "
                "quality layer. Move it out of the folder, or name the files one by one."
            )


def raster_files(path: Path, *, heights: bool) -> list[Path]:
    """The file itself, or those of a folder by name."""
    endings = (*_SRTM, *_GEOTIFF) if heights else _GEOTIFF
    found = sorted(path.rglob("*"), key=Path.as_posix) if path.is_dir() else [path]
    return [file for file in found if _wanted(file, endings) and file.is_file()]


def files_read(paths: Iterable[Path], terrain: list[Path]) -> Iterator[Path]:
    """A folder stands for the rasters in it, and a raster brings its sidecars."""
    for path in paths:
        inside = raster_files(path, heights=path in terrain) if path.is_dir() else []
        yield from (own for file in inside or [path] for own in (file, *sidecars(file)))


def require_apart(path: Path, terrain: list[Path]) -> None:
    """Every GeoTIFF in a folder of terrain is read as heights."""
    inside = any(path.resolve().is_relative_to(own.resolve()) for own in terrain)
    if inside and raster_files(path, heights=False):
        raise InputError(
            f"{path.name} lies among the terrain, so it would be read as heights too. Give the "
            "terrain a folder of its own."
        )


def open_tiles(files: Files, *, heights: bool) -> tuple[Tile, ...]:
    """The tiles in files and folders, in the order given; those of a folder by name."""
    what = "terrain" if heights else "land cover"
    cure = f"Give {'SRTM .hgt (plain, .zip or .gz) or ' if heights else ''}GeoTIFF (.tif) files."
    tiles: list[Tile] = []
    for given in [files] if isinstance(files, str | os.PathLike) else files:
        path, before = Path(given).absolute(), len(tiles)
        if not path.exists():
            raise InputError(f"{given}: no such file or folder. Check its name.")
        for file in raster_files(path, heights=heights):
            if _wanted(file, _GEOTIFF):
                tiles.append(_geotiff_tile(file, heights=heights))
            else:
                with reading(file):
                    tiles += _srtm_tiles(file)
        _refuse_layers(tiles[before:])
        if len(tiles) == before:
            raise InputError(f"{given}: no {what} was found in it. {cure}")
    if not tiles:
        raise InputError(f"no {what} file is named. {cure}")
    return tuple(tiles)
