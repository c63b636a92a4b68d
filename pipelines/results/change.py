"""What changed between two campaigns, in the cells that both of them measured."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from drivetest import __version__
from drivetest.arrays import Bools, Floats, Ints
from drivetest.errors import InputError
from drivetest.statistics.cells import Cells
from drivetest.statistics.changes import field_change, share_change
from drivetest.statistics.roads import REACH_M
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.language import _
from pipelines.common.messages import Message, message
from pipelines.readings.record import JudgedReception
from pipelines.results.coverage import Survey
from pipelines.results.evaluation import Evaluation
from pipelines.results.streets.network import Network
from pipelines.results.summary import Summary
from pipelines.results.summary.change import (
    ChangeSummary,
    ComparedCampaign,
    CoverageChange,
    FieldChange,
    RoadChange,
)
from pipelines.results.summary.remarks import MessageEntry, message_entries

FORMAT_VERSION = 1
_LITTLE_SHARED = 0.5


class SharedCells(NamedTuple):
    """Each campaign's readings in the cells that both measured, on the first one's grid."""

    before: Survey
    after: Survey


@dataclass(frozen=True)
class Changes:
    """The differences between two campaigns."""

    same_chain: bool
    shared: dict[str, SharedCells]  # by kind of log
    cells: pd.DataFrame  # the rows of cells.csv
    field: dict[str, FieldChange]  # by kind of log
    coverage: dict[str, CoverageChange]  # by reception mode
    roads: dict[str, RoadChange]  # the same


def changes_between(before: Evaluation, after: Evaluation, *, same_chain: bool) -> Changes:
    """The change of the field strength and of coverage, for each kind of log that both have.

    With `same_chain`, both campaigns share one calibration error, which then cancels. Raises
    InputError if they share no cell.
    """
    pair = _Pair(before, after, same_chain)
    shared = _shared_cells(before, after)
    tables, field, coverage = [], {}, {}
    for kind, surveys in shared.items():
        table = _cell_table(kind, surveys)
        field[kind] = pair.field(kind, surveys, table)
        for first, second in pair.receptions(kind):
            old_pct = _covered_pct(surveys.before, first)
            new_pct = _covered_pct(surveys.after, second)
            table[f"covered_{first.key}_before_pct"] = old_pct
            table[f"covered_{first.key}_after_pct"] = new_pct
            coverage[first.key] = pair.coverage(surveys, (first, second), old_pct, new_pct)
        tables.append(table)
    roads = {}
    if "drive" in shared:
        roads = pair.roads(shared["drive"])
    return Changes(same_chain, shared, pd.concat(tables, ignore_index=True), field, coverage, roads)


def change_summary(
    before: Summary, after: Summary, changes: Changes, circumstances: Sequence[Message]
) -> ChangeSummary:
    """summary.json without its headline. `circumstances` warn of the state of the two folders."""
    warnings = message_entries(_warnings(before, after, changes), [])
    for entry in _at_level("warning", before):
        warnings.append(_reworded(entry, message("change.before", warning=entry.text)))
    for entry in _at_level("warning", after):
        warnings.append(_reworded(entry, message("change.after", warning=entry.text)))
    warnings += message_entries(circumstances, [])
    notes = list(dict.fromkeys(_at_level("note", before) + _at_level("note", after)))
    return ChangeSummary(
        format_version=FORMAT_VERSION,
        drivetest_version=__version__,
        name=_("Before and after"),
        simulated=before.simulated or after.simulated,
        headline="",
        same_chain=changes.same_chain,
        cell_size_m=before.criteria.cell_size_m,
        field=changes.field,
        coverage=changes.coverage,
        roads=changes.roads or None,
        warnings=[entry.text for entry in warnings],
        notes=[entry.text for entry in notes],
        messages=warnings + notes,
        before=ComparedCampaign.model_validate(before),
        after=ComparedCampaign.model_validate(after),
    )


@dataclass(frozen=True)
class _Pair:
    """The two campaigns, and whether their calibration errors cancel."""

    before: Evaluation
    after: Evaluation
    same_chain: bool

    @property
    def uncertainties_db(self) -> tuple[float, float]:
        return self.before.campaign.uncertainty_db, self.after.campaign.uncertainty_db

    @property
    def seed(self) -> int:
        return self.before.campaign.prediction.seed

    def receptions(self, kind: str) -> Iterator[tuple[JudgedReception, JudgedReception]]:
        """Each reception mode that both judge, as the first and as the second judges it."""
        for first in self.before.judged(kind):
            for second in self.after.judged(kind):
                if second.reception == first.reception:
                    yield first, second

    def field(self, kind: str, surveys: SharedCells, table: pd.DataFrame) -> FieldChange:
        """The mean change over the cells of `table`, with its interval."""
        chains_db = math.hypot(*self.uncertainties_db)
        if self.same_chain:
            chains_db = 0
        cells, change_db = surveys.before.cells, table["change_db"].to_numpy()
        interval_db = field_change(cells, change_db, uncertainty_db=chains_db, seed=self.seed)
        predicted_before, predicted_after = _cell_means(surveys, "predicted_dbuvm")
        return FieldChange(
            cells=len(cells),
            cells_before=len(self.before.surveys[kind].cells),
            cells_after=len(self.after.surveys[kind].cells),
            cells_at_noise_floor=int(table["noise_floor"].sum()),
            before_dbuvm=table["field_before_dbuvm"].to_numpy().mean(),
            after_dbuvm=table["field_after_dbuvm"].to_numpy().mean(),
            change_db=change_db.mean(),
            interval_db=interval_db,
            predicted_change_db=pd.Series(predicted_after - predicted_before).mean(),
            finding=_finding(interval_db, "stronger", "weaker"),
        )

    def coverage(
        self,
        surveys: SharedCells,
        receptions: tuple[JudgedReception, JudgedReception],
        old_pct: Floats,
        new_pct: Floats,
    ) -> CoverageChange:
        """The change between each cell's covered share before and after, with its interval."""
        first, second = receptions
        interval = share_change(
            (surveys.before.cells, surveys.after.cells),
            (surveys.before.margin_db(first), surveys.after.margin_db(second)),
            self.uncertainties_db,
            same_chain=self.same_chain,
            seed=self.seed,
        )
        interval_points = None
        if interval is not None:
            interval_points = 100 * interval[0], 100 * interval[1]
        return CoverageChange(
            threshold_before_dbuvm=first.thresholds[first.key].field_dbuvm,
            threshold_after_dbuvm=second.thresholds[second.key].field_dbuvm,
            before_pct=old_pct.mean(),
            after_pct=new_pct.mean(),
            change_points=(new_pct - old_pct).mean(),
            interval_points=interval_points,
            cells_gained=int(((old_pct < 50) & (new_pct >= 50)).sum()),
            cells_lost=int(((old_pct >= 50) & (new_pct < 50)).sum()),
            finding=_finding(interval_points, "better", "worse"),
        )

    def roads(self, surveys: SharedCells) -> dict[str, RoadChange]:
        """The change on the pieces of road that both drove."""
        streets = self.after.streets or self.before.streets
        if streets is None:
            return {}
        # The surveys have the same cells, so both networks have the same pieces.
        old, new = (Network.of(streets, [], survey, REACH_M) for survey in surveys)
        both = old.streets.roads.judged()[old.pieces.line]
        both &= (old.matching.donor >= 0) & (new.matching.donor >= 0)
        if not both.any():
            return {}
        length_m, changes = old.pieces.length_m[both], {}
        for first, second in self.receptions("drive"):
            before = old.matching.mean(surveys.before.margin_db(first) >= 0)[both]
            after = new.matching.mean(surveys.after.margin_db(second) >= 0)[both]
            old_pct, new_pct = 100 * np.average([before, after], axis=1, weights=length_m)
            changes[first.key] = RoadChange(
                driven_km=length_m.sum() / 1000,
                before_pct=old_pct,
                after_pct=new_pct,
                change_points=new_pct - old_pct,
            )
        return changes


