"""summary.json is English, so a run hands the page its sentences in the reader's language."""

from typing import Any

from pydantic import BaseModel

from pipelines.common.language import Words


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
        return known.get(value, value)
    return value
