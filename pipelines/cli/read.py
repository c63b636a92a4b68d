"""The command that shows a file as it is understood."""

from pathlib import Path
from typing import Annotated

import typer

import pipelines
from drivetest import InputError
from pipelines.cli import show
from pipelines.cli.app import app


@app.command()
def read(
    file: Annotated[Path, typer.Argument(help="A log, GPS file, table, profile or campaign.")],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="OURS=YOURS", help="Name a column, as in field_dbuvm=E_field."),
    ] = None,
    gps: Annotated[Path | None, typer.Option(help="An NMEA file with the log's positions.")] = None,
    timezone: Annotated[str | None, typer.Option(help="Such as UTC or Europe/Berlin.")] = None,
    time_format: Annotated[str | None, typer.Option(help='Such as "%d/%m/%Y %H:%M:%S".')] = None,
) -> None:
    """Print what is understood of a file, as CSV."""
    columns = {}
    for pair in column or ():
        ours, _, yours = pair.partition("=")
        if not yours:
            raise InputError(f"--column {pair}: no header is named. Write as in level_dbm=Power.")
        columns[ours] = yours
    show.table(
        pipelines.read(file, columns=columns, gps=gps, timezone=timezone, time_format=time_format)
    )
