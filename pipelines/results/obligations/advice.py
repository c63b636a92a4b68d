"""What would settle an inconclusive verdict, and where to measure next."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from drivetest.arrays import Floats
from drivetest.geodesy import Plane
from drivetest.statistics.cells import Cells
from drivetest.statistics.ground import Ground
from pipelines.common.messages import Message, message
from pipelines.results.summary.obligations import PlaceToDrive

MAX_PLACES = 8
_SQUARE_M = 500.0
_FINEST_DB = 0.1  # no practical calibration is better


class Advice(NamedTuple):
    """What would settle a verdict."""

    to_settle: Message
    needs_places: bool  # whether it sends the crew to "the places listed"


def places_to_drive(ground: Ground, worth: Floats, plane: Plane) -> list[PlaceToDrive]:
    """The squares that hold the most `worth`, each by a position that is in the area.

    `worth` says, for each position of `ground`, how much a reading there would tell.
    """
    rows = np.flatnonzero(worth > 0)
    if not len(rows):
        return []
    east_m, north_m = ground.east_m[rows], ground.north_m[rows]
    # A wide area gets wide squares, so that those listed are more than a corner of it.
    size_m = _SQUARE_M
    while len(squares := Cells.around(east_m, north_m, size_m)) > 10 * MAX_PLACES:
        size_m *= 2
    totals = np.bincount(squares.of_reading, worth[rows])
    places = []
    for square in np.argsort(-np.round(totals / totals.max(), 9), kind="stable")[:MAX_PLACES]:
        inside = np.flatnonzero(squares.of_reading == square)
        off_m = np.hypot(
            east_m[inside] - east_m[inside].mean(), north_m[inside] - north_m[inside].mean()
        )
        middle = inside[off_m.round(3).argmin()]
        latitude, longitude = plane.degrees(east_m[middle], north_m[middle])
        places.append(
            PlaceToDrive(
                latitude=round(float(latitude), 5),
                longitude=round(float(longitude), 5),
                square_m=size_m,
                share_pct=100 * float(ground.weight[rows[inside]].sum() / ground.weight.sum()),
            )
        )
    return places


def slack_db(margin_db: Floats, weight: Floats, required_pct: float) -> float:
    """By how much all readings would have to be wrong to carry the share across the limit."""
    level = 1 - required_pct / 100
    return abs(float(np.quantile(margin_db, level, weights=weight, method="inverted_cdf")))


def settling_db(settles: Callable[[float], bool], uncertainty_db: float) -> float | None:
    """The largest standard uncertainty that `settles` the verdict; None if no practical one."""
    good, bad = round(100 * _FINEST_DB), math.ceil(100 * uncertainty_db)
    if bad <= good or not settles(good / 100):
        return None
    while bad - good > 1:
        middle = (good + bad) // 2
        if settles(middle / 100):
            good = middle
        else:
            bad = middle
    return good / 100


def narrowing(
    shift_db: float,
    uncertainty_db: float,
    *,
    too_coarse: str | None,
    enough_db: float | None,
    may_move: bool,
) -> Advice:
    """What would narrow an interval that holds the required share.

    Parameters
    ----------
    shift_db
        What `slack_db` gives.
    uncertainty_db
        The standard uncertainty of the measuring chain.
    too_coarse
        If everything lies in measured cells: "population" if the people's places are too few, and
        "area" if the readings are.
    enough_db
        The uncertainty that would settle it with the readings so far, if there is one.
    may_move
        Whether more readings could move the share clear of the limit, with the uncertainty as it
        is.
    """
    if math.isinf(shift_db):
        return Advice(message("advice.noise_floor"), needs_places=True)
    needed_db = math.floor(shift_db / 1.96 * 100) / 100
    if needed_db >= uncertainty_db and shift_db > 0:
        return _denser_sample(too_coarse)
    if needed_db < _FINEST_DB:
        if may_move:
            return Advice(message("advice.at_the_limit_may_move", shift_db=shift_db), True)
        return Advice(message("advice.at_the_limit", shift_db=shift_db), False)
    needed = message(
        "advice.uncertainty_needed",
        shift_db=shift_db,
        needed_db=needed_db,
        uncertainty_db=uncertainty_db,
    )
    if enough_db is None:
        return Advice(message("advice.calibrate_and_measure", needed=needed), True)
    if may_move:
        return Advice(
            message("advice.calibrate_or_measure", needed=needed, enough_db=enough_db), True
        )
    return Advice(message("advice.calibrate", needed=needed, enough_db=enough_db), False)


def _denser_sample(too_coarse: str | None) -> Advice:
    if too_coarse == "population":
        return Advice(message("advice.finer_population"), needs_places=False)
    if too_coarse == "area":
        return Advice(message("advice.measure_within_cells"), needs_places=True)
    return Advice(message("advice.measure_between_streets"), needs_places=True)
