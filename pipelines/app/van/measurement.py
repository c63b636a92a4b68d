"""The workbench's side of a measurement. It belongs to no page, so a tab may close."""

import json
import os
import re
import secrets
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from pipelines.acquire.live.feed import FRAME_KEY, TOKEN_KEY
from pipelines.common.language import current
from pipelines.common.messages import message

_MOST_SAID = 200
_CLOSING_S = 30.0  # to finish a cycle and restore the analyser; after that it goes on alone


@dataclass(frozen=True)
class Standing:
    """How the latest measurement stands."""

    number: int = 0  # counts the starts
    state: Literal["idle", "running", "done", "stopped", "failed"] = "idle"
    stopping: bool = False
    kind: str = "drive"
    log: str = ""  # in the folder
    logged: bool = False  # whether that file exists
    simulate: bool = False
    live: str | None = None  # the address of a drive's live page
    said: tuple[str, ...] = ()
    line: str = ""
    alarm: bool = False
    question: str | None = None
    result: Any = None
    error: str = ""


class Measurement:
    """One at a time. Its process is only ever asked to stop, and never killed."""

    def __init__(self) -> None:
        self.standing = Standing()
        self._child: subprocess.Popen[str] | None = None
        self._turn = threading.RLock()

    def start(self, options: dict[str, Any], name: str, origin: str) -> None:
        """`options` are the job's, and its `kind`. `origin` is the page that may frame it."""
        token = secrets.token_urlsafe(24)
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        with self._turn:
            self._child = child = subprocess.Popen(
                [sys.executable, "-P", "-m", "pipelines.app.van.child"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                encoding="utf-8",
                env=os.environ | {TOKEN_KEY: token, FRAME_KEY: origin},
                **apart,
            )
            self.standing = Standing(
                self.standing.number + 1,
                "running",
                kind=options["kind"],
                log=name,
                simulate=options["simulate"],
            )
            self._send(options | {"language": current().code})
        threading.Thread(target=self._follow, args=(child, token), daemon=True).start()

    def answer(self, text: str) -> None:
        """Reply to the question that stands, if one does."""
        with self._turn:
            if self.standing.question is not None:
                self.standing = replace(self.standing, question=None)
                self._send(text)

    def stop(self) -> None:
        """Ask for the end. A drive finishes its cycle first."""
        with self._turn, suppress(OSError):
            if self._child and self._child.stdin:
                self.standing = replace(self.standing, stopping=True)
                self._child.stdin.close()

    def close(self) -> None:
        """Stop, and wait until the log is closed."""
        self.stop()
        with suppress(subprocess.TimeoutExpired):
            if self._child:
                self._child.wait(_CLOSING_S)

    def _send(self, what: object) -> None:
        with suppress(OSError, ValueError):  # it has ended, which `_follow` reports
            assert self._child is not None
            print(json.dumps(what, default=str), file=self._child.stdin, flush=True)

    def _follow(self, child: "subprocess.Popen[str]", token: str) -> None:
        assert child.stdout is not None
        end: dict[str, Any] = {}
        with child.stdout as lines:
            for line in lines:
                news = json.loads(line)
                if "state" in news:
                    end = news
                    break
                with self._turn:
                    self.standing = _with_news(self.standing, news, token)
        status = child.wait()
        died = {"state": "failed", "error": str(message("explore.measurement_died", status=status))}
        with self._turn:
            self.stop()
            self.standing = replace(self.standing, **(end or died), live=None, question=None)


def _with_news(standing: Standing, news: dict[str, Any], token: str) -> Standing:
    if "said" not in news:
        return replace(standing, **news)
    if address := re.search(rf"http://[\d.:]+/{re.escape(token)}/", news["said"]):
        return replace(standing, live=address[0])
    return replace(standing, said=(*standing.said, news["said"])[-_MOST_SAID:])
