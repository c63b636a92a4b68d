"""The figures of an SM.2028 or BT.2136 study, from the counts of its events."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from drivetest.arrays import floats
from drivetest.errors import InputError
from drivetest.montecarlo import bt2136, tally
from drivetest.montecarlo.tally import Tally
from drivetest.statistics.intervals import binomial_interval
from pipelines.common.language import _, joined
from pipelines.common.messages import Message, message
from pipelines.common.titles import verdict_title
from pipelines.studies.broadcast import MeasuredDrives
from pipelines.studies.probabilities import Percentage, pct, probability, signal, span, verdict
from pipelines.studies.settings import Interference
from pipelines.studies.summary import (
    CellsAtRisk,
    Disruption,
    InterferenceFigures,
    Limit,
    Probability,
    SharingFigures,
    Translation,
    TranslationPoint,
)

_FEW_EVENTS = 10
_FEW_IN_A_CELL = 200
_SIGNALS = ("wanted_dbm", "interference_dbm", "ratio_db")


@dataclass(frozen=True)
class Findings:
    """What the events of a study show. `cells` is cells.csv, for a study over a campaign."""

    figures: InterferenceFigures | SharingFigures
    warnings: list[Message]
    cells: pd.DataFrame | None = None


def _independent_states(study: Interference) -> float | None:
    if (movement := study.movement) is None:
        return None
    active = movement.active or sum(item.count for item in study.interferer if item.moving)
    if movement.terminals < active:
        raise InputError(message("study_file.too_few_terminals", active=active))
    return bt2136.independent_states(
        terminals=movement.terminals,
        active=active,
        shares=[speed.share_pct / 100 for speed in movement.speeds],
        speeds_m_s=[speed.speed_kmh / 3.6 for speed in movement.speeds],
        decorrelation_m=[speed.decorrelation_m for speed in movement.speeds],
        window_s=movement.window_s,
    )


class InterferenceJudge:
    """Judges the events of one study by the victim's `criterion`, such as "C/I"."""

    def __init__(self, study: Interference, criterion: str, drives: MeasuredDrives | None) -> None:
        self._study, self._criterion, self._drives = study, criterion, drives
        self._states = _independent_states(study)

    def half_width_pct(self, counts: Tally) -> float:
        """Half the interval of the probability that decides."""
        self._require_served(counts)
        low, high = self._deciding(counts).interval_pct
        return (high - low) / 2

    def findings(self, counts: Tally) -> Findings:
        """The figures of all the events that were drawn."""
        self._require_served(counts)
        figures = self._probabilities(counts)
        if self._study.translation:
            figures = figures.model_copy(update={"translation": self._translation(counts)})
        if self._study.method == "BT.2136":
            figures = self._against_limits(figures, counts)
        warnings = self._warnings(figures)
        if self._drives is None:
            return Findings(figures, warnings)
        limit_pct = bt2136.LIMITS_PCT[self._study.limit_i_n_db]
        cells = _cells(self._drives, counts, limit_pct)
        if (events := counts.sums["events"] // len(cells)) < _FEW_IN_A_CELL:
            needed = _FEW_IN_A_CELL * len(cells)
            warnings.append(message("study.rough_map", events=events, needed=needed))
        risk = _cells_at_risk(self._drives, cells, limit_pct)
        sentence = _(
            "{count:,} of {covered:,} covered cells are at risk.",
            count=risk.cells_at_risk,
            covered=risk.cells_covered,
        )
        update = {"campaign": risk, "headline": joined([figures.headline, sentence])}
        return Findings(figures.model_copy(update=update), warnings, cells)

    def _require_served(self, counts: Tally) -> None:
        if counts.sums["counted"]:
            return
        keys = self._study.victim.given("wanted_dbm", "transmitter", "campaign") or ["cell"]
        strongest = None
        if (level_dbm := tally.percentile_db(counts.sums["wanted_dbm"], 100)) is not None:
            strongest = message("victim.strongest", level_dbm=level_dbm)
        events = counts.sums["events"]
        raise InputError(
            message("victim.never_served", events=events, strongest=strongest, key=keys[0])
        )

    def _deciding(self, counts: Tally) -> Probability:
        """That of interference; with moving interferers, that of a disruption."""
        counted, hits = counts.sums["counted"], counts.sums["interfered"]
        if self._states is None:
            return probability(hits, counted)
        fixed = counts.sums["without_moving"]
        moving, spared = hits - fixed, counted - fixed
        fixed_interval = floats(0)
        # Noise that alone breaks the criterion does so whoever moves.
        if fixed or not all(item.moving for item in self._study.interferer):
            fixed_interval = binomial_interval(fixed, counted)
        share = bt2136.disruption(moving / max(spared, 1), self._states, fixed / counted)
        interval = bt2136.disruption(
            binomial_interval(moving, spared), self._states, fixed_interval
        )
        return Probability(
            probability_pct=100 * float(share), interval_pct=(100 * interval).tolist()
        )

    def _probabilities(self, counts: Tally) -> InterferenceFigures:
        sums = counts.sums
        counted, hits = sums["counted"], sums["interfered"]
        overall = probability(hits, counted)
        mechanisms = {
            name.removeprefix("by_"): probability(number, counted)
            for name, number in sums.items()
            if name.startswith("by_")
        }
        if sums["noise_alone"]:
            mechanisms["noise_alone"] = probability(sums["noise_alone"], counted)
        return InterferenceFigures(
            headline=_(
                "The probability of interference is {share} (95 % interval {interval}).",
                share=pct(overall.probability_pct),
                interval=span(overall.interval_pct),
            ),
            interference_probability_pct=overall.probability_pct,
            interval_pct=overall.interval_pct,
            criterion=self._criterion,
            events_above_sensitivity=counted,
            events_interfered=hits,
            above_sensitivity=probability(counted, sums["events"]),
            mechanisms=mechanisms,
            signals={name: signal(sums[name]) for name in _SIGNALS},
            correlation=tally.correlation(sums["moments"]),
        )

    def _translation(self, counts: Tally) -> Translation:
        varied, sums = self._study.translation, counts.sums
        assert varied is not None
        points = [
            TranslationPoint(change_db=change_db, **dict(probability(hits, sums["counted"])))
            for change_db, hits in zip(varied.changes_db, sums["translation"].tolist(), strict=True)
        ]
        return Translation(parameter=varied.parameter, interferer=varied.interferer, points=points)

    def _against_limits(self, figures: InterferenceFigures, counts: Tally) -> InterferenceFigures:
        """With the verdicts by BT.2136's Table 1."""
        deciding, headline = self._deciding(counts), figures.headline
        if self._study.movement and self._states is not None:
            window_s = self._study.movement.window_s
            disruption = Disruption(**dict(deciding), states=self._states, window_s=window_s)
            figures = figures.model_copy(update={"disruption": disruption})
            headline = joined([headline, _disruption_sentence(disruption)])
        limits = {
            i_n_db: Limit(
                i_n_db=i_n_db,
                limit_pct=limit_pct,
                verdict=verdict(deciding.interval_pct, limit_pct),
            )
            for i_n_db, limit_pct in bt2136.LIMITS_PCT.items()
        }
        chosen = limits[self._study.limit_i_n_db]
        limit = _(
            "BT.2136's limit of {limit:g} % for I/N = {ratio} dB: {verdict}.",
            limit=chosen.limit_pct,
            ratio=chosen.i_n_db,
            verdict=verdict_title(chosen.verdict),
        )
        return figures.model_copy(
            update={
                "headline": joined([headline, limit]),
                "limits": list(limits.values()),
                "limit_i_n_db": chosen.i_n_db,
                "verdict": chosen.verdict,
            }
        )

    def _warnings(self, figures: InterferenceFigures) -> list[Message]:
        warnings, victim = [], self._study.victim
        if noise := figures.mechanisms.get("noise_alone"):
            warnings.append(
                message("study.noise_alone", share_pct=Percentage(noise.probability_pct))
            )
        if figures.events_interfered < _FEW_EVENTS:
            warnings.append(message("study.few_interfered", count=figures.events_interfered))
        if not all(item.stable for item in figures.signals.values()):
            warnings.append(message("study.unstable"))
        if figures.disruption and figures.disruption.probability_pct > bt2136.COMPARABLE_UP_TO_PCT:
            warnings.append(message("study.high_disruption"))
        at_edge = victim.cell is not None and victim.cell.area == "edge"
        if figures.limits and victim.wanted_dbm is None and not at_edge:
            warnings.append(message("study.not_at_edge"))
        return warnings


def _disruption_sentence(disruption: Disruption) -> str:
    window = f"{disruption.window_s:g} s"
    if disruption.window_s == bt2136.WINDOW_S:
        window = _("an hour")
    return _(
        "That of a disruption within {time} is {share} ({interval}).",
        time=window,
        share=pct(disruption.probability_pct),
        interval=span(disruption.interval_pct),
    )


def _cells(drives: MeasuredDrives, counts: Tally, limit_pct: float) -> pd.DataFrame:
    """A row for each measured cell."""
    counted, hits = counts.sums["cell_counted"], counts.sums["cell_interfered"]
    covered, survey = counted > 0, drives.survey
    low_pct, high_pct = np.where(covered, 100 * binomial_interval(hits, counted), np.nan)
    chance_pct = np.where(covered, 100 * hits / np.maximum(counted, 1), np.nan)
    latitude, longitude = drives.plane.degrees(drives.cells.east_m, drives.cells.north_m)
    return pd.DataFrame(
        {
            "cell": np.arange(1, len(counted) + 1),
            "latitude": latitude,
            "longitude": longitude,
            "readings": survey.count,
            "wanted_dbm": np.add.reduceat(survey.wanted_dbm, survey.first) / survey.count,
            "events_above_sensitivity": counted,
            "interference_probability_pct": chance_pct,
            "low_pct": low_pct,
            "high_pct": high_pct,
            "at_risk": chance_pct > limit_pct,
        }
    )


def _cells_at_risk(drives: MeasuredDrives, cells: pd.DataFrame, limit_pct: float) -> CellsAtRisk:
    return CellsAtRisk(
        name=drives.name,
        simulated=drives.simulated,
        reception=drives.broadcast.reception,
        cell_m=drives.cells.size_m,
        cells=len(cells),
        cells_covered=int((cells["events_above_sensitivity"] > 0).sum()),
        cells_at_risk=int(cells["at_risk"].sum()),
        cells_surely_at_risk=int((cells["low_pct"] > limit_pct).sum()),
        at_risk_above_pct=limit_pct,
    )
