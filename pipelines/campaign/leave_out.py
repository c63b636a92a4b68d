"""[[leave_out]]: a stretch of a log that is not to count, and the reason why."""

import datetime as dt
from typing import Annotated, Any, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from drivetest.errors import InputError, choices_hint
from pipelines.campaign.log import Log
from pipelines.campaign.scope import ServiceNames
from pipelines.common.messages import message
from pipelines.common.section import Section

MAX_STRETCHES = 1000
_Row = Annotated[int, Field(ge=0, le=2**53)]


class Stretch(Section):
    """The readings from one time to another, or from one row to another. Both ends belong to it."""

    reason: Annotated[str, StringConstraints(strip_whitespace=True, max_length=1000)]
    log: str | None = None
    from_time: dt.datetime | None = None
    to_time: dt.datetime | None = None
    from_row: _Row | None = None
    to_row: _Row | None = None
    services: ServiceNames | None = None

    @field_validator("from_time", "to_time", mode="before")
    @classmethod
    def _date_and_time(cls, given: Any) -> Any:
        # pydantic would count seconds from 1970, and take a bare date for its midnight.
        if isinstance(given, dt.datetime) or (isinstance(given, str) and ":" in given[8:]):
            return given
        raise ValueError(message("leave_out.not_a_time"))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.reason:
            raise ValueError(message("leave_out.no_reason"))
        ends = self.given("from_time", "to_time", "from_row", "to_row")
        if ends not in (["from_time", "to_time"], ["from_row", "to_row"]):
            raise ValueError(message("leave_out.two_ends"))
        times = self.times
        if (times and times[0] > times[1]) or (self.from_row or 0) > (self.to_row or 0):
            raise ValueError(message("leave_out.backwards", first=ends[0], last=ends[1]))
        return self

    @property
    def times(self) -> tuple[dt.datetime, dt.datetime] | None:
        """Its ends in UTC, as a log's times are held. None for a stretch by rows."""
        if self.from_time is None or self.to_time is None:
            return None
        return _in_utc(self.from_time), _in_utc(self.to_time)

    def is_of(self, log: Log, name: str) -> bool:
        """Whether it is about this log, which the results call `name`."""
        if self.log is None or self.log == name:
            return True
        return f"/{log.file.as_posix()}".endswith("/" + self.log.replace("\\", "/"))

    def require_plain(self, logs: list[tuple[Log, str]], place: str) -> None:
        """Refuse it if it can be read in two ways. `logs` are the campaign's, with their names."""
        own = [(log, name) for log, name in logs if self.is_of(log, name)]
        if self.log is not None and not own:
            hint = choices_hint(self.log, list(dict.fromkeys(name for _, name in logs)))
            raise InputError(
                message("leave_out.unknown_log", place=place, name=self.log, hint=hint)
            )
        if self.times is None and len({(log.file, log.sheet) for log, _ in own}) > 1:
            raise InputError(message("leave_out.which_log", place=place, example=own[0][1]))
        zoned = all(time is None or time.tzinfo for time in (self.from_time, self.to_time))
        for log, name in own:
            if not zoned and log.timezone not in (None, "UTC"):
                raise InputError(
                    message("leave_out.no_zone", place=place, log=name, zone=log.timezone)
                )


def _in_utc(time: dt.datetime) -> dt.datetime:
    if time.tzinfo is None:
        return time
    return time.astimezone(dt.UTC).replace(tzinfo=None)
