"""Streets, water and place names on a map for paper."""

from collections.abc import Iterator

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.geometry.base import BaseGeometry

from drivetest.arrays import Floats, Ints, floats
from drivetest.geodesy import Plane
from pipelines.readers.gis.streets.record import Objects, Streets
from pipelines.report.backdrop import backdrop
from pipelines.report.fonts import has_glyphs

_MOST_POINTS = 10_000  # of the roads on one sheet
_MOST_PLACES, _MOST_STREETS, _MOST_TRIED = 14, 22, 150
_ROAD_WIDTHS_PT = (0.8, 0.6, 0.45, 0.3, 0.15)  # by rank
_LANES_UP_TO_M = 4000  # the width of a sheet that still shows service roads
_INK, _WATER, _SHORE = "#39424d", "#cfe4f3", "#5b9bcb"
_PLACE_PT, _STREET_PT = 7.0, 5.0
_LETTER = 0.56  # the mean width of a letter, in its size
_HALO = {"facecolor": "white", "alpha": 0.85, "edgecolor": "none", "pad": 0.4}


def draw_streets(axes: Axes, streets: Streets, plane: Plane, marks_m: Floats) -> None:
    """Draw within the axes' limits, which are metres on `plane`.

    Water lies under the colours, and lines and names above them. Names keep clear of each other,
    of the axes' own texts, and of the marks at the rows of `marks_m`.
    """
    drawn, (west, east), (south, north) = backdrop(streets), axes.get_xlim(), axes.get_ylim()
    point_m = (east - west) / (axes.bbox.width * 72 / axes.figure.dpi)

    def in_view(shapes: Objects) -> tuple[Objects, Ints]:
        on_plane = shapely.transform(
            shapes, lambda places: np.column_stack(plane.metres(places[:, 1], places[:, 0]))
        )
        edge_m = 2 * point_m  # so that the cut through a lake is not drawn as its shore
        cut = shapely.clip_by_rect(
            on_plane, west - edge_m, south - edge_m, east + edge_m, north + edge_m
        )
        parts, source = shapely.get_parts(cut, return_index=True)
        parts = shapely.simplify(parts, point_m / 4, preserve_topology=False)
        seen = shapely.length(parts) > point_m
        return parts[seen], source[seen]

    water = shapely.orient_polygons(shapely.get_parts(in_view(drawn.water)[0]))
    shores = shapely.get_rings(water)
    rivers = water[shapely.get_type_id(water) == shapely.GeometryType.LINESTRING]
    _draw(axes, shores, fc=_WATER, lw=0, zorder=-1)
    _draw(axes, np.concatenate([shores, rivers]), fill=False, ec=_SHORE, lw=0.5, zorder=0.5)

    lines, source = in_view(drawn.lines)
    rank = drawn.rank[source]
    points = np.bincount(rank, shapely.get_num_coordinates(lines), len(_ROAD_WIDTHS_PT)).cumsum()
    for level, width_pt in enumerate(_ROAD_WIDTHS_PT):
        is_lane = level == len(_ROAD_WIDTHS_PT) - 1
        crowded = points[level] > _MOST_POINTS and level > rank.min(initial=level)
        if crowded or (is_lane and east - west > _LANES_UP_TO_M):
            lines, source = lines[rank < level], source[rank < level]
            break
        # A dark line on a pale one shows both on white paper and on the darkest colour.
        own = lines[rank == level]
        _draw(axes, own, fill=False, ec="white", alpha=0.6, lw=2.4 * width_pt, zorder=0.6)
        _draw(axes, own, fill=False, ec=_INK, alpha=0.7, lw=width_pt, zorder=0.7)

    names = _Names(axes, point_m, marks_m, streets)
    places_m = np.column_stack(plane.metres(drawn.places[:, 1], drawn.places[:, 0]))
    inside = shapely.contains_xy(names.frame, places_m)
    names.of_places(drawn.place_name[inside], places_m[inside])
    names.of_streets(drawn.name[source], lines)


def _draw(axes: Axes, lines: Objects, **style: object) -> None:
    """As one path, which keeps the file small."""
    places_m, line = shapely.get_coordinates(lines, return_index=True)
    if len(line):
        codes = np.where(np.diff(line, prepend=-1) != 0, Path.MOVETO, Path.LINETO)
        patch = PathPatch(Path(places_m, codes), joinstyle="round")
        patch.update(style)
        axes.add_artist(patch)


