"""The columns of a log that were not used, tested against its data."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from drivetest.arrays import Floats, Ints
from drivetest.statistics.keys import repeats
from pipelines.common.doubts import Check, Doubt, Weight
from pipelines.common.messages import Message, message
from pipelines.readers.logs.checks import turns
from pipelines.readers.tables.cells import Table, name_rows
from pipelines.readers.tables.names import plain

_SAMPLE_ROWS = 2000
_FAULT = (
    r"overload(ed)?|ifovl|ovld?|overrange|underrange|uncal(ibrated)?|invalid|notvalid|error|"
    r"excluded?|ignored?|discard(ed)?|rejected|ungultig|ubersteuert|fehler|invalide|invalido|"
    r"surcharge|sobrecarga|erreur"
)
_SOUND = r"(is|level|data|reading)?(valid|validity|gultig|valide|valido)"
_GAIN = (
    r"^(rf|input)?att(n|en\w*)?(db)?$|"
    r"^(pre|rf)?amp(lifi\w*)?(on|db|state)?$|gain|lna|dampfung|verstark"
)
_LEAST_GAIN_STEP_DB = 8.0  # ours
_LABEL_CURE = message("unused.unlabelled_cure")
_YES = r"1|true|yes|y|x|ja|oui|si|wahr|vrai"
_NO = r"0|false|no|n|nein|non|falsch|faux"


def few_values(table: Table, column: int) -> tuple[list[str], Ints] | None:
    """A column's distinct values and each row's index into them, if it has only a few."""
    cells = table.columns[column]
    if len(pc.unique(cells[:_SAMPLE_ROWS])) > turns.MOST_VALUES:
        return None
    coded = pc.dictionary_encode(cells)
    if len(coded.dictionary) > turns.MOST_VALUES:
        return None
    return coded.dictionary.to_pylist(), np.asarray(coded.indices, np.int64)


def listed(values: list[str], most: int = 6) -> Message:
    """The first few values, for a message."""
    shown = [repr(value[:20]) for value in values[:most]]
    if len(values) > most:
        return message("unused.many_values", values=shown, more=len(values) - most)
    return message("unused.values", values=shown)


def unused_doubts(
    table: Table, unused: Collection[int], rows: pd.DataFrame, level_db: Floats
) -> list[Doubt]:
    """Doubts from the `unused` columns of `table`, whose readings are `rows` with `level_db`."""
    marked, mixed = [], []
    candidates = {column: few for column in unused if (few := few_values(table, column))}
    for column, (values, codes) in candidates.items():
        marked += _marked(table, column, values, codes)
    candidates = {column: few for column, few in candidates.items() if len(few[0]) > 1}
    if not candidates and not _repeats(rows) and not turns.may_be_several(level_db):
        return marked
    ordered = turns.Rows.of(rows, level_db)
    for column, (values, codes) in candidates.items():
        if (split_db := turns.split_db(ordered, codes)) is not None:
            mixed.append(_mixed(table, column, values, split_db))
        elif re.search(_GAIN, plain(table.names[column])):
            marked += _gain_steps(table, column, codes[ordered.index], ordered)
    return marked + (mixed or _unlabelled(table, ordered, len(rows)))


def _repeats(rows: pd.DataFrame) -> bool:
    """Whether many rows share their time or their place with another."""
    if repeats(rows["time"].to_numpy()) > len(rows) / 10:
        return True
    north, east = rows["latitude"].to_numpy(), rows["longitude"].to_numpy()
    # Equal places have equal sums, which are quicker to count.
    if repeats(north + np.pi * east) <= len(rows) / 3:
        return False
    return bool(pd.Series(north + 1j * east).dropna().duplicated().sum() > len(rows) / 3)


def _mixed(table: Table, column: int, values: list[str], split_db: float) -> Doubt:
    name = table.names[column]
    evidence = message(
        "unused.mixed", file=table.path.name, name=name, values=listed(values), split_db=split_db
    )
    cure = message("unused.mixed_cure", name=name, first=values[0])
    return Doubt(Check.MIXED_ROWS, evidence, cure, Weight.EITHER_WAY)


def _unlabelled(table: Table, ordered: turns.Rows, count: int) -> list[Doubt]:
    """Rows that take turns with no column to tell them apart but their order."""
    for key in (ordered.moment, ordered.place):
        known = key >= 0
        groups = pd.Series(key[known]).groupby(key[known])
        turn = np.zeros(count, np.int64)
        turn[ordered.index[known]] = groups.cumcount().clip(upper=turns.MOST_VALUES - 1)
        if (turn > 0).mean() < 0.1 or groups.size().median() < 2:
            continue
        if (split_db := turns.split_db(ordered, turn)) is not None:
            evidence = message("unused.unlabelled", file=table.path.name, split_db=split_db)
            return [Doubt(Check.MIXED_ROWS, evidence, _LABEL_CURE, Weight.EITHER_WAY)]
    if (split_db := turns.unlabelled_db(ordered)) is None:
        return []
    evidence = message("unused.alternating", file=table.path.name, split_db=split_db)
    return [Doubt(Check.MIXED_ROWS, evidence, _LABEL_CURE, Weight.EITHER_WAY)]


def _gain_steps(table: Table, column: int, codes: Ints, ordered: turns.Rows) -> list[Doubt]:
    """A meter allows for its own attenuator and amplifier, so its level must not jump with them."""
    switches = np.flatnonzero((np.diff(codes) != 0) & (np.diff(ordered.subject) == 0))
    if not len(switches):
        return []
    steps_db = np.diff(ordered.level_db)
    signed_db = steps_db[switches] * np.sign(np.diff(codes))[switches]
    jump_db = abs(np.median(signed_db))
    if jump_db < max(_LEAST_GAIN_STEP_DB, 4 * np.median(np.abs(steps_db))):
        return []
    evidence = message(
        "unused.gain_step",
        file=table.path.name,
        jump_db=jump_db,
        name=table.names[column],
        rows=name_rows(table.rows[ordered.index[switches + 1]]),
    )
    cure = message("unused.gain_step_cure")
    return [Doubt(Check.GAIN_STEP, evidence, cure, Weight.EITHER_WAY)]


def _marked(table: Table, column: int, values: list[str], codes: Ints) -> list[Doubt]:
    """Rows that the logger or the crew marked as faulty."""
    name, pattern = table.names[column], _FAULT
    if re.fullmatch(f"(is|rf|adc)?({_FAULT})(flag)?", plain(name)):
        pattern += f"|{_YES}"
    elif re.fullmatch(_SOUND, plain(name)):
        pattern += f"|{_NO}"
    faulty = np.array([bool(re.fullmatch(pattern, plain(value))) for value in values])
    if not faulty.any():
        return []
    marked = np.flatnonzero(faulty[codes])
    marks = [value for value, bad in zip(values, faulty, strict=True) if bad]
    evidence = message(
        "unused.marked",
        file=table.path.name,
        name=name,
        rows=name_rows(table.rows[marked]),
        marks=listed(marks),
    )
    cure = message("unused.marked_cure")
    return [Doubt(Check.MARKED_ROWS, evidence, cure, Weight.EITHER_WAY, marked)]
