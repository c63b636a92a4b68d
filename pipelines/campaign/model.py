"""The tables and keys of campaign.toml. `docs/campaign.md` describes each."""

import codecs
import math
import re
from typing import Annotated, Literal, Self
from zoneinfo import available_timezones

from pydantic import Field, field_validator, model_validator

from drivetest.criteria.budget import Receiver
from drivetest.criteria.channels import european_channel
from drivetest.criteria.modes import Mode, dvbt_mode
from drivetest.errors import choices_hint
from drivetest.montecarlo.sfn import Window
from drivetest.propagation.paths import ENVIRONMENTS
from drivetest.sm1875.channel import MAX_RBW_KHZ
from drivetest.sm1875.thresholds import STANDARD_HEIGHT_M, require_judgeable
from pipelines.campaign.section import (
    Decibels,
    File,
    Latitude,
    Longitude,
    Loss,
    Percent,
    Section,
    Spread,
    one_of,
)
from pipelines.readers.columns import COLUMNS, LEVELS

FORMAT_VERSION = 1
FACTOR_KEYS = ("factor_db", "gain_dbi", "gain_dbd", "factor_file")
CABLE_KEYS = ("cable_loss_db", "cable_file")
FLOOR_KEYS = ("noise_floor_dbm", "noise_floor_dbuvm")