class _Names:
    """Writes the names for which there is room, in the order in which it is given them."""

    def __init__(self, axes: Axes, point_m: float, marks_m: Floats, streets: Streets) -> None:
        self._axes, self._point_m, self._font = axes, point_m, streets.font
        (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
        self.frame = shapely.box(west, south, east, north)
        self._taken = [shapely.buffer(shapely.points(mark), 7 * point_m) for mark in marks_m]
        for text in axes.texts:
            middle_m = axes.transData.inverted().transform(
                text.get_transform().transform(text.get_position())
            )
            size_pt = float(text.get_fontsize())
            width_m = self._width_m(text.get_text(), size_pt)
            if text.get_horizontalalignment() == "left":
                middle_m[0] += width_m / 2
            self._taken.append(self._box(middle_m, 0, width_m, 2.2 * size_pt))
        self._taken.append(shapely.box(west, south, west + (east - west) / 3, south + 16 * point_m))

    def of_places(self, names: Objects, places_m: Floats) -> None:
        """Each at its place, or else a line above or below it."""
        written, line_m = 0, floats([0, 1.5 * _PLACE_PT * self._point_m])
        for name, place_m in zip(names[:_MOST_TRIED], places_m, strict=False):
            spots = ((place_m + lines * line_m, 0.0) for lines in (0, 1, -1))
            written += self._write(name, spots, _PLACE_PT, "bold")
            if written == _MOST_PLACES:
                return

    def of_streets(self, names: Objects, lines: Objects) -> None:
        """Each once, along a stretch that is long and straight enough."""
        written: set[str] = set()
        widths_m = floats([self._width_m(name, _STREET_PT) for name in names])
        roomy = np.flatnonzero((widths_m > 0) & (shapely.length(lines) > widths_m))
        for index in roomy[:_MOST_TRIED]:
            name, spots = names[index], _stretches(lines[index], widths_m[index])
            if name not in written and self._write(name, spots, _STREET_PT, "normal"):
                written.add(name)
            if len(written) == _MOST_STREETS:
                return

    def _width_m(self, text: str, size_pt: float) -> float:
        return len(text) * _LETTER * size_pt * self._point_m

    def _box(self, middle_m: Floats, angle: float, width_m: float, size_pt: float) -> BaseGeometry:
        half_m = floats([np.cos(angle), np.sin(angle)]) * width_m / 2
        line = shapely.LineString([middle_m - half_m, middle_m + half_m])
        return shapely.buffer(line, 0.8 * size_pt * self._point_m, cap_style="square")

    def _write(
        self, name: str, spots: Iterator[tuple[Floats, float]], size_pt: float, weight: str
    ) -> bool:
        if not has_glyphs(name, self._font):
            return False
        for middle_m, angle in spots:
            box = self._box(middle_m, angle, self._width_m(name, size_pt), size_pt)
            if self.frame.contains(box) and not shapely.intersects(box, self._taken).any():
                self._taken.append(box)
                text = self._axes.text(
                    middle_m[0], middle_m[1], name, size=size_pt, weight=weight, color=_INK
                )
                text.set(ha="center", va="center", rotation_mode="anchor", zorder=2.5)
                text.set(rotation=np.degrees(angle), bbox=_HALO)
                return True
        return False


def _stretches(line: shapely.LineString, width_m: float) -> Iterator[tuple[Floats, float]]:
    """The middle and the angle of each straight stretch of this length, the central ones first."""
    starts_m = (line.length - width_m) * floats([0.5, 0.35, 0.65, 0.2, 0.8, 0.05, 0.95])
    first, last = (
        shapely.get_coordinates(shapely.line_interpolate_point(line, along_m))
        for along_m in (starts_m, starts_m + width_m)
    )
    for middle_m, (east_m, north_m) in zip((first + last) / 2, last - first, strict=True):
        if np.hypot(east_m, north_m) > 0.96 * width_m:
            yield middle_m, float((np.arctan2(north_m, east_m) + np.pi / 2) % np.pi - np.pi / 2)
