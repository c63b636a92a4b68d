"""summary.json of a run, as a whole."""

from pipelines.common.record import Number, SparseRecord
from pipelines.prediction.summary import (
    Comparison,
    FitFigures,
    OperatorComparison,
    ProtectionRatio,
)
from pipelines.results.summary.coverage import Coverage, FixedPoints
from pipelines.results.summary.crew import CrewNoteEntry
from pipelines.results.summary.decoding import Decoded
from pipelines.results.summary.heard import Heard
from pipelines.results.summary.homogeneity import DriveHomogeneity
from pipelines.results.summary.leave_out import LeftOutStretch
from pipelines.results.summary.obligations import ObligationResult
from pipelines.results.summary.readings import LogEntry, Overview, SigmaCorrection, Term
from pipelines.results.summary.remarks import DoubtEntry, MessageEntry
from pipelines.results.summary.settings import (
    CriteriaSettings,
    InstrumentStatus,
    LicenceDetails,
    PredictionSettings,
    ServiceSettings,
    TransmitterSettings,
    Uncertainty,
)
from pipelines.results.summary.streets import StreetsSummary


class Summary(SparseRecord):
    """The result of `drivetest run`. A figure that no reading supports is null."""

    ONLY_IF_SET = ("decoded", "decoded_at_fixed_points", "heard", "streets", "left_out")

    format_version: int
    """The version of the data files. A later release may add keys without raising it."""
    drivetest_version: str
    """The release that wrote the file."""
    name: str
    """The campaign's name."""
    simulated: bool
    """Whether any of the data is simulated."""
    headline: str
    """The result in a few sentences."""
    coverage: dict[str, Coverage]
    """The covered shares, by reception mode."""
    decoded: Decoded | None = None
    """The share that decodes, on the drives or else at the fixed points. Absent without any."""
    decoded_at_fixed_points: Decoded | None = None
    """The share of the fixed points that decode. Absent without any."""
    obligations: list[ObligationResult]
    """One verdict for each area of each obligation."""
    doubts: list[DoubtEntry]
    """The doubts about the input, accepted or not."""
    warnings: list[str]
    """What may change the result."""
    notes: list[str]
    """What was assumed or skipped in reading."""
    messages: list[MessageEntry]
    """The warnings and then the notes, each with its code."""
    comparison: Comparison
    """The measured field strength against the predicted one."""
    thresholds_dbuvm: dict[str, Number]
    """Each mode's threshold. Fixed readings without σsp, or at another height, add a key."""
    threshold_steps: dict[str, list[Term]]
    """The terms of each threshold."""
    protection_ratios: list[ProtectionRatio]
    """One for each unwanted transmitter and threshold."""
    fixed: FixedPoints | None
    """The decisions at the fixed points; null without any."""
    heard: Heard | None = None
    """Each transmitter's own level and its faults. Absent without readings from IQ."""
    streets: StreetsSummary | None = None
    """The driven and the covered share of the roads. Absent without [streets]."""
    homogeneity: list[DriveHomogeneity]
    """Whether the drives' fields are evenly distributed: all together, then by area."""
    readings: Overview
    """All the readings together."""
    sigma_correction: SigmaCorrection | None
    """The channel correction; null if no reading was corrected."""
    service: ServiceSettings
    """The measured signal."""
    criteria: CriteriaSettings
    """What reception needs."""
    logs: list[LogEntry]
    """Each log, and what was done to it."""
    left_out: list[LeftOutStretch] | None = None
    """The stretches under [[leave_out]]. Absent without any."""
    crew_notes: list[CrewNoteEntry]
    """What the crew noted on the live page."""
    transmitters: list[TransmitterSettings]
    """The wanted and the unwanted transmitters."""
    prediction: PredictionSettings | None
    """How the field strength was predicted; null if it was not."""
    operator_prediction: OperatorComparison | None
    """The readings against the operator's map; null without one."""
    fit: FitFigures | None
    """The correction fitted to the model; null if none was."""
    licence: LicenceDetails
    """Who and what the report names."""
    instruments: list[InstrumentStatus]
    """The campaign's instruments, and their calibration."""
    uncertainty: Uncertainty
    """The uncertainty budget of the measuring chain."""
    departures: list[str]
    """Where this result departs from SM.1875, or adds to it."""
