"""The routes that check the forms: each key's fault, and the thresholds that the keys give."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from starlette.routing import Route

from drivetest.criteria.modes import SYSTEMS
from drivetest.criteria.systems import mode_choices
from drivetest.errors import InputError
from drivetest.sm1875.thresholds import RECEPTIONS
from pipelines.app.bench import Bench, Given, api
from pipelines.app.editor import Place
from pipelines.app.folder import Folder
from pipelines.app.tables import Tables, each
from pipelines.campaign.load import services_of
from pipelines.campaign.model import Campaign
from pipelines.campaign.services import ListedService
from pipelines.campaign.uncertainty import DEFAULT_BUDGET
from pipelines.campaign.validation import explain
from pipelines.common import catalogues
from pipelines.common.doubts import Check
from pipelines.common.language import ENGLISH, languages, speaking
from pipelines.common.messages import message
from pipelines.common.titles import check_title
from pipelines.readings.margins import reception_threshold
from pipelines.report.wording import reception_title


@dataclass(frozen=True)
class Fault:
    """What is wrong with a key, or with a whole table."""

    place: Place
    text: str
    missing: bool = False


def faults(tables: Tables, folder: Folder) -> Iterator[Fault]:
    """Those of each table by itself. A run finds those between tables."""
    for name, field in Campaign.model_fields.items():
        model = _model_in(field.annotation)
        for place, table in each({"service": {}, **tables}, name):
            if name == "service" and len(place) > 1:
                model = ListedService
            if model is None or (name == "transmitter" and "file" in table):
                continue
            try:
                model.model_validate(table)
            except ValidationError as error:
                found = [*_faults(error, model, place, table, folder)]
                if name == "service":
                    found += _mode_lacks(place, table)
                yield from dict.fromkeys(found)


def _mode_lacks(place: Place, service: Tables) -> Iterator[Fault]:
    """All at once, where the service's own check stops at the first."""
    system = service.get("system", "DVB-T")
    if system not in SYSTEMS or system == "ATSC":  # which has a usual mode
        return
    needed = ["modulation", "code_rate"]
    if "channel" not in service and len(mode_choices(system)["bandwidth_mhz"]) > 1:
        needed.append("bandwidth_mhz")
    for key in needed:
        if key not in service:
            yield Fault((*place, key), str(message("app.needed")), missing=True)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _faults(
    error: ValidationError, model: type[BaseModel], place: Place, table: Tables, folder: Folder
) -> Iterator[Fault]:
    for problem in error.errors():
        cause = explain(problem, model, "").values["cause"]
        keys = list(problem["loc"])
        with speaking(ENGLISH):
            words = re.findall(r"\w+", str(cause))
        if not keys:  # a rule on several keys is shown at the first that it names
            keys = [word for word in words if word in model.model_fields][:1]
        missing = problem["type"] == "missing" or (bool(keys) and keys[0] not in table)
        if missing:
            cause = message("app.needed")
        elif problem["type"] == "float_parsing":
            cause = message("app.not_a_number")
        yield Fault((*place, *keys), folder.plain(cause), missing)


def thresholds(tables: Tables, folder: Folder) -> list[dict[str, Any]]:
    """For each service that is complete, the field that each kind of reception needs."""
    kinds = {str(log.get("kind", "drive")).lower() for place, log in each(tables, "log")}
    found = []
    for place, table in each(tables, "service"):
        own: Any = table
        if len(place) > 1:
            own = [table]
        with suppress(InputError):
            reduced = {"service": own, "criteria": tables.get("criteria", {})}
            campaign = services_of(reduced, folder.campaign, []).campaigns[0]
            rows = list(_rows(campaign, [kind for kind in RECEPTIONS if kind in kinds]))
            service = campaign.service
            implied = {"frequency_mhz": service.centre_mhz, "bandwidth_mhz": service.width_mhz}
            found.append({"place": place, "implied": implied, "rows": rows})
    return found


def _rows(campaign: Campaign, kinds: list[str]) -> Iterator[dict[str, Any]]:
    for kind in kinds or ["drive"]:
        for reception in RECEPTIONS[kind]:
            key = reception
            if kind == "fixed" and reception != "fixed":
                key = f"{reception}_from_fixed"
            with suppress(InputError):  # it has no C/N, or no system
                field_dbuvm = reception_threshold(campaign, reception, kind).field_dbuvm
                yield {"title": reception_title(key), "field_dbuvm": field_dbuvm}


def routes(bench: Bench) -> list[Route]:
    """The state of the forms, and the choices that the schema does not list."""

    def check(given: Given) -> dict[str, Any]:
        with bench.editor.turn:
            version, tables = bench.editor.version(), bench.editor.tables()
        return {
            "version": version,
            "faults": list(faults(tables, bench.folder)),
            "thresholds": thresholds(tables, bench.folder),
        }

    def choices(given: Given) -> dict[str, Any]:
        return {
            "modes": {system: mode_choices(system) for system in SYSTEMS},
            "languages": {code: catalogues.load(code).name for code in languages()},
            "checks": {check: check_title(check) for check in Check},
            "budget": [contribution.model_dump() for contribution in DEFAULT_BUDGET],
        }

    return [api("GET", "settings", check), api("GET", "choices", choices)]
