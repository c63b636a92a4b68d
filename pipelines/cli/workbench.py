"""The command that opens the workbench."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.app import app


@app.command("app")
def workbench(
    folder: Annotated[
        Path, typer.Argument(help="The campaign's folder. It is made if need be.")
    ] = Path(),
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="With 0, any free port is taken.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Open the workbench: from logs to a report, in the browser."""
    from pipelines.app.server import serve  # `--help` must not wait for pandas

    def ready(address: str) -> None:
        print(address, flush=True)
        print("The workbench is open at that address. Press Ctrl-C to close it.", file=sys.stderr)

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it tidies up then too
    serve(folder, port, not no_browser, ready)
