"""Readings as dots in the tiles of a web map. Where dots overlap, the worst class shows.

So a page draws a million readings as fast as a hundred, and no weak one lies under a strong one.
"""

import io
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drivetest.arrays import Bools, Floats, Ints

Ranks = NDArray[np.uint8]  # the class of each place; the lowest lies on top
HIDDEN = 255  # the rank of a place that is not drawn
_TILE_PX = 256
_FINE = 2  # points of the picture to a pixel of the page, for smooth dots
_FEW = 500  # places, which get large dots
_MANY = 30_000  # places, whose dots shrink where they crowd
_CROWD_PX = 4
_FINGER_PX = 22
_MOST_DEG = 85.05


def on_the_world(latitude: Floats | float, longitude: Floats | float) -> tuple[Floats, Floats]:
    """East and south in Web Mercator, each from 0 to 1."""
    north = np.arcsinh(np.tan(np.radians(np.clip(latitude, -_MOST_DEG, _MOST_DEG))))
    return np.asarray(longitude) / 360 + 0.5, 0.5 - north / (2 * np.pi)


class Places:
    """The readings that are `shown`, from west to east. `reading` has the index of each."""

    def __init__(self, latitude: Floats, longitude: Floats, shown: Bools) -> None:
        rows = np.flatnonzero(shown)
        self.reading: Ints = rows[np.argsort(longitude[rows])]
        self._x, self._y = on_the_world(latitude[self.reading], longitude[self.reading])
        self._crowding: dict[int, float] = {}

    def tile(self, ranks: Ranks, colours: Sequence[str], zoom: int, x: int, y: int) -> bytes:
        """A PNG picture. `colours` has one for each rank."""
        radius, side = round(_FINE * self._radius_px(zoom)), _FINE * _TILE_PX
        scale, wide = side * 2.0**zoom, side + 2 * radius
        west, north = (x * side - radius) / scale, (y * side - radius) / scale
        near = self._within(west, north, wide / scale)
        if not len(near):
            return _png(np.full((1, 1), HIDDEN, np.uint8), colours)
        column = ((self._x[near] - west) * scale).astype(np.intp).clip(max=wide - 1)
        row = ((self._y[near] - north) * scale).astype(np.intp).clip(max=wide - 1)
        centres = np.full(wide * wide, HIDDEN, np.uint8)
        np.minimum.at(centres, row * wide + column, ranks[near])
        return _png(_as_discs(centres.reshape(wide, wide), radius), colours)

    def under(self, ranks: Ranks, latitude: float, longitude: float, zoom: float) -> int | None:
        """The reading whose dot shows at this place, or else the nearest within a finger."""
        x, y = map(float, on_the_world(latitude, longitude))
        scale = _TILE_PX * 2.0**zoom
        reach = _FINGER_PX / scale
        near = self._within(x - reach, y - reach, 2 * reach)
        near = near[ranks[near] != HIDDEN]
        if not len(near):
            return None
        away_px = scale * np.hypot(self._x[near] - x, self._y[near] - y)
        touched = away_px <= self._radius_px(round(zoom)) * 2 ** (zoom - round(zoom))
        first = np.lexsort((away_px, np.where(touched, ranks[near], HIDDEN)))[0]
        return int(self.reading[near[first]])

    def _within(self, west: float, north: float, side: float) -> Ints:
        first, last = np.searchsorted(self._x, [west, west + side])
        y = self._y[first:last]
        return np.asarray(first + np.flatnonzero((y >= north) & (y < north + side)))

    def _radius_px(self, zoom: int) -> float:
        if len(self.reading) <= _FEW:
            return float(np.clip(1.5 * (zoom - 8), 4, 9))
        radius_px = float(np.clip(0.75 * (zoom - 10), 2, 6))
        if len(self.reading) <= _MANY:
            return radius_px
        # With the worst on top, large dots would paint a well covered city as one that fails.
        return float(np.clip(12 / self._crowd(zoom), 0.5, radius_px))

    def _crowd(self, zoom: int) -> float:
        """How many places share a square of _CROWD_PX, on average."""
        if zoom not in self._crowding:
            across = _TILE_PX * 2**zoom // _CROWD_PX
            east, south = ((axis * across).astype(np.int64) for axis in (self._x, self._y))
            squares = 1 + np.count_nonzero(np.diff(np.sort(east * across + south)))
            self._crowding[zoom] = len(east) / int(squares)
        return self._crowding[zoom]


def _as_discs(centres: Ranks, radius: int) -> Ranks:
    """The least rank within `radius` of each point, without the margin of that width."""
    side = len(centres) - 2 * radius
    discs = np.full((side, side), HIDDEN, np.uint8)
    across, half = centres[:, radius : radius + side].copy(), 0
    for up in range(radius, -1, -1):  # each chord is as wide as the last, or wider
        while (half + 1) ** 2 + up**2 <= radius * (radius + 1):
            half += 1
            for start in (radius - half, radius + half):
                np.minimum(across, centres[:, start : start + side], out=across)
        for start in (radius - up, radius + up):
            np.minimum(discs, across[start : start + side], out=discs)
    return discs


def _png(ranks: Ranks, colours: Sequence[str]) -> bytes:
    from PIL import Image

    picture, file = Image.fromarray(ranks), io.BytesIO()
    picture.putpalette(b"".join(bytes.fromhex(colour[1:]) for colour in colours).ljust(768, b"\0"))
    picture.save(file, "PNG", transparency=HIDDEN, compress_level=1)
    return file.getvalue()