def _shared_cells(before: Evaluation, after: Evaluation) -> dict[str, SharedCells]:
    shared = {}
    for kind, first in before.surveys.items():
        if kind not in after.surveys:
            continue
        plane, size_m = first.plane, first.cells.size_m
        second = Survey.of(after.surveys[kind].readings, plane, size_m)
        in_second, in_first = _in_cells(first, second.cells), _in_cells(second, first.cells)
        if in_second.any():
            shared[kind] = SharedCells(
                Survey.of(first.readings[in_second], plane, size_m),
                Survey.of(second.readings[in_first], plane, size_m),
            )
    if not shared:
        raise InputError(message("change.no_shared_cell"))
    return shared


def _in_cells(survey: Survey, cells: Cells) -> Bools:
    cell_index: Ints = cells.find(survey.east_m, survey.north_m)
    return cell_index >= 0


def _cell_means(surveys: SharedCells, column: str) -> list[Floats]:
    return [survey.cells.mean(survey.readings[column]) for survey in surveys]


def _covered_pct(survey: Survey, reception: JudgedReception) -> Floats:
    return 100 * survey.cells.mean(survey.margin_db(reception) >= 0)


def _cell_table(kind: str, surveys: SharedCells) -> pd.DataFrame:
    cells = surveys.before.cells
    latitude, longitude = surveys.before.plane.degrees(cells.east_m, cells.north_m)
    old_dbuvm, new_dbuvm = _cell_means(surveys, "field_dbuvm")
    at_floor = [side.cells.mean(flags.has(side.readings, Flag.NOISE_FLOOR)) for side in surveys]
    return pd.DataFrame(
        {
            "kind": kind,
            "latitude": latitude,
            "longitude": longitude,
            "field_before_dbuvm": old_dbuvm,
            "field_after_dbuvm": new_dbuvm,
            "change_db": new_dbuvm - old_dbuvm,
            "noise_floor": np.any(at_floor, axis=0),
        }
    )


