"""The covered shares and the fixed points in summary.json."""

from pipelines.common.record import Interval, Number, Record


class Contingency(Record):
    """The readings, by whether they are covered as measured and as predicted."""

    both_covered: int
    """Covered, and predicted to be."""
    only_measured: int
    """Covered, but predicted not to be."""
    only_predicted: int
    """Not covered, but predicted to be."""
    neither: int
    """Not covered, and predicted not to be."""


class Coverage(Record):
    """The covered share for one reception mode. A figure that no reading supports is null."""

    samples_pct: Number | None = None
    """The share of the readings that reach the threshold, as SM.1875 counts."""
    area_pct: Number | None = None
    """The covered share of the measured cells. Each cell counts once."""
    interval_pct: Interval | None = None
    """The 95 % interval of area_pct."""
    predicted_pct: Number | None = None
    """The predicted share of the same cells, limited by noise alone."""
    predicted_error_pct: Number | None = None
    """The most that the sampling error of predicted_pct can be, as a standard error."""
    predicted_with_interference_pct: Number | None = None
    """The predicted share with the unwanted transmitters on the air."""
    uncorrected_area_pct: Number | None = None
    """What area_pct would be without the channel correction Cσ."""
    mean_c_sigma_db: Number | None = None
    """The mean of Cσ over the cells."""
    contingency: Contingency | None = None
    """How often measurement and prediction agree."""
    samples: int
    """The number of readings that count."""
    cells: int = 0
    """The number of measured cells."""


class FixedArea(Record):
    """The fixed points of one town (SM.1875 §3.1.4.1)."""

    town: str | None
    """Its name; null for the points outside every town."""
    n: int
    """The number of its points that count."""
    sd_db: Number | None
    """The standard deviation of the wanted field between its points."""
    normality_p: Number | None
    """The Shapiro–Wilk p of the wanted field."""
    verdict: str
    """homogeneous, broad, not normal, or too few points."""
    location_probability_pct: Number
    """The share of its points that are covered."""
    predicted_pct: Number | None
    """The predicted share, with interference."""


class FixedThresholds(Record):
    """The thresholds on the fixed points' exceedance curve (SM.1875 §3.1.5)."""

    noise_dbuvm: Number
    """Emin + Cl."""
    interference_dbuvm: Number | None
    """The worst interferer plus its protection ratio: the median over the points that have one."""
    interference_points: int
    """The number of points at which an interferer was measured."""
    coverage_dbuvm: Number
    """The larger of the two thresholds."""
    reached_pct: Number
    """The share of the points whose corrected field reaches it. No decision uses it."""


class FixedPoints(Record):
    """The decisions at the fixed points."""

    guaranteed: bool
    """Whether a point must receive the wanted signal directly, not by a reflection."""
    antenna_discrimination: bool
    """Whether a roof antenna's discrimination was applied to the interferers."""
    points: int
    """The number of points that count."""
    covered: int
    """The number of those that are covered."""
    left_out: int
    """The number of points left out as obstructed."""
    to_repeat: int
    """The number of points to measure again, because the maximum is a reflection."""
    cases: dict[str, int]
    """The number of points in each of SM.1875's cases a to d."""
    areas: list[FixedArea]
    """The figures of each town."""
    thresholds: FixedThresholds
    """The thresholds of all the points together."""
