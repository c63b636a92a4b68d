"""Recording a drive."""

import gc
import math
import os
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from drivetest.errors import InputError
from instruments.clock import SYSTEM_CLOCK, Clock, SimulatedClock
from pipelines.acquire.calibrations import van_calibrations
from pipelines.acquire.drive import Tick, record_drive
from pipelines.acquire.live.feed import LiveFeed
from pipelines.acquire.raw_log import earlier_records
from pipelines.acquire.rig import Rig
from pipelines.acquire.session import Say, describe, recording
from pipelines.acquire.simulate import Mishaps, drive_scene, start_van
from pipelines.acquire.status import status_line
from pipelines.campaign.load import campaign_file, load_campaign


def measure(
    campaign: str | os.PathLike[str],
    log: str | os.PathLike[str],
    *,
    seconds: float | None = None,
    simulate: bool = False,
    fast: bool = False,
    live_port: int | None = None,
    tiles: str | os.PathLike[str] | None = None,
    say: Say = lambda text: None,
    status: Callable[[str, bool], None] = lambda line, alarm: None,
    stop: threading.Event | None = None,
) -> dict[str, int]:
    """Add a drive to a raw log, until `seconds` have passed or `stop` is set. Gives its counts.

    `fast` runs the simulated van on a clock of its own. `say` gets each event, `status` a line
    for each cycle. With `live_port` (0 for any) a page is served on loopback.
    """
    path, log_file, notes = campaign_file(Path(campaign)), Path(log), list[str]()
    if fast and not simulate:
        raise InputError("--fast is for the simulated van. Add --simulate.")
    if fast and not seconds:
        raise InputError("--fast would never end by itself. Add --seconds.")
    if seconds is not None and not seconds >= 1:
        raise InputError(f"--seconds is {seconds:g}. Give 1 or more, or leave it out.")
    if tiles is not None and live_port is None:
        raise InputError("--tiles is the live page's background. Add --live.")
    settings = load_campaign(path, notes)
    calibrations = van_calibrations(settings, notes)
    if not calibrations:
        notes.append("[antenna] has no factor, so levels are shown in dBm. `run` will need one.")
    if simulate:
        notes.append("The van is simulated: nothing is being measured.")
    for note in notes:
        say(note)
    clock: Clock = SimulatedClock() if fast else SYSTEM_CLOCK
    with ExitStack() as stack:
        try:
            description = describe(settings, "drive", simulate)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        earlier_records(log_file, description)
        live = None
        if live_port is not None:
            live = stack.enter_context(LiveFeed(path, log_file, live_port, tiles, simulate))
            say(f"The live page is at {live.address}")
        try:
            van, addresses = None, settings.van
            if simulate:
                van, addresses = start_van(settings, drive_scene(settings), clock)
                stack.enter_context(van)
            rig = Rig(settings.service, addresses, clock)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        session = stack.enter_context(recording(rig, log_file, description, say))
        mishaps = van and Mishaps(settings.van.simulation.fault, van, session.log)

        def watch(tick: Tick) -> None:
            if fast:
                session.log.flush()
            if live:
                live.send(tick)
            status(status_line(tick, rig.planes, calibrations), bool(tick.alarms))
            if mishaps:
                mishaps.before(tick.cycle.number + 1)

        gc.freeze()  # a full collection of the imported modules takes longer than a sweep
        stack.callback(gc.unfreeze)
        tally = record_drive(
            session,
            seconds=seconds or math.inf,
            give_up_s=settings.van.give_up_s,
            stop=stop or threading.Event(),
            watch=watch,
        )
    return asdict(tally)
