"""What the map draws: places, and for each layer a class of each place."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely

from drivetest.arrays import Floats, Ints
from drivetest.geodesy import Plane, wrap_deg
from drivetest.sm1875.channel import channel_code
from drivetest.statistics.cells import Cells
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.readers.gis.areas import Area
from pipelines.readings.margins import counting_margin_db
from pipelines.readings.record import JudgedReception, placed
from pipelines.report import colours, decoded_layers
from pipelines.report.map_records import Coded, Detail, Dots, Layer, Outline, Swatch
from pipelines.report.wording import reception_name

MAX_PLACES = 30_000  # beyond this, cells stand for the readings, so that the page opens quickly
_DETAILS = {
    "field_dbuvm": ("Measured", "dBµV/m"),
    "sigma_sp_db": ("σsp", "dB"),
    "mer_db": ("MER", "dB"),
    "corrected_dbuvm": ("Corrected", "dBµV/m"),
    "predicted_dbuvm": ("Predicted", "dBµV/m"),
    "error_db": ("Measured − predicted", "dB"),
}
_MODE_COLOURS = {"portable_indoor": colours.INDOOR}
_FLOOR_MARGIN_DB = -10.0  # stands for a reading at the noise floor in a cell's mean


def map_data(
    readings: pd.DataFrame, judgements: list[JudgedReception], cell_m: float
) -> Dots | None:
    """The readings as dots, or cells from `cell_m` up if they are many. None without positions."""
    shown = readings[
        placed(readings)
        & ~flags.has(readings, Flag.UNWANTED_SIGNAL | Flag.NOT_DECIDING | Flag.LEFT_OUT)
        & ~flags.has(readings, Flag.EXCLUDED)
    ]
    if shown.empty:
        return None
    places = shown.reindex(
        columns=["latitude", "longitude", *_DETAILS, *(j.predicted_column for j in judgements)]
    )
    for judgement in judgements:
        margin_db = shown[judgement.margin_column].to_numpy()
        weak = np.isneginf(counting_margin_db(shown, margin_db, judgement.reception))
        places[judgement.key] = np.where(weak, np.minimum(margin_db, _FLOOR_MARGIN_DB), margin_db)
    places = places.assign(**decoded_layers.decoding_columns(shown))
    lacks_nothing = shown["flags"] == int(Flag.DECODING_ONLY | Flag.NO_LEVEL)
    places["flagged"] = ((shown["flags"] != 0) & ~lacks_nothing).astype(float)
    # A drive across the date line stays in one piece.
    first_deg = float(places["longitude"].iloc[0])
    places["longitude"] = first_deg + wrap_deg(places["longitude"] - first_deg)
    edges = field_edges(readings)
    if len(places) > MAX_PLACES:
        cells, cell_m = _as_cells(places, cell_m)
        return replace(_dots(cells, judgements, edges), cell_m=cell_m)
    return replace(
        _dots(places, judgements, edges),
        row=shown["row"].tolist(),
        log=_coded(pd.Categorical(shown["log"])),
        flags=_coded(flags.labels(shown["flags"].to_numpy())),
    )


def outlines(areas: list[Area]) -> list[Outline]:
    """The edges of each distinct area, simplified to about a metre."""
    edges = []
    for area in dict.fromkeys(areas):
        rings = shapely.get_rings(shapely.get_parts(shapely.simplify(area.geometry, 1e-5)))
        corners = [shapely.get_coordinates(ring)[:, ::-1].round(6).tolist() for ring in rings]
        middle = area.geometry.representative_point()
        edges.append(Outline(area.name, (middle.y, middle.x), corners))
    return edges


def detail(label: str, unit: str, values: "pd.Series[float]") -> Detail:
    """What a click on a dot shows of one quantity, to a tenth of its unit."""
    return Detail(label, unit, list(values.round(1).astype(object).where(values.notna(), None)))


def _dots(places: pd.DataFrame, judgements: list[JudgedReception], edges: list[int]) -> Dots:
    return Dots(
        latitude=places["latitude"].round(6).tolist(),
        longitude=places["longitude"].round(6).tolist(),
        layers=[layer for layer in _layers(places, judgements, edges) if layer],
        details=[
            detail(label, unit, places[column])
            for column, (label, unit) in _DETAILS.items()
            if places[column].notna().any()
        ],
    )


def _coded(words: "pd.Categorical[Any]") -> Coded:
    return Coded(words.categories.tolist(), words.codes.tolist())


def _as_cells(places: pd.DataFrame, cell_m: float) -> tuple[pd.DataFrame, float]:
    position = places["latitude"].to_numpy(), places["longitude"].to_numpy()
    metres = Plane.near(*position).metres(*position)
    cells = Cells.around(*metres, cell_m)
    while len(cells.east_m) > MAX_PLACES:
        cell_m *= 2
        cells = Cells.around(*metres, cell_m)
    return pd.DataFrame({column: cells.mean(places[column]) for column in places}), cell_m


def _layers(
    places: pd.DataFrame, judgements: list[JudgedReception], edges: list[int]
) -> list[Layer | None]:
    of_drive = [item for item in judgements if item.kind == "drive"]
    portable = [item for item in of_drive if item.reception != "mobile"]
    layers = [_reception(places, portable, "reception mode")]
    layers += [
        _reception(places, [item], f"{reception_name(item.key)} reception")
        for item in judgements
        if item.kind == "fixed" or item.reception == "mobile"
    ]
    if "decoded" in places:
        fails = np.where(places["decoded"].isna(), -1, places["decoded"] <= 0.5)
        palette = [colours.COVERED, colours.UNCOVERED]
        layers.append(_layer("Measured: decoded", fails, ["Decodes", "No picture"], palette))
        layers.append(field_against_picture(places))
    layers += [
        banded("Measured: field strength", places["field_dbuvm"], edges, "dBµV/m"),
        _layer(
            "Measured: channel type",
            channel_code(places["sigma_sp_db"]).astype(np.int64),
            ["Gaussian (σsp ≤ 1 dB)", "Rice", "Rayleigh (σsp ≥ 3 dB)"],
            [colours.INDOOR, colours.AMBER, colours.UNCOVERED],
        ),
        banded("Predicted: field strength", places["predicted_dbuvm"], edges, "dBµV/m"),
    ]
    layers += [
        banded(
            f"Predicted: chance of {reception_name(item.key)} reception",
            places[item.predicted_column],
            colours.SHARE_EDGES_PCT,
            "%",
            colours.SHARES,
        )
        for item in judgements
    ]
    difference = "Difference: measured − predicted"
    layers.append(
        banded(difference, places["error_db"], [-15, -9, -3, 3, 9, 15], "dB", colours.DIVERGING)
    )
    if places["flagged"].any():
        flagged = (places["flagged"].to_numpy() > 0).astype(np.int64)
        labels = ["Not flagged", "Flagged"]
        layers.append(_layer("Flagged readings", flagged, labels, ["#c5d3df", colours.UNCOVERED]))
    return layers


def field_against_picture(places: pd.DataFrame) -> Layer | None:
    """The layer of where field and decoding agree, from each place's share of each class."""
    classes = decoded_layers.commonest_class(places)
    return _layer(decoded_layers.TITLE, classes, [*decoded_layers.LABELS], decoded_layers.PALETTE)


