"""The roads in summary.json."""

from pipelines.common.record import Number, Record


class FailingStreet(Record):
    """A street on which readings failed. One name in two villages is two streets."""

    name: str
    """Its local name or its number; empty if the file has neither."""
    road_class: str
    """Its class in the street file, such as residential."""
    district: str | None
    """The nearest place name in the street file, or else the name of its area."""
    area: str | None
    """The obligation's area that it lies in."""
    failing_m: Number
    """The driven length, times the share of its readings that fail."""
    driven_m: Number
    """The length that was driven."""
    length_m: Number
    """The whole length."""
    unsure_m: Number
    """The part of failing_m whose readings may have been taken on a street beside this one."""
    latitude: Number
    """Of the middle of the failing part, in degrees (WGS 84)."""
    longitude: Number
    """Of the same place."""


class RoadShares(Record):
    """The roads of one area, for one reception mode."""

    length_km: Number
    """The length of the roads that are judged. Each carriageway counts."""
    driven_km: Number
    """The length that readings stand for."""
    driven_pct: Number | None
    """The driven share of the length; null without roads."""
    covered_pct: Number | None
    """The covered share of the driven length; null if none was driven."""
    shown_covered_pct: Number | None
    """The share of the whole length that was driven and is covered."""
    unsure_pct: Number | None
    """The share of the driven length whose readings may belong to a street beside it."""
    off_street_pct: Number | None
    """The share of the drive that lay on no street of the file, and so counts for none."""
    tunnel_km: Number
    """The length in tunnels, which is not judged."""
    failing_streets: int
    """The number of streets with a failing length."""
    failing: list[FailingStreet]
    """The 20 streets with the longest failing length."""


class StreetsSummary(Record):
    """The campaign's drives on the streets of its street file."""

    file: str
    """The street file's name."""
    credit: str
    """Whose data it is."""
    extent: str
    """Which roads count: "areas", those of the obligations, or "drive", those within 1 km of it."""
    coverage: dict[str, RoadShares]
    """By reception mode, and "decoded". The failing streets may lie outside the extent."""
