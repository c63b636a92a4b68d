"""The routes of the Van view."""

import threading
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field
from starlette.routing import Route

import pipelines
from drivetest.errors import InputError
from pipelines.app.bench import Bench, Given, api, parsed
from pipelines.app.folder import RESULTS
from pipelines.app.tasks import Task
from pipelines.app.van.measurement import Measurement, Standing
from pipelines.common.messages import message
from pipelines.common.remarks import Progress
from pipelines.common.terms import term

_Text = Annotated[str, Field(max_length=500)]


class _Check(BaseModel):
    simulate: bool = False
    service: _Text | None = None


class _Measure(_Check):
    kind: Literal["drive", "fixed"] = "drive"
    log: _Text
    origin: Annotated[str, Field(pattern=r"^http://(127\.0\.0\.1|localhost)(:\d+)?$")]
    seconds: float | None = None
    point: _Text | None = None
    heading_deg: float | None = None
    obstructed: _Text | None = None
    planned: bool = False


class _Answer(BaseModel):
    text: _Text


def check_van(campaign: str, simulate: bool, service: str | None, progress: Progress) -> Any:
    """What `drivetest check` finds."""
    findings = []
    for finding in pipelines.check(campaign, simulate=simulate, service=service):
        progress(term(finding.subject), 0)
        findings.append(finding._asdict() | {"subject": term(finding.subject)})
    return findings


def routes(bench: Bench) -> list[Route]:
    """Check; and start, follow, answer and stop a measurement."""
    folder, measurement, turn = bench.folder, Measurement(), threading.Lock()
    checking = bench.tasks["check"] = Task()
    bench.at_close.append(measurement.close)

    def require_free() -> None:
        """Two programs must not command the instruments at once."""
        folder.services()
        if "running" in (checking.status.state, measurement.standing.state):
            raise InputError(message("explore.van_busy"))

    def standing(given: Given) -> Standing:
        now = measurement.standing
        said, logged = tuple(map(folder.plain, now.said)), folder.inside(now.log).is_file()
        return replace(now, error=folder.plain(now.error), said=said, logged=logged)

    def check(given: Given) -> Any:
        with turn:
            require_free()
            checking.start(check_van, campaign=folder.campaign, **dict(parsed(_Check, given)))
        return checking.status

    def measure(given: Given) -> Standing:
        asked = parsed(_Measure, given)
        if Path(asked.log).suffix != ".sqlite":
            raise InputError(message("explore.log_name", name=asked.log))
        own = {"drive": {"seconds"}, "fixed": {"point", "heading_deg", "obstructed"}}[asked.kind]
        options = asked.model_dump(include={"kind", "simulate", "service", *own})
        options |= {"campaign": folder.campaign, "log": folder.inside(asked.log)}
        if asked.planned and asked.kind == "fixed":
            options["plan"] = folder.inside(f"{RESULTS}/plan/plan.csv")
        with turn:
            require_free()
            measurement.start(options, asked.log, asked.origin)
        return standing(given)

    def answer(given: Given) -> Standing:
        measurement.answer(parsed(_Answer, given).text)
        return standing(given)

    def stop(given: Given) -> Standing:
        measurement.stop()
        return standing(given)

    return [
        api("GET", "van", standing),
        api("POST", "van/check", check),
        api("POST", "van/measure", measure),
        api("POST", "van/answer", answer),
        api("POST", "van/stop", stop),
    ]
