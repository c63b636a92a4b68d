"""Where to measure: the fixed points to visit, or the route of a drive."""

import os
from functools import partial
from pathlib import Path

import pandas as pd

from drivetest.errors import InputError
from drivetest.sm1875.fixed import UNEVEN
from pipelines.campaign.load import campaign_file, load_campaign
from pipelines.campaign.model import Campaign
from pipelines.common.messages import message
from pipelines.common.once import sharing
from pipelines.common.output import check_folder, write_files
from pipelines.common.remarks import Remarks, texts
from pipelines.jobs.plan_route import plan_route
from pipelines.readings.gather import gather
from pipelines.readings.margins import judge
from pipelines.readings.own_logs import with_own_logs
from pipelines.results.fixed import plan as planning
from pipelines.results.fixed import waypoints
from pipelines.results.fixed.sites import decide
from pipelines.results.points import write_csv

FILES = ("plan.csv", "plan.gpx", "plan.kml")


def plan(
    campaign: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    service: str | None = None,
    drive: bool = False,
    all_streets: bool = False,
) -> pd.DataFrame:
    """List the fixed points that are still to be measured (SM.1875 §3.1.1), in driving order.

    With `drive`, plan a route through the streets of the obligations' areas instead (§3.2.1).

    Parameters
    ----------
    campaign
        campaign.toml, or its folder. Its logs, if they exist, say what is done already.
    out
        The folder for plan.csv, plan.gpx and plan.kml, or for route.csv and route.gpx. Without it,
        nothing is written.
    service
        The name of the service, if the campaign has several. A route without it serves them all.
    drive
        Plan a route. After a first drive, it takes the streets that an inconclusive verdict lacks.
    all_streets
        Let the route take all the streets, whatever was driven before.

    Returns
    -------
    pandas.DataFrame
        What plan.csv or route.csv holds. `attrs["notes"]` says what was assumed, and a route's
        `attrs["headline"]` gives its length.
    """
    path, remarks = campaign_file(Path(campaign)), Remarks()
    if drive:
        return plan_route(path, out, service, all_streets)
    if all_streets:
        raise InputError(message("street_route.all_needs_drive"))
    settings = load_campaign(path, remarks.notes, service)
    if out is not None:
        check_folder(Path(out), FILES, [path, *settings.files()])
    with sharing():
        sites = _so_far(settings, remarks)
    try:
        table = planning.plan(settings, sites, remarks.notes)
    except InputError as error:
        raise InputError(message("setting.at_place", place=path, cause=error)) from None
    if out is not None:
        named = table, settings.name, [item.name for item in settings.transmitter]
        writers = (
            partial(write_csv, table),
            lambda file: file.write(waypoints.gpx(*named)),
            lambda file: file.write(waypoints.kml(*named)),
        )
        write_files(Path(out), dict(zip(FILES, writers, strict=True)))
    table.attrs["notes"] = texts(remarks.notes)
    return table


def _so_far(campaign: Campaign, remarks: Remarks) -> pd.DataFrame | None:
    logs = [log for log in campaign.log if log.kind == "fixed"]
    for log in logs:
        if not log.file.exists():
            remarks.notes.append(message("planning.no_log_yet", file=log.file))
    present = [log for log in logs if log.file.exists()]
    measured, _ = with_own_logs(campaign.model_copy(update={"log": present}))
    if not measured.log:
        return None
    readings = judge(gather(measured), measured)
    decided = decide(readings, measured)
    remarks.include(readings.remarks, decided.remarks)
    decision = decided.decision
    if decision is None:
        remarks.notes.append(message("planning.none_decided"))
        return None
    remarks.notes.append(message("planning.measured", count=len(decision.sites)))
    for area in decision.areas:
        if area.verdict in UNEVEN:
            remarks.notes.append(
                message(
                    "planning.uneven",
                    town=area.town or message("planning.measured_area"),
                    verdict=area.verdict,
                    sd_db=area.sd_db,
                )
            )
    return decision.sites