class Service(Section):
    system: Annotated[str, one_of("DVB-T", "none")] = "DVB-T"
    frequency_mhz: Annotated[float, Field(ge=30, le=4000)] | None = None
    channel: int | None = None
    bandwidth_mhz: Annotated[float, Field(gt=0, le=100)] | None = None
    modulation: str | None = None
    code_rate: str | None = None
    fft: str | None = None
    guard_interval: str | None = None
    polarisation: Annotated[str, one_of("H", "V", "mixed")] | None = None

    @property
    def centre_mhz(self) -> float:
        if self.frequency_mhz is not None:
            return self.frequency_mhz
        if self.channel is None:
            raise ValueError("the frequency is missing. Add frequency_mhz or channel.")
        return european_channel(self.channel)[0]

    @property
    def width_mhz(self) -> float | None:
        if self.bandwidth_mhz is None and self.channel is not None:
            return european_channel(self.channel)[1]
        return self.bandwidth_mhz

    @property
    def mode(self) -> Mode | None:
        """None for a service that is only mapped and compared, not judged."""
        if self.system == "none":
            return None
        if self.modulation is None or self.code_rate is None or self.width_mhz is None:
            raise ValueError(
                f"{self.system} needs modulation, code_rate and bandwidth_mhz. Add them, or set "
                'system = "none" for levels and maps without coverage.'
            )
        return dvbt_mode(
            self.modulation, self.code_rate, self.width_mhz, self.fft, self.guard_interval
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _ = self.centre_mhz, self.mode
        if self.channel is not None:
            centre_mhz, width_mhz = european_channel(self.channel)
            # Transmitters may be offset from the raster by a few hundred kHz.
            if abs(self.centre_mhz - centre_mhz) > 0.5 or self.width_mhz != width_mhz:
                raise ValueError(
                    f"channel {self.channel} is {width_mhz:g} MHz wide at {centre_mhz:g} MHz on "
                    "the European raster, which the other keys contradict. For another raster, "
                    "give frequency_mhz and bandwidth_mhz without channel."
                )
        return self


class Criteria(Section):
    location_probability_pct: Annotated[float, Field(ge=50, le=99.9)] = 95
    building: Annotated[str, one_of("high", "medium", "low")] | None = None
    in_vehicle: bool = False
    cell_size_m: Annotated[float, Field(ge=1, le=10_000)] = 100
    uncertainty_db: Spread = 1.2
    # Each of these replaces a tabulated figure.
    cn_gaussian_db: Decibels | None = None
    cn_rice_db: Decibels | None = None
    cn_rayleigh_db: Decibels | None = None
    cn_mobile_db: Decibels | None = None
    noise_figure_db: Loss | None = None
    fixed_antenna_gain_dbd: Decibels | None = None
    feeder_loss_db: Loss | None = None
    portable_antenna_gain_dbd: Decibels | None = None
    man_made_noise_db: Loss | None = None
    height_loss_db: Loss | None = None
    building_loss_db: Loss | None = None
    building_sigma_db: Spread | None = None
    location_sigma_db: Spread | None = None

    @property
    def overrides(self) -> dict[str, float]:
        replacing = (key for key, info in Criteria.model_fields.items() if info.default is None)
        return {key: getattr(self, key) for key in self.given(*replacing) if key != "building"}


class Chain(Section):
    """One path from antenna to analyser."""

    factor_db: Decibels | None = None
    gain_dbi: Decibels | None = None
    gain_dbd: Decibels | None = None
    factor_file: File | None = None
    cable_loss_db: Loss | None = None
    cable_file: File | None = None
    switch_loss_db: Loss | None = None
    amplifier_gain_db: Loss | None = None
    impedance_ohm: Literal[50, 75] | None = None
    noise_floor_dbm: Annotated[float, Field(ge=-150, le=0)] | None = None
    noise_floor_dbuvm: Annotated[float, Field(ge=-20, le=120)] | None = None

    @model_validator(mode="after")
    def _no_doubles(self) -> Self:
        for keys in (FACTOR_KEYS, CABLE_KEYS, FLOOR_KEYS):
            self.at_most_one(*keys)
        return self

    def over(self, base: "Chain") -> "Chain":
        """These keys, and those of `base` for whatever they leave unsaid."""
        own = self.given(*Chain.model_fields)
        said = set(own).union(*(g for g in (FACTOR_KEYS, CABLE_KEYS, FLOOR_KEYS) if self.given(*g)))
        return Chain(**{k: getattr(self if k in said else base, k) for k in Chain.model_fields})


class Antenna(Chain):
    height_m: Annotated[float, Field(ge=1, le=100)] | None = None
    horizontal: Chain = Chain()
    vertical: Chain = Chain()

    def plane(self, polarisation: str) -> Chain:
        own = {"H": self.horizontal, "V": self.vertical}.get(polarisation, Chain())
        return own.over(self)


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


class Transmitter(Section):
    name: Annotated[str, Field(min_length=1)]
    role: Annotated[str, one_of("wanted", "unwanted")] = "wanted"
    latitude: Latitude
    longitude: Longitude
    height_m: Annotated[float, Field(ge=1, le=3000)]
    effective_height_m: Annotated[float, Field(ge=-3000, le=3000)] | None = None
    erp_kw: Annotated[float, Field(gt=0, le=5000)] | None = None
    erp_dbw: Annotated[float, Field(ge=-30, le=67)] | None = None
    delay_us: Annotated[float, Field(ge=-1e6, le=1e6)] = 0
    protection_ratio_db: Decibels | None = None
    sea_pct: Percent = 0
    warm_sea: bool = False

    @property
    def erp_dbkw(self) -> float:
        if self.erp_dbw is not None:
            return self.erp_dbw - 30
        if self.erp_kw is None:
            raise ValueError("the power is missing. Add erp_kw or erp_dbw.")
        return 10 * math.log10(self.erp_kw)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.at_most_one("erp_kw", "erp_dbw")
        _ = self.erp_dbkw
        if self.role == "wanted" and self.protection_ratio_db is not None:
            raise ValueError('protection_ratio_db needs role = "unwanted". Set that or remove it.')
        return self


class Prediction(Section):
    model: Annotated[str, one_of("P.1546", "free-space")] = "P.1546"
    environment: Annotated[str, one_of(*ENVIRONMENTS)] = "suburban"
    clutter_height_m: Annotated[float, Field(ge=0, le=200)] | None = None
    p1546_tables: File | None = None
    sigma_db: Spread = 5.5
    correlation: Annotated[float, Field(ge=0, le=1)] = 0
    window: Annotated[Window, one_of("best", "first", "strongest")] = "best"
    trials: Annotated[int, Field(ge=1, le=10_000_000)] = 1000
    seed: Annotated[int, Field(ge=0)] = 1


class Obligation(Section):
    reception: Annotated[str, one_of("portable_outdoor", "portable_indoor", "mobile", "fixed")]
    min_area_pct: Percent


class Campaign(Section):
    format_version: int = FORMAT_VERSION
    name: str = "Unnamed campaign"
    simulated: bool = False
    service: Service
    criteria: Criteria = Criteria()
    antenna: Antenna = Antenna()
    log: list[Log] = Field(default_factory=list)
    transmitter: list[Transmitter] = Field(default_factory=list, max_length=200)
    prediction: Prediction = Prediction()
    obligation: list[Obligation] = Field(default_factory=list)

    @property
    def receiver(self) -> Receiver | None:
        """None for a service that is not judged."""
        mode = self.service.mode
        return Receiver(mode, self.service.centre_mhz, self.criteria.overrides) if mode else None

    def chain(self, log: Log, polarisation: str) -> Chain:
        return log.antenna.plane(polarisation).over(self.antenna.plane(polarisation))

    def height_m(self, log: Log) -> float:
        return log.antenna.height_m or self.antenna.height_m or STANDARD_HEIGHT_M[log.kind]

    def transmitters(self, role: str) -> list[Transmitter]:
        return [transmitter for transmitter in self.transmitter if transmitter.role == role]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [transmitter.name for transmitter in self.transmitter]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"two transmitters are named {min(twice)!r}. Rename one.")
        sources = [(log.file.resolve(), log.select, log.columns) for log in self.log]
        for index, source in enumerate(sources):
            if source in sources[:index]:
                raise ValueError(f"{source[0].name} is listed twice under [[log]]. Keep one.")
        if self.obligation and self.service.mode is None:
            raise ValueError('[[obligation]] cannot be judged with system = "none". Remove one.')
        kinds = {log.kind for log in self.log}
        if len(kinds) == 1:
            for obligation in self.obligation:
                require_judgeable(obligation.reception, *kinds)
        return self
