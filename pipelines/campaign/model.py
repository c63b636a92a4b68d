"""campaign.toml as a whole. `docs/reference/campaign.md` describes each key."""

import math
from itertools import combinations
from typing import Any, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from drivetest.criteria.budget import Receiver
from drivetest.errors import InputError, choices_hint
from drivetest.sm1875.thresholds import RECEPTIONS, STANDARD_HEIGHT_M
from pipelines.campaign.antenna import Antenna, Chain
from pipelines.campaign.fixed import Fixed
from pipelines.campaign.leave_out import MAX_STRETCHES, Stretch
from pipelines.campaign.licence import Instrument, Licence
from pipelines.campaign.log import Log
from pipelines.campaign.obligation import Obligation
from pipelines.campaign.prediction import Prediction
from pipelines.campaign.scope import applies
from pipelines.campaign.service import Criteria, Service
from pipelines.campaign.streets import StreetFile
from pipelines.campaign.transmitter import Transmitter
from pipelines.campaign.uncertainty import DEFAULT_BUDGET, Contribution
from pipelines.campaign.van import Van
from pipelines.common.doubts import Check
from pipelines.common.language import N_
from pipelines.common.messages import check_language, message
from pipelines.common.section import Section
from pipelines.readers.logs.among import Tuned

FORMAT_VERSION = 1
MAX_TRANSMITTERS = 200  # of one service

_UNNAMED = N_("Unnamed campaign")  # a schema takes only plain text as a default


