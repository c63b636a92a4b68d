"""Recording one fixed point."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from drivetest.errors import InputError
from instruments.clock import SYSTEM_CLOCK, Clock, SimulatedClock
from instruments.errors import InstrumentError, LinkError
from pipelines.acquire.arrival import arrive, finished_points, read_plan
from pipelines.acquire.crew import Crew
from pipelines.acquire.point import Routine
from pipelines.acquire.raw_log import earlier_records
from pipelines.acquire.rig import Rig
from pipelines.acquire.session import Say, describe, recording
from pipelines.acquire.simulate_point import SimulatedSite
from pipelines.campaign.load import campaign_file, load_campaign

_FIX_S = 30.0


def measure_point(
    campaign: str | os.PathLike[str],
    log: str | os.PathLike[str],
    *,
    point: str | None = None,
    plan: str | os.PathLike[str] | None = None,
    heading_deg: float | None = None,
    obstructed: str | None = None,
    simulate: bool = False,
    say: Say = lambda text: None,
    status: Callable[[str, bool], None] = lambda line, alarm: None,
    ask: Callable[[str], str] = input,
) -> str:
    """Add a visit to a raw log, or resume an unfinished one. Gives the point's name."""
    path, log_file, notes = campaign_file(Path(campaign)), Path(log), list[str]()
    if heading_deg is not None and not 0 <= heading_deg <= 360:
        raise InputError(f"--heading is {heading_deg:g}. Give degrees from true north, 0 to 360.")
    if point is not None and not point.strip():
        raise InputError("--point is empty. Give a name, or leave it out.")
    settings = load_campaign(path, notes)
    planned = None if plan is None else read_plan(Path(plan), point, notes)
    if simulate and (idle := {f.kind for f in settings.van.simulation.fault} - {"stall"}):
        notes.append(f"These faults act only on a drive, not here: {', '.join(sorted(idle))}.")
    for note in (*notes, *["The van is simulated: nothing is being measured."] * simulate):
        say(note)
    description = describe(settings, "fixed", simulate)
    records = earlier_records(log_file, description)
    clock: Clock = SimulatedClock() if simulate else SYSTEM_CLOCK
    with ExitStack() as stack:
        crew, addresses = Crew(ask), settings.van
        if simulate:
            place = None
            if planned is not None:
                left = planned[~planned["point"].isin(finished_points(records))]
                first = (left if len(left) else planned).iloc[0]
                place = float(first["latitude"]), float(first["longitude"])
            crew = site = SimulatedSite(settings, place, clock, stack)
            addresses = site.addresses
        rig = Rig(settings.service, addresses, clock, fixed=True)
        session = stack.enter_context(recording(rig, log_file, description, say))
        if not rig.wait_for_time(_FIX_S) or (fix := rig.gps.latest()) is None:
            raise LinkError(f"{rig.gps.name} has no fix after {_FIX_S:g} s. Give it open sky.")
        visit, from_plan_m = arrive((fix.latitude, fix.longitude), point, planned, records, say)
        if rig.rotator:
            heading_deg = crew.heading_deg() if heading_deg is None else heading_deg
            rig.rotator.zero_deg = heading_deg + addresses.rotator_offset_deg
        place_keys = {"latitude": visit.latitude, "longitude": visit.longitude}
        remarks = {"heading_deg": heading_deg, "from_plan_m": from_plan_m, "obstructed": obstructed}
        session.log.append(
            "visit", {"point": visit.point, "visit": visit.number} | place_keys | remarks
        )
        kept = f"The readings so far are kept: measure {visit.point} again to resume it."
        try:
            Routine(session, settings, visit, crew, say, status).run()
        except InstrumentError as error:
            session.event(str(error))
            raise type(error)(f"{error} {kept}") from None
        except KeyboardInterrupt:
            session.event(f"Interrupted. {kept}")
            raise
    return visit.point
