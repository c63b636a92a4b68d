"""Commands for the van."""

import shutil
import signal
import sys
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import pipelines
from instruments.errors import InstrumentError
from pipelines.cli.app import app

CampaignFile = Annotated[Path, typer.Argument(help="campaign.toml, or its folder.")]
Simulate = Annotated[bool, typer.Option("--simulate", help="Use the simulated van.")]
_BELL_EVERY = 5  # cycles, while an alarm lasts
_LINE_EVERY = 10  # cycles, where stderr is not a terminal


class Terminal:
    """A status line that stays at the bottom, with messages above it."""

    def __init__(self) -> None:
        self._live, self._width, self._count, self._alarmed = sys.stderr.isatty(), 0, 0, 0

    def say(self, text: str) -> None:
        self.clear()
        print(text, file=sys.stderr, flush=True)

    def status(self, line: str, alarm: bool) -> None:
        if self._live:
            self.clear()
            line = line[: shutil.get_terminal_size().columns - 1]
            bell = "\a" if alarm and self._alarmed % _BELL_EVERY == 0 else ""
            print(line + bell, end="", file=sys.stderr, flush=True)
            self._width, self._alarmed = len(line), self._alarmed + 1 if alarm else 0
        elif self._count % _LINE_EVERY == 0:
            self.say(line)
        self._count += 1

    def clear(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)
            self._width = 0


@contextmanager
def _stopped_by_signal() -> Iterator[threading.Event]:
    """The first Ctrl-C lets the cycle finish; a second does not wait."""
    stop = threading.Event()

    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@app.command()
def check(
    campaign: CampaignFile,
    log: Annotated[Path | None, typer.Option(help="Where the drive will be recorded.")] = None,
    simulate: Simulate = False,
) -> None:
    """Test the van before it leaves. It should stand still."""
    outcomes = []
    for subject, outcome, text in pipelines.check(campaign, log=log, simulate=simulate):
        head = f"{outcome if outcome == 'ok' else outcome.upper():<8}{subject:<15}"
        print(textwrap.fill(text, 100, initial_indent=head, subsequent_indent=" " * 23), flush=True)
        outcomes.append((outcome, f"{subject}: {text}"))
    if faults := [text for outcome, text in outcomes if outcome == "fault"]:
        raise InstrumentError("\n".join(["the van is not ready.", *faults]))
    warned = any(outcome == "warning" for outcome, _ in outcomes)
    print("The van can measure, but read the warnings." if warned else "The van is ready.")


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
) -> None:
    """Record a drive with the timing of SM.1875."""
    job, terminal = pipelines.measure, Terminal()
    try:
        with _stopped_by_signal() as stop:
            counts = job(
                campaign,
                log,
                seconds=seconds,
                simulate=simulate,
                fast=fast,
                live_port=port if live else None,
                tiles=tiles,
                say=terminal.say,
                status=terminal.status,
                stop=stop,
            )
    finally:
        terminal.clear()
    print(
        "Saved {cycles:,} cycles in {log}: {missed:,} more missed, {slow:,} too slow for SM.1875, "
        "{overloaded:,} overloaded, {without_fix:,} without a fix.".format(log=log, **counts)
    )
    print(f"For the report, name {log.name} as a [[log]] file in the campaign, and use `run`.")
