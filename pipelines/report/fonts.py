"""The PDF's fonts, and what becomes of a letter that none of them has."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from drivetest.errors import InputError
from pipelines.common.messages import message

_BUILT_IN = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf", "DejaVuSansMono.ttf")
# DejaVu has all of these, so an ordinary run need not open a font.
_UNUSUAL = re.compile("[^\\x00-\u024f\u03b1-\u03c9\u2010-\u2027\u202f\u2212\u2264\u2265]")
_NAMED, _LONGEST = 5, 40  # texts in a warning, and letters of each


def font_files(further: Path | None = None) -> list[Path]:
    """The fonts that matplotlib ships, and the campaign's `further` one."""
    package = find_spec("matplotlib")  # which is slow to import
    assert package and package.origin
    folder = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf"
    files = [folder / name for name in _BUILT_IN]
    if further:
        _letters(further)
        files.append(further)
    return files


def lacking(text: str, further: Path | None = None) -> set[str]:
    """The characters of the text that would print as boxes."""
    unusual = {c for c in set(_UNUSUAL.findall(text)) if not _is_invisible(c)}
    if unusual:
        unusual -= _built_in_letters()
    if unusual and further:
        unusual -= _letters(further)
    return unusual


def has_glyphs(text: str, further: Path | None = None) -> bool:
    """Whether the PDF can print the whole text."""
    return not lacking(text, further)


def printable(text: str, further: Path | None, most: int = 12) -> str:
    """The text with code points for the letters that no font has, up to `most` in a row."""
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
    if not (missing := lacking(text, further)):
        return text

    def spelt(found: re.Match[str]) -> str:
        codes = [f"U+{ord(letter):04X}" for letter in found[0][:most]]
        if len(found[0]) > most:
            codes.append("…")
        return f"[{' '.join(codes)}]"

    return re.sub(f"[{''.join(missing)}]+", spelt, text)


def unprintable(content: object, further: Path | None) -> list[str]:
    """The first few texts that the PDF cannot print, quoted. `content` is plain JSON data."""
    texts = sorted(set(_texts(content)), key=lambda text: (len(text), text))
    missing = lacking("".join(texts), further)
    named = []
    for text in texts:  # the shortest first: a name, rather than the sentences that hold it
        if not missing.isdisjoint(text):
            start = max(0, min(map(text.index, missing.intersection(text))) - _LONGEST // 2)
            named.append(f"“{text[start : start + _LONGEST]}”")
            missing -= set(text)
    if len(named) > _NAMED:
        named[_NAMED:] = ["…"]
    return named


def _texts(content: object) -> Iterator[str]:
    if isinstance(content, str):
        yield content
    elif isinstance(content, dict):
        yield from _texts([*content, *content.values()])
    elif isinstance(content, list | tuple):
        for item in content:
            yield from _texts(item)


def _is_invisible(character: str) -> bool:
    return unicodedata.category(character) == "Cf" or "\ufe00" <= character <= "\ufe0f"


@cache
def _built_in_letters() -> frozenset[str]:
    return _letters(font_files()[0])


def _letters(font: Path) -> frozenset[str]:
    try:
        return _letters_of(font, font.stat().st_mtime_ns)
    except (OSError, RuntimeError):
        raise InputError(message("report.no_font", file=font)) from None


@lru_cache(4)
def _letters_of(font: Path, changed_ns: int) -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    return frozenset(map(chr, FT2Font(str(font)).get_charmap()))