class Campaign(Section):
    """Everything that one campaign.toml says about one service."""

    format_version: int = FORMAT_VERSION
    name: str = Field(
        default_factory=lambda: _UNNAMED, json_schema_extra={"default": "".join(_UNNAMED)}
    )
    simulated: bool = False
    language: str = "en"
    service: Service
    criteria: Criteria = Criteria()
    antenna: Antenna = Antenna()
    fixed: Fixed = Fixed()
    van: Van = Van()
    log: list[Log] = Field(default_factory=list)
    leave_out: list[Stretch] | None = Field(None, max_length=MAX_STRETCHES)
    transmitter: list[Transmitter] = Field(default_factory=list)
    prediction: Prediction = Prediction()
    obligation: list[Obligation] = Field(default_factory=list)
    streets: StreetFile | None = None
    licence: Licence = Licence()
    instrument: list[Instrument] = Field(default_factory=list)
    uncertainty: list[Contribution] = Field(default_factory=list)
    accept: dict[str, str] = Field(default_factory=dict)  # a check's name, and the user's reason
    _listed: tuple[Service, ...] = PrivateAttr(())
    _tuned: tuple[Tuned, ...] = PrivateAttr(())
    _one_factor_mhz: tuple[float, ...] = PrivateAttr(())

    @property
    def listed_services(self) -> tuple[Service, ...]:
        """Every [[service]] of the file, this one among them. Empty for a lone [service]."""
        return self._listed

    @property
    def all_tuned(self) -> tuple[Tuned, ...]:
        """The `listed_services`, as the readers tell them apart."""
        return self._tuned

    @property
    def one_factor_mhz(self) -> tuple[float, ...]:
        """The frequencies of the `listed_services` that take the one factor_db of [antenna]."""
        return self._one_factor_mhz

    def among(
        self, services: list[Service], tuned: list[Tuned], one_factor_mhz: list[float]
    ) -> Self:
        """A copy for one of these `services`, without the obligations on several together."""
        own = [obligation for obligation in self.obligation if not obligation.together]
        copy = self.model_copy(update={"obligation": own})
        copy._listed, copy._tuned = tuple(services), tuple(tuned)
        copy._one_factor_mhz = tuple(one_factor_mhz)
        return copy

    @field_validator("language")
    @classmethod
    def _known_language(cls, code: str) -> str:
        check_language(code)
        return code

    @field_validator("log")
    @classmethod
    def _own_logs(cls, logs: list[Log], info: ValidationInfo) -> list[Log]:
        name = getattr(info.data.get("service"), "name", None)
        return [log for log in logs if applies(log.scope, name)]

    @field_validator("transmitter", "obligation", "leave_out")
    @classmethod
    def _own_tables(cls, tables: list[Any], info: ValidationInfo) -> list[Any]:
        name = getattr(info.data.get("service"), "name", None)
        return [table for table in tables if applies(table.services, name)]

    @field_validator("accept", mode="before")
    @classmethod
    def _checks_with_reasons(cls, accept: Any) -> Any:
        example = message("campaign.accept_example")
        if not isinstance(accept, dict):
            raise ValueError(message("campaign.accept_no_table", example=example))
        checks = [str(check) for check in Check]
        for name, reason in accept.items():
            if name not in checks:
                raise ValueError(
                    message("campaign.unknown_check", name=name, choices=choices_hint(name, checks))
                )
            if name == Check.DETECTOR:
                raise ValueError(message("campaign.detector_accepted"))
            if name == Check.UNCALIBRATED:
                raise ValueError(message("decoding.uncalibrated_accepted"))
            if not isinstance(reason, str) or not reason.strip():
                raise ValueError(message("campaign.no_reason", check=name, example=example))
        return accept

    @property
    def budget(self) -> list[Contribution]:
        """The uncertainty budget: the campaign's one figure, else its table, else our default."""
        if "uncertainty_db" not in self.criteria.model_fields_set:
            return self.uncertainty or DEFAULT_BUDGET
        whole_db = self.criteria.uncertainty_db
        return [Contribution(name="The whole chain", value_db=whole_db, distribution="standard")]

    @property
    def uncertainty_db(self) -> float:
        """The budget's combined standard uncertainty."""
        return math.hypot(*(item.standard_db for item in self.budget))

    @property
    def receiver(self) -> Receiver | None:
        """None for a service that is not judged."""
        return self.criteria.receiver(self.service)

    def chain(self, log: Log, polarisation: str) -> Chain:
        """The path from antenna to analyser for one log and one polarisation ("H", "V" or "")."""
        return log.antenna.plane(polarisation).over(self.antenna.plane(polarisation))

    def height_m(self, log: Log) -> float:
        """The antenna's height above the ground in one log. The default is SM.1875's."""
        return log.antenna.height_m or self.antenna.height_m or STANDARD_HEIGHT_M[log.kind]

    def log_name(self, log: Log) -> str:
        """The file's name. If another log has that too, with its sheet or else its number."""
        sheets = [other.sheet for other in self.log if other.file.name == log.file.name]
        if len(sheets) == 1:
            return log.file.name
        if log.sheet and sheets.count(log.sheet) == 1:
            return f"{log.file.name} ({log.sheet})"
        return f"{log.file.name} ({self.log.index(log) + 1})"

    def transmitters(self, role: str) -> list[Transmitter]:
        """The transmitters whose role is "wanted", or those whose role is "unwanted"."""
        return [transmitter for transmitter in self.transmitter if transmitter.role == role]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _ = self.receiver
        if len(self.transmitter) > MAX_TRANSMITTERS:
            raise ValueError(message("campaign.too_many_transmitters", limit=MAX_TRANSMITTERS))
        names = [transmitter.name for transmitter in self.transmitter]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(message("campaign.transmitter_twice", name=min(twice)))
        for echo in self.van.simulation.reflection:
            if echo.transmitter not in names:
                raise ValueError(message("campaign.unknown_reflection", name=echo.transmitter))
        sources = [(log.file.resolve(), log.select, log.columns) for log in self.log]
        for one, other in combinations(range(len(sources)), 2):
            sheets = {(self.log[index].sheet or "").casefold() for index in (one, other)}
            # A log without a sheet may be read from the other's.
            if sources[one] == sources[other] and (len(sheets) == 1 or "" in sheets):
                raise ValueError(message("campaign.log_twice", file=sources[one][0].name))
        if self.obligation and self.service.mode is None:
            raise ValueError(message("campaign.obligation_without_system"))
        if self.streets is None and any(item.basis == "roads" for item in self.obligation):
            raise ValueError(message("streets.no_file"))
        if self.uncertainty and "uncertainty_db" in self.criteria.model_fields_set:
            raise ValueError(message("campaign.two_budgets"))
        self.require_judgeable()
        return self

    def require_judgeable(self) -> None:
        """Refuse an obligation on a reception mode that none of the logs can show."""
        kinds = {log.kind for log in self.log}
        judgeable = {reception for kind in kinds for reception in RECEPTIONS[kind]}
        for reception in (obligation.reception for obligation in self.obligation):
            if len(kinds) != 1 or reception in judgeable:
                continue
            if kinds == {"drive"}:
                raise InputError(message("campaign.fixed_from_a_drive"))
            raise InputError(message("campaign.moving_from_fixed_points"))
