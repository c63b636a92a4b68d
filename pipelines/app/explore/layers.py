"""What the map can show of a service's readings, each as classes with a legend."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from drivetest.arrays import Floats, Ints
from pipelines.app.explore.dots import HIDDEN, Ranks
from pipelines.app.explore.points import NOT_COUNTED, Points
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.language import N_, _
from pipelines.common.titles import flag_title
from pipelines.report import colours
from pipelines.report.map_layers import round_edges

_MARGIN_EDGES_DB = (-10, -3, 0, 3, 10)
_MARGINS = ("#7a1010", colours.UNCOVERED, "#f29a76", "#9bdcb4", colours.COVERED, "#11694a")
_ERROR_EDGES_DB = (-15, -9, -3, 3, 9, 15)
_LEFT_OUT, _PLAIN = "#d9b8e6", "#c5d3df"
_UNKNOWN = N_("No value")


class Class(NamedTuple):
    """One line of a legend. Of overlapping dots, that with the lowest `depth` shows."""

    label: str
    colour: str
    depth: float


Classed = tuple[Ints, list[Class]]  # each reading's place in the list; −1 if it is not drawn


@dataclass(frozen=True)
class Layer:
    """One way to colour the readings."""

    classes: list[Class]  # as the legend lists them
    counts: list[int]
    ranks: Ranks  # for each of the map's places
    colours: list[str]  # by rank


class Kind(NamedTuple):
    """A layer's name, what its legend is of, and how it is made."""

    title: str
    heading: str
    column: str | None  # without a value in it, there is no such layer
    make: Callable[[Points, str], Classed]


def _banded(values: Floats, edges: Sequence[int], palette: Sequence[str]) -> Classed:
    """The highest band comes first, and the lowest lies on top."""
    ends = [str(edge).replace("-", "−") for edge in edges]
    labels = [
        _("below {high}", high=ends[0]),
        *(_("{low} to {high}", low=low, high=high) for low, high in pairwise(ends)),
        _("{low} or more", low=ends[-1]),
    ]
    classes = [Class(*both, depth) for depth, both in enumerate(zip(labels, palette, strict=True))]
    # A missing level may have been a weak one, so only the lower half may hide it.
    unknown = Class(_UNKNOWN, colours.UNKNOWN, len(edges) / 2)
    band = len(edges) - np.searchsorted(edges, values, "right")
    return np.where(np.isnan(values), len(classes), band), [*classes[::-1], unknown]


def _yes_or_no(values: Floats, yes: str, no: str) -> Classed:
    classes = [
        Class(yes, colours.COVERED, 2),
        Class(no, colours.UNCOVERED, 0),
        Class(_UNKNOWN, colours.UNKNOWN, 1),
    ]
    return np.select([values >= 0, values < 0], [0, 1], 2), classes


def _covered(points: Points, reception: str) -> Classed:
    of_reading, classes = _yes_or_no(points.margin_db(reception), _("Covered"), _("Not covered"))
    return np.where(points.judged_for(reception), of_reading, -1), classes


def _margin(points: Points, reception: str) -> Classed:
    margin_db = points.margin_db(reception)
    of_reading, classes = _banded(margin_db, _MARGIN_EDGES_DB, _MARGINS)
    of_reading[np.isneginf(margin_db)] = len(classes)
    failing = Class(_("Noise floor, reflection or another network"), colours.INK, -1)
    return np.where(points.judged_for(reception), of_reading, -1), [*classes, failing]


def _fields(column: str) -> Callable[[Points, str], Classed]:
    def make(points: Points, reception: str) -> Classed:
        both = np.r_[points.numbers("field_dbuvm"), points.numbers("predicted_dbuvm")]
        both = both[np.tile(~points.has(Flag.UNWANTED_SIGNAL), 2) & np.isfinite(both)]
        return _banded(points.numbers(column), round_edges(both), colours.RISING)

    return make


def _difference(points: Points, reception: str) -> Classed:
    of_reading, classes = _banded(points.numbers("error_db"), _ERROR_EDGES_DB, colours.DIVERGING)
    middle = len(_ERROR_EDGES_DB) / 2 + 0.1  # of two equal errors, the weak side shows
    return of_reading, [item._replace(depth=-abs(item.depth - middle)) for item in classes]


def _decoded(points: Points, reception: str) -> Classed:
    return _yes_or_no(points.numbers("decoded") - 0.5, _("Decodes"), _("Does not decode"))


def _flags(points: Points, reception: str) -> Classed:
    """A reading with several flags shows the rarest."""
    shown = points.flags[points.places.reading]
    found = Flag(int(np.bitwise_or.reduce(shown))) & ~NOT_COUNTED
    of_reading, classes = np.zeros(len(points), np.int64), [Class(_("No flag"), _PLAIN, 1)]
    for flag in sorted(found, key=lambda flag: -np.count_nonzero(shown & int(flag))):
        of_reading[points.has(flag)] = len(classes)
        colour = colours.SERVICES[(len(classes) - 1) % len(colours.SERVICES)]
        classes.append(Class(flag_title(flags.label(flag)), colour, -len(classes)))
    return of_reading, classes


KINDS = {
    "covered": Kind(N_("Covered"), N_("Reception"), "margin_{}_db", _covered),
    "margin": Kind(N_("Margin"), N_("Margin over the threshold, dB"), "margin_{}_db", _margin),
    "field": Kind(
        N_("Field strength"), N_("Measured field, dBµV/m"), "field_dbuvm", _fields("field_dbuvm")
    ),
    "predicted": Kind(
        N_("Predicted"),
        N_("Predicted field, dBµV/m"),
        "predicted_dbuvm",
        _fields("predicted_dbuvm"),
    ),
    "difference": Kind(
        N_("Difference"), N_("Measured less predicted, dB"), "error_db", _difference
    ),
    "decoded": Kind(N_("Decoded"), N_("Picture"), "decoded", _decoded),
    "flags": Kind(N_("Flags"), N_("Flags"), None, _flags),
}
_MADE: WeakKeyDictionary[Points, dict[tuple[str, str], Layer]] = WeakKeyDictionary()


def available(points: Points, reception: str) -> list[str]:
    """The keys of the layers that have anything to show."""
    table, keys = points.table, []
    filled = {name for name in table.column_names if table[name].null_count < len(points)}
    for key, kind in KINDS.items():
        if kind.column is None or kind.column.format(reception) in filled:
            keys.append(key)
    return keys


def layer(points: Points, key: str, reception: str) -> Layer:
    """The layer of one of KINDS. It is made once, so its labels must pass through `_` again."""
    made = _MADE.setdefault(points, {})
    if (key, reception) not in made:
        made[key, reception] = _layer(points, *KINDS[key].make(points, reception))
    return made[key, reception]


def _layer(points: Points, of_reading: Ints, classes: list[Class]) -> Layer:
    of_reading = np.where(points.has(NOT_COUNTED) & (of_reading >= 0), len(classes), of_reading)
    classes = [*classes, Class(_("Left out"), _LEFT_OUT, np.inf)]
    of_place = of_reading[points.places.reading]
    order = np.argsort([item.depth for item in classes], kind="stable")
    rank = np.append(np.argsort(order), HIDDEN).astype(np.uint8)
    counts = np.bincount(of_place[of_place >= 0], minlength=len(classes))
    return Layer(classes, counts.tolist(), rank[of_place], [classes[i].colour for i in order])
