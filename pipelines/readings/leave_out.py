"""Which readings the campaign's [[leave_out]] tables name."""

import numpy as np
import pandas as pd

from drivetest.arrays import Bools
from pipelines.campaign.leave_out import Stretch
from pipelines.campaign.model import Campaign
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.messages import Message, message
from pipelines.common.remarks import Remarks
from pipelines.readers.tables.times import iso, undated
from pipelines.readings.record import CalibratedLog


def stretches_of(campaign: Campaign, sources: list[CalibratedLog]) -> list[Stretch]:
    """Those that are about one of these logs. Others may be about another service's."""
    return [
        stretch
        for stretch in campaign.leave_out or []
        if any(stretch.is_of(source.log, source.name) for source in sources)
    ]


def within(table: pd.DataFrame, stretch: Stretch, sources: list[CalibratedLog]) -> Bools:
    """The readings of one stretch."""
    if times := stretch.times:
        between = table["time"].between(*times)
    else:
        assert stretch.from_row is not None and stretch.to_row is not None
        between = table["row"].between(stretch.from_row, stretch.to_row)
    return np.asarray(between.to_numpy() & _of_its_logs(table, stretch, sources))


def flag_stretches(
    table: pd.DataFrame, sources: list[CalibratedLog], campaign: Campaign, remarks: Remarks
) -> None:
    """Flag the readings of every stretch as `excluded`. A stretch without any draws a warning."""
    stretches = stretches_of(campaign, sources)
    if not stretches:
        return
    for stretch in stretches:
        rows = within(table, stretch, sources)
        flags.add(table, Flag.EXCLUDED, rows)
        if not rows.any():
            span = _span(table[_of_its_logs(table, stretch, sources)], stretch)
            remarks.warn(message("leave_out.nothing", reason=stretch.reason, span=span))
    if count := int(flags.has(table, Flag.EXCLUDED).sum()):
        remarks.warn(message("leave_out.counted_nowhere", count=count, total=len(table)))


def _of_its_logs(table: pd.DataFrame, stretch: Stretch, sources: list[CalibratedLog]) -> Bools:
    named = np.array([stretch.is_of(source.log, source.name) for source in sources])
    return np.asarray(named[table["source"].to_numpy()])


def _span(table: pd.DataFrame, stretch: Stretch) -> Message:
    if stretch.times is None:
        return message("leave_out.span_of_rows", first=table["row"].min(), last=table["row"].max())
    times = table["time"].dropna().to_numpy()
    times = times[~undated(times)]
    if not len(times):
        return message("leave_out.no_times")
    return message("leave_out.span_of_times", first=iso(times.min()), last=iso(times.max()))
