"""The routes for the campaign's files, and for the questions that they raise."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, StrictInt, StrictStr
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from drivetest.errors import InputError
from pipelines.app import roles, uploads
from pipelines.app.bench import Bench, Given, api, as_response, parsed
from pipelines.app.campaign import state
from pipelines.app.columns import QUANTITIES, taking
from pipelines.app.editor import Edit
from pipelines.app.preview import Previews, with_files
from pipelines.app.questions import Asker, review_campaign
from pipelines.app.tasks import Status, Task
from pipelines.common.loopback import limited
from pipelines.common.messages import message
from pipelines.common.remarks import texts

_SHOWN = ("columns", "count", "unit", "service", "simulated", "site", "dots", "outlines")
_Place = tuple[StrictStr | StrictInt, ...]


class _Names(BaseModel):
    names: list[str]


class _Role(BaseModel):
    version: str
    name: str
    place: _Place | None = None  # of the table that uses it now
    role: str | None


class _Column(BaseModel):
    version: str
    place: _Place
    column: str
    quantity: str | None


class _Files:
    def __init__(self, bench: Bench) -> None:
        self._bench, self._folder, self._editor = bench, bench.folder, bench.editor
        self._previews = Previews(bench.folder)

    def overview(self, given: Given) -> dict[str, Any]:
        """Each file that is used, with what was made of it, and the others in the folder."""
        with self._editor.turn:
            version, tables = self._editor.version(), self._editor.tables()
        asker, used = Asker(self._folder, tables, self._previews), []
        for use in roles.uses(tables):
            shown: dict[str, Any] = {}
            if use.role in ("log", "transmitters", "area") and use.place in with_files(tables):
                seen = self._previews.of(tables, use.place)
                shown = {key: getattr(seen, key) for key in _SHOWN}
                shown["notes"] = list(map(self._folder.plain, texts(seen.notes)))
                found = seen.refusal, seen.doubts, seen.warnings
                shown["questions"] = asker.questions(*found, about=use.place)
            used.append(vars(use) | shown)
        return {
            "version": version,
            "folder": self._folder.root,
            "stamp": str([self._previews.stamp(use["name"]) for use in used]),
            "used": used,
            "names": roles.listing(self._folder),
            "quantities": QUANTITIES,
            "most_bytes": uploads.MOST_BYTES,
        }

    async def upload(self, request: Request) -> Response:
        """The body is the file, and `?name=` its name."""
        name, size = request.query_params.get("name", ""), request.headers.get("content-length", 0)
        parts = limited(request, uploads.MOST_BYTES)
        try:
            return as_response(await uploads.receive(self._folder, name, parts, int(size)))
        except ClientDisconnect:
            return Response(status_code=400)

    def recognise(self, given: Given) -> dict[str, Any]:
        """Use each new file as what it is, where that is plain. Tracks come after their logs."""
        names = parsed(_Names, given).names
        seen = {name: roles.recognised(self._existing(name)) for name in names}
        for name in sorted(seen, key=lambda name: seen[name] == "gps"):
            with self._editor.turn:
                tables, role = self._editor.tables(), seen[name]
                new = all(use.name != name for use in roles.uses(tables))
                if role and new and roles.is_free(self._folder, tables, role):
                    self._editor.apply(roles.giving(self._folder, tables, name, role))
        return state(self._bench)

    def change_role(self, given: Given) -> dict[str, Any]:
        """Use a file as something else, or not at all."""
        asked = parsed(_Role, given)
        if asked.role not in (None, *roles.ROLES):
            raise InputError(message("app.bad_request", cause=asked.role))
        with self._editor.turn:
            tables = self._editor.tables()
            edits: list[Edit] = []
            for use in roles.uses(tables):
                if (use.name, use.place) == (asked.name, asked.place) and not edits:
                    edits = roles.taking_away(tables, use)
            if asked.role:
                self._existing(asked.name)
                left = self._editor.trial(edits)
                edits += roles.giving(self._folder, left, asked.name, asked.role)
            self._editor.apply(edits, asked.version)
        return state(self._bench)

    def change_column(self, given: Given) -> dict[str, Any]:
        """Take a column for a quantity, or for nothing."""
        asked, tables = parsed(_Column, given), self._editor.tables()
        if asked.place in with_files(tables):
            for column in self._previews.of(tables, asked.place).columns:
                if column.name == asked.column:
                    edits = taking(tables, asked.place, column, asked.quantity)
                    self._editor.apply(edits, asked.version)
                    return state(self._bench)
        raise InputError(message("app.changed_outside"))

    def review(self, given: Given) -> Status:
        """Start looking for every question of a run, unless that is under way."""
        task = self._bench.tasks["review"]
        if task.status.state != "running":
            task.start(review_campaign, root=self._folder.root, language=self._bench.language())
        return replace(task.status, result=None)

    def _existing(self, name: str) -> Path:
        path = self._folder.input(name)
        if not path.exists():
            raise InputError(message("app.no_such_file", name=name))
        return path


def routes(bench: Bench) -> list[Route]:
    """Add, list and correct files, and review the campaign."""
    files = _Files(bench)
    bench.tasks["review"] = Task(stays=True)
    return [
        api("GET", "files", files.overview),
        Route("/api/files", files.upload, methods=["PUT"]),
        api("POST", "files/recognise", files.recognise),
        api("POST", "files/role", files.change_role),
        api("POST", "files/column", files.change_column),
        api("POST", "review", files.review),
    ]
