"""A task's process. It takes calls from stdin, tells of them on stdout, and ends with stdin."""

import json
import os
import queue
import threading
import traceback
from importlib import import_module
from typing import Any

from drivetest.errors import InputError
from instruments.errors import InstrumentError
from pipelines.app.tasks import for_json
from pipelines.common.language import retold, speaking
from pipelines.common.messages import message
from pipelines.common.terms import term


def main() -> None:
    """Make each call in turn."""
    # Whatever a library prints must not pass for news, and workers must not inherit either pipe.
    news = os.fdopen(os.dup(1), "w", encoding="utf-8")
    asked = os.fdopen(os.dup(0), encoding="utf-8")
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    calls: queue.Queue[dict[str, Any]] = queue.Queue()

    def tell(**what: object) -> None:
        with speaking(call["language"]):
            news.write(json.dumps(retold(what), default=for_json) + "\n")
        news.flush()

    def listen() -> None:
        for line in asked:
            calls.put(json.loads(line))
        os._exit(0)  # the workbench has gone

    threading.Thread(target=listen, daemon=True).start()
    while call := calls.get():
        module, name = call["function"].split(":")
        try:
            result = getattr(import_module(module), name)(
                **call["arguments"], progress=lambda step, done: tell(step=term(step), done=done)
            )
            tell(state="done", result=result)
        except (InputError, InstrumentError) as error:
            tell(state="failed", error=error)
        except OSError as error:
            tell(state="failed", error=message("command.file_error", error=error))
        except MemoryError:
            tell(state="failed", error=message("command.out_of_memory"))
        except Exception as error:
            traceback.print_exc()
            fault = message("command.our_fault", kind=type(error).__name__, error=error)
            tell(state="failed", error=fault)


if __name__ == "__main__":
    main()
