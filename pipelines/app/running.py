"""The routes that run the campaign, follow a task, and give out the result's files."""

from dataclasses import replace
from typing import Any

from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

import pipelines
from pipelines.app.bench import Bench, Given, api, parsed
from pipelines.app.explore.sentences import sentences
from pipelines.app.folder import RESULTS
from pipelines.app.tasks import Status, Task
from pipelines.common.messages import message
from pipelines.common.remarks import Progress

# The report holds its own scripts. In a sandbox they cannot use the workbench.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-popups allow-modals; default-src 'none'; img-src data: blob:; "
    "font-src data:; script-src 'unsafe-inline'; style-src 'unsafe-inline'; frame-ancestors 'self'"
)


class _Run(BaseModel):
    export: list[str] = []


def run_campaign(campaign: str, out: str, export: list[str], progress: Progress) -> Any:
    """What `drivetest run` does. It gives the sentences that summary.json has in English."""
    result = pipelines.run(campaign, out, export=export, progress=progress)
    return {"sentences": sentences(result._worded)}


def routes(bench: Bench) -> list[Route]:
    """Start, follow, cancel and download."""
    folder = bench.folder

    def task(given: Given) -> Task:
        if given["name"] not in bench.tasks:
            raise HTTPException(404)
        return bench.tasks[given["name"]]

    def status(given: Given) -> Status:
        now = task(given).status
        return replace(now, error=folder.plain(now.error))

    def start(given: Given) -> Status:
        folder.services()
        export = parsed(_Run, given).export
        bench.tasks["run"].start(
            run_campaign, campaign=folder.campaign, out=folder.results, export=export
        )
        return bench.tasks["run"].status

    def cancel(given: Given) -> Status:
        task(given).cancel()
        return status(given)

    def download(request: Request) -> Response:
        name = request.path_params["name"]
        path = folder.inside(f"{RESULTS}/{name}")
        if not path.is_file():
            raise HTTPException(404, str(message("app.no_such_file", name=name)))
        if path.suffix == ".html":
            return FileResponse(path, headers={"Content-Security-Policy": _REPORT_POLICY})
        return FileResponse(path, filename=path.name)

    return [
        api("POST", "run", start),
        api("GET", "tasks/{name}", status),
        api("POST", "tasks/{name}/cancel", cancel),
        Route("/results/{name:path}", download),
    ]
