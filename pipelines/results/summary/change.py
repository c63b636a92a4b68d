"""summary.json of a comparison of two campaigns."""

from pipelines.common.record import Interval, Number, Record, SparseRecord
from pipelines.results.summary.obligations import ObligationResult
from pipelines.results.summary.readings import Overview
from pipelines.results.summary.remarks import MessageEntry
from pipelines.results.summary.settings import ServiceSettings, Uncertainty


class FieldChange(Record):
    """The change of the field strength in the cells that both campaigns measured."""

    cells: int
    """The number of those cells."""
    cells_before: int
    """The number of cells that the first campaign measured."""
    cells_after: int
    """The number of cells that the second campaign measured."""
    cells_at_noise_floor: int
    """The number of shared cells with a reading at the noise floor, in either campaign."""
    before_dbuvm: Number | None
    """The mean field strength of the shared cells in the first campaign."""
    after_dbuvm: Number | None
    """The same in the second campaign."""
    change_db: Number | None
    """After less before."""
    interval_db: Interval | None
    """The 95 % interval of change_db; null with too few cells."""
    predicted_change_db: Number | None
    """The change between the two campaigns' predictions; null if either has none."""
    finding: str
    """stronger, weaker, within the uncertainty, or too few cells."""


class CoverageChange(Record):
    """The change of one reception mode's covered share, in the same cells."""

    threshold_before_dbuvm: Number
    """The first campaign's threshold."""
    threshold_after_dbuvm: Number
    """The second campaign's threshold."""
    before_pct: Number | None
    """The covered share in the first campaign."""
    after_pct: Number | None
    """The covered share in the second campaign."""
    change_points: Number | None
    """After less before, in percentage points."""
    interval_points: Interval | None
    """The 95 % interval of change_points; null with too few cells."""
    cells_gained: int
    """The number of cells that were less than half covered, and now are at least half."""
    cells_lost: int
    """The number of cells that were at least half covered, and now are less than half."""
    finding: str
    """better, worse, within the uncertainty, or too few cells."""


class RoadChange(Record):
    """The change of one reception mode's covered share of the roads that both campaigns drove."""

    driven_km: Number
    """The length of those roads."""
    before_pct: Number
    """The covered share of that length in the first campaign."""
    after_pct: Number
    """The same in the second campaign."""
    change_points: Number
    """After less before, in percentage points."""


class ComparedCampaign(Record):
    """One of the two campaigns, with figures from its own summary."""

    name: str
    """The campaign's name."""
    readings: Overview
    """All its readings together."""
    service: ServiceSettings
    """The measured signal."""
    uncertainty: Uncertainty
    """The uncertainty budget of its measuring chain."""
    obligations: list[ObligationResult]
    """Its verdicts, over all that it measured."""


class ChangeSummary(SparseRecord):
    """The result of `drivetest compare`. A figure that no reading supports is null."""

    ONLY_IF_SET = ("roads",)

    format_version: int
    """The version of the data files. A later release may add keys without raising it."""
    drivetest_version: str
    """The release that wrote the file."""
    name: str
    """The report's title."""
    simulated: bool
    """Whether any of the data is simulated."""
    headline: str
    """The result in a few sentences."""
    same_chain: bool
    """Whether one chain with one calibration measured both campaigns."""
    cell_size_m: Number
    """The side of a cell, which is the first campaign's."""
    field: dict[str, FieldChange]
    """The change of the field strength, by kind of log."""
    coverage: dict[str, CoverageChange]
    """The change of the covered share, by reception mode."""
    roads: dict[str, RoadChange] | None = None
    """The same by road length. Absent without [streets], or if the drives share no road."""
    warnings: list[str]
    """What may change the result."""
    notes: list[str]
    """What was assumed or skipped in reading either campaign."""
    messages: list[MessageEntry]
    """The warnings and then the notes, each with its code."""
    before: ComparedCampaign
    """The first campaign."""
    after: ComparedCampaign
    """The second campaign."""
