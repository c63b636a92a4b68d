"""Recording a drive."""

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
from pipelines.acquire.chosen import Chosen
from pipelines.acquire.drive import Tick, record_drive
from pipelines.acquire.live.feed import LiveFeed
from pipelines.acquire.priority import punctual
from pipelines.acquire.raw_log import earlier_records
from pipelines.acquire.relay import Relay
from pipelines.acquire.rig import Rig
from pipelines.acquire.session import in_words, recording
from pipelines.acquire.simulate import Mishaps, drive_scenes
from pipelines.acquire.simulate_rig import simulated_rig
from pipelines.acquire.status import StatusLine
from pipelines.acquire.transcript import transcribed
from pipelines.campaign.load import campaign_file
from pipelines.common.messages import Message, check_language, message
from pipelines.common.remarks import distinct


def measure(
    campaign: str | os.PathLike[str],
    log: str | os.PathLike[str],
    *,
    seconds: float | None = None,
    simulate: bool = False,
    fast: bool = False,
    live_port: int | None = None,
    tiles: str | os.PathLike[str] | None = None,
    say: Callable[[str], None] = lambda text: None,
    status: Callable[[str, bool], None] = lambda line, alarm: None,
    stop: threading.Event | None = None,
    transcript: str | os.PathLike[str] | None = None,
    service: str | None = None,
    language: str | None = None,
) -> dict[str, int]:
    """Record a drive with the timing of SM.1875 §3.2.3, or the nearest that can be kept.

    Parameters
    ----------
    campaign
        campaign.toml, or its folder. Its `[van]` names the instruments.
    log
        The raw log. An existing one is added to.
    seconds
        How long to measure, in seconds. Without it, the drive lasts until `stop` is set.
    simulate
        Use the simulated van.
    fast
        Run the simulated van faster than real time. It needs `seconds`.
    live_port
        Serve the live page on this port of this computer; 0 takes any free one.
    tiles
        An MBTiles file as the background of that page.
    say
        Gets a sentence for each event.
    status
        Gets the status line, and whether an alarm is on. Unless `fast`, both are called from
        another thread, so they may be slow. A status line that had to wait gives way to the next.
    stop
        Set it from another thread to end the drive after the present cycle.
    transcript
        A text file that gets every command and reply, with times. An earlier one is added to.
    service
        The name of the only service to measure. Without it, all are taken.
    language
        The language of the live page: "en", "ar", "fr" or "es". By default it is the campaign's.

    Returns
    -------
    dict
        The counts `cycles`, `missed`, `slow`, `overloaded`, `without_fix` and `frozen`, of all
        services together.

    Raises
    ------
    InputError
        If the campaign, the log or an argument cannot be used.
    InstrumentError
        If an instrument or the disk fails for good. The cycles so far are safe in the log.
    """
    path, log_file, notes = campaign_file(Path(campaign)), Path(log), list[Message]()
    check_language(language)
    if fast and not simulate:
        raise InputError(message("measure.fast_without_simulate"))
    if fast and not seconds:
        raise InputError(message("measure.fast_without_seconds"))
    if seconds is not None and not seconds >= 1:
        raise InputError(message("measure.too_short", seconds=seconds))
    if tiles is not None and live_port is None:
        raise InputError(message("measure.tiles_without_live"))
    chosen = Chosen.of(path, service, "drive", notes)
    calibrations = {t.name: van_calibrations(its, notes) for t, its in chosen.campaigns.items()}
    if not all(calibrations.values()) and chosen.van.gives_dbm:
        notes.append(message("measure.no_factor"))
    if simulate:
        notes.append(message("measure.simulated"))
    tell = in_words(say)
    for note in distinct(notes):
        tell(note)
    clock: Clock = SYSTEM_CLOCK
    if fast:
        clock = SimulatedClock()
    stop = stop or threading.Event()
    with ExitStack() as stack:
        try:
            description = chosen.describe(simulate)
        except InputError as error:
            raise InputError(message("setting.at_place", place=path, cause=error)) from None
        earlier_records(log_file, description, chosen.all_mhz)
        if not fast:  # a simulated clock waits for the caller
            relay = stack.enter_context(Relay(say, status))
            tell, status = in_words(relay.say), relay.status
        recorder = stack.enter_context(
            transcribed(transcript, chosen.logs, log, clock, simulated=simulate, say=tell)
        )
        live = None
        if live_port is not None:
            live = LiveFeed(
                path,
                log_file,
                live_port,
                tiles,
                simulate,
                service=service,
                clock=clock,
                stop=stop,
                language=language or next(iter(chosen.campaigns.values())).language,
            )
            stack.enter_context(live)
            tell(message("measure.live_address", address=live.address))
        try:
            scenes, van = [], None
            if simulate:
                scenes = drive_scenes(list(chosen.campaigns.values()))
            if not fast:
                stack.enter_context(punctual())
            if simulate:
                van, rig = simulated_rig(chosen, scenes, clock, recorder, stack)
            else:
                rig = Rig(chosen.targets, chosen.van, clock, transcript=recorder)
        except InputError as error:
            raise InputError(message("setting.at_place", place=path, cause=error)) from None
        session = stack.enter_context(recording(rig, log_file, description, tell))
        if live:
            session.take_notes = live.take_notes
        line, mishaps = StatusLine(calibrations), None
        if van:
            mishaps = Mishaps(chosen.van.simulation.fault, van, session.log)

        def watch(tick: Tick) -> None:
            if fast:
                session.log.flush()
            if live:
                live.send(tick)
            status(line.after(tick), bool(tick.alarms))
            if mishaps:
                mishaps.before(tick.next_number)

        tally = record_drive(
            session,
            seconds=seconds or math.inf,
            give_up_s=chosen.van.give_up_s,
            stop=stop,
            watch=watch,
        )
    return asdict(tally)
