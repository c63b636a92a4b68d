"""Text that mixes the two directions of writing, in its right order.

Left to itself, Unicode's algorithm (UAX #9) shows "−71.5 dBm" in an Arabic sentence as
"dBm 71.5−", and draws the figures that follow an Arabic name in an English sentence into that name.
So each stretch that runs against its sentence is set apart as an isolate. The page, the PDF and
the plots all get their isolates here: no other code and no translation holds direction marks.
"""

import html
import re
from collections.abc import Iterator

LEFT_TO_RIGHT, RIGHT_TO_LEFT, END = "\u2066", "\u2067", "\u2069"

_RTL = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc"  # Hebrew, Arabic and their neighbours
_ANY_RTL = re.compile(f"[{_RTL}]")
_LTR_LETTER = re.compile(rf"[^\W\d_{_RTL}]")
# A user's override or unclosed isolate would turn round the figures that follow it.
_CONTROLS = re.compile("[\u202a-\u202e\u2066-\u2069]")

_LTR = rf"[^\W{_RTL}]"
_BRACKETED = rf"\([^(){_RTL}]*\)|\[[^\[\]{_RTL}]*\]"
# A hyphen after a word is no minus sign, but Arabic joins "and" and "by" to the next number.
_NOT_IN_A_WORD = rf"(?<![{_RTL}])|(?<=\b[\u0648\u0628\u0644])|(?<=\u0640)"
_SIGN = rf"(?:{_NOT_IN_A_WORD})(?:--?|\.)(?={_LTR})|[−+±§#/]|[<>≤≥≈©]\s?"
# What a user types, or a file holds, stays whole with its quotation marks or braces.
_QUOTED = "|".join(rf"{mark}[^{mark}{_RTL}]*{mark}(?!\w)" for mark in "\"'`")
_LITERAL = rf"(?:(?<!\w)|(?<=\b\u0648))(?:{_QUOTED})|\{{[^{{}}{_RTL}]*\}}|\[\[[^\[\]{_RTL}]*\]\]"
_LTR_END = rf"{_LTR}|[%°‰′″]|{_LITERAL}|{_BRACKETED}"
# It never crosses the end of a clause, a quotation mark, or a bracket that it does not close.
_LTR_WITHIN = rf"(?![.:;!?]\s|{_LITERAL})[^\w()\[\]“”«»·%°‰′″{_RTL}]"
_LTR_STRETCH = re.compile(
    rf"(?:{_LITERAL}|(?:{_SIGN}|\[(?=[^\[\]{_RTL}]*\]))?{_LTR})"
    rf"(?:(?:{_LTR_WITHIN})*+(?:{_LTR_END}|(?<=\w)\](?!\w)))*+"
)
# A name takes in the number at its end, as in "channel 24", but not a figure with its unit.
_RTL_WITHIN = r"(?![,.:;] )[\d\s.,_/\u200c-\u200f-]"
_RTL_BRACKETED = rf"\((?=[\d\s]*[{_RTL}])[{_RTL}\d\s]+\)"
_RTL_STRETCH = re.compile(
    rf"[{_RTL}](?:(?:{_RTL_WITHIN})*+(?:[{_RTL}]|{_RTL_BRACKETED}))*+"
    r"(?:[ _-]?\d+(?=[,.:;)'”](?!\d)|$| \())?"
)
_SVG_TEXT = re.compile(r"(<text\b[^>]*>)([^<]+)(?=</text>)")


def isolated(text: str, rtl: bool) -> str:
    """The text with the isolates that it needs, in a report that runs right to left or not."""
    text = _CONTROLS.sub("", text)
    if not rtl and not _ANY_RTL.search(text):
        return text
    return "\n".join(_line(line, rtl) for line in text.split("\n"))


def svg_texts(svg: str) -> Iterator[str]:
    """The words of a plot."""
    return (html.unescape(found[2]) for found in _SVG_TEXT.finditer(svg))


def svg_reworded(svg: str, texts: Iterator[str]) -> str:
    """The plot with other `texts` in the places of its `svg_texts`."""
    return _SVG_TEXT.sub(lambda found: found[1] + html.escape(next(texts), quote=False), svg)


def svg_isolated(svg: str, rtl: bool) -> str:
    """A plot with its words in order. Its axes run left to right in every language."""
    return svg_reworded(svg, (_label(text, rtl) for text in svg_texts(svg)))


def _label(text: str, rtl: bool) -> str:
    if not _ANY_RTL.search(text):
        return text
    if rtl:
        return RIGHT_TO_LEFT + isolated(text, rtl) + END
    return isolated(text, rtl)


def _line(line: str, rtl: bool) -> str:
    first_rtl = _ANY_RTL.search(line)
    if not first_rtl:
        if rtl and line.strip():
            return LEFT_TO_RIGHT + line + END
        return line
    if rtl:
        return _LTR_STRETCH.sub(rf"{LEFT_TO_RIGHT}\g<0>{END}", line)
    if _LTR_LETTER.search(line, 0, first_rtl.start()) or _mostly_ltr(line):
        return _RTL_STRETCH.sub(rf"{RIGHT_TO_LEFT}\g<0>{END}", line)
    return RIGHT_TO_LEFT + _line(line, True) + END  # a whole name or sentence of the user's


def _mostly_ltr(line: str) -> bool:
    """Whether a line that begins with a right-to-left name goes on in the report's language."""
    last = max(found.end() for found in _ANY_RTL.finditer(line))
    if re.match(r"[\s\d)]*[,:.]", line[last:]) and _LTR_LETTER.search(line, last):
        return True
    if re.match(r"[\s\d)]*: ", line[last:]):
        return True
    return len(_LTR_LETTER.findall(line)) > len(_ANY_RTL.findall(line))
