"""The campaign's settings in summary.json, as they were used."""

from typing import Any

from pydantic import ConfigDict, SerializerFunctionWrapHandler, model_serializer

from pipelines.common.record import Number, Record


class ServiceSettings(Record):
    """The measured signal."""

    system: str
    """The broadcasting system; none if coverage is not judged."""
    frequency_mhz: Number
    """The centre frequency."""
    channel: int | str | None
    """The channel, if the campaign names one."""
    raster: str
    """The channel raster."""
    bandwidth_mhz: Number | None
    """The channel's width."""
    modulation: str | None
    """The modulation, as the campaign gives it."""
    code_rate: str | Number | None
    """The code rate, as the campaign gives it."""
    fft: str | None
    """The FFT size, as the campaign gives it."""
    guard_interval: str | None
    """The guard interval, as the campaign gives it."""
    mpe_fec_rate: str | None
    """DVB-H's MPE-FEC rate."""
    extended_carriers: bool
    """Whether DVB-T2's extended carrier mode is used."""
    polarisation: str | None
    """H, V or mixed."""
    mode: str | None
    """The name of the whole mode; null if coverage is not judged."""


class CriteriaSettings(Record):
    """What reception needs. Each tabulated figure that the campaign replaces adds its key."""

    model_config = ConfigDict(extra="allow")

    location_probability_pct: Number
    """The share of locations in a small area that must have reception."""
    building: str | None = None
    """BT.1368's class of building. The key is left out if none is set."""
    in_vehicle: bool
    """Whether the mobile threshold includes a vehicle entry loss."""
    figures: str | None = None
    """The set of receiver figures. The key is left out if none is set."""
    diversity: bool
    """Whether the receiver has antenna diversity."""
    handheld: bool
    """Whether the receiver is a handheld one."""
    cell_size_m: Number
    """The side of a cell."""
    uncertainty_db: Number
    """The standard uncertainty of the measuring chain."""

    @model_serializer(mode="wrap")
    def _without_unset(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in serialise(self).items() if value is not None}


class TransmitterSettings(Record):
    """One transmitter. The keys before substitute are set only for an unwanted one."""

    system: str | None
    """What it sends; null for the service's own signal."""
    frequency_mhz: Number | None
    """Its centre frequency, if the campaign gives it."""
    offset_mhz: Number | None
    """Its frequency less the service's, if the campaign gives it."""
    bandwidth_mhz: Number | None
    """Its bandwidth, if the campaign gives it."""
    protection_ratio_db: Number | None
    """The campaign's own protection ratio against it."""
    overload_dbm: Number | None
    """The campaign's own overload threshold for it."""
    protection: dict[str, bool | str | Number | None] | None
    """The campaign's choices among BT.1368's tables."""
    substitute: dict[str, Number] | None
    """The frequency_mhz and erp_kw of a transmitter measured in its place."""
    name: str
    """Its name."""
    role: str
    """wanted or unwanted."""
    latitude: Number
    """In degrees (WGS 84)."""
    longitude: Number
    """In degrees (WGS 84)."""
    height_m: Number
    """The antenna's height above the ground."""
    effective_height_m: Number | None
    """The antenna's effective height, if the campaign gives it."""
    erp_kw: Number
    """The effective radiated power."""
    delay_us: Number
    """Its delay in a single-frequency network."""
    sea_pct: Number
    """The share of the path that lies over sea."""
    warm_sea: bool
    """Whether that sea is warm."""
    pattern_file: str | None
    """The name of its antenna pattern's file."""
    vertical_pattern_file: str | None
    """The name of its vertical pattern's file."""
    azimuth_deg: Number | None
    """Where the pattern points, clockwise from north."""
    tilt_deg: Number | None
    """The antenna's mechanical tilt."""
    electrical_tilt_deg: Number | None
    """The antenna's electrical tilt."""
    file: str | None
    """The name of the list that it came from."""


class PredictionSettings(Record):
    """How the field strength was predicted."""

    model: str
    """The propagation model; operator if the operator's map stands in its place."""
    environment: str
    """The surroundings of the receiving antenna."""
    clutter_height_m: Number | None
    """The height of the clutter around it, if the campaign gives it."""
    terrain: list[str]
    """The names of the terrain's files or folders."""
    terrain_crs: str | None
    """The terrain's coordinate system, if the campaign gives it."""
    terrain_unit: str | dict[str, str] | None
    """The unit of its heights, for all files or for each."""
    sample_terrain: bool
    """Whether the sample terrain was used."""
    sea_tiles: list[str]
    """The terrain tiles that are taken to be sea."""
    land_cover: list[str]
    """The names of the land cover's files or folders."""
    land_cover_classes: dict[str, str]
    """The kind of cover that each value in those files stands for."""
    land_cover_heights_m: dict[str, Number] | None
    """The campaign's own height for each kind of cover."""
    step_m: Number
    """The step along a terrain profile."""
    delta_n: Number
    """The refractivity lapse rate ΔN, in N-units/km."""
    n0: Number
    """The sea-level surface refractivity N0, in N-units."""
    longley_rice: dict[str, str | Number]
    """The campaign's settings for Longley-Rice."""
    sigma_db: Number
    """The standard deviation of the field between locations."""
    correlation: Number
    """The correlation of that variation between two transmitters."""
    model_error_db: Number
    """The standard deviation of the predicted median about the true one."""
    window: str
    """How the receiver places its FFT window: best, first or strongest."""
    trials: int
    """The effort of the Monte Carlo, which sets chance_error_pct."""
    chance_error_pct: Number | None = None
    """The most that the standard error of a computed chance of reception can be, in points."""
    seed: int
    """The seed of their random numbers."""
    over_terrain: bool
    """Whether the model took the terrain into account."""
    description: str
    """The model in words."""


class LicenceDetails(Record):
    """Who and what the report names."""

    reference: str | None
    """The licence's reference."""
    operator: str | None
    """Who holds the licence."""
    authority: str | None
    """Who granted it."""
    measured_by: str | None
    """Who measured."""
    approved_by: str | None
    """Who approves the report."""
    measured_on: str | None
    """The day of the measurement (ISO 8601), if the campaign gives it."""
    issued: str | None = None
    """The report's date of issue, if the campaign gives it. Else it is the day of the run."""


class InstrumentStatus(Record):
    """An instrument, and whether its calibration held while it measured."""

    name: str
    """Its name."""
    serial: str | None
    """Its serial number."""
    certificate: str | None
    """Its calibration certificate."""
    calibrated: str | None
    """The day of its calibration (ISO 8601)."""
    calibration_due: str | None
    """The last day on which that holds (ISO 8601)."""
    calibration: str
    """valid, expired, later than the readings, not checked, or not stated."""


class BudgetLine(Record):
    """One contribution to the uncertainty of the measuring chain."""

    name: str
    """What it comes from."""
    value_db: Number
    """Its stated value."""
    distribution: str
    """What that value is: standard, expanded, rectangular or u-shaped."""
    standard_db: Number
    """Its standard uncertainty."""


class Uncertainty(Record):
    """The uncertainty budget of the measuring chain."""

    default: bool
    """Whether it is drivetest's typical budget, because the campaign gives none."""
    budget: list[BudgetLine]
    """Its contributions."""
    standard_db: Number
    """The combined standard uncertainty."""
    expanded_db: Number
    """Twice that, for about 95 %."""
