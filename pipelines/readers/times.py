"""A column of times, as UTC microseconds."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from drivetest.errors import InputError
from pipelines.readers.table import Table, Text, mask, plain_numbers

Times = NDArray[np.datetime64]

_ZONE = r"\d:\d\d[\d:.]* ?(Z|[-+]\d\d(:?\d\d)?)$"
_ISO = r"^(\d{4}-\d\d-\d\d[T ]\d\d?:\d\d|\d{8}T\d{6})"
_EPOCH_SECONDS = r"^\d{9,10}([.,]\d*)?$"
_NOT_A_TIME = (
    "is not a date and time such as 2026-03-01T10:15:00Z. Correct it, or state the form under "
    '[[log]], such as time_format = "%d/%m/%Y %H:%M:%S".'
)


def read_times(
    table: Table, column: int, date_column: int | None, time_format: str | None, zone: str | None
) -> tuple[Times, bool]:
    """The times, and whether UTC had to be assumed because nothing states a zone."""
    cells = table.text(column)
    if date_column is not None and not _matches(cells, _ISO).any():
        cells = pc.binary_join_element_wise(table.text(date_column), cells, " ")
    given = mask(pc.is_valid(cells))
    if time_format is None:
        try:
            return _microseconds(pc.cast(cells, pa.timestamp("us", "UTC"))), False
        except pa.ArrowInvalid:
            pass  # not plain ISO 8601 with a zone: take the slower way, which can name the row
        if (_matches(cells, _EPOCH_SECONDS) == given).all():
            seconds = pc.cast(plain_numbers(cells), pa.float64())
            micro = pc.cast(pc.round(pc.multiply(seconds, 1e6)), pa.int64())
            return _microseconds(pc.cast(micro, pa.timestamp("us"))), False
        cells = _as_iso(cells)
        table.refuse(given & ~_matches(cells, _ISO), column, _NOT_A_TIME)
        zoned = _matches(cells, _ZONE)
    else:
        zoned = given & ("%z" in time_format)
        if not ("%d" in time_format or "%j" in time_format) or "%y" not in time_format.lower():
            raise InputError(
                f"{table.path}: time_format = {time_format!r} has no whole date. Include the "
                "day and the year, from a date column if need be."
            )
    try:
        parsed = pd.to_datetime(
            cells.to_pandas(), format=time_format or "ISO8601", errors="coerce", utc=True
        )
    except ValueError as error:
        raise InputError(f"{table.path}: time_format is not valid ({error}). Correct it.") from None
    times: Times = parsed.dt.tz_localize(None).to_numpy("datetime64[us]", copy=True)
    table.refuse(given & np.isnat(times), column, _NOT_A_TIME)
    local = given & ~zoned
    if zone is None:
        return times, bool(local.any()) and "utc" not in table.names[column].casefold()
    placed = pd.DatetimeIndex(times[local]).tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    times[local] = placed.tz_convert(None).to_numpy("datetime64[us]")
    table.refuse(
        given & np.isnat(times),
        column,
        f"falls in a change of the clocks in {zone}. Give the offset that the logger kept "
        'instead, such as timezone = "+02:00".',
    )
    return times, False


def _matches(cells: Text, pattern: str) -> NDArray[np.bool_]:
    return mask(pc.match_substring_regex(cells, pattern))


def _microseconds(timestamps: Text) -> Times:
    return np.array(timestamps.to_numpy(zero_copy_only=False), dtype="datetime64[us]")


def _as_iso(cells: Text) -> Text:
    """Rewrite the forms that can mean only one thing. 01/02/2026 is not among them."""
    for pattern, replacement in (
        (r"^(\d{4})[/.](\d\d?)[/.](\d\d?)", r"\1-\2-\3"),
        (r"^(\d\d?)\.(\d\d?)\.(\d{4})", r"\3-\2-\1"),
        (r"^(\d{4})-(\d)-", r"\1-0\2-"),
        (r"^(\d{4}-\d\d)-(\d)([T ])", r"\1-0\2\3"),
        (r"(:\d\d),(\d)", r"\1.\2"),
        (r" ?(UTC|GMT)$", "Z"),
    ):
        cells = pc.replace_substring_regex(pc.utf8_upper(cells), pattern, replacement)
    return cells


def iso(time: np.datetime64) -> str:
    return f"{np.datetime_as_string(time, unit='s')}Z"
