"""The one place where users' files are opened and decoded."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from drivetest.errors import InputError
from pipelines.common.messages import Message, message
from pipelines.readers.tables.packed import most_unpacked, require_modest, too_packed
from pipelines.readers.tables.script import ordinary

MAX_BYTES = 2**30
MAX_LINE = 2**20
MAX_STREAMED_BYTES = 2**36
_BLOCK = 2**21  # characters
HEAD_BYTES = 2**18
_TRUSTED_BYTES = 2**27
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Head(NamedTuple):
    """The first 256 KiB of a file, unpacked if it is gzipped: enough to tell what it is."""

    path: Path
    data: bytes
    text: str  # decoded, with plain line ends; empty for a workbook or Parquet

    @classmethod
    def of(cls, path: Path, encoding: str | None = None) -> "Head":
        """Read a file's head. `encoding` is the one that the user has stated, if any."""
        data = read_head(path)
        if is_workbook(data) or is_parquet(data):
            return cls(path, data, "")
        return cls(path, data, head_text(data, path, encoding))


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """A file's content, unpacked if it is gzipped. More than `limit` bytes are refused."""
    return _read(path, limit, whole=True)


def read_head(path: Path) -> bytes:
    """Enough of a file to tell what it is."""
    return _read(path, MAX_STREAMED_BYTES, whole=False)


def _read(path: Path, limit: int, *, whole: bool) -> bytes:
    with _explained(path):
        data = _unpacked(path, limit, whole=whole)
    if not data or data.isspace():
        raise InputError(message("text.empty", file=path))
    return data


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(message("text.no_such_file", file=path)) from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(message("text.damaged_gzip", file=path, error=str(error))) from None
    except OSError as error:
        raise InputError(message("text.unreadable", file=path, error=error.strerror)) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(message("text.impossible_name", file=str(path))) from None


def _unpacked(path: Path, limit: int, *, whole: bool) -> bytes:
    too_large = InputError(message("text.too_large", file=path, limit_mib=limit / 2**20))
    if path.is_dir():
        raise InputError(message("text.folder", file=path))
    if path.stat().st_size > limit:
        raise too_large
    with path.open("rb") as file:
        source: io.BufferedIOBase = file
        most = limit
        if packed := file.peek(2).startswith(b"\x1f\x8b"):
            source, most = gzip.GzipFile(fileobj=file), min(limit, most_unpacked(path))
        if whole:
            data = _whole(source, most, packed)
        else:
            data = source.read(HEAD_BYTES)
    if most < limit:
        if data is None:
            raise too_packed(path)
        require_modest(path, len(data))
    if data is None or len(data) > limit:
        raise too_large
    return data


def _whole(source: io.BufferedIOBase, limit: int, packed: bool) -> bytes | None:
    """None beyond the limit. Much is first unpacked without being kept, to spare the memory."""
    data = source.read(min(_TRUSTED_BYTES, limit + 1))
    if len(data) < _TRUSTED_BYTES:
        return data
    if packed:
        if source.seek(limit + 1) > limit:
            return None
        source.seek(len(data))
    return data + source.read(max(limit + 1 - len(data), 0))


