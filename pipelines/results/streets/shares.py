"""How much of some roads was driven and is covered."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from drivetest.arrays import Bools, Floats
from drivetest.statistics.cells import Cells
from drivetest.statistics.ground import Ground, Representation, projected
from pipelines.readers.gis.areas import Area
from pipelines.readers.gis.streets.record import Roads
from pipelines.readings.record import JudgedReception
from pipelines.results.coverage import Survey
from pipelines.results.streets.failing import failing_streets
from pipelines.results.streets.network import AROUND_M, Network, on_plane, within
from pipelines.results.summary.streets import FailingStreet, RoadShares

_LISTED = 20
_SPOT_M = 25.0  # a whole cell would mix a street that the file lacks with the one beside it


@dataclass(frozen=True)
class JudgedRoads:
    """The roads of some classes in some areas, or without areas those around the drive."""

    network: Network
    areas: list[Area]
    classes: tuple[str, ...] = ()
    beyond_pct: float = 0.0  # of the area, beyond the file's last street

    @cached_property
    def of_class(self) -> Bools:
        """The pieces of these classes, wherever they lie."""
        return self.network.streets.roads.judged(self.classes)[self.network.pieces.line]

    @cached_property
    def chosen(self) -> Bools:
        """The pieces that are judged."""
        return self.of_class & self._inside(*self.network.pieces.middle_m.T)

    @cached_property
    def ground(self) -> Ground:
        """Those pieces, each with its length as its weight."""
        return self.network.ground(self.chosen)

    @cached_property
    def evidence(self) -> tuple[Survey, Representation] | None:
        """As `Network.evidence`."""
        return self.network.evidence(self.chosen)

    @cached_property
    def off_street_pct(self) -> float | None:
        """The share of the drive here that is on no street. A stop counts once."""
        if self.network.survey is None:
            return None
        weight = self._drive_weight
        return _percent(weight[self.network.off_street].sum(), weight.sum())

    def off_street_covered_pct(self, reception: JudgedReception) -> float:
        """The covered share of that part of the drive."""
        assert self.network.survey is not None
        weight = self._drive_weight * self.network.off_street
        covered = self.network.survey.margin_db(reception) >= 0
        return _percent(weight[covered].sum(), weight.sum()) or 0.0

    @cached_property
    def _drive_weight(self) -> Floats:
        survey = self.network.survey
        assert survey is not None
        weight = Cells.around(survey.east_m, survey.north_m, _SPOT_M).parts()
        if self.areas:
            weight = weight * self._inside(survey.east_m, survey.north_m)
        return weight

    def shares(
        self, reception: JudgedReception, *, everywhere: bool = False
    ) -> tuple[RoadShares, pd.DataFrame]:
        """The figures, and all the failing streets: those judged, or those `everywhere`."""
        network, listed = self.network, self.chosen
        fails = np.full(len(network.pieces), np.nan)
        if network.survey is not None:
            fails = network.matching.mean(~(network.survey.margin_db(reception) >= 0))
        if everywhere:
            listed = self.of_class
        table = failing_streets(network, listed, fails, self.areas)
        length_m, driven = network.pieces.length_m, self.chosen & ~np.isnan(fails)
        whole_m, driven_m = length_m[self.chosen].sum(), length_m[driven].sum()
        covered_m = length_m[driven] @ (1 - fails[driven])
        shares = RoadShares(
            length_km=whole_m / 1000,
            driven_km=driven_m / 1000,
            driven_pct=_percent(driven_m, whole_m),
            covered_pct=_percent(covered_m, driven_m),
            shown_covered_pct=_percent(covered_m, whole_m),
            unsure_pct=_percent(length_m[driven] @ network.unsure[driven], driven_m),
            off_street_pct=self.off_street_pct,
            tunnel_km=self._tunnel_km,
            failing_streets=len(table),
            failing=list(map(FailingStreet.model_validate, table[:_LISTED].to_dict("records"))),
        )
        return shares, table

    @cached_property
    def _tunnel_km(self) -> float:
        tunnels = self.network.tunnels
        open_air = replace(tunnels, tunnel=~tunnels.tunnel)
        places_m, line = on_plane(tunnels.only(open_air.judged(self.classes)), self.network.plane)
        counts = self._inside(*((places_m[1:] + places_m[:-1]) / 2).T) & (np.diff(line) == 0)
        return float(np.hypot(*np.diff(places_m, axis=0).T)[counts].sum()) / 1000

    def _inside(self, east_m: Floats, north_m: Floats) -> Bools:
        inside, survey = np.zeros(len(east_m), bool), self.network.survey
        for area in self.areas:
            inside |= within(projected(area.geometry, self.network.plane), east_m, north_m)
        if self.areas or survey is None:
            return inside
        tree = KDTree(np.column_stack([survey.cells.east_m, survey.cells.north_m]))
        away_m = tree.query(np.column_stack([east_m, north_m]), distance_upper_bound=AROUND_M)[0]
        return np.isfinite(away_m)


def whole_file(roads: Roads, name: str) -> Area:
    """The area of an obligation on roads that names none: one that holds all of them."""
    hull = shapely.MultiLineString(list(roads.lines)).convex_hull
    return Area(name, shapely.buffer(hull, 3e-4, quad_segs=2))  # about 30 m, for GPS errors


def _percent(part: float, whole: float) -> float | None:
    if not whole:
        return None
    return min(100.0, round(100 * float(part / whole), 7))
