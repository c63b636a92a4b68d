"""Few streets whose readings would settle an inconclusive verdict. The method is ours.

The route is tried out before it is driven. Its readings are drawn from the field that the drive so
far leads one to expect, and the verdict is taken again with them.
"""

from bisect import bisect_left
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from drivetest.arrays import Bools, Floats, Ints, floats
from drivetest.statistics.cells import Cells
from drivetest.statistics.ground import Representation
from pipelines.results.coverage import Survey
from pipelines.results.obligations.decision import is_settled
from pipelines.results.obligations.evidence import Evidence
from pipelines.results.obligations.finding import Lack
from pipelines.results.route.roads import RoadMap
from pipelines.results.route.tracks import Tracks

_READING_M = 25.0  # between the readings that are drawn
_SPACINGS = (1.6, 1.0, 0.4)  # of the streets to drive, in lengths of the obligation's reach
_TRIALS = 3  # all of them must settle the verdict
_STEPS = 16  # in which the number of streets is tried
_NEAR_M = 1000.0  # a place this far from the best one counts half


def settling_streets(road_map: RoadMap, lack: Lack, streets: Bools) -> Bools | None:
    """Those of the `streets` that make the shortest settling route found; None if none settles."""
    evidence = lack.evidence
    piece, places_m = _marks(road_map, np.flatnonzero(streets), evidence)

    def chosen(pieces: Ints) -> Bools:
        return np.isin(np.arange(len(streets)), pieces)

    def settles(pieces: Ints) -> bool:
        driven = Tracks(road_map, chosen(pieces)).pieces
        return _would_settle(evidence, _marks(road_map, driven, evidence)[1])

    spacings_m = [spacing * evidence.reach_m for spacing in _SPACINGS]
    if evidence.obligation.basis == "roads":
        spacings_m = [2 * _READING_M]
    for spacing_m in spacings_m:
        best = piece[_best_first(places_m, lack, spacing_m)]
        if len(best) and settles(best):
            counts = np.unique(np.ceil(np.linspace(0, len(best), _STEPS + 1)[1:]).astype(int))
            tries = [best[:count] for count in counts]
            return chosen(tries[bisect_left(tries[:-1], True, key=settles)])
    return None


def undriven_streets(road_map: RoadMap, evidence: Evidence, streets: Bools) -> Bools:
    """Those of the `streets` that mostly have no reading near them."""
    piece, places_m = _marks(road_map, np.flatnonzero(streets), evidence)
    far = _from_readings_m(places_m, evidence) > _READING_M
    return np.bincount(piece, far - 0.5, len(streets)) > 0


def _marks(road_map: RoadMap, pieces: Ints, evidence: Evidence) -> tuple[Ints, Floats]:
    """Where a drive along the pieces would take readings in the area, on the evidence's plane."""
    piece, latitude, longitude = road_map.marks(pieces, _READING_M)
    places_m = np.column_stack(evidence.survey.plane.metres(latitude, longitude))
    inside = shapely.intersects_xy(evidence.outline_m, places_m)
    return piece[inside], places_m[inside]


def _from_readings_m(places_m: Floats, evidence: Evidence) -> Floats:
    readings_m = np.column_stack([evidence.survey.east_m, evidence.survey.north_m])
    return floats(KDTree(readings_m, balanced_tree=False).query(places_m)[0])


def _best_first(places_m: Floats, lack: Lack, spacing_m: float) -> Ints:
    """Rows of places about `spacing_m` apart: the most telling first, and then those near it."""
    if not len(places_m):
        return np.arange(0)
    ground, away_m = lack.evidence.standing.ground, _from_readings_m(places_m, lack.evidence)
    nearest = KDTree(places_m).query(np.column_stack([ground.east_m, ground.north_m]))[1]
    squares = Cells.around(places_m[:, 0], places_m[:, 1], spacing_m)
    worth = np.bincount(squares.of_reading[nearest], ground.weight * lack.worth, len(squares))
    # In each square, the place furthest from the readings so far stands for it.
    rows = pd.Series(away_m).groupby(squares.of_reading).idxmax().to_numpy(np.int64)
    worth *= away_m[rows] > spacing_m / 3
    apart_m = np.linalg.norm(places_m[rows] - places_m[rows[worth.argmax()]], axis=1)
    order = np.argsort(-worth / (1 + apart_m / _NEAR_M), kind="stable")
    return rows[order[worth[order] > 0]]


def _would_settle(evidence: Evidence, places_m: Floats) -> bool:
    if evidence.obligation.basis == "roads":
        driven, standing = _with_roads(evidence, places_m)
    else:
        driven, standing = _with_readings(evidence, places_m)
    new = slice(len(evidence.margin_db), None)
    new_m = np.column_stack([driven.east_m[new], driven.north_m[new]])
    mean_db, sd_db = evidence.outlook.margin_at_db(new_m)
    for seed in range(_TRIALS):
        shadows = np.random.default_rng(seed).normal(size=len(driven.cells))
        drawn_db = mean_db + sd_db * shadows[driven.cells.of_reading[new]]
        margin_db = np.r_[evidence.margin_db, drawn_db]
        if not is_settled(replace(evidence, survey=driven, margin_db=margin_db, standing=standing)):
            return False
    return True


def _with_readings(evidence: Evidence, places_m: Floats) -> tuple[Survey, Representation]:
    """The survey with further readings, each of which stands for the ground around it."""
    survey = evidence.survey
    east_m, north_m = np.r_[survey.east_m, places_m[:, 0]], np.r_[survey.north_m, places_m[:, 1]]
    cells = Cells.of_spots(east_m, north_m, survey.cells.size_m)
    standing = Representation.of(evidence.standing.ground, cells, evidence.reach_m)
    return Survey(pd.DataFrame(), survey.plane, east_m, north_m, cells), standing


def _with_roads(evidence: Evidence, places_m: Floats) -> tuple[Survey, Representation]:
    """The same for an obligation on roads, where a reading stands only for its own piece."""
    survey, ground = evidence.survey, evidence.standing.ground
    cell = evidence.standing.cell.copy()
    away_m = KDTree(places_m).query(np.column_stack([ground.east_m, ground.north_m]))[0]
    new, old = (cell < 0) & (away_m <= 0.6 * _READING_M), cell >= 0
    east_m = np.r_[survey.east_m, ground.east_m[new]]
    north_m = np.r_[survey.north_m, ground.north_m[new]]
    cells = Cells.around(east_m, north_m, survey.cells.size_m)
    cell[old] = cells.find(survey.cells.east_m, survey.cells.north_m)[cell[old]]
    cell[new] = cells.of_reading[len(survey.east_m) :]
    of_cell = floats(np.bincount(cell[cell >= 0], ground.weight[cell >= 0], len(cells)))
    standing = Representation(ground, cell, cell >= 0, of_cell)
    return Survey(pd.DataFrame(), survey.plane, east_m, north_m, cells), standing
