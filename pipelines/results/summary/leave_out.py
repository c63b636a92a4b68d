"""The stretches that were left out, in summary.json."""

from pipelines.common.record import Record


class LeftOutStretch(Record):
    """One [[leave_out]] table, and the readings that it took out of every figure."""

    reason: str
    """The user's own words."""
    logs: list[str]
    """The logs that it is about."""
    from_time: str | None
    """Its start in UTC (ISO 8601); null for a stretch by rows."""
    to_time: str | None
    """Its end."""
    from_row: int | None
    """Its first row; null for a stretch by times."""
    to_row: int | None
    """Its last row."""
    readings: int
    """The number of its readings."""
    covered: dict[str, int]
    """By reception mode, how many of them would have counted as covered."""
    decoded: int | None
    """How many of them decode; null if no log tells of decoding."""
