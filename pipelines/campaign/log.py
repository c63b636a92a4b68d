"""[[log]]: a file of readings, and how to read it."""

import codecs
import re
from typing import Annotated
from zoneinfo import available_timezones

from pydantic import Field, field_validator

from drivetest.errors import choices_hint
from drivetest.sm1875.channel import MAX_RBW_KHZ
from pipelines.campaign.antenna import Antenna
from pipelines.campaign.section import (
    File,
    Section,
    one_of,
)
from pipelines.readers.columns import COLUMNS, LEVELS


class Log(Section):
    file: File
    kind: Annotated[str, one_of("drive", "fixed")] = "drive"
    gps: File | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    select: dict[str, str | float] = Field(default_factory=dict)
    no_value: list[float | str] = Field(default_factory=list)
    encoding: str | None = None
    time_format: str | None = None
    timezone: str | None = None
    clock_offset_s: Annotated[float, Field(ge=-1e9, le=1e9)] = 0
    max_gps_gap_s: Annotated[float, Field(gt=0)] = 5
    trace_span_mhz: Annotated[float, Field(gt=0, le=1000)] | None = None
    trace_rbw_khz: Annotated[float, Field(gt=0, le=MAX_RBW_KHZ)] = MAX_RBW_KHZ
    antenna: Antenna = Antenna()

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, named: dict[str, str]) -> dict[str, str]:
        for column in named:
            if column not in COLUMNS:
                raise ValueError(f"{column!r} is not a log column. {choices_hint(column, COLUMNS)}")
        if len(LEVELS.keys() & named.keys()) > 1:
            raise ValueError("more than one level is named. Keep one.")
        if len(set(named.values())) < len(named):
            raise ValueError("one header is named for two columns. Give each its own.")
        return named

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError(f'{name!r} is not known. Give one such as "cp1251".') from None
        return codecs.lookup(name).name

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is None or re.fullmatch(r"UTC|[-+](0\d|1[0-4]):[0-5]\d", name):
            return name
        if name not in available_timezones():
            raise ValueError(f'{name!r} is not a zone. Write as in "+01:00" or "Europe/Berlin".')
        return name
