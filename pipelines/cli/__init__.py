"""The `drivetest` command: parse, call one job, print."""

import io
import os
import sys
from importlib import import_module

from drivetest.errors import InputError
from instruments.errors import InstrumentError
from pipelines.cli import criteria
from pipelines.cli.app import app

for _module in ("run", "van", "read", "predict", "study"):  # in the order of --help
    import_module(f"pipelines.cli.{_module}")
app.add_typer(criteria.app, name="criteria")

BAD_INPUT = 2
INSTRUMENT_FAULT = 3
OUR_FAULT = 70


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page has no σ
    try:
        app(prog_name="drivetest")
    except InputError as error:
        _stop(str(error), BAD_INPUT)
    except InstrumentError as error:
        _stop(str(error), INSTRUMENT_FAULT)
    except OSError as error:
        _stop(f"{error}. Check the name, the permissions and the free space.", BAD_INPUT)
    except MemoryError:
        _stop("out of memory. Close other programs, or split the campaign.", BAD_INPUT)
    except Exception as error:
        if os.environ.get("DRIVETEST_DEBUG"):
            raise
        _stop(
            f"a fault in drivetest itself ({type(error).__name__}: {error}). Please report it, "
            "with what is printed when DRIVETEST_DEBUG=1 is set.",
            OUR_FAULT,
        )


def _stop(message: str, status: int) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)
