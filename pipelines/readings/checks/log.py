"""All the checks of one log's readings, whatever form the log had."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pipelines.campaign.log import Log
from pipelines.common import flags
from pipelines.common.doubts import Check, Doubt, Weight
from pipelines.common.flags import Flag
from pipelines.common.messages import message
from pipelines.common.titles import flag_title
from pipelines.readings.checks.frozen import discount_frozen
from pipelines.readings.checks.levels import held_levels, level_doubts
from pipelines.readings.checks.positions import (
    gap_doubts,
    position_doubts,
    position_faults,
    zone_doubts,
)
from pipelines.readings.checks.samples import sample_doubts
from pipelines.readings.own_level import own_level_doubts

_RMS_CURE = message("levels.rms_cure")


def check_readings(
    rows: pd.DataFrame,
    level: str,
    log: Log,
    name: str,
    accept: Collection[str],
    *,
    whole: bool = False,
) -> list[Doubt]:
    """The doubts about a log's readings. It takes away the positions that cannot be right.

    `level` is the column of levels in dB, `name` the log's name in messages, and `accept` the
    checks that the user says are as intended: those leave the positions as they are. A `whole` log
    has a row for each reading that was due, however far apart those are, so none can be left out.
    """
    doubts = []
    if log.crs:
        doubts += zone_doubts(rows, name, log.crs)
    if log.kind == "drive" and not doubts:  # two zones explain the leaps
        faults = position_faults(rows, level)
        doubts += position_doubts(faults, rows, name)
        for check, flag, wrong in (
            (Check.HELD_FIX, Flag.HELD_FIX, faults.held),
            (Check.LEAP, Flag.STRAY_POSITION, faults.stray),
        ):
            if check not in accept:
                flags.unplace(rows, flag, np.isin(np.arange(len(rows)), wrong))
        if not whole:
            doubts += gap_doubts(rows, level, name, faults)
    # Levels come second: a held fix would pass a code off as the level of a van that stands.
    if log.kind == "drive" and Check.FROZEN_LEVEL not in accept:
        flags.add(rows, Flag.FROZEN, held_levels(rows, level))
    doubts += discount_frozen(rows, name)
    return [
        *doubts,
        *level_doubts(rows, level, name),
        *_flag_doubts(rows, name),
        *own_level_doubts(rows, name),
        *sample_doubts(rows, name),
    ]


def once_each(doubts: list[Doubt]) -> list[Doubt]:
    """Two checks may see one height or the same missing rows. Only the graver doubt is kept."""
    heights = [doubt for doubt in doubts if doubt.check == Check.ANTENNA_HEIGHT]
    missing = [doubt for doubt in doubts if doubt.left_out]
    spare = sorted(heights, key=lambda doubt: doubt.most_db)[:-1]
    # The gaps come last, and `select` or a # may have made them.
    if len(missing) > 1 and missing[-1].weight == Weight.READS_HIGH:
        explained = sum(doubt.left_out for doubt in missing[:-1])
        if missing[-1].left_out < 1.5 * explained:
            spare.append(missing[-1])
    return [doubt for doubt in doubts if doubt not in spare]


def _flag_doubts(rows: pd.DataFrame, name: str) -> list[Doubt]:
    """Those that follow from how the instrument was set."""
    doubts = []
    low = flags.has(rows, Flag.LOWEST_SAMPLE)
    for flag, check, cure in (
        (Flag.PEAK_DETECTOR, Check.DETECTOR, _RMS_CURE),
        (Flag.MAX_HOLD, Check.DETECTOR, _RMS_CURE),
        (Flag.UNCALIBRATED, Check.RELATIVE_LEVEL, message("levels.offset_cure")),
    ):
        flagged = flags.has(rows, flag)
        if not flagged.any():
            continue
        weight = Weight.READS_HIGH
        if flag == Flag.UNCALIBRATED or (flagged & low).any():
            weight = Weight.EITHER_WAY
        evidence = message(
            "levels.flagged",
            flag=flag_title(flags.label(flag)),
            count=flagged.sum(),
            total=len(rows),
            log=name,
            meaning=flags.MEANINGS[flag],
        )
        doubts.append(Doubt(check, evidence, cure, weight, np.flatnonzero(flagged)))
    return doubts
