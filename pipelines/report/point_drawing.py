"""A fixed point as SVG: the three bars of SM.1875's Figure 6, and its directions."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
from jinja2 import Template

from drivetest.arrays import floats
from pipelines.common.language import _
from pipelines.readers.logs.raw_points import Search
from pipelines.report import colours
from pipelines.report.environment import templates
from pipelines.report.wording import printed

_RADIUS, _RANGE_DB = 58.0, 30.0
_BAR_HEIGHT = 100.0
_SIGNALS = {"wanted": colours.INDOOR, "unwanted": colours.PURPLE}


class PointLevels(Protocol):
    """The columns of sites.csv that the bars show."""

    nuisance_dbuvm: float | None
    wanted_dbuvm: float | None
    threshold_dbuvm: float | None
    covered: bool


class _Bar(NamedTuple):
    label: str
    level: str
    height: float
    colour: str


class _Direction(NamedTuple):
    angle_deg: float
    colour: str


class _Lobe(NamedTuple):
    points: str
    colour: str


def point_drawing(levels: PointLevels, pairs: pd.DataFrame, searches: Sequence[Search]) -> str:
    """The drawing on a point's card, from its rows of pairs.csv and its 360° searches."""
    return _template().render(
        bars=_bars(levels),
        bearings=_directions(pairs, "bearing"),
        azimuths=_directions(pairs, "azimuth"),
        lobes=[_lobe(search) for search in searches],
    )


@cache
def _template() -> Template:
    return templates().get_template("point.svg")


def _bars(levels: PointLevels) -> list[_Bar]:
    wanted_colour = colours.UNCOVERED
    if levels.covered:
        wanted_colour = colours.COVERED
    shown = [
        (_("Interferer"), levels.nuisance_dbuvm, colours.PURPLE),
        (_("Wanted"), levels.wanted_dbuvm, wanted_colour),
        ("Emin + Cl", levels.threshold_dbuvm, colours.UNKNOWN),
    ]
    top_dbuvm = max(1, *(level_dbuvm or 0 for _label, level_dbuvm, _colour in shown))
    bars = []
    for label, level_dbuvm, colour in shown:
        if level_dbuvm is None:
            bars.append(_Bar(label, _("none"), 0, colour))
        else:
            height = round(max(level_dbuvm, 0) / top_dbuvm * _BAR_HEIGHT, 1)
            bars.append(_Bar(label, printed(level_dbuvm), height, colour))
    return bars


def _directions(pairs: pd.DataFrame, kind: str) -> list[_Direction]:
    """Each distinct true "bearing", or each measured "azimuth"."""
    directions = []
    for signal, colour in _SIGNALS.items():
        angles_deg = pairs[f"{signal}_{kind}_deg"].dropna().round().unique()
        directions += [_Direction(float(angle_deg), colour) for angle_deg in angles_deg]
    return directions


def _lobe(search: Search) -> _Lobe:
    """A search from its own maximum at the rim, 30 dB down to the centre."""
    azimuth_deg, level_db = floats(sorted(search.levels)).T
    radius = _RADIUS * np.clip(1 + (level_db - level_db.max()) / _RANGE_DB, 0, 1)
    angle = np.radians(azimuth_deg)
    corners = np.column_stack([radius * np.sin(angle), -radius * np.cos(angle)])
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)
    return _Lobe(points, _SIGNALS.get(search.signal, colours.PURPLE))
