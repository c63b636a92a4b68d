"""The street file of one campaign, read once for its maps, its obligations and its summary."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from drivetest.errors import InputError, choices_hint
from drivetest.statistics.roads import GPS_M, REACH_M
from pipelines.campaign.model import Campaign
from pipelines.campaign.obligation import Obligation
from pipelines.campaign.streets import StreetFile
from pipelines.common.messages import message
from pipelines.common.remarks import Remarks
from pipelines.readers.gis.areas import Area
from pipelines.readers.gis.streets.record import Box, Streets
from pipelines.readers.gis.streets.tags import FOR_CARS
from pipelines.readings.record import JudgedReception
from pipelines.results.coverage import Survey
from pipelines.results.streets.failing import COLUMNS
from pipelines.results.streets.network import Network, blocks_deg
from pipelines.results.streets.reach import Reach
from pipelines.results.streets.shares import JudgedRoads, whole_file
from pipelines.results.summary.streets import StreetsSummary

_FOCUS_M = 500.0
_NOTABLE_OFF_PCT, _NOTABLE_UNSURE_PCT = 10.0, 5.0


@dataclass(frozen=True)
class OnStreets:
    """What the drives show of the streets."""

    summary: StreetsSummary
    failing: pd.DataFrame  # every failing street, for each reception mode

    def table(self, simulated: bool) -> pd.DataFrame:
        """What streets.csv holds."""
        if simulated:
            return self.failing.assign(simulated=True)
        return self.failing


def streets_around(campaign: Campaign, box: Box, remarks: Remarks) -> Streets | None:
    """All that a map of `box` may show, or None without [streets]."""
    if campaign.streets is None:
        return None
    return _around(campaign, campaign.streets, box, remarks)


def _around(campaign: Campaign, file: StreetFile, box: Box, remarks: Remarks) -> Streets:
    streets = file.read(remarks.notes, box.in_view())
    if not box.wider(_FOCUS_M).touches(streets.roads.lines).any():
        latitude, longitude = (box.south + box.north) / 2, (box.west + box.east) / 2
        remarks.warn(
            message(
                "streets.elsewhere", file=file.file.name, latitude=latitude, longitude=longitude
            )
        )
    return replace(streets, font=campaign.licence.font)


class StreetMap:
    """The streets around some surveys and the areas that the obligations have `named`."""

    def __init__(
        self,
        campaign: Campaign,
        file: StreetFile,
        named: list[Area],
        surveys: list[Survey],
        remarks: Remarks,
    ) -> None:
        remarks.progress("Reading the streets", 0)
        self._file, self._remarks = file, remarks
        self._networks: dict[tuple[int, float], Network] = {}
        self._whole: list[Area] = []
        if any(item.basis == "roads" and item.area is None for item in campaign.obligation):
            self._whole = self._all_roads()
        self.areas = list(dict.fromkeys([*named, *self._whole]))
        focus = np.concatenate([np.empty((0, 2)), *(blocks_deg(s, _FOCUS_M) for s in surveys)])
        boxes = [Box(*area.geometry.bounds) for area in self.areas]
        if len(focus):
            boxes.insert(0, Box.around(focus[:, 1], focus[:, 0]))
        if boxes:
            self.streets = _around(campaign, file, reduce(Box.joined, boxes), remarks)
        else:  # nothing has a position
            self.streets = file.read(remarks.notes, Box(0, 0, 0, 0))
        if len(focus):
            self.streets = replace(self.streets, focus=focus)

    def default_areas(self, obligation: Obligation) -> list[Area]:
        """For an obligation that names no area."""
        if obligation.basis == "roads":
            return self._whole
        return []

    def roads(self, obligation: Obligation, area: Area, survey: Survey | None) -> JudgedRoads:
        """The roads that an obligation is about in one area, with the readings of `survey`."""
        reach_m, beyond_pct = REACH_M, 0.0
        if obligation.basis == "roads":
            reach_m = obligation.reach_m or REACH_M
            self._require_classes(obligation)
            beyond_pct = self._reach.beyond_pct(area)
            for warning in self._reach.warnings(area):
                self._remarks.warn(warning)
        network = self._network(survey, reach_m)
        return JudgedRoads(network, [area], tuple(obligation.road_classes), beyond_pct)

    def on_streets(
        self, receptions: list[JudgedReception], by_field: Survey | None, decoded: Survey | None
    ) -> OnStreets:
        """The campaign's own figures, from the surveys of its drives."""
        driven, coverage = [item for item in receptions if item.kind == "drive"], {}
        tables = [pd.DataFrame(columns=["reception", *COLUMNS])]
        for survey, judged in (
            (by_field, {item.key: item for item in driven}),
            (
                decoded,
                dict(zip(["decoded"], (item.by("decoded") for item in driven), strict=False)),
            ),
        ):
            if survey is None or not judged:
                continue
            roads = JudgedRoads(self._network(survey, REACH_M), self.areas)
            for key, reception in judged.items():
                coverage[key], table = roads.shares(reception, everywhere=True)
                tables.append(table.assign(reception=key)[["reception", *COLUMNS]])
        extent = "drive"
        if self.areas:
            extent = "areas"
        name = self._file.file.name
        for shares in list(coverage.values())[:1]:
            if shares.length_km and (off_pct := shares.off_street_pct or 0) > _NOTABLE_OFF_PCT:
                self._remarks.warn(
                    message("streets.off_street", share_pct=off_pct, file=name, gps_m=GPS_M)
                )
            if (unsure_pct := shares.unsure_pct or 0) > _NOTABLE_UNSURE_PCT:
                self._remarks.warn(message("streets.unsure", share_pct=unsure_pct))
        summary = StreetsSummary(
            file=name, credit=self.streets.credit, extent=extent, coverage=coverage
        )
        filled = [table for table in tables if len(table)] or tables[:1]
        return OnStreets(summary, pd.concat(filled, ignore_index=True))

    @cached_property
    def _reach(self) -> Reach:
        return Reach(self.streets.roads.lines, self._file.file.name)

    def _network(self, survey: Survey | None, reach_m: float) -> Network:
        key = id(survey), reach_m  # the network keeps its survey alive
        if key not in self._networks:
            self._networks[key] = Network.of(self.streets, self.areas, survey, reach_m)
        return self._networks[key]

    def _all_roads(self) -> list[Area]:
        streets = self._file.read([], None)
        roads = streets.roads.only(streets.roads.drivable)
        if not len(roads):
            raise InputError(message("streets.none", file=self._file.file))
        roads = replace(roads, lines=streets.extent().beside(roads.lines))
        return [whole_file(roads, self._file.file.name.partition(".")[0])]

    def _require_classes(self, obligation: Obligation) -> None:
        """A misspelt class would quietly take its roads out of the obligation."""
        roads = self.streets.roads
        known = sorted({*FOR_CARS, *roads.road_class[roads.drivable]} - {""})
        for name in obligation.road_classes:
            if name.casefold() not in known:
                file, hint = self._file.file, choices_hint(name, known)
                raise InputError(message("streets.unknown_class", file=file, name=name, hint=hint))
