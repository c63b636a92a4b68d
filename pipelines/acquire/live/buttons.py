"""The routes by which the crew makes a note or stops the drive. No other web site may call them."""

import json
import secrets

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from drivetest.errors import InputError
from pipelines.acquire.live import feed
from pipelines.acquire.live.state import LiveState
from pipelines.acquire.session import OLDEST_NOTE_S
from pipelines.common.loopback import is_token, limited
from pipelines.common.messages import message

TOKEN_HEADER = "X-Drivetest-Token"
_MOST_BYTES = 8192  # the longest note fits, even if JSON escapes each character


class Buttons:
    """Each request needs the token that only the page holds. `Guard` refuses other sites."""

    def __init__(self, state: LiveState) -> None:
        self._state, self._token, self._notes = state, secrets.token_urlsafe(), 0
        self.settings = {
            "token": self._token,
            "longest_note": feed.LONGEST_NOTE,
            "oldest_note_s": OLDEST_NOTE_S,
        }

    async def note(self, request: Request) -> Response:
        """Answers with the note's number. The note is in the log once `notes_saved` reaches it."""
        text, age_s = _parsed(await self._body(request))
        try:
            feed.send_note(text, age_s)
        except InputError as error:
            raise HTTPException(400, str(error)) from None
        self._notes += 1
        return Response(str(self._notes), 202, media_type="application/json")

    async def stop(self, request: Request) -> Response:
        """End the drive after the present cycle."""
        await self._body(request)
        feed.send_stop()
        return Response(status_code=202)

    async def _body(self, request: Request) -> bytes:
        if not is_token(request.headers.get(TOKEN_HEADER, ""), self._token):
            raise HTTPException(403, str(message("live.not_from_the_page")))
        body = b"".join([part async for part in limited(request, _MOST_BYTES)])
        if self._state.ended:
            raise HTTPException(409, str(message("live.over")))
        return body


def _parsed(body: bytes) -> tuple[str, float]:
    """The note's text, and how many seconds ago the crew began it."""
    try:
        given = {"age_s": 0} | json.loads(body)
    except (ValueError, TypeError, RecursionError):
        given = {}
    match given:
        case {"text": str(text), "age_s": int() | float() as age_s} if 0 <= age_s <= OLDEST_NOTE_S:
            return text, age_s
    raise HTTPException(400, str(message("live.not_a_note", most_s=OLDEST_NOTE_S)))
