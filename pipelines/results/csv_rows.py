"""The rows of a long CSV file, byte for byte as pyarrow writes them, in a third of the time.

A cell is put together from pieces of a fixed width, which are looked up rather than formatted.
Zero bytes pad the pieces, and are taken out at the end.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from drivetest.arrays import Floats

Piece = NDArray[np.bytes_]  # a part of a cell, for each row or for all alike

_GROUP = 10_000  # four digits are looked up at once
_SMALLEST_PLAIN = 1e-6  # pyarrow writes a smaller number with an exponent


class _Digits(NamedTuple):
    whole: Piece  # from 0 up, then the same with a minus sign, then nothing
    first: Piece  # the point and four decimals, without their last zeros; then with them
    second: Piece  # four more decimals, without their last zeros


@cache
def _digits() -> _Digits:
    fours = [f"{number:04}" for number in range(_GROUP)]
    ends = [four.rstrip("0") for four in fours]
    whole = [f"{sign}{number}" for sign in ("", "-") for number in range(_GROUP)]
    return _Digits(
        np.array([*(text.rjust(5, "\0") for text in whole), ""], "S"),
        np.array([f".{digits}".rstrip(".") for digits in (*ends, *fours)], "S"),
        np.array(ends, "S"),
    )


def number_pieces(values: Floats, decimals: int) -> list[Piece] | None:
    """Of numbers with four or eight decimals, NaN being blank. None if they are of another kind."""
    if decimals not in (4, 8) or values.dtype != np.float64:
        return None
    scaled, blank = np.rint(values * 10**decimals), np.isnan(values)
    scaled[blank] = 0
    size = np.abs(scaled)
    if size.max() >= _GROUP * 10**decimals:
        return None
    digits, count = _digits(), size.astype(np.int64)
    whole = count // 10**decimals
    fraction = count - whole * 10**decimals
    whole += _GROUP * (scaled < 0)
    whole[blank] = -1
    if decimals == 4:
        return [digits.whole.take(whole), digits.first.take(fraction)]
    if ((count > 0) & (count < _SMALLEST_PLAIN * 10**decimals)).any():
        return None
    first = fraction // _GROUP
    second = fraction - first * _GROUP
    first += _GROUP * (second > 0)
    return [digits.whole.take(whole), digits.first.take(first), digits.second.take(second)]


def text_piece(cells: Any) -> Piece:
    """Of any pyarrow array whose text needs no quotation marks and holds no zero byte."""
    if pa.types.is_dictionary(cells.type):
        words = np.array([*(word.encode() for word in cells.dictionary.to_pylist()), b""])
        return words.take(np.asarray(cells.indices.fill_null(-1)))
    text = pc.cast(cells, pa.string()).fill_null("")
    width = max(pc.max(pc.binary_length(text)).as_py(), 1)
    padded = pc.ascii_rpad(text, width, "\0")
    return np.frombuffer(padded.buffers()[2], f"S{width}", len(padded))


def joined(columns: Iterable[list[Piece]], rows: int) -> bytes:
    """The lines that these columns make."""
    pieces = [piece for column in columns for piece in (*column, np.array(b","))]
    pieces[-1] = np.array(b"\n")
    fields = np.dtype([("", piece.dtype) for piece in pieces])
    lines = np.empty(rows, fields)
    for name, piece in zip(fields.names or (), pieces, strict=True):
        lines[name] = piece
    return lines.tobytes().translate(None, b"\0")
