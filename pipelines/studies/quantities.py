"""In a study file, any quantity is a number or a table that describes a distribution."""

import math
from dataclasses import MISSING, fields
from typing import Annotated, Any

from pydantic import PlainValidator

from drivetest.criteria.modes import choose
from drivetest.errors import choices_hint
from drivetest.montecarlo import distributions
from drivetest.montecarlo.distributions import Discrete, Quantity

_KINDS: dict[str, Any] = {
    "uniform": distributions.Uniform,
    "normal": distributions.Normal,
    "rayleigh": distributions.Rayleigh,
    "discrete": Discrete,
    "user": distributions.Tabulated,
}
_LISTS = ("values", "weights", "cumulative")
_MAX_VALUES = 10_000
_RARE = 1e-12


def number(value: Any, name: str = "the value") -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e15:
        raise ValueError(f"{name} is {str(value)[:60]!r}. Give a number, without quotes or a unit.")
    return float(value)


def _numbers(values: Any, name: str) -> tuple[float, ...]:
    if not isinstance(values, list) or len(values) > _MAX_VALUES:
        raise ValueError(f"{name} is a list of up to {_MAX_VALUES:,} numbers, like [1, 2].")
    return tuple(number(value, f"one of the {name}") for value in values)


def _keys(kind: str, given: dict[str, Any], needed: list[str], valid: list[str]) -> dict[str, Any]:
    for key in given:
        if key not in valid:
            raise ValueError(f"a {kind} distribution has no {key!r}. {choices_hint(key, valid)}")
    if missing := [key for key in needed if key not in given]:
        raise ValueError(f"a {kind} distribution needs {' and '.join(missing)}. Add that.")
    return {k: _numbers(v, k) if k in _LISTS else number(v, k) for k, v in given.items()}


def _stepped(min: float, max: float, step: float) -> Discrete:
    steps = (max - min) / step if step > 0 else -1
    if not 0 <= steps < _MAX_VALUES or abs(steps - round(steps)) > 1e-6:
        raise ValueError(
            "this distribution is impossible. Give a step above 0 that leads from min to max, "
            f"in under {_MAX_VALUES:,} steps."
        )
    return Discrete(tuple(min + step * index for index in range(round(steps) + 1)))


def _parse(given: Any) -> Quantity:
    if not isinstance(given, dict):
        return number(given)
    rest = dict(given)
    if "distribution" not in rest:
        raise ValueError('it does not say which distribution. Add, say, distribution = "normal".')
    kind = choose("the distribution", str(rest.pop("distribution")), ["constant", *_KINDS])
    if kind == "constant":
        return float(_keys(kind, rest, ["value"], ["value"])["value"])
    if kind == "discrete" and "values" not in rest:
        stepped = ["min", "max", "step"]
        return _stepped(**_keys(kind, rest, stepped, [*stepped, "values"]))
    own = fields(_KINDS[kind])
    needed = [field.name for field in own if field.default is MISSING]
    keys = _keys(kind, rest, needed, [field.name for field in own])
    if kind == "normal" and keys["sd"] == 0 and len(keys) == 2:
        return float(keys["mean"])
    found: Quantity = _KINDS[kind](**keys)
    return found


def quantity(low: float, high: float) -> PlainValidator:
    """A quantity within limits. A distribution's tail may pass them only all but never."""

    def check(given: Any) -> Quantity:
        found = _parse(given)
        least, most = distributions.quantile(found, [_RARE, 1 - _RARE])
        if low <= least and most <= high:
            return found
        if isinstance(found, float):
            raise ValueError(f"{found:g} is impossible here. Give {low:g} to {high:g}.")
        reach = least if least < low or math.isnan(least) else most
        raise ValueError(
            f"this distribution is impossible here: it reaches {reach:.4g}. Keep it from {low:g} "
            f"to {high:g}, if need be with min and max."
        )

    return PlainValidator(check)


Level = Annotated[Quantity, quantity(-400, 250)]
Decibels = Annotated[Quantity, quantity(-250, 250)]
Frequency = Annotated[Quantity, quantity(0.009, 350_000)]
Bandwidth = Annotated[Quantity, quantity(1e-6, 10_000)]
Height = Annotated[Quantity, quantity(0, 100_000)]
Distance = Annotated[Quantity, quantity(0, 50_000)]
Azimuth = Annotated[Quantity, quantity(-1440, 1440)]
Tilt = Annotated[Quantity, quantity(-90, 90)]
Share = Annotated[Quantity, quantity(0, 100)]


def _points(given: Any, widths: tuple[int, ...], form: str) -> tuple[tuple[float, ...], ...]:
    rows = given if isinstance(given, list) else []
    if not 2 <= len(rows) <= _MAX_VALUES or not all(
        isinstance(row, list) and len(row) in widths for row in rows
    ):
        raise ValueError(f"this is a list of at least two points. Write each as {form}.")
    points = tuple(_numbers(row, "numbers") for row in rows)
    for index, point in enumerate(points):
        if index and point[0] < points[index - 1][0]:
            raise ValueError(f"point {index + 1} lies before point {index}. Put them in order.")
        if abs(point[1]) > 300 or min(point[2:], default=1) <= 0:
            raise ValueError(f"point {index + 1} is impossible. Write it as {form}.")
    return points


def _curve(given: Any) -> tuple[tuple[float, ...], ...]:
    if isinstance(given, list):
        return _points(given, (2,), "[offset in MHz, dB]")
    if abs(level := number(given)) > 300:
        raise ValueError(f"{level:g} is impossible here. Give -300 to 300.")
    return ((0.0, level),)


Points = tuple[tuple[float, ...], ...]
Curve = Annotated[Points, PlainValidator(_curve)]
Mask = Annotated[
    Points,
    PlainValidator(lambda v: _points(v, (3,), "[offset in MHz, dB, reference bandwidth in MHz]")),
]
Lobes = Annotated[
    Points, PlainValidator(lambda v: _points(v, (2,), "[degrees, dB below the peak]"))
]
