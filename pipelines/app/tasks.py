"""Long work in a child process, so that it shows its progress and can be cancelled."""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, is_dataclass, replace
from typing import IO, Any, Literal

from drivetest.errors import InputError
from pipelines.common.language import ENGLISH, current
from pipelines.common.messages import Message, message


@dataclass(frozen=True)
class Status:
    """How a task stands."""

    number: int = 0  # counts the starts
    state: Literal["idle", "running", "done", "failed", "cancelled"] = "idle"
    step: str = ""
    done: float = 0  # of that step, from 0 to 1
    result: Any = None
    error: str = ""
    language: str = ENGLISH  # of its words


class Task:
    """One call at a time. With `stays`, the process waits for the next, which then starts at once.

    `after_kill` tidies up when a process has been killed.
    """

    def __init__(self, stays: bool = False, after_kill: Callable[[], None] | None = None) -> None:
        self.status = Status()
        self._stays, self._after_kill = stays, after_kill
        self._child: subprocess.Popen[str] | None = None
        self._turn = threading.RLock()

    def start(self, function: Callable[..., Any], **arguments: Any) -> None:
        """Call a module's function with `progress` and `arguments`. Both ways, data go as JSON.

        It works in English. Its steps, error and messages come back in the language spoken now.
        """
        name = f"{function.__module__}:{function.__name__}"
        call = {"function": name, "arguments": arguments, "language": current().code}
        with self._turn:
            if self.status.state == "running":
                raise InputError(message("app.busy"))
            self.status = Status(self.status.number + 1, "running", language=current().code)
            if self._child is None:
                self._child = _spawn()
                threading.Thread(target=self._follow, args=(self._child,), daemon=True).start()
            with suppress(OSError):  # it has died, which `_follow` reports
                print(json.dumps(call, default=str), file=self._child.stdin, flush=True)

    def cancel(self) -> None:
        """End the process now, and whatever it has started."""
        with self._turn:
            child, self._child = self._child, None
            if child is None:
                return
            if sys.platform != "win32":
                with suppress(OSError):
                    os.killpg(child.pid, signal.SIGKILL)
            child.kill()
            child.wait()
            if self.status.state == "running":
                if self._after_kill:
                    self._after_kill()
                self.status = replace(self.status, state="cancelled")

    def _follow(self, child: subprocess.Popen[str]) -> None:
        for line in child.stdout or ():
            with self._turn:
                if child is self._child and line.endswith("\n"):
                    self.status = replace(self.status, **json.loads(line))
                    if self.status.state != "running" and not self._stays:
                        self.cancel()
        child.wait()
        _close(child.stdin, child.stdout)
        with self._turn:
            if child is self._child:
                died = self.status.state == "running"
                self.cancel()
                if died:
                    error = str(message("app.child_died", status=child.returncode))
                    self.status = replace(self.status, state="failed", error=error)


def for_json(value: object) -> object:
    """A dataclass becomes an object. Dates, paths and messages become text."""
    if is_dataclass(value) and not isinstance(value, Message):
        return vars(value)
    return str(value)


def _spawn() -> subprocess.Popen[str]:
    # With -P, a file that was dropped into the working folder cannot pass for a module.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "pipelines.app.child"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
    )


def _close(*pipes: IO[str] | None) -> None:
    for pipe in filter(None, pipes):
        with suppress(OSError):
            pipe.close()
