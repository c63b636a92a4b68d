"""An area's layers as pictures for the page's map."""

import base64
import io

import numpy as np
from PIL import Image, ImageColor

from drivetest.arrays import Floats, Ints, floats
from pipelines.common.language import _
from pipelines.maps.overview import Overview
from pipelines.report import colours
from pipelines.report.map_layers import band_labels, round_edges
from pipelines.report.map_records import Ground, GroundLayer, Swatch
from pipelines.report.sheet import Raster
from pipelines.report.wording import layer_origin, layer_title

_OVERSAMPLING, _MOST_ACROSS = 3, 800
_EDGES_DB = {
    "sfn_gain_db": [1, 2, 3, 4, 5, 6, 8],
    "self_interference_db": [-35, -30, -25, -20, -15, -10, -5],
    "sd_db": [2, 3, 4, 5, 6, 8, 10],
}


def ground(overview: Overview, edges: list[int] | None = None) -> Ground | None:
    """None if no layer has a value. `edges` are those of the readings that are drawn on it."""
    grid, (west, south, east, north) = overview.grid, overview.grid.box
    across = min(_MOST_ACROSS, _OVERSAMPLING * max(grid.rows, grid.columns))
    share = (np.arange(across) + 0.5) / across
    # The page's map is Mercator's, so the picture's rows are even in its northing.
    top, bottom = np.arcsinh(np.tan(np.radians([north, south])))
    latitude = np.degrees(np.arctan(np.sinh(top + share * (bottom - top))))
    places = np.meshgrid(latitude, west + share * (east - west), indexing="ij")
    row, column = grid.pixel(*grid.plane.metres(*places))
    inside = grid.holds(row, column)
    pick = np.where(inside, row, 0) // overview.step, np.where(inside, column, 0) // overview.step
    layers = []
    for name, raster in rasters(overview, edges).items():
        classes = np.where(inside, raster.classes[pick], len(raster.legend))
        image = _png(classes, [swatch.colour for swatch in raster.legend])
        layers.append(GroundLayer(layer_title(name), list(raster.legend), image))
    if not layers:
        return None
    return Ground(((south, west), (north, east)), grid.pixel_m * overview.step, layers)


def rasters(overview: Overview, edges: list[int] | None = None) -> dict[str, Raster]:
    """Each layer that has a value, in the colours of its legend. `edges` are in dBµV/m."""
    fields = [v[np.isfinite(v)] for name, v in overview.layers.items() if name.endswith("_dbuvm")]
    edges = edges or round_edges(floats(np.concatenate([[], *fields])))
    grid, coloured = overview.grid, {}
    for name in sorted(overview.layers, key=_order):
        values = floats(overview.layers[name])
        if np.isnan(values).all() or (name.endswith("too_near") and not values.any()):
            continue
        classes, legend = _classes(name, values, edges, overview.servers)
        coloured[name] = Raster(
            title=layer_origin(name),
            legend=[Swatch(label, colour) for label, colour in legend],
            classes=np.where(np.isnan(values), len(legend), classes).astype(np.uint8),
            west_m=grid.west_m,
            north_m=grid.north_m,
            pixel_m=grid.pixel_m * overview.step,
        )
    return coloured


def _order(name: str) -> tuple[bool, ...]:
    return "fitted" in name, "operator" in name, "fixed" in name, not name.endswith("_pct")


def _classes(
    name: str, values: Floats, field_edges: list[int], servers: list[str]
) -> tuple[Ints, list[tuple[str, str]]]:
    """Each pixel's place in the legend, and the legend's labels and colours."""
    if name.endswith("too_near"):
        legend = [(_("Modelled"), "#c5d3df"), (_("Free space, an upper bound"), colours.UNCOVERED)]
        return values.astype(np.int64), legend
    if name.endswith("best_server"):
        palette: tuple[str, ...] = colours.SERIES + colours.RISING
        legend = [(mast, palette[index % len(palette)]) for index, mast in enumerate(servers)]
        return np.nan_to_num(values - 1).astype(np.int64), legend
    edges, unit, palette = field_edges, "dBµV/m", colours.RISING
    if name.endswith("_pct"):
        edges, unit, palette = list(colours.SHARE_EDGES_PCT), "%", colours.SHARES
    elif name.endswith("_db"):
        edges, unit = next(steps for end, steps in _EDGES_DB.items() if name.endswith(end)), "dB"
    classes = len(edges) - np.searchsorted(edges, values, "right")
    return classes, list(zip(band_labels(edges, unit), palette[::-1], strict=True))


def _png(classes: Ints, palette: list[str]) -> str:
    """The class after the palette's last is clear."""
    picture, file = Image.fromarray(classes.astype(np.uint8)), io.BytesIO()
    picture.putpalette([part for rgb in (*palette, "#ffffff") for part in ImageColor.getrgb(rgb)])
    picture.save(file, "PNG", transparency=len(palette))
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
