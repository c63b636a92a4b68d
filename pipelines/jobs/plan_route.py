"""The route of a drive through the obligations' areas."""

import os
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path

import numpy as np
import pandas as pd

from drivetest.errors import InputError
from pipelines.campaign.load import load_services
from pipelines.campaign.services import Member, Services
from pipelines.common.messages import Message, message
from pipelines.common.output import check_folder, write_files
from pipelines.common.remarks import texts
from pipelines.jobs.run_services import findings_of
from pipelines.readers.gis.streets.record import Box
from pipelines.results.fixed import waypoints
from pipelines.results.obligations.finding import Finding
from pipelines.results.obligations.territory import areas_of
from pipelines.results.points import write_csv
from pipelines.results.route.choice import Target, needed_streets
from pipelines.results.route.roads import RoadMap
from pipelines.results.route.tracks import Tracks
from pipelines.results.streets.reach import Reach

FILES = ("route.csv", "route.gpx")
_MOST_PIECES = 50_000  # some 5,000 km of streets, or a month of driving
_NOTABLE_M = 50.0


def plan_route(
    path: Path, out: str | os.PathLike[str] | None, service: str | None, everywhere: bool
) -> pd.DataFrame:
    """As `plan` with `drive`. `path` is the campaign's file, and `everywhere` is `all_streets`."""
    notes: list[Message] = []
    services = load_services(path, notes)
    if service is not None:
        one = services.one(service, path)
        services = Services([Member(service, "", one, [])], one.obligation, listed=False)
    campaign = services.campaigns[0]
    if campaign.streets is None:
        raise InputError(message("street_route.needs_streets", file=path))
    file = campaign.streets.file
    if out is not None:
        check_folder(Path(out), FILES, [path, *services.files()])
    findings = []
    if not everywhere:
        findings = _findings_so_far(services, path, notes)
    targets = _targets(services, findings, notes)
    box = _around(targets)
    if box is None and not findings:
        notes.append(message("street_route.no_area", file=file))
    road_map = RoadMap.read(campaign.streets, box, notes)
    reach = Reach(road_map.roads.lines, file.name)
    notes += [note for target in targets if target.area for note in reach.warnings(target.area)]
    streets = np.any([target.streets(road_map) for target in targets], axis=0)
    if (count := int(streets.sum())) > _MOST_PIECES:
        raise InputError(
            message("street_route.too_long", file=path, count=count, limit=_MOST_PIECES)
        )
    needed = needed_streets(road_map, targets, notes)
    if not needed.any():
        raise InputError(message("street_route.none_reachable", file=file))

    tracks = Tracks(road_map, needed)
    table, lines = tracks.legs(), tracks.degrees()
    length_m, reachable = road_map.network.length_m, streets & (road_map.part >= 0)
    if (left_m := length_m[streets & ~reachable].sum()) > _NOTABLE_M:
        notes.append(message("street_route.unreachable", length_km=left_m / 1000))
    if len(lines) > 1:
        notes.append(message("street_route.separate", count=len(lines)))
    notes.append(message("street_route.signs_govern"))
    if out is not None:
        gpx = waypoints.track_gpx(lines, campaign.name, road_map.credit)
        writers = (partial(write_csv, table), lambda file: file.write(gpx))
        write_files(Path(out), dict(zip(FILES, writers, strict=True)))
    passed_m, streets_m = (length_m * reachable)[tracks.pieces].sum(), length_m[reachable].sum()
    headline = message(
        "street_route.headline",
        length_km=tracks.length_m / 1000,
        passed_km=passed_m / 1000,
        passed_pct=100 * passed_m / streets_m,
        streets_km=streets_m / 1000,
    )
    table.attrs = {"notes": texts(notes), "headline": str(headline)}
    return table


def _findings_so_far(services: Services, path: Path, notes: list[Message]) -> list[Finding]:
    """By the logs that exist. Before the first drive there are none."""
    missing = [log for log in services.log if not log.file.exists()]
    notes += [message("planning.no_log_yet", file=log.file) for log in missing]
    if all(log in missing or log.kind != "drive" for log in services.log):
        return []
    members = []
    for member in services.members:
        present = [log for log in member.campaign.log if log not in missing]
        members.append(
            replace(member, campaign=member.campaign.model_copy(update={"log": present}))
        )
    return findings_of(replace(services, members=members), path)


def _targets(services: Services, findings: list[Finding], notes: list[Message]) -> list[Target]:
    """The areas of the obligations that a drive can judge, or else those of the fixed points."""
    numbered = list(enumerate(services.obligations, 1))
    placed = [(n, item) for n, item in numbered if item.area or item.basis == "roads"]
    driven = [(n, item) for n, item in placed if item.reception != "fixed"]
    findings = [item for item in findings if item.obligation.reception != "fixed"]
    targets = []
    for number, obligation in driven or placed:
        own = [item for item in findings if item.number == number]
        if obligation.area is None:
            targets.append(Target(None, obligation.road_classes, own))
        for area in areas_of(obligation, notes):
            here = [item for item in own if item.area == area]
            targets.append(Target(area, obligation.road_classes, here))
    return targets or [Target(None, [], findings)]


def _around(targets: list[Target]) -> Box | None:
    """The box around their areas; None if one of them is the whole street file."""
    boxes = [Box(*target.area.geometry.bounds) for target in targets if target.area]
    if len(boxes) < len(targets):
        return None
    return reduce(Box.joined, boxes)
