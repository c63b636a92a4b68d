"""summary.json of a study, as typed records."""

import math
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidatorFunctionWrapHandler, field_validator

from pipelines.common.language import in_english
from pipelines.common.record import with_words
from pipelines.results.manifest import Input
from pipelines.results.summary.remarks import MessageEntry

Verdict = Literal["met", "not met", "inconclusive"]
_FIGURES = 7


class _Part(BaseModel):
    """A field that has a default is left out of the file unless it is set."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @field_validator("headline", "warnings", "notes", mode="wrap", check_fields=False)
    @classmethod
    def _keep_words(cls, value: Any, check: ValidatorFunctionWrapHandler) -> Any:
        return with_words(check(value), value)


class Probability(_Part):
    """A share of events, with its 95 % interval."""

    probability_pct: float
    interval_pct: tuple[float, float]


class Signal(_Part):
    """A signal's distribution, and the stability tests of SM.2028 Annex 3."""

    percentiles: dict[str, float | None]  # by the percentage; null where there is no signal
    kolmogorov_smirnov: float
    chi_squared: float
    stable: bool


class TranslationPoint(_Part):
    """The probability of interference with the parameter changed by `change_db`."""

    change_db: float
    probability_pct: float
    interval_pct: tuple[float, float]


class Translation(_Part):
    """How the probability follows one parameter."""

    parameter: str
    interferer: int | None  # its number; null for all of them
    points: list[TranslationPoint]


class Disruption(Probability):
    """The probability of a disruption within `window_s`, over independent `states` (BT.2136)."""

    states: float
    window_s: float


class Limit(_Part):
    """One row of BT.2136's Table 1, and whether it is met."""

    i_n_db: int
    limit_pct: float
    verdict: Verdict


class CellsAtRisk(_Part):
    """The driven cells of the campaign that gave the wanted signal."""

    name: str
    simulated: bool
    reception: str
    cell_m: int | float  # the default is written as a whole number
    cells: int
    cells_covered: int
    cells_at_risk: int
    cells_surely_at_risk: int  # with their whole interval
    at_risk_above_pct: float


class InterferenceFigures(_Part):
    """What a study by SM.2028 or BT.2136 finds."""

    headline: str
    interference_probability_pct: float
    interval_pct: tuple[float, float]
    criterion: str
    events_above_sensitivity: int
    events_interfered: int
    above_sensitivity: Probability
    mechanisms: dict[str, Probability]
    signals: dict[str, Signal]
    correlation: float | None  # of the wanted and the interfering level, in dB
    translation: Translation | None = None
    disruption: Disruption | None = None
    limits: list[Limit] = []
    limit_i_n_db: int | None = None
    verdict: Verdict | None = None
    campaign: CellsAtRisk | None = None


class LinkBudget(_Part):
    """A fixed link without interference. Powers are those in the reference bandwidth."""

    name: str
    distance_km: float
    reference_bandwidth_mhz: int | float  # the default is written as 1
    unfaded_dbw: float
    noise_dbw: float
    multipath_occurrence_pct: float


class ObjectiveResult(_Part):
    """For how much of the time C/(N+I) lies below `ratio_db`, where `time_pct` is allowed."""

    ratio_db: float
    time_pct: float
    verdict: Verdict
    worst_deployment: Probability
    all_deployments: Probability
    without_interference: Probability
    deployments: list[Probability]


class LinkResult(LinkBudget):
    """A fixed link against its objectives."""

    objectives: list[ObjectiveResult]
    signals: dict[str, Signal]


class SharingFigures(_Part):
    """What a study by M.1469 finds. The probability is that of the tightest objective."""

    headline: str
    verdict: Verdict
    interference_probability_pct: float
    interval_pct: tuple[float, float]
    deployments: int
    grid_points: int
    mean_active_stations: float
    links: list[LinkResult]


class StudySummary(_Part):
    """The result of `drivetest study`. The keys of `figures` stand at the top of the file."""

    format_version: int
    drivetest_version: str
    name: str
    method: str
    simulated: bool
    figures: InterferenceFigures | SharingFigures
    events: int
    seed: int
    warnings: list[str]
    notes: list[str]
    messages: list[MessageEntry]
    derived: dict[str, bool | int | float | str]
    models: dict[str, str]
    tables: list[str]  # the CSV files beside it
    inputs: list[Input]
    study: dict[str, Any]  # the study file's keys, as they were written

    def as_dict(self) -> dict[str, Any]:
        """The record as it stands in summary.json."""
        content = {}
        for key, value in in_english(self).model_dump(exclude_unset=True).items():
            if key == "figures":
                content.update(_rounded(value))
            elif key == "study":
                content[key] = value
            else:
                content[key] = _rounded(value)
        return content


def _rounded(value: Any) -> Any:
    """Significant figures rather than decimals, since a probability may be tiny."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    return float(f"{value:.{_FIGURES}g}")
