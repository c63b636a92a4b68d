"""The routes by which the page reads and edits the campaign."""

import json
from typing import Annotated, Any

from pydantic import BaseModel, Field, StrictInt, StrictStr
from starlette.routing import Route

from drivetest.errors import InputError
from pipelines.app.bench import Bench, Given, api, parsed
from pipelines.app.editor import Edit
from pipelines.app.folder import schema


class _Edit(BaseModel):
    place: Annotated[list[StrictStr | StrictInt], Field(min_length=1, max_length=8)]
    value: Any = None


class _Change(BaseModel):
    version: str
    edits: Annotated[list[_Edit], Field(max_length=200)]


def routes(bench: Bench) -> list[Route]:
    """The campaign, its version and its schema."""

    def change(given: Given) -> dict[str, Any]:
        asked = parsed(_Change, given)
        bench.editor.apply([Edit(edit.place, edit.value) for edit in asked.edits], asked.version)
        return state(bench)

    def undo(given: Given) -> dict[str, Any]:
        bench.editor.undo()
        return state(bench)

    return [
        api("POST", "campaign/undo", undo),
        api("GET", "campaign", lambda _: state(bench)),
        api("POST", "campaign", change),
        api("GET", "version", lambda _: bench.editor.version()),
        api("GET", "schema", lambda _: schema()),
    ]


def state(bench: Bench) -> dict[str, Any]:
    """The campaign as it is written, or why it cannot be read at all."""
    tables, unreadable = {}, None
    with bench.editor.turn:
        version, language = bench.editor.version(), bench.language()
        try:
            tables = bench.editor.tables()
        except InputError as error:
            unreadable = bench.folder.plain(error)
    # TOML has nan and inf, which a browser's JSON refuses.
    tables = json.loads(json.dumps(tables, default=str), parse_constant=str)
    return {
        "version": version,
        "tables": tables,
        "unreadable": unreadable,
        "language": language,
        "can_undo": bench.editor.can_undo,
    }
