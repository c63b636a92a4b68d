"""The measuring side of the live page: it starts the page's process, and talks to it.

Each message is one line of JSON. The page's process reads its options, then each cycle, and last
`{"end": ...}`. It writes its address, and then what the crew asks: see `send_note` and `send_stop`.
"""

import base64
import json
import os
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from queue import Empty, Full, Queue
from typing import Any, Self

from drivetest.errors import InputError
from instruments.clock import Clock
from pipelines.acquire.drive import ALARMS, Tick
from pipelines.acquire.session import Note
from pipelines.common import catalogues
from pipelines.common.language import ENGLISH, speaking
from pipelines.common.messages import Message, message

LONGEST_NOTE = 500  # characters
# In the environment, which other users cannot read: a token that the page's address must then hold,
# and the one origin that may show the page in a frame. The workbench sets both.
TOKEN_KEY, FRAME_KEY = "DRIVETEST_LIVE_TOKEN", "DRIVETEST_LIVE_FRAMED_BY"
_BACKLOG = 600  # cycles; beyond it the page, never the log, goes without
_FAREWELL_S = 3.0  # for the page's process to show the end, and leave by itself
_asking = threading.Lock()


def send_note(text: str, age_s: float = 0) -> None:
    """In the page's process: have a note stored in the raw log. The crew began it `age_s` ago."""
    text = " ".join(text.split())
    if not 0 < len(text) <= LONGEST_NOTE:
        raise InputError(message("feed.bad_note", length=len(text), most=LONGEST_NOTE))
    _ask({"note": text, "age_s": float(age_s)})


def send_stop() -> None:
    """In the page's process: end the drive after the present cycle, as Ctrl-C does."""
    _ask({"stop": True})


def _ask(request: dict[str, Any]) -> None:
    with _asking:
        print(json.dumps(request), flush=True)


class LiveFeed:
    """The page's process, as a context. `address` is where it answers."""

    def __init__(
        self,
        campaign: Path,
        log: Path,
        port: int,
        tiles: str | os.PathLike[str] | None,
        simulated: bool,
        *,
        service: str | None,
        clock: Clock,
        stop: threading.Event,
        language: str = ENGLISH,
    ) -> None:
        if tiles is not None:
            tiles = os.fspath(tiles)
        options = {"campaign": str(campaign), "log": str(log), "port": port, "tiles": tiles}
        options |= {"simulated": simulated, "service": service, "language": language}
        self._clock, self._stop, self._language = clock, stop, language
        catalogues.load(language)  # now, not in the middle of a cycle
        self._notes: deque[Note] = deque()
        self._noted = 0
        self._process = _start_server()
        self._lines: Queue[str | None] = Queue(_BACKLOG)
        self._lines.put(json.dumps(options))
        threading.Thread(target=self._pass_on, name="to the page", daemon=True).start()
        assert self._process.stdout is not None
        answer = json.loads(self._process.stdout.readline() or "{}")
        threading.Thread(target=self._listen, name="from the page", daemon=True).start()
        if "address" not in answer:
            self._close()
            raise InputError(answer.get("error", message("live.not_started")))
        self.address: str = answer["address"]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        clean = not isinstance(error, Exception)  # a second Ctrl-C is no fault
        text = message("feed.ended")
        if not clean:
            text = message("feed.failed", error=str(error))
        end = {"clean": clean, "text": self._said(text)}
        self._put(json.dumps({"end": end, "notes": self._noted}))
        self._close()

    def send(self, tick: Tick) -> None:
        """Pass a cycle on to the page. It never waits."""
        news = {
            "number": tick.number,
            "entries": [
                [entry.body, base64.b64encode(entry.data).decode(), entry.position]
                for entry in tick.entries
            ],
            "position": tick.position,
            "alarms": [self._said(ALARMS[key]) for key in tick.alarms],
            "tally": asdict(tick.tally),
            "notes": self._noted,
        }
        self._put(json.dumps(news))

    def take_notes(self) -> list[Note]:
        """The crew's notes since the last call."""
        notes = [self._notes.popleft() for _ in range(len(self._notes))]
        self._noted += len(notes)
        return notes

    def _said(self, text: Message) -> str:
        with speaking(self._language):
            return str(text)

    def _put(self, line: str | None) -> None:
        """The oldest line gives way, since the crew needs the newest."""
        try:
            self._lines.put_nowait(line)
        except Full:
            with suppress(Empty):
                self._lines.get_nowait()
            self._lines.put_nowait(line)

    def _close(self) -> None:
        self._put(None)
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_FAREWELL_S)
        finally:
            self._process.kill()  # it holds nothing that must be kept
            self._process.wait()

    def _pass_on(self) -> None:
        assert self._process.stdin is not None
        with suppress(OSError), self._process.stdin as pipe:
            while (line := self._lines.get()) is not None:
                print(line, file=pipe, flush=True)

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe:
            for line in pipe:
                with suppress(ValueError):  # a library may have printed something
                    match json.loads(line):
                        case {"note": str(text), "age_s": float(age_s)}:
                            self._notes.append(Note(self._clock.monotonic() - age_s, text))
                        case {"stop": True}:
                            self._stop.set()


def _start_server() -> subprocess.Popen[str]:
    """Apart from the terminal's signals and share of the processor. It lives to show the end."""
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS
        apart = {"creationflags": flags}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "pipelines.acquire.live.server"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        text=True,
        errors="replace",
        **apart,
    )