def _reception(places: pd.DataFrame, judgements: list[JudgedReception], title: str) -> Layer | None:
    """The best mode that each place supports (SM.1875 §3.2.5), outdoors first, then indoors."""
    if not judgements:
        return None
    modes = judgements[:2]
    classes = np.where(places[modes[0].key].isna(), -1, len(modes))
    for rank, judgement in enumerate(modes):
        classes[places[judgement.key].to_numpy() >= 0] = len(modes) - 1 - rank
    labels = [item.reception.replace("_", " ").capitalize() for item in modes]
    palette = [_MODE_COLOURS.get(item.reception, colours.COVERED) for item in modes]
    return _layer(
        f"Measured: {title}",
        classes,
        [*labels[::-1], "Not covered"],
        [*palette[::-1], colours.UNCOVERED],
    )


def field_edges(readings: pd.DataFrame) -> list[int]:
    """One scale for a campaign, so that a colour is the same field in dots, ground and on paper."""
    shown = placed(readings) & ~flags.has(readings, Flag.UNWANTED_SIGNAL)
    fields = readings.loc[shown, ["field_dbuvm", "predicted_dbuvm"]].to_numpy()
    return round_edges(fields[np.isfinite(fields)])


def round_edges(values: Floats) -> list[int]:
    """Round edges of the rising colours' bands, which together hold nearly all the values."""
    low, high = 0, 0
    if len(values):
        low, high = np.quantile(values, [0.02, 0.98])
    count = len(colours.RISING) - 1
    step = next((s for s in (1, 2, 3, 5, 10) if s * (count + 1) >= high - low), 20)
    first = step * round((low + high) / 2 / step - (count - 1) / 2)
    return list(range(first, first + count * step, step))


def banded(
    title: str,
    values: "pd.Series[float]",
    edges: Sequence[int],
    unit: str,
    palette: Sequence[str] = colours.RISING,
) -> Layer | None:
    """A layer that colours each value by its band, or None if there is no value.

    `edges` rise, and are in `unit`. `palette` has one colour more, from the lowest band up.
    """
    classes = np.where(values.isna(), -1, len(edges) - np.searchsorted(edges, values, "right"))
    return _layer(title, classes, band_labels(edges, unit), palette[::-1])


def band_labels(edges: Sequence[int], unit: str) -> list[str]:
    """The legend's words for the bands between these edges, the highest first."""
    labels = [
        f"below {edges[0]} {unit}",
        *(f"{low} to {high}" for low, high in pairwise(edges)),
        f"{edges[-1]} {unit} or more",
    ]
    return [label.replace("-", "−") for label in labels[::-1]]


def _layer(title: str, classes: Ints, labels: list[str], palette: Sequence[str]) -> Layer | None:
    """None if the layer knows nothing. Each place's class is one digit; −1 is "no value"."""
    unknown = classes < 0
    if unknown.all():
        return None
    legend = [Swatch(*line) for line in zip(labels, palette, strict=True)]
    if unknown.any():
        legend.append(Swatch("No value", colours.UNKNOWN))
    digits = (np.where(unknown, len(labels), classes) + ord("0")).astype(np.uint8)
    return Layer(title, legend, digits.tobytes().decode())
