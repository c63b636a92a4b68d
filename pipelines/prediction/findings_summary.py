"""What a drive shows of a transmitter, in summary.json. Each interval is of 95 %."""

from typing import Literal

from pipelines.common.record import Interval, Number, Record

PatternVerdict = Literal[
    "differs",
    "no difference found",
    "ground or transmitter",
    "too few bearings",
    "too few distances",
]


class SectorFinding(Record):
    """Bearings from a transmitter along which its field differs from the licensed pattern."""

    bearing_deg: Number
    """The middle of the sector, clockwise from true north."""
    from_deg: Number
    """Where the sector begins."""
    to_deg: Number
    """Where it ends, clockwise."""
    difference_db: Number
    """Measured − predicted within it, less the same on the other bearings. Negative is weak."""
    interval_db: Interval
    """The interval of that. An error that all bearings share, as of calibration, cancels in it."""
    power_db: Number
    """The power towards the sector, less the licence's."""
    power_interval_db: Interval
    """The interval of that, with the calibration's uncertainty and the model's own error."""


class PatternPoint(Record):
    """The measured pattern against the licensed one, on one bearing."""

    bearing_deg: Number
    """The middle of 10° of bearing that were driven."""
    difference_db: Number
    """Measured − predicted there, smoothed, less the transmitter's `power_db`."""
    interval_db: Interval
    """The interval of that, for this bearing alone."""


class TransmitterFinding(Record):
    """One transmitter's power and pattern, as the drive shows them."""

    name: str
    """The transmitter's name."""
    n: int
    """The number of spots at which it gives at least 80 % of the predicted power."""
    bearings_deg: int
    """How many degrees of bearing those spots cover."""
    span_km: Interval
    """Their least and greatest distance from it."""
    power: Literal["under", "over", "cannot be told"]
    """Whether the whole of `power_interval_db` lies under or over the licence."""
    power_db: Number
    """Its power less the licence's, outside any sectors, if the model and calibration are right."""
    power_interval_db: Interval
    """The interval of that, with the calibration's uncertainty and the model's own error."""
    calibration_db: Number
    """The standard uncertainty of the measuring chain."""
    model_error_db: Number
    """The standard deviation of the model's own error."""
    pattern: PatternVerdict
    """What the drive shows of its horizontal pattern."""
    least_found_db: Number
    """The difference that this drive would find half of the time, in a usual sector of 40°."""
    sectors: list[SectorFinding]
    """The sectors that differ both near and far, which points to the transmitter."""
    doubtful_sectors: list[SectorFinding]
    """The sectors that differ, but where ground and transmitter cannot be told apart."""
    licence_dbw: list[Number]
    """The licensed e.r.p. towards 5°, 15°, and so on to 355°."""
    by_bearing: list[PatternPoint]
    """The measured pattern, where it was driven."""
