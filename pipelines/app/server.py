"""The workbench's server."""

import html
import secrets
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp

from drivetest.errors import InputError
from instruments.errors import InstrumentError
from pipelines.app import campaign, files, page, running, settings, streets
from pipelines.app.bench import Bench, as_response
from pipelines.app.editor import ChangedOutsideError
from pipelines.app.explore import routes as explore
from pipelines.app.van import routes as van
from pipelines.common.language import speaking
from pipelines.common.loopback import HOST, Guard, listen
from pipelines.common.messages import message

# Each has `routes(bench)`.
_PARTS = (
    page,
    campaign,
    files,
    settings,
    streets,
    running,
    explore,
    van,
)
_POLICY = (
    "default-src 'self'; img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; "
    f"frame-src 'self' http://{HOST}:*"  # the van's live page
)


def application(bench: Bench, token: str) -> ASGIApp:
    """Every route, behind the guard. A refusal is JSON with the key `error`."""

    def refusal(request: Request, error: Exception) -> Response:
        said: object = error
        status = 400
        if isinstance(error, HTTPException):
            said, status = error.detail, error.status_code
        elif isinstance(error, ChangedOutsideError):
            status = 409
        elif isinstance(error, OSError):
            said = message("command.file_error", error=error)
        elif not isinstance(error, InputError | InstrumentError):
            said, status = message("command.our_fault", kind=type(error).__name__, error=error), 500
        with speaking(bench.language()):
            return as_response({"error": bench.folder.plain(said)}, status)

    kinds = (HTTPException, InputError, InstrumentError, OSError, Exception)
    app = Starlette(
        routes=[route for part in _PARTS for route in part.routes(bench)],
        exception_handlers=dict.fromkeys(kinds, refusal),
    )
    app.state.bench = bench
    return Guard(app, token, {"Content-Security-Policy": _POLICY})


def serve(folder: Path, port: int, browser: bool, ready: Callable[[str], None]) -> None:
    """Serve a folder, which is made if need be, until Ctrl-C. `ready` is given the address."""
    if folder.name == "campaign.toml" and folder.is_file():
        folder = folder.parent
    if folder.exists() and not folder.is_dir():
        raise InputError(message("app.not_a_folder", path=folder))
    try:
        listener = listen(port)
    except OSError as error:
        raise InputError(message("app.port_taken", port=port, cause=error.strerror)) from None
    folder.mkdir(parents=True, exist_ok=True)
    bench, token = Bench(folder), secrets.token_urlsafe(24)
    address = f"http://{HOST}:{listener.getsockname()[1]}/?token={token}"
    config = uvicorn.Config(
        application(bench, token),
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    with listener, tempfile.TemporaryDirectory(prefix="drivetest-") as private:
        try:
            if browser:
                _open_browser(address, Path(private))
            ready(address)
            with suppress(KeyboardInterrupt):
                uvicorn.Server(config).run([listener])
        finally:
            bench.close()


def _open_browser(address: str, private: Path) -> None:
    """Other users can read a command line, so the browser is given a file that only we can read."""
    door = private / "workbench.html"
    door.write_text(f'<meta http-equiv="refresh" content="0;url={html.escape(address)}">', "utf-8")
    threading.Thread(target=webbrowser.open, args=(door.as_uri(),), daemon=True).start()
