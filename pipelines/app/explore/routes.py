"""The routes of the Result view."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field
from starlette.responses import Response
from starlette.routing import Route

import pipelines
from drivetest.errors import InputError
from pipelines.app.bench import Bench, Given, api, parsed
from pipelines.app.explore import layers, overview
from pipelines.app.explore.reading import reading, weakest
from pipelines.app.explore.sentences import in_order, of_circumstances
from pipelines.app.explore.spectra import spectra_of
from pipelines.app.explore.stored import Shelf, Stored
from pipelines.app.explore.stretch import stretch
from pipelines.app.folder import RESULTS
from pipelines.app.tasks import Task
from pipelines.common.language import _, current
from pipelines.common.messages import message
from pipelines.common.remarks import Progress

PLANS = {True: "route", False: "plan"}  # folders among the results: of a drive, of fixed points
_KEPT = {"Cache-Control": "private, max-age=86400, immutable"}  # a tile's address has the stamp


class _Asked(BaseModel):
    """What any of the routes may be asked."""

    model_config = ConfigDict(allow_inf_nan=False)
    stamp: str
    service: int = 0
    reception: str = ""
    layer: str = "flags"
    index: int = 0
    to: int = 0
    zoom: Annotated[float, Field(ge=0, le=24)] = 0
    x: Annotated[int, Field(ge=-(2**25), le=2**25)] = 0
    y: Annotated[int, Field(ge=-(2**25), le=2**25)] = 0
    latitude: float = 0
    longitude: Annotated[float, Field(ge=-1e4, le=1e4)] = 0


class _Plan(BaseModel):
    drive: bool
    all_streets: bool = False
    service: str | None = None


def make_plan(campaign: str, out: str, drive: bool, progress: Progress, **options: Any) -> Any:
    """What `drivetest plan` does, and what it would print."""
    table = pipelines.plan(campaign, out, drive=drive, **options)
    files = sorted(f"{PLANS[drive]}/{path.name}" for path in Path(out).glob(f"{PLANS[drive]}.*"))
    said = {key: table.attrs.get(key) for key in ("headline", "notes")}
    return {"count": len(table), "files": files, **said}


def _layer(stored: Stored, asked: _Asked) -> layers.Layer:
    points = stored.points(asked.service)
    if asked.layer not in layers.KINDS or asked.reception not in (*points.receptions, ""):
        raise InputError(message("explore.changed"))
    return layers.layer(points, asked.layer, asked.reception)


def _legend(stored: Stored, asked: _Asked) -> Any:
    layer = _layer(stored, asked)
    classes = [
        {"label": _(item.label), "colour": item.colour, "count": count}
        for item, count in zip(layer.classes, layer.counts, strict=True)
        if count
    ]
    return {"heading": _(layers.KINDS[asked.layer].heading), "classes": classes}


def _tile(stored: Stored, asked: _Asked) -> Response:
    layer, places = _layer(stored, asked), stored.points(asked.service).places
    picture = places.tile(layer.ranks, layer.colours, round(asked.zoom), asked.x, asked.y)
    return Response(picture, media_type="image/png", headers=_KEPT)


def _under(stored: Stored, asked: _Asked) -> int | None:
    ranks, places = _layer(stored, asked).ranks, stored.points(asked.service).places
    return places.under(ranks, asked.latitude, asked.longitude, asked.zoom)


_ANSWERS: dict[str, Callable[[Stored, _Asked], Any]] = {
    "service": lambda stored, asked: overview.of_service(stored, asked.service),
    "outlines": lambda stored, asked: overview.outlines(stored),
    "legend": _legend,
    "tile": _tile,
    "under": _under,
    "weakest": lambda stored, asked: weakest(stored.points(asked.service), asked.reception),
    "reading": lambda stored, asked: reading(stored, asked.service, asked.index, asked.reception),
    "spectrum": lambda stored, asked: spectra_of(
        stored, asked.service, stored.points(asked.service).row(asked.index)
    ),
    "stretch": lambda stored, asked: stretch(
        stored.points(asked.service), asked.index, asked.to, asked.reception
    ),
}


def routes(bench: Bench) -> list[Route]:
    """The result as a whole, its age, each of `_ANSWERS`, and the plans."""
    folder, shelf = bench.folder, Shelf(bench.folder)
    bench.tasks["plan"] = Task()

    def whole(given: Given) -> Any:
        stored = shelf.latest()
        if stored is None:
            return None
        known = stored.sentences.setdefault(current().code, {})
        known |= of_circumstances(stored.manifest.campaigns[0])
        for status in (bench.tasks["review"].status, bench.tasks["run"].status):
            if status.result and status.language == current().code:
                known |= status.result["sentences"]
        return in_order(overview.overview(stored, known))

    def age(given: Given) -> Any:
        stored = shelf.latest()
        return stored and {"stamp": stored.stamp, "changed": stored.changed_inputs()}

    def part(answer: Callable[[Stored, _Asked], Any], given: Given) -> Any:
        asked = parsed(_Asked, given)
        return in_order(answer(shelf.stamped(asked.stamp), asked))

    def plan(given: Given) -> Any:
        asked = parsed(_Plan, given)
        folder.services()
        out = folder.inside(f"{RESULTS}/{PLANS[asked.drive]}")
        bench.tasks["plan"].start(make_plan, campaign=folder.campaign, out=out, **dict(asked))
        return bench.tasks["plan"].status

    return [
        api("GET", "result", whole),
        api("GET", "result/age", age),
        *(api("GET", f"result/{name}", partial(part, how)) for name, how in _ANSWERS.items()),
        api("POST", "plan", plan),
    ]
