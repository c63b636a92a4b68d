"""Words in the reader's language, from the gettext catalogues `words/<code>.po`.

`_` words a text in the language that is being spoken, which is English outside `speaking`. What it
gives is `Words`: a string that remembers how it was made. So a job works in English, its data files
hold English, and its report says the same again with `retold`.

Numbers keep the decimal point and Western digits in every language. Outside English, thousands are
set apart by a narrow space, because "1,234" is a little more than one to many readers.
"""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from numbers import Number
from string import Formatter
from typing import Any, Self, TypeVar

from pipelines.common import catalogues
from pipelines.common.catalogues import ENGLISH, Language

__all__ = [
    "ENGLISH",
    "NC_",
    "N_",
    "Words",
    "_",
    "current",
    "grouped",
    "in_english",
    "joined",
    "languages",
    "listed",
    "ngettext",
    "pgettext",
    "retold",
    "speaking",
    "translation_notice",
    "worded",
]

T = TypeVar("T")
_SPOKEN = ContextVar("language", default=ENGLISH)


class Words(str):
    """The text that `say` gives now. `retold` calls `say` again, in the language spoken then."""

    say: Callable[[], str]

    def __new__(cls, say: Callable[[], str]) -> Self:
        """Say it for the first time."""
        words = super().__new__(cls, say())
        words.say = say
        return words

    def __str__(self) -> str:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Words, (self.say,)


def languages() -> list[str]:
    """The codes of the languages that there are, English first."""
    return catalogues.codes()


def current() -> Language:
    """The language that is being spoken: its `code`, its `name`, and its `direction`."""
    return catalogues.load(_SPOKEN.get())


@contextmanager
def speaking(code: str) -> Iterator[None]:
    """Word everything in this language. A new thread begins in English, whoever starts it."""
    token = _SPOKEN.set(catalogues.load(code).code)
    try:
        yield
    finally:
        _SPOKEN.reset(token)


def _(text: str, /, **values: object) -> str:
    """Translate a text and put its values in, as in `_("{count:,} readings", count=1200)`.

    Values are put in as a message's are. A text that is `Words` already is said again.
    """
    if isinstance(text, Words) and not values:
        return Words(text.say)
    if isinstance(text, Words):
        return Words(partial(_filled, text, values))
    return Words(partial(said, None, text, values))


def N_(text: str) -> str:
    """Mark a constant. It is English until it passes through `_`, or is a value in other words."""
    return Words(partial(said, None, text, {}))


def pgettext(context: str, text: str, /, **values: object) -> str:
    """As `_`, for a short text whose translation depends on its `context`, such as "verdict"."""
    return Words(partial(said, context, text, values))


NC_ = pgettext  # for a constant, as `N_`


def ngettext(one: str, several: str, count: int, /, **values: object) -> str:
    """As `_`, in the form that goes with a number. The texts may name it as `{count}`."""
    return Words(partial(_counted, one, several, count, values))


def listed(items: Iterable[object], joint: str = "") -> str:
    """A list in words. `joint` is "" for commas, "and", "or", "semicolons" or "sentences"."""
    return Words(partial(_FORMATTER.format_field, list(items), joint))


def joined(texts: Iterable[str | None], separator: str = " ") -> str:
    """The texts that are not empty, one after the other. Unlike `str.join`, it can be `retold`."""
    return Words(partial(_joined, list(filter(None, texts)), separator))


def worded(compose: Callable[..., str], *arguments: object) -> str:
    """The text that a function composes. To retell it, it is called with its arguments retold."""
    return Words(partial(_composed, compose, arguments))


def grouped(figure: str) -> str:
    """A number that was formatted with commas between its thousands, for the language spoken."""
    if _SPOKEN.get() == ENGLISH:
        return figure
    return figure.replace(",", "\N{NARROW NO-BREAK SPACE}")


def retold(value: T) -> T:
    """A copy in which all `Words` are in the language spoken, however deep in lists and records."""
    if _SPOKEN.get() == ENGLISH:
        return value
    copy: T = _retold(value)
    return copy


def in_english(value: T) -> T:
    """As `retold`, but back into English, for a data file."""
    if _SPOKEN.get() == ENGLISH:
        return value
    with speaking(ENGLISH):
        copy: T = _retold(value)
    return copy


def translation_notice() -> str:
    """What a translated report or page says of its translation. In English it is empty."""
    language = current()
    if language.code == ENGLISH:
        return ""
    if language.reviewed:
        return _("This is a translation. Where it differs from the English, the English governs.")
    return _(
        "This translation was made by a language model and has not been reviewed. "
        "Where it differs from the English, the English governs."
    )


def said(context: str | None, text: str, values: Any) -> str:
    """A text of the catalogue with its values. Without any, braces in it stay as they are."""
    translated = current().forms(context, text)[0]
    if not values:
        return translated
    return _FORMATTER.vformat(translated, (), values)


def _filled(text: Words, values: dict[str, object]) -> str:
    return _FORMATTER.vformat(text.say(), (), values)


def _counted(one: str, several: str, count: int, values: dict[str, object]) -> str:
    return _FORMATTER.vformat(current().form(one, several, count), (), {"count": count, **values})


def _composed(compose: Callable[..., str], arguments: tuple[object, ...]) -> str:
    return compose(*retold(arguments))


def _joined(texts: list[str], separator: str) -> str:
    return separator.join(map(_retold, texts))


def _retold(value: Any) -> Any:
    if isinstance(value, Words):
        return Words(value.say)
    if type(value) in (list, tuple):
        if changed := _changed(enumerate(value)):
            return type(value)(changed.get(index, item) for index, item in enumerate(value))
    elif type(value) is dict:
        if changed := _changed(value.items()):
            return value | changed
    elif hasattr(type(value), "model_copy"):
        if changed := _changed(value):
            return value.model_copy(update=changed)
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value) if field.init]
        if changed := _changed((name, getattr(value, name)) for name in names):
            return dataclasses.replace(value, **changed)
    return value


def _changed(parts: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    """The parts that hold `Words`, retold. What holds none is not copied."""
    return {key: new for key, old in parts if (new := _retold(old)) is not old}


class _Formatter(Formatter):
    """As `str.format`, but a list is joined: by commas, or as in `{names:and}` or `{all:lines}`."""

    def format_field(self, value: Any, format_spec: str) -> str:
        """One value in words."""
        if value is None:  # a part that may be left out, such as a hint
            return ""
        if isinstance(value, Number):
            return grouped(format(value, format_spec))
        if isinstance(value, Words):
            return format(value.say(), format_spec)
        if not isinstance(value, list | tuple):
            return format(value, format_spec)
        texts = [self.format_field(item, "") for item in value if item is not None]
        return _retold(_JOINTS[format_spec]).join(texts)  # type: ignore[no-any-return]


_FORMATTER = _Formatter()
_JOINTS = {
    "": NC_("between the items of a list", ", "),
    "semicolons": NC_("between the items of a list", "; "),
    "and": NC_("between the items of a list", " and "),
    "or": NC_("between the items of a list", " or "),
    "sentences": " ",
    "lines": "\n",
}
