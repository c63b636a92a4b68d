"""summary.json is English, so a run or a review hands over its sentences in the reader's language.

A sentence is found by its whole English, figures included. So a review of a campaign that has
changed since cannot put its own findings in the place of the stored ones.
"""

from dataclasses import is_dataclass
from typing import Any

from pydantic import BaseModel

from pipelines.common.language import ENGLISH, Words, current, retold, speaking
from pipelines.report.bidi import isolated
from pipelines.results import circumstances
from pipelines.results.manifest import Source
from pipelines.results.summary.remarks import message_entries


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


def of_circumstances(source: Source) -> dict[str, str]:
    """The warnings about the folder as it then was. The manifest knows them; no review does."""
    with speaking(ENGLISH):
        warnings = circumstances.warnings(source.snapshots, source.unnamed_logs)
        english = sentences(message_entries(warnings, []))
    return retold(english)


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