def suffix(path: Path) -> str:
    """The extension in lower case, looking through .gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def sibling(path: Path, extension: str) -> Path | None:
    """The file of the same name with another extension, in either letter case."""
    names = (path.with_suffix(extension), path.with_suffix(extension.upper()))
    return next((name for name in names if name.is_file()), None)


def is_workbook(data: bytes) -> bool:
    """Whether a file begins as a workbook does, or as any other ZIP archive."""
    return data.startswith(_WORKBOOK_STARTS)


def is_parquet(data: bytes) -> bool:
    """Whether a file begins as Parquet does."""
    return data.startswith(b"PAR1")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark states, or that the zero bytes of UTF-16 betray."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and not min(even, odd):
        if odd:
            return "utf-16-le"
        return "utf-16-be"
    return None


def decode(data: bytes, path: Path, notes: list[Message], encoding: str | None = None) -> str:
    """Text with plain line ends. What is assumed goes into `notes`."""
    if is_workbook(data) or is_parquet(data):
        raise InputError(message("text.not_text", file=path))
    return _plain(_decoded(data, path, notes, marked_encoding(data) or encoding))


def _decoded(data: bytes, path: Path, notes: list[Message], stated: str | None) -> str:
    try:
        return data.decode(stated or "utf-8")
    except UnicodeError as error:
        if stated:
            raise _wrong_encoding(path, getattr(error, "start", 0), stated) from None
    # Numbers are the same in every code page, so a wrong guess can only garble names.
    if _is_arabic(data):
        notes.append(message("text.read_as_arabic", file=path.name))
        return data.decode("cp1256")
    notes.append(message("text.read_as_western", file=path.name))
    return _western(data)


def _wrong_encoding(path: Path, start: int, stated: str) -> InputError:
    return InputError(message("text.wrong_encoding", file=path, byte=start + 1, encoding=stated))


def _plain(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Instruments pad their fields with NUL. A space keeps apart what a damaged block parted.
    return text.rstrip("\x1a").replace("\0", " ")


def text_blocks(path: Path, notes: list[Message]) -> Iterator[str]:
    """The text that `read_text` gives, in blocks of whole lines. The file may be much larger."""
    head = read_head(path)
    if is_workbook(head) or is_parquet(head):
        raise InputError(message("text.not_text", file=path))
    stated, errors = marked_encoding(head), "strict"
    if stated is None:
        errors = "surrogateescape"
    guesses: list[Message] = []
    with _explained(path), path.open("rb") as file:
        source: io.BufferedReader | gzip.GzipFile = file
        if file.peek(2).startswith(b"\x1f\x8b"):
            source = gzip.GzipFile(fileobj=file)
        with io.TextIOWrapper(source, stated or "utf-8", errors, newline="") as lines:
            try:
                while text := _whole_lines(lines):
                    require_modest(path, source.tell())
                    if stated is None and not text.isascii():
                        text = _decoded(text.encode(errors=errors), path, guesses, None)
                    yield _plain(text)
            except UnicodeDecodeError as error:
                start = source.tell() - len(error.object) + error.start
                raise _wrong_encoding(path, start, stated or "utf-8") from None
    notes += guesses[:1]


def _whole_lines(lines: io.TextIOBase) -> str:
    text = lines.read(_BLOCK) + lines.readline(MAX_LINE + 1)
    if text.endswith("\r"):  # it may be the first of "\r\r\n"
        text += lines.readline(MAX_LINE + 1)
    return text


def _is_arabic(data: bytes) -> bool:
    """Whether the bytes beyond ASCII spell Arabic in cp1256, or are its direction marks.

    Western accents stand among ASCII letters. Cyrillic, Greek and Hebrew words fall on cp1256's
    French letters and vowel signs, or if in capitals, on only half of its alphabet.
    """
    first = re.search(rb"[\x80-\xff]", data)
    if first is None:
        return False
    sample = data[max(first.start() - 1, 0) :][:HEAD_BYTES]
    if re.search(rb'[\n,;\t"][\xfd\xfe]+[-+<>]\d', sample):
        return True
    words = re.findall(rb"[A-Za-z\x81\x8d\x8e\x90\x98\xc0-\xfc\xff]+", sample)
    letters = b"".join(word for word in words if len(word) > 1 and min(word) > 127)
    if len(letters) < 3:
        return re.search(rb"(?<![A-Za-z])[\xfd\xfe]\d|\d[\xfd\xfe]\W", sample) is not None
    early = len(re.findall(rb"[\x81\x8d\x8e\x90\x98\xc1-\xd6\xd8-\xdf]", letters)) / len(letters)
    late = len(re.findall(rb"[\xe1\xe3-\xe6\xec\xed]", letters)) / len(letters)
    return early + late >= 0.85 and min(early, late) >= 0.15


def _western(data: bytes) -> str:
    """cp1252, except that what an editor wrote as UTF-8 in the same file stays so."""
    if not re.search(rb"[\xc2\xc3\xce\xcf][\x80-\xbf]", data[:HEAD_BYTES]):
        return data.decode("cp1252", errors="replace")
    stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode("utf-8", "surrogateescape").translate(stray)


def head_text(head: bytes, path: Path, encoding: str | None = None) -> str:
    """The start of a file as text, however its last character was cut."""
    if stated := marked_encoding(head) or encoding:
        head = head.decode(stated, errors="replace").encode(errors="replace")
    elif len(head) == HEAD_BYTES:
        head = head[:-4] + re.sub(rb"[\xc2-\xf4][\x80-\xbf]*\Z", b"", head[-4:])
    return ordinary(decode(head.replace(b"\0", b" "), path, []))


def require_short_lines(text: str, path: Path, first_line: int = 1) -> None:
    """Refuse a text with a line of more than 1 MiB. It begins at `first_line` of the file."""
    start = 0
    while len(text) - start > MAX_LINE:
        end = text.rfind("\n", start, start + MAX_LINE + 1)
        if end < 0:
            line = text.count("\n", 0, start) + first_line
            raise InputError(message("text.long_line", file=path, line=line))
        start = end + 1


def read_text(path: Path, notes: list[Message], limit: int = MAX_BYTES) -> str:
    """A file's text, with plain line ends. More than `limit` bytes are refused."""
    return decode(read_bytes(path, limit), path, notes)


def read_lines(path: Path, notes: list[Message], limit: int) -> list[tuple[int, str]]:
    """The lines of a small file that are not blank, trimmed, each with its number."""
    text = ordinary(read_text(path, notes, limit))
    require_short_lines(text, path)
    return [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()]


def numbers_in(line: str, path: Path, number: int, counts: Container[int]) -> list[float]:
    """The numbers of a line, which has spaces between them.

    `number` is the line's own in the file, and `counts` says how many numbers it may hold.
    """
    try:
        values = [float(word) for word in line.replace(",", ".").replace("−", "-").split()]
    except ValueError:
        values = []
    if len(values) not in counts or not all(abs(value) < 1e15 for value in values):
        raise InputError(message("text.not_numbers", file=path, line=number, text=line[:60]))
    return values
