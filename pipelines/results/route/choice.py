"""Which streets a drive needs: all of an area's (SM.1875 §3.2.1), or those that a verdict lacks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivetest.arrays import Bools
from pipelines.common.messages import Message, message
from pipelines.readers.gis.areas import Area
from pipelines.results.obligations.finding import Finding
from pipelines.results.route.roads import RoadMap
from pipelines.results.route.settling import settling_streets, undriven_streets


@dataclass(frozen=True)
class Target:
    """An area of an obligation, and the verdicts on it so far: one for each service."""

    area: Area | None  # None for all the streets of the file
    road_classes: list[str]
    findings: Sequence[Finding] = ()

    @property
    def name(self) -> str | Message:
        """What a message calls it."""
        if self.area is None:
            return message("street_route.whole_file")
        return self.area.name

    def streets(self, road_map: RoadMap) -> Bools:
        """Its pieces of street, whether a car can reach them or not."""
        if self.area is None:
            return road_map.streets_in(None, self.road_classes)
        return road_map.streets_in(self.area.geometry, self.road_classes)


def needed_streets(road_map: RoadMap, targets: Sequence[Target], notes: list[Message]) -> Bools:
    """The pieces to drive. If no verdict lacks any, they are all those of the targets."""
    every, needed = np.zeros((2, len(road_map.network)), bool)
    for target in targets:
        streets = target.streets(road_map) & (road_map.part >= 0)
        every |= streets
        if not streets.any():
            notes.append(message("street_route.no_streets_in", area=target.name))
        elif not target.findings:
            needed |= streets
        else:
            for finding in target.findings:
                needed |= _lacking(road_map, target, finding, streets, notes)
    if every.any() and not needed.any():
        notes.append(message("street_route.nothing_lacking"))
        return every
    return needed


def _lacking(
    road_map: RoadMap, target: Target, finding: Finding, streets: Bools, notes: list[Message]
) -> Bools:
    verdict, none = finding.verdict, np.zeros(len(streets), bool)
    if verdict.outcome != "inconclusive":
        return none
    if not (finding.readings and finding.shares.driven_pct):
        return streets
    if verdict.withheld_by or verdict.lack is None:
        notes.append(
            message("street_route.not_by_driving", area=target.name, advice=verdict.to_settle)
        )
        return none
    if finding.area is None:  # each new reading would add to the ground that is judged
        return streets
    settling = settling_streets(road_map, verdict.lack, streets)
    if settling is not None:
        notes.append(message("street_route.should_settle", area=target.name))
        return settling
    notes.append(message("street_route.may_not_settle", area=target.name, advice=verdict.to_settle))
    return undriven_streets(road_map, verdict.lack.evidence, streets)
