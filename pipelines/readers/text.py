"""The one place where users' files are opened and decoded."""

import codecs
import gzip
import zlib
from pathlib import Path

from drivetest.errors import InputError

MAX_BYTES = 2**30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    too_large = InputError(
        f"{path}: larger than the limit of {limit / 2**20:g} MiB. Check that it is the right "
        "file; a long log can be split into several."
    )
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            source = gzip.GzipFile(fileobj=file) if packed else file
            data = bytearray()
            while chunk := source.read(2**24):
                data += chunk
                if len(data) > limit:
                    raise too_large
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check its name and its folder.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Close any program that holds it, and "
            "check its permissions."
        ) from None
    if not data.strip():
        raise InputError(f"{path}: the file is empty. Check that it was copied whole.")
    return bytes(data)


def is_workbook(data: bytes) -> bool:
    return data.startswith(_WORKBOOK_STARTS)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark states, or that the zero bytes of UTF-16 betray."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    return None


def decode(data: bytes, path: Path, notes: list[str], encoding: str | None = None) -> str:
    """Text with plain line ends. What is assumed goes into `notes`."""
    if is_workbook(data):
        raise InputError(f"{path}: this is a workbook or an archive, not text. Save it as CSV.")
    stated = marked_encoding(data) or encoding
    try:
        text = data.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        if stated:
            raise InputError(
                f"{path}: byte {error.start + 1} is not valid {stated}. Save the file as UTF-8."
            ) from None
        # Numbers are the same in every code page, so a wrong guess can only garble names.
        text = data.decode("cp1252", errors="replace")
        notes.append(
            f"{path.name} is not UTF-8 and was read as Western European (cp1252). "
            "If names look wrong, save it as UTF-8."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")


def read_text(path: Path, notes: list[str], limit: int = MAX_BYTES) -> str:
    return decode(read_bytes(path, limit), path, notes)
