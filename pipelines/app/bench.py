"""What the workbench's routes share."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from drivetest.errors import InputError
from pipelines.app.editor import Editor
from pipelines.app.folder import Folder
from pipelines.app.tasks import Task, for_json
from pipelines.common.language import ENGLISH, languages, speaking
from pipelines.common.loopback import json_body
from pipelines.common.messages import message
from pipelines.common.output import clear_remains

Model = TypeVar("Model", bound=BaseModel)
Given = dict[str, Any]  # a request's query, the parts of its path, and its JSON


class Bench:
    """One folder, its campaign, and the work that runs on it."""

    def __init__(self, root: Path) -> None:
        self.folder = Folder(root)
        self.editor = Editor(self.folder)
        # The page follows and cancels each by its name.
        self.tasks = {"run": Task(after_kill=lambda: clear_remains(self.folder.results))}
        self.at_close: list[Callable[[], None]] = []

    def language(self) -> str:
        """The code of the campaign's language, in which the page speaks too."""
        with suppress(InputError, OSError):
            code = str(self.editor.tables().get("language")).lower()
            if code in languages():
                return code
        return ENGLISH

    def close(self) -> None:
        """End all work."""
        for close in self.at_close:
            close()
        for task in self.tasks.values():
            task.cancel()


def api(method: str, path: str, answer: Callable[[Given], Any]) -> Route:
    """The route `/api/<path>`. `answer` gives a Response, or data for JSON.

    It runs in a thread, and in the campaign's language.
    """

    def respond(bench: Bench, given: Given) -> Response:
        with speaking(bench.language()):
            return as_response(answer(given))

    async def endpoint(request: Request) -> Response:
        given: Given = dict(request.query_params)
        if method != "GET":
            given |= await json_body(request)
        return await run_in_threadpool(
            respond, request.app.state.bench, given | request.path_params
        )

    return Route(f"/api/{path}", endpoint, methods=[method])


def as_response(data: Any, status: int = 200) -> Response:
    """Dataclasses become objects. Dates, paths and messages become text."""
    if isinstance(data, Response):
        return data
    return Response(json.dumps(data, default=for_json), status, media_type="application/json")


def parsed(model: type[Model], given: Given) -> Model:
    """A request's data as a model."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        raise InputError(message("app.bad_request", cause=cause)) from None
