"""summary.json is English, so a run hands the page its sentences in the reader's language."""

from dataclasses import is_dataclass
from typing import Any

from pydantic import BaseModel

from pipelines.common.language import Words, current
from pipelines.report.bidi import isolated


def sentences(value: Any) -> dict[str, str]:
    """All the `Words` in a record, by their English. A task's result is then translated."""
    if isinstance(value, Words):
        return {"".join(value): value}
    parts: list[Any] = []
    if isinstance(value, BaseModel):
        parts = list(dict(value).values())
    elif isinstance(value, list | tuple):
        parts = list(value)
    return {english: words for part in parts for english, words in sentences(part).items()}


def translated(value: Any, known: dict[str, str]) -> Any:
    """A part of summary.json, with each text that is `known` replaced."""
    if isinstance(value, list):
        return [translated(item, known) for item in value]
    if isinstance(value, str):
        return isolated(known.get(value, value), current().right_to_left)
    return value


def in_order(value: Any) -> Any:
    """An answer whose `Words` keep their numbers and units in order, in either direction."""
    if isinstance(value, Words):
        return isolated(value, current().right_to_left)
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {key: in_order(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(in_order, value))
    return value