def _finding(interval: tuple[float, float] | None, up: str, down: str) -> str:
    if interval is None:
        return "too few cells"
    if interval[0] > 0:
        return up
    if interval[1] < 0:
        return down
    return "within the uncertainty"


def _warnings(before: Summary, after: Summary, changes: Changes) -> Iterator[Message]:
    """What makes the two campaigns hard to compare."""
    for field in changes.field.values():
        most = max(field.cells_before, field.cells_after)
        if field.cells < _LITTLE_SHARED * most:
            yield message("change.few_shared_cells", shared=field.cells, measured=most)
        if field.cells_at_noise_floor:
            yield message("change.noise_floor", cells=field.cells_at_noise_floor)
    shares = changes.coverage.values()
    if any(share.threshold_before_dbuvm != share.threshold_after_dbuvm for share in shares):
        yield message("change.thresholds_differ")
    if before.service.frequency_mhz != after.service.frequency_mhz:
        yield message("change.frequencies_differ")
    if {log.height_m for log in before.logs} != {log.height_m for log in after.logs}:
        yield message("change.heights_differ")
    first_start, second_start = before.readings.first_time, after.readings.first_time
    if first_start and second_start and second_start < first_start:
        yield message("change.wrong_order")


def _at_level(level: str, summary: Summary) -> list[MessageEntry]:
    return [entry for entry in summary.messages if entry.level == level]


def _reworded(entry: MessageEntry, words: Message) -> MessageEntry:
    """It keeps its code, so that a program finds it as in the campaign's own summary."""
    return entry.model_copy(update={"text": str(words)})
