"""Reading campaign.toml, with errors in the file's own terms."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from drivetest.errors import InputError, choices_hint
from pipelines.campaign.model import FORMAT_VERSION, Campaign
from pipelines.campaign.scope import ServiceNames, applies
from pipelines.campaign.service import Service
from pipelines.campaign.services import Member, ServiceList, Services, as_lone, folder_name
from pipelines.campaign.transmitter import Transmitter
from pipelines.campaign.transmitter_list import TransmitterList, entries
from pipelines.campaign.tuned import tuned
from pipelines.campaign.validation import distinct, explain, validated
from pipelines.common.messages import Message, code_of, message
from pipelines.common.section import UnknownKeyError
from pipelines.readers.tables.text import read_text

FILE_NAME = "campaign.toml"
_MAX_BYTES = 2**22
_NAMES: TypeAdapter[tuple[str, ...]] = TypeAdapter(ServiceNames)
_FILE_KEY = re.compile(r'^([ \t]*(?:\w*file|gps|area|\w*tables)[ \t]*=[ \t]*)"([^"\n]*)"', re.M)


def campaign_file(path: Path) -> Path:
    """The campaign's file, given that or its folder."""
    if path.is_dir():
        return path / FILE_NAME
    return path


def load_campaign(path: Path, notes: list[Message], service: str | None = None) -> Campaign:
    """As `load_services`, for a job that takes one service: the named one, or the only one."""
    return load_services(path, notes).one(service, campaign_file(path))


def load_services(path: Path, notes: list[Message]) -> Services:
    """Read and validate a campaign, given its file or its folder.

    What had to be assumed is added to `notes`.
    """
    path = campaign_file(path)
    return services_of(campaign_tables(path, notes), path, notes)


def services_of(data: dict[str, Any], path: Path, notes: list[Message]) -> Services:
    """Validate what the campaign's file `path` says, or might say."""
    if isinstance(data.get("service"), list):
        return _with_known_stretches(_several(data, path, notes), path)
    campaign = _campaign(data, path, notes)
    _require_known_names(data, [campaign.service.name], path)
    numbers = list(range(1, len(campaign.obligation) + 1))
    member = Member(campaign.service.name or "", "", campaign, numbers)
    return _with_known_stretches(Services([member], campaign.obligation, listed=False), path)


def _with_known_stretches(services: Services, path: Path) -> Services:
    """A slip in [[leave_out]] would quietly take out other readings than were meant."""
    logs = [(log, its.log_name(log)) for its in services.campaigns for log in its.log]
    for campaign in services.campaigns:
        for stretch in campaign.leave_out or []:
            stretch.require_plain(logs, f'{path}, [[leave_out]] "{stretch.reason}"')
    return services


def _several(data: dict[str, Any], path: Path, notes: list[Message]) -> Services:
    tables = {key: data[key] for key in ServiceList.model_fields if key in data}
    listed = validated(ServiceList, tables, path, path.parent)
    _require_known_names(data, [service.name for service in listed.service], path)
    campaigns = []
    for table, service in zip(data["service"], listed.service, strict=True):
        lone = _with_own_reflections(as_lone(data, table), service.name)
        campaigns.append(_campaign(lone, path, notes, others=listed.service))
    services, members = [campaign.service for campaign in campaigns], []
    on_air = [tuned(campaign) for campaign in campaigns]
    one_factor_mhz = [
        campaign.service.centre_mhz
        for service, campaign in zip(listed.service, campaigns, strict=True)
        if campaign.antenna.factor_db is not None and service.antenna.factor_db is None
    ]
    for number, (service, campaign) in enumerate(zip(listed.service, campaigns, strict=True), 1):
        numbers = [
            place
            for place, obligation in enumerate(listed.obligation, 1)
            if applies(obligation.services, service.name) and not obligation.together
        ]
        folder = folder_name(number, service.name)
        own = campaign.among(services, on_air, one_factor_mhz)
        members.append(Member(service.name, folder, own, numbers))
    return Services(members, listed.obligation, listed=True)


def _campaign(
    data: dict[str, Any], path: Path, notes: list[Message], others: Sequence[Service] = ()
) -> Campaign:
    if isinstance(data.get("transmitter"), list):
        data = data | {"transmitter": _with_lists(data, path, notes, others)}
    return validated(Campaign, data, str(path), folder=path.parent)


def _tables(data: Any, key: str) -> list[dict[str, Any]]:
    """The [[key]] tables. Whatever else stands under that key is refused when it is validated."""
    if not isinstance(data.get(key), list):
        return []
    return [table for table in data[key] if isinstance(table, dict)]


def _scope(table: Mapping[str, Any]) -> tuple[str, ...] | None:
    """The services that a table names, before it is validated."""
    with suppress(ValidationError):
        return _NAMES.validate_python(table.get("services", table.get("service")))
    return None


def _require_known_names(data: dict[str, Any], known: Sequence[str | None], path: Path) -> None:
    """A misspelt name would quietly take a table away from its service."""
    for key in ("log", "transmitter", "obligation", "leave_out"):
        for number, table in enumerate(_tables(data, key), 1):
            place = f"{path}, {key}[{number}]"
            for name in _scope(table) or ():
                if None in known:
                    raise InputError(message("services.unnamed", place=place, name=name))
                if name not in known:
                    hint = choices_hint(name, list(filter(None, known)))
                    raise InputError(message("services.unknown", place=place, name=name, hint=hint))


