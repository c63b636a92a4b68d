"""A measurement's own process, which no page and no run can hold up.

Each message is a line of JSON. It reads its options, and then the crew's answers. When stdin
closes, because the crew has asked or the workbench has gone, it ends as on Ctrl-C.
"""

import json
import os
import queue
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

import pipelines
from drivetest.errors import InputError
from instruments.errors import InstrumentError
from pipelines.acquire.signals import Ending
from pipelines.common.language import retold, speaking
from pipelines.common.messages import message


class Link:
    """The two pipes to the workbench. Whatever a library prints must not pass for news."""

    def __init__(self) -> None:
        self._news, self._asked = os.dup(1), os.fdopen(os.dup(0), encoding="utf-8")
        os.dup2(2, 1)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        self.options: dict[str, Any] = json.loads(self._asked.readline())
        self._language = self.options.pop("language")
        self._answers: queue.Queue[str | None] = queue.Queue()
        self._turn = threading.Lock()

    def tell(self, **what: object) -> None:
        """It never fails, since the log must be closed even if nobody listens."""
        with speaking(self._language), self._turn, suppress(OSError):
            os.write(self._news, json.dumps(retold(what), default=str).encode() + b"\n")

    def ask(self, question: str) -> str:
        """Wait for the crew's answer."""
        self.tell(question=question)
        answer = self._answers.get()
        self.tell(question=None)
        if answer is None:
            raise KeyboardInterrupt
        return answer

    def listen(self, ending: Ending) -> None:
        """Pass answers on until the end, and then ask for the stop."""
        for line in self._asked:
            self._answers.put(json.loads(line))
        if not ending.signalled:
            signal.raise_signal(signal.SIGINT)
        self._answers.put(None)


def _measure(link: Link, stop: threading.Event) -> dict[str, Any]:
    options = dict(link.options)
    options["say"] = lambda text: link.tell(said=text)
    options["status"] = lambda line, alarm: link.tell(line=line, alarm=alarm)
    if options.pop("kind") == "fixed":
        return {"point": pipelines.measure_point(**options, ask=link.ask)}
    return pipelines.measure(**options, live_port=0, stop=stop)


def main() -> None:
    """Measure, and tell how it ended."""
    link = Link()
    try:
        # A mast that turns must stop at once.
        with Ending(at_once=link.options["kind"] == "fixed") as ending:
            threading.Thread(target=link.listen, args=(ending,), daemon=True).start()
            link.tell(state="done", result=_measure(link, ending.stop))
    except KeyboardInterrupt:
        link.tell(state="stopped")
    except (InputError, InstrumentError) as error:
        link.tell(state="failed", error=error)
    except OSError as error:
        link.tell(state="failed", error=message("command.file_error", error=error))
    sys.stderr.flush()
    os._exit(0)  # the thread that listens still holds stdin


if __name__ == "__main__":
    main()
