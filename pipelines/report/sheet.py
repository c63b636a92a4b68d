"""A map for paper: cells, outlines and marks, with a scale, a north arrow and a legend."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from shapely.geometry.base import BaseGeometry

from drivetest.arrays import Floats, Ints, floats
from drivetest.geodesy import Plane, wrap_deg
from drivetest.statistics.cells import Cells
from drivetest.statistics.ground import projected
from pipelines.campaign.transmitter import Transmitter
from pipelines.common.language import N_, NC_, _
from pipelines.readers.gis.areas import Area
from pipelines.readers.gis.streets.record import Streets
from pipelines.report import colours
from pipelines.report.blocks import Plot
from pipelines.report.figures import STYLE, as_plot
from pipelines.report.map_records import Layer, Mast, Pin, Swatch
from pipelines.report.sheet_streets import draw_streets

_SIZE_IN = np.array([4.9, 3.7])  # of the map itself
_MAX_ACROSS = 200  # squares; smaller ones would not show in print
_SIDES = (
    (NC_("after degrees of longitude", "E"), NC_("after degrees of longitude", "W")),
    (NC_("after degrees of latitude", "N"), NC_("after degrees of latitude", "S")),
)
_MAX_NAMES = 20
_NAMED_FROM = 0.1  # of a raster sheet's width; a narrower area would vanish under its name
_LABEL = {"facecolor": "white", "alpha": 0.85, "edgecolor": "none", "pad": 1.5}

Classify = Callable[[pd.DataFrame], Layer | None]


@dataclass(frozen=True)
class Mark:
    """A place to measure next. Its label may be empty."""

    label: str
    latitude: float
    longitude: float


@dataclass(frozen=True)
class Raster:
    """Pixels in rows from the north. Each is its line in the legend, or blank if past the last."""

    title: str
    legend: Sequence[Swatch]
    classes: Ints
    west_m: float
    north_m: float
    pixel_m: float

    @property
    def corners_m(self) -> Floats:
        """East and north of the south-west corner, and of the north-east one."""
        height_m, width_m = self.pixel_m * floats(self.classes.shape)
        return floats(
            [[self.west_m, self.north_m - height_m], [self.west_m + width_m, self.north_m]]
        )


@dataclass(frozen=True)
class Sheet:
    """What a still map shows apart from its colours. It needs `cells`, `areas` or a `raster`."""

    plane: Plane
    cells: Cells | None
    areas: Sequence[Area] = ()
    transmitters: Sequence[Transmitter | Mast] = ()
    places: Sequence[Mark] = ()
    raster: Raster | None = None
    pins: Sequence[Pin] = ()
    places_label: str = N_("Measure next")
    streets: Streets | None = None

    def draw(self, values: dict[str, Floats], classify: Classify | None, caption: str) -> Plot:
        """`values` are the cells'. `classify` turns their means over each square into colours."""
        outlines = [projected(area.geometry, self.plane) for area in self.areas]
        corners = [np.reshape(outline.bounds, (2, 2)) for outline in outlines]
        if cells := self.cells:
            centres = np.column_stack([cells.east_m, cells.north_m])
            corners += [centres - cells.size_m, centres + cells.size_m]
        if self.raster:  # a named area may reach far beyond it
            corners = [self.raster.corners_m]
        low, high = np.concatenate(corners).min(axis=0), np.concatenate(corners).max(axis=0)
        half = _SIZE_IN * ((high - low) / _SIZE_IN).max() * 0.6
        low, high = (low + high) / 2 - half, (low + high) / 2 + half
        with mpl.rc_context(STYLE | {"axes.spines.top": True, "axes.spines.right": True}):
            axes = Figure(figsize=(7.4, 4.05)).add_axes((0.095, 0.07, 4.9 / 7.4, 3.7 / 4.05))
            title, sentences = "", [caption]
            handles: list[Artist] = []
            if self.raster:
                title, handles = self.raster.title, _pixels(axes, self.raster)
            if cells and classify:
                size_m = cells.size_m * np.ceil(2 * half[0] / _MAX_ACROSS / cells.size_m)
                title, handles = _squares(axes, cells, size_m, values, classify)
                sentences.append(
                    _("Squares of {metres:,g} m; blank where not measured.", metres=size_m)
                )
            self._graticule(axes, low, high)
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
            handles += self._outlines(axes, outlines, half[0] / 2000) + self._marks(axes, low, high)
            _scale(axes, low, high)
            sentences.append(_("Equal-area; WGS 84."))
            if self.streets is not None:
                marks_m = floats([floats(line.get_xydata())[0] for line in axes.lines])
                draw_streets(axes, self.streets, self.plane, np.reshape(marks_m, (-1, 2)))
                if self.streets.credit:
                    sentences.append(_("Map data: {credit}.", credit=self.streets.credit))
            axes.legend(
                handles=handles,
                title=title,
                alignment="left",
                loc="upper left",
                bbox_to_anchor=(1, 1),
            )
            return as_plot(axes, " ".join(sentences))

    def _graticule(self, axes: Axes, low: Floats, high: Floats) -> None:
        """Ticks in degrees, true along the bottom and the left edge."""
        along = np.linspace(low, high, 50)
        east = self.plane.degrees(along[:, 0], np.full(50, low[1]))[1]
        north = self.plane.degrees(np.full(50, low[0]), along[:, 1])[0]
        east = east[0] + wrap_deg(east - east[0])
        for axis, degrees, metres, sides in zip(
            (axes.xaxis, axes.yaxis), (east, north), along.T, _SIDES, strict=True
        ):
            ticks = floats([])
            if np.isfinite(degrees).all() and (np.diff(degrees) > 0).all():
                ticks = floats(MaxNLocator(5, steps=[1, 2, 5]).tick_values(*degrees[[0, -1]]))
                ticks = ticks[(ticks > degrees[0]) & (ticks < degrees[-1])]
            labels = [f"{abs(t):.7g}° {_(sides[int(t < 0)])}" for t in wrap_deg(ticks).round(7)]
            axis.set_ticks(np.interp(ticks, degrees, metres), labels, fontsize=7.5)
        axes.grid(False)

    def _outlines(self, axes: Axes, outlines: list[BaseGeometry], fine_m: float) -> list[Artist]:
        if not outlines:
            return []
        rings = shapely.get_rings(shapely.get_parts(shapely.simplify(outlines, fine_m)))
        lines = [shapely.get_coordinates(ring) for ring in rings]
        axes.add_collection(
            LineCollection(lines, colors=colours.INK, linewidths=1.2), autolim=False
        )
        if 1 < len(outlines) <= _MAX_NAMES:
            for area, outline in zip(self.areas, outlines, strict=True):
                if self.raster and outline.bounds[2] - outline.bounds[0] < _NAMED_FROM * np.ptp(
                    axes.get_xlim()
                ):
                    continue
                east_m, north_m = shapely.get_coordinates(shapely.point_on_surface(outline))[0]
                axes.text(east_m, north_m, _short(area.name), ha="center", size=8, bbox=_LABEL)
        return [Line2D([], [], color=colours.INK, label=_("Licence area"))]

    def _marks(self, axes: Axes, low: Floats, high: Floats) -> list[Artist]:
        handles: dict[str, Artist] = {}
        for mast in self.transmitters:
            place = floats(self.plane.metres(mast.latitude, mast.longitude))
            if ((place > low) & (place < high)).all():
                (handles["mast"],) = axes.plot(
                    *place, "^", color=colours.INK, label=_("Transmitter")
                )
                beside_m = place[0] + (high[0] - low[0]) / 50
                axes.text(beside_m, place[1], _short(mast.name), va="center", size=8, bbox=_LABEL)
        for mark in self.places:
            east_m, north_m = map(float, self.plane.metres(mark.latitude, mark.longitude))
            size = 5
            if mark.label:
                size = 11
            (handles["place"],) = axes.plot(
                east_m,
                north_m,
                "o",
                ms=size,
                mfc="white",
                mec=colours.INK,
                label=_(self.places_label),
            )
            axes.text(east_m, north_m, mark.label, ha="center", va="center_baseline", size=7)
        for pin in self.pins:
            east_m, north_m = map(float, self.plane.metres(pin.latitude, pin.longitude))
            (handles["pin"],) = axes.plot(
                east_m, north_m, "s", ms=11, mfc="#fde8b8", mec=colours.INK, label=_("Crew's note")
            )
            number = str(pin.number)
            axes.text(east_m, north_m, number, ha="center", va="center", size=7, clip_on=True)
        return list(handles.values())


