"""Commands for the van."""

import sys
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO, cast

import typer

import pipelines
from drivetest import InputError
from instruments.errors import InstrumentError
from pipelines.cli.app import Language, ServiceName, app
from pipelines.common.messages import message

if TYPE_CHECKING:
    from pipelines.cli.terminal import Terminal

CampaignFile = Annotated[Path, typer.Argument(help="campaign.toml, or its folder.")]
Transcript = Annotated[Path | None, typer.Option(help="Record every command and reply here.")]
Simulate = Annotated[bool, typer.Option("--simulate", help="Use the simulated van.")]
_SHOWN = {"ok": "ok", "warning": "WARNING", "fault": "FAULT"}


@contextmanager
def _measuring(
    *, at_once: bool, with_status: bool
) -> Iterator[tuple[threading.Event, "Terminal", list[str]]]:
    """The request to stop, the terminal, and a list for the lines that stdout gets at the end."""
    from pipelines.acquire.signals import Ending
    from pipelines.cli.terminal import Terminal

    results: list[str] = []
    with Ending(at_once=at_once) as ending:
        terminal = Terminal(sys.stderr, ending, with_status=with_status)
        with terminal, redirect_stderr(cast(TextIO, terminal)):
            yield ending.stop, terminal, results
        with Terminal(sys.stdout, ending) as out:
            out.say("\n".join(results))


@app.command()
def check(
    campaign: CampaignFile,
    log: Annotated[Path | None, typer.Option(help="Where the drive will be recorded.")] = None,
    simulate: Simulate = False,
    transcript: Transcript = None,
    service: ServiceName = None,
) -> None:
    """Test the van before it leaves. It should stand still."""
    outcomes = []
    findings = pipelines.check(
        campaign, log=log, simulate=simulate, transcript=transcript, service=service
    )
    for subject, outcome, text in findings:
        head = f"{_SHOWN[outcome]:<8}{subject:<15}"
        prose, *to_copy = text.split("\n")
        prose = textwrap.fill(prose, 100, initial_indent=head, subsequent_indent=" " * 23)
        print(prose, *to_copy, sep="\n" + " " * 23, flush=True)
        outcomes.append((outcome, f"{subject}: {text}"))
    if faults := [text for outcome, text in outcomes if outcome == "fault"]:
        raise InstrumentError(
            message("van_check.not_ready", faults=[message("van_check.heading"), *faults])
        )
    if any(outcome == "warning" for outcome, _ in outcomes):
        print("The van can measure, but read the warnings.")
    else:
        print("The van is ready.")


@app.command()
def measure(
    campaign: CampaignFile,
    log: Annotated[Path, typer.Option(help="The raw log. An existing one is added to.")],
    seconds: Annotated[float | None, typer.Option(help="Else until Ctrl-C.")] = None,
    simulate: Simulate = False,
    fast: Annotated[bool, typer.Option("--fast", help="Simulate faster than real time.")] = False,
    live: Annotated[bool, typer.Option("--live", help="Serve a map on this computer.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Of that page; 0 for any.")] = 8750,
    tiles: Annotated[Path | None, typer.Option(help="An MBTiles map to draw it on.")] = None,
    fixed: Annotated[bool, typer.Option("--fixed", help="Measure a fixed point.")] = False,
    point: Annotated[str | None, typer.Option(help="Its name; else the plan's nearest.")] = None,
    plan: Annotated[Path | None, typer.Option(help="plan.csv from `drivetest plan`.")] = None,
    heading: Annotated[float | None, typer.Option(help="Of the van, from true north.")] = None,
    obstructed: Annotated[str | None, typer.Option(help="A note of what is in the way.")] = None,
    transcript: Transcript = None,
    service: ServiceName = None,
    language: Language = None,
) -> None:
    """Record a drive, or with --fixed one fixed point, with the timing of SM.1875."""
    of_drive = {
        "--seconds": seconds,
        "--live": live or None,
        "--tiles": tiles,
        "--language": language,
    }
    of_point = {"--point": point, "--plan": plan, "--heading": heading, "--obstructed": obstructed}
    for option, value in (of_drive | of_point).items():
        if value is not None and fixed and option in of_drive:
            raise InputError(message("measure.not_with_fixed", option=option))
        if value is not None and not fixed and option in of_point:
            raise InputError(message("measure.needs_fixed", option=option))
    if fixed:
        # A mast that turns must stop at once, and a simulated visit takes no time.
        with _measuring(at_once=True, with_status=not simulate) as (_, terminal, results):
            name = pipelines.measure_point(
                campaign,
                log,
                point=point,
                plan=plan,
                heading_deg=heading,
                obstructed=obstructed,
                transcript=transcript,
                service=service,
                simulate=simulate,
                say=terminal.say,
                status=terminal.status,
                ask=terminal.ask,
            )
            results.append(f"Point {name} is saved in {log}. Lower the mast before you drive.")
        return
    live_port = None
    if live:
        live_port = port
    job = pipelines.measure  # imported now, while Ctrl-C still ends the program at once
    with _measuring(at_once=False, with_status=True) as (stop, terminal, results):
        counts = job(
            campaign,
            log,
            seconds=seconds,
            simulate=simulate,
            fast=fast,
            live_port=live_port,
            tiles=tiles,
            language=language,
            service=service,
            transcript=transcript,
            say=terminal.say,
            status=terminal.status,
            stop=stop,
        )
        saved = (
            "Saved {cycles:,} cycles in {log}: {missed:,} more missed, {slow:,} too slow, "
            "{overloaded:,} overloaded, {without_fix:,} without a fix."
        )
        results.append(saved.format(log=log, **counts))
        if counts["frozen"]:
            results.append(f"{counts['frozen']:,} of them are frozen, and will not be counted.")
        results.append(
            f"For the report, name {log.name} as a [[log]] file in the campaign, and use `run`."
        )
