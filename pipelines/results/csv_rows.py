"""The rows of a long CSV file, byte for byte as pyarrow writes them, in half the time.

A number's digits are looked up rather than formatted. Zero bytes pad each cell to its column's
width, and are taken out at the end. Many columns go into each call of NumPy, because every call
has to wait for Python's lock while the report is being drawn.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from drivetest.arrays import Floats

Padded = NDArray[np.bytes_]  # the cells of a column, each with a comma after it

_WHOLE = 1000  # numbers lie below this
_GROUP = 10_000  # four decimals are looked up at once
_SMALLEST_PLAIN = 1e-6  # pyarrow writes a smaller number with an exponent


class _Digits(NamedTuple):
    whole: NDArray[np.bytes_]  # from 0 up, then the same with a minus sign, then nothing
    only: Padded  # the point and four decimals, without their last zeros
    first: NDArray[np.bytes_]  # the same without the comma; and then with their zeros
    second: Padded  # four more decimals


@cache
def _digits() -> _Digits:
    fours = [f"{number:04}" for number in range(_GROUP)]
    ends = [four.rstrip("0") for four in fours]
    first = [f".{digits}".rstrip(".") for digits in (*ends, *fours)]
    whole = [f"{sign}{number}" for sign in ("", "-") for number in range(_WHOLE)]
    return _Digits(
        np.array([*(text.rjust(4, "\0") for text in whole), ""], "S4"),
        np.array([f"{text}," for text in first[:_GROUP]], "S8"),
        np.array(first, "S8"),
        np.array([f"{text}," for text in ends], "S8"),
    )


def number_cells(columns: dict[str, Floats], decimals: int) -> dict[str, Padded]:
    """With four or eight decimals, and NaN blank. A column of unusual numbers is left out."""
    if decimals not in (4, 8) or not columns:
        return {}
    size = np.array(list(columns.values()))
    size *= 10**decimals
    np.rint(size, out=size)
    negative, blank = size < 0, np.isnan(size)
    np.abs(size, out=size)
    unusual = np.fmax.reduce(size, axis=1) >= _WHOLE * 10**decimals
    if decimals == 8:
        unusual |= ((size > 0) & (size < _SMALLEST_PLAIN * 10**decimals)).any(axis=1)
    size[unusual] = size[blank] = 0
    fraction = size.astype(np.int64)
    del size
    whole = fraction // 10**decimals
    fraction -= whole * 10**decimals
    whole += np.int16(_WHOLE) * negative
    whole[blank] = -1
    digits = _digits()
    if decimals == 4:
        cells = _together([digits.whole.take(whole), digits.only.take(fraction)])
    else:
        first, second = np.divmod(fraction, _GROUP)
        first += _GROUP * (second > 0)
        parts = digits.whole.take(whole), digits.first.take(first), digits.second.take(second)
        cells = _together(list(parts))
    return {name: cells[index] for index, name in enumerate(columns) if not unusual[index]}


def text_cells(cells: Any) -> Padded:
    """Of any pyarrow array whose text needs no quotation marks and holds no zero byte."""
    if pa.types.is_dictionary(cells.type):
        words = [*cells.dictionary.to_pylist(), ""]
        padded = np.array([f"{word},".encode() for word in words])
        return padded.take(np.asarray(cells.indices.fill_null(-1)))
    text = pc.cast(cells, pa.string()).fill_null("")
    width = pc.max(pc.binary_length(text)).as_py() + 1
    data = pc.ascii_rpad(text, width, "\0").buffers()[2]
    letters = np.frombuffer(data, np.uint8, width * len(text)).copy()
    letters[width - 1 :: width] = ord(",")
    return letters.view(f"S{width}")


def lines(columns: list[Padded]) -> NDArray[np.uint8]:
    """The bytes of the lines that these columns make."""
    last = np.array(columns[-1])
    last.view(np.uint8)[last.view(np.uint8) == ord(",")] = ord("\n")
    letters = _together([*columns[:-1], last]).view(np.uint8)
    return np.asarray(letters[letters != 0])


def _together(parts: list[NDArray[np.bytes_]]) -> NDArray[np.bytes_]:
    """End to end, with their zero bytes."""
    fields = np.dtype([("", part.dtype) for part in parts])
    whole = np.empty(parts[0].shape, fields)
    for name, part in zip(fields.names or (), parts, strict=True):
        whole[name] = part
    return whole.view(f"S{fields.itemsize}")
