"""What keeps other sites, and other users of the computer, away from a page that we serve."""

import json
import secrets
import socket
from collections.abc import AsyncIterator, Mapping
from typing import Any

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection, Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as Event

from pipelines.common.messages import message

HOST = "127.0.0.1"
_NAMES = (HOST, "localhost")
_HEADERS = {
    "Cache-Control": "no-store",
    # In another site's frame, a user could be tricked into pressing a button.
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def listen(port: int) -> socket.socket:
    """A socket on loopback alone. Port 0 takes a free one."""
    return socket.create_server((HOST, port))


def is_token(given: str, token: str) -> bool:
    """Compare in constant time."""
    return secrets.compare_digest(given.encode(errors="replace"), token.encode())


class Guard:
    """Refuses a foreign Host or Origin and, if there is a token, any path without it.

    The token is the path's first part, so a page's relative addresses carry it, and `/?token=`
    leads there. A cookie would not do: browsers send it to every port of the computer.
    `headers` go on each response that does not set them itself.
    """

    def __init__(
        self, app: ASGIApp, token: str | None = None, headers: Mapping[str, str] | None = None
    ) -> None:
        self._app, self._token = app, token
        self._headers = _HEADERS | dict(headers or {})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer one request."""
        if scope["type"] != "http":
            return

        async def send_with_headers(event: Event) -> None:
            if event["type"] == "http.response.start":
                headers = MutableHeaders(scope=event)
                for name, value in self._headers.items():
                    headers.setdefault(name, value)
            await send(event)

        answer: ASGIApp | None = self._instead(HTTPConnection(scope))
        if self._token:
            scope = {**scope, "root_path": f"/{self._token}"}
        await (answer or self._app)(scope, receive, send_with_headers)

    def _instead(self, request: HTTPConnection) -> Response | None:
        # Another site can point its own name at this computer, but cannot hide that name.
        host = request.headers.get("host", "")
        name, _, port = host.partition(":")
        if name not in _NAMES or not (port.isdigit() or not port):
            return PlainTextResponse(str(message("loopback.other_host")), 400)
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse(str(message("loopback.other_site")), 403)
        if self._token is None:
            return None
        first = request.scope["path"].removeprefix("/").partition("/")[0]
        if not first and is_token(request.query_params.get("token", ""), self._token):
            return RedirectResponse(f"/{self._token}/", 303)
        if not is_token(first, self._token):
            return PlainTextResponse(str(message("loopback.no_token")), 403)
        return None


async def limited(request: Request, most_bytes: int) -> AsyncIterator[bytes]:
    """A request's body in parts. One that declares too many bytes is refused before any is read."""
    too_long = HTTPException(413, str(message("loopback.too_long", most_bytes=most_bytes)))
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_long
    count = 0
    async for part in request.stream():
        count += len(part)
        if count > most_bytes:
            raise too_long
        yield part


async def json_body(request: Request, most_bytes: int = 2**20) -> dict[str, Any]:
    """The JSON object that a request holds."""
    body = b"".join([part async for part in limited(request, most_bytes)])
    try:
        given = json.loads(body or b"{}")
    except (ValueError, RecursionError):
        given = None
    if not isinstance(given, dict):
        raise HTTPException(400, str(message("loopback.not_json")))
    return given