def _short(name: str) -> str:
    printable = "".join(filter(str.isprintable, name))
    if len(printable) > 24:
        return f"{printable[:23]}…"
    return printable


def _pixels(axes: Axes, raster: Raster) -> list[Artist]:
    shades = to_rgba_array([*(item.colour for item in raster.legend), "none"])
    (west_m, south_m), (east_m, north_m) = raster.corners_m
    extent = west_m, east_m, south_m, north_m
    axes.imshow(shades[raster.classes], extent=extent, interpolation="none", aspect="auto")
    return [Patch(color=item.colour, label=item.label) for item in raster.legend]


def _squares(
    axes: Axes, cells: Cells, size_m: float, values: dict[str, Floats], classify: Classify
) -> tuple[str, list[Artist]]:
    squares = Cells.around(cells.east_m, cells.north_m, size_m)
    layer = classify(pd.DataFrame({name: squares.mean(cell) for name, cell in values.items()}))
    if layer is None:
        return "", []
    classes = np.frombuffer(layer.classes.encode(), np.uint8) - ord("0")
    east_m, north_m = squares.east_m, squares.north_m
    column, row = (np.round((v - v.min()) / size_m).astype(int) for v in (east_m, north_m))
    picture = np.zeros((row.max() + 1, column.max() + 1, 4))
    picture[row, column] = to_rgba_array([item.colour for item in layer.legend])[classes]
    west_m, south_m = east_m.min() - size_m / 2, north_m.min() - size_m / 2
    extent = (west_m, east_m.max() + size_m / 2, south_m, north_m.max() + size_m / 2)
    axes.imshow(picture, origin="lower", extent=extent, interpolation="none", aspect="auto")
    return layer.title, [Patch(color=i.colour, label=i.label) for i in layer.legend]


def _scale(axes: Axes, low: Floats, high: Floats) -> None:
    width_m, height_m = high - low
    rounds_m = np.outer(10.0 ** np.arange(-1, 8), [1, 2, 5]).ravel()
    bar_m = rounds_m[rounds_m <= width_m / 4].max()
    east_m, north_m = low[0] + 0.03 * width_m, low[1] + 0.035 * height_m
    axes.plot(
        [east_m, east_m + bar_m], [north_m] * 2, color=colours.INK, lw=3, solid_capstyle="butt"
    )
    length = f"{bar_m:g} m"
    if bar_m >= 1000:
        length = f"{bar_m / 1000:g} km"
    axes.text(east_m + bar_m + width_m / 80, north_m, length, va="center", size=8)
    axes.text(0.965, 0.98, "▲\nN", transform=axes.transAxes, ha="center", va="top", size=9)