def _with_own_reflections(data: dict[str, Any], name: str) -> dict[str, Any]:
    """Without the simulated reflections of the transmitters that only other services have."""
    own, others = set(), set()
    for table in _tables(data, "transmitter"):
        if applies(_scope(table), name):
            own.add(str(table.get("name")))
        else:
            others.add(str(table.get("name")))
    with suppress(KeyError, TypeError):  # there is none, or it is refused when it is validated
        simulation = data["van"]["simulation"]
        kept = [
            echo for echo in simulation["reflection"] if echo["transmitter"] not in others - own
        ]
        return data | {"van": data["van"] | {"simulation": simulation | {"reflection": kept}}}
    return data


def campaign_tables(path: Path, notes: list[Message]) -> dict[str, Any]:
    """What a campaign's file says, before any table is validated."""
    on_encoding: list[Message] = []
    try:
        data = tomllib.loads(campaign_text(path, on_encoding))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        problem = message("campaign.not_toml", file=path, error=error)
        if on_encoding:
            problem = message("campaign.not_utf8", problem=problem)
        raise InputError(problem) from None
    notes += on_encoding
    require_format(data, path, FORMAT_VERSION)
    return data


def campaign_text(path: Path, notes: list[Message]) -> str:
    """A campaign's file as TOML, whatever its encoding."""
    return _as_meant(read_text(path, notes, _MAX_BYTES))


def require_format(data: Mapping[str, Any], path: Path, version: int) -> None:
    """Refuse a settings file whose format_version is not `version`."""
    if data.get("format_version", version) not in (version, str(version)):
        raise InputError(
            message(
                "setting.newer_format", file=path, stated=data["format_version"], version=version
            )
        )


def _as_meant(text: str) -> str:
    """Mend what pasting into Notepad does: no-break spaces, and folders with single backslashes."""

    def mended(match: re.Match[str]) -> str:
        if re.search(r"\\(\\|u[0-9a-fA-F]{4})", match[2][2:]):  # written as TOML wants it
            return match[0]
        return f'{match[1]}"{match[2].replace(chr(92), "/")}"'

    return _FILE_KEY.sub(mended, text.replace("\xa0", " "))


def _with_lists(
    data: dict[str, Any], path: Path, notes: list[Message], others: Sequence[Service]
) -> list[Any]:
    """The [[transmitter]] tables, with each that names a file replaced by the rows of that list."""
    service = None
    with suppress(ValidationError):  # reported with the rest of the campaign
        service = Service.model_validate(data.get("service"))
    expanded = []
    for number, table in enumerate(data["transmitter"], 1):
        if not isinstance(table, dict) or "file" not in table:
            expanded.append(table)
        elif service is not None and applies(_scope(table), service.name):
            place = f"{path}, transmitter[{number}]"
            try:
                expanded += _listed(table, place, path.parent, service, notes)
            except InputError as error:
                # A list for all services need not have a transmitter on every channel.
                if code_of(error) != "listed.none_on_channel" or _scope(table):
                    raise
                if not any(_has_rows(table, path.parent, other) for other in others):
                    raise
                notes.append(message("services.not_in_list", file=table["file"], name=service.name))
    return expanded


def _has_rows(table: dict[str, Any], folder: Path, service: Service) -> bool:
    with suppress(InputError):
        return bool(_listed(table, "", folder, service, []))
    return False


def _listed(
    table: dict[str, Any], place: str, folder: Path, service: Service, notes: list[Message]
) -> list[Transmitter]:
    known = [*TransmitterList.model_fields, *Transmitter.model_fields]
    if unknown := [key for key in table if key not in known]:
        cause = UnknownKeyError(unknown[0], list(dict.fromkeys(known)))
        raise InputError(message("setting.at_place", place=place, cause=cause))
    of_list = {key: value for key, value in table.items() if key in TransmitterList.model_fields}
    source = validated(TransmitterList, of_list, place, folder)
    shared = {key: value for key, value in table.items() if key not in of_list}
    listed = entries(source, str(table["file"]), shared, service, notes)
    transmitters = []
    for row, entry in listed.keys.items():
        try:
            transmitters.append(Transmitter.model_validate(entry, context={"folder": folder}))
        except ValidationError as error:
            at = message("listed.row", file=source.file, row=row)
            problems = distinct([_explain_row(item, listed.headers, at) for item in error.errors()])
            problems.append(message("listed.row_cure", place=place))
            raise InputError(message("setting.problems", problems=problems)) from None
    # The doubts are of the whole list, so one transmitter carries them.
    return [transmitters[0].with_doubts(listed.doubts), *transmitters[1:]]


def _explain_row(problem: ErrorDetails, headers: Mapping[str, str], row: Message) -> Message:
    """A list's column has a unit of its own, so the cure for a key would be wrong for it."""
    key, value = next(iter(problem["loc"]), ""), problem["input"]
    if key == "erp_kw" and key in headers:
        return message("listed.bad_power", row=row, header=headers["erp_kw"], erp_kw=value)
    if code_of(problem.get("ctx", {}).get("error")) == "campaign.no_power":
        if "erp_kw" in headers:
            return message("listed.empty_power", row=row, header=headers["erp_kw"])
        return message("listed.no_power", row=row)
    if key == "height_m" and key in headers and problem["type"] != "missing":
        return message("listed.bad_height", row=row, header=headers["height_m"], height_m=value)
    return explain(problem, Transmitter, row)
