"""Translation of English that arrives as plain text, such as a term of a link budget or a key.

`drivetest` knows no catalogue, and what a table or another process hands over remembers nothing.
So `words/terms.txt` lists those phrases, and `term` recognises them.
"""

import re
from functools import cache, partial
from pathlib import Path

from pipelines.common.language import ENGLISH, Words, current, grouped, listed, said

CONTEXT = "term"
FILE = Path(__file__).parent / "words" / "terms.txt"
_LONGEST = 800  # characters; more is no phrase of ours


def term(text: str) -> str:
    """A phrase of `words/terms.txt` in the language spoken. Any other text stays as it is."""
    if isinstance(text, Words):
        return Words(text.say)
    return Words(partial(_recognised, text))


def phrases() -> dict[str, str]:
    """Each phrase, with the comment above it, which tells a translator where it stands."""
    found, comment = {}, ""
    for line in filter(None, FILE.read_text("utf-8").splitlines()):
        if line.startswith("#"):
            comment = line.lstrip("# ")
        else:
            found[line] = comment
    return found


def _recognised(text: str) -> str:
    if current().code == ENGLISH or len(text) > _LONGEST:
        return text
    parts = text.split("; ")
    for phrase, pattern in _patterns().items():
        if len(parts) <= 1 + phrase.count("; ") and (match := pattern.fullmatch(text)):
            values = {name: _value(value) for name, value in match.groupdict().items()}
            return said(CONTEXT, phrase, values)
    if len(parts) > 1:
        return listed(map(_recognised, parts), "semicolons")
    return text


def _value(text: str) -> str:
    if re.fullmatch(r"\d{1,3}(,\d{3})+", text):
        return grouped(text)
    return _recognised(text)


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    """Those without a placeholder come first, and the others in the order of the file."""
    patterns = {}
    for phrase in sorted(phrases(), key=lambda phrase: "{" in phrase):
        pattern = re.sub(r"\\\{(n\d?)\\\}", r"(?P<\1>[-+−]?\\d[\\d.,]*[a-z]?)", re.escape(phrase))
        patterns[phrase] = re.compile(re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+?)", pattern))
    return patterns
