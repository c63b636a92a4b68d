"""The command line's frame. Each module beside this one adds its commands."""

from pathlib import Path
from typing import Annotated

import typer

from drivetest import __version__

app = typer.Typer(
    help="Digital-TV coverage after ITU-R SM.1875, measured beside predicted. "
    "New here? Try: drivetest demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
ServiceName = Annotated[
    str | None,
    typer.Option("--service", metavar="NAME", help="Only this one of the campaign's services."),
]
Language = Annotated[
    str | None,
    typer.Option("--language", metavar="CODE", help="Of the report or page: en, ar, fr or es."),
]


def _version(asked: bool) -> None:
    if asked:
        print(f"drivetest {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass
