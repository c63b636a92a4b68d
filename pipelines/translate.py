"""For translators: `python -m pipelines.translate CODE` makes or updates `words/CODE.po`.

It gathers every text that is marked in the package, keeps the translations that there are, and
drops those whose English has gone. With `--missing` it only says what is still to be translated.
"""

import argparse
import ast
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from babel import Locale, UnknownLocaleError
from babel.messages import Catalog
from babel.messages import Message as Entry
from babel.messages.pofile import read_po, write_po

from pipelines.common import catalogues, messages, terms
from pipelines.common.catalogues import fault, forms

PACKAGE = Path(__file__).parent
_MARKS = {"_": 1, "N_": 1, "pgettext": 2, "NC_": 2, "ngettext": 2}  # and their texts
_PAGES = (".js", ".mjs", ".html", ".svg")
_LITERAL = r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|`(?:[^`\\$]|\\.)*`"""
_TEXT = rf"(?:{_LITERAL})(?:\s*\+\s*(?:{_LITERAL}))*"
_CALL = re.compile(rf"(?<![\w$])({'|'.join(_MARKS)})\(\s*({_TEXT})(?:\s*,\s*({_TEXT}))?")


class Text(NamedTuple):
    """English that is to be translated, and the file that it stands in."""

    english: str | tuple[str, str]  # a pair for a singular and a plural
    context: str | None
    file: str
    comment: str = ""


def texts() -> Iterator[Text]:
    """All of them: those of the sources and pages, then the terms, then the messages."""
    for path in sorted(PACKAGE.rglob("*"), key=Path.as_posix):
        if path.suffix in (".py", *_PAGES):
            yield from _marked(path)
    for phrase, comment in terms.phrases().items():
        yield Text(phrase, terms.CONTEXT, "pipelines/common/words/terms.txt", comment)
    for code, words in messages.catalogue().items():
        yield Text(words, code, "pipelines/common/words/en")


def _marked(path: Path) -> Iterator[Text]:
    source, file = path.read_text("utf-8"), path.relative_to(PACKAGE.parent).as_posix()
    calls = _in_page(source)
    if path.suffix == ".py":
        calls = _in_python(source)
    for mark, given in calls:
        if mark == "ngettext":
            yield Text((given[0], given[1]), None, file)
        elif _MARKS[mark] == 2:
            yield Text(given[1], given[0], file)
        else:
            yield Text(given[0], None, file)


def _in_python(source: str) -> Iterator[tuple[str, list[str]]]:
    if "common.language" not in source and "def N_(" not in source:
        return
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
        mark = getattr(call.func, "id", None) or getattr(call.func, "attr", "")
        if count := _MARKS.get(mark):
            given = [str(one.value) for one in call.args[:count] if isinstance(one, ast.Constant)]
            if len(given) == count:
                yield mark, given


def _in_page(source: str) -> Iterator[tuple[str, list[str]]]:
    """JavaScript and Jinja write these calls alike, so one pattern finds both in one file."""
    for mark, *given in _CALL.findall(source):
        if all(given[: _MARKS[mark]]):
            yield mark, ["".join(map(_unquoted, re.findall(_LITERAL, text))) for text in given]


def _unquoted(literal: str) -> str:
    escaped = literal[1:-1].encode("ascii", "backslashreplace")
    return escaped.decode("unicode_escape")


def updated(code: str) -> Catalog:
    """A catalogue of all the `texts`, with the translations that the language's file has."""
    file, earlier = catalogues.FOLDER / f"{code}.po", Catalog(locale=code)
    if file.exists():
        with file.open("rb") as stream:
            earlier = read_po(stream, locale=code)
    catalogue = Catalog(locale=code, fuzzy=False)
    catalogue.mime_headers = [("Plural-Forms", earlier.plural_forms)]
    for text in texts():
        if re.search(r"[^\W\d_]|[,;:“]", re.sub(r"\{[^{}]*\}", "", " ".join(forms(text.english)))):
            entry = catalogue.add(text.english, locations=[(text.file, 0)], context=text.context)
            entry.auto_comments = list(filter(None, [text.comment]))
    for entry in list(catalogue)[1:]:
        entry.flags = set()  # Babel takes "95 % of" for a format of Python's
        old = earlier.get(entry.id, entry.context)
        if old and old.id == entry.id:
            entry.string, entry.user_comments = old.string, old.user_comments
            entry.flags = old.flags & {"fuzzy"}
    return catalogue


def save(catalogue: Catalog, code: str) -> Path:
    """Write a language's file. Its header has no date, so only a change of words changes it."""
    file, body = catalogues.FOLDER / f"{code}.po", io.BytesIO()
    reviewed = "no"
    if file.exists() and catalogues.is_reviewed(file):
        reviewed = "yes"
    write_po(body, catalogue, width=0, omit_header=True, include_lineno=False)
    header = [
        "Project-Id-Version: drivetest",
        f"Language: {code}",
        "MIME-Version: 1.0",
        "Content-Type: text/plain; charset=utf-8",
        "Content-Transfer-Encoding: 8bit",
        f"Plural-Forms: {catalogue.plural_forms}",
        f"X-Reviewed: {reviewed}",
    ]
    head = 'msgid ""\nmsgstr ""\n' + "".join(f'"{line}\\n"\n' for line in header)
    file.write_bytes(f"{head}\n".encode() + body.getvalue().rstrip() + b"\n")
    return file


def lacks(entry: Entry) -> str | None:
    """Why an entry will be shown in English, if it will."""
    if not all(forms(entry.string)):
        return "missing"
    if entry.fuzzy:
        return "fuzzy"
    if differing := fault(entry):
        return f"differs in {differing}"
    return None


def main() -> None:
    """Update a language's file, or list what it lacks."""
    parser = argparse.ArgumentParser("python -m pipelines.translate", description=__doc__)
    parser.add_argument("code", help="the language, such as fr or pt_BR")
    parser.add_argument("--missing", action="store_true", help="only list what is not translated")
    given = parser.parse_args()
    try:
        code = str(Locale.parse(given.code))
    except (ValueError, UnknownLocaleError):
        parser.error(f"{given.code!r} is no language's code. Give one such as pt or pt_BR.")
    if code == catalogues.ENGLISH:
        parser.error("English is the source, and needs no catalogue.")
    catalogue = updated(code)
    lacking = [entry for entry in catalogue if entry.id and lacks(entry)]
    if given.missing:
        for entry in lacking:
            print(f"{entry.locations[0][0]}: {lacks(entry)}: {forms(entry.id)[0]!r}")
    else:
        print(f"Wrote {save(catalogue, code)}.")
    print(f"{len(catalogue) - len(lacking):,} of {len(catalogue):,} texts are translated.")


if __name__ == "__main__":
    main()
