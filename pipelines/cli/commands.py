"""The commands that work on files."""

from pathlib import Path
from typing import Annotated

import typer

import pipelines
from drivetest import InputError, __version__
from pipelines.cli import show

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


@app.command()
def demo(out: Out = Path("drivetest-demo")) -> None:
    """Make a report from a simulated drive."""
    with show.progress() as progress:
        result = pipelines.demo(out, progress=progress)
    show.findings(result.summary, out)
    print(f"Its inputs, to copy and edit: {out / 'campaign'}")


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if need be.")]) -> None:
    """Write a commented campaign.toml to start from."""
    file = pipelines.init(folder)
    print(f"Wrote {file}. Put your logs beside it and edit it, then:")
    print(f'  drivetest run "{file}" --out results')


@app.command()
def run(
    campaign: Annotated[Path, typer.Argument(help="campaign.toml, or its folder.")], out: Out
) -> None:
    """Turn a campaign's logs into a coverage report."""
    with show.progress() as progress:
        result = pipelines.run(campaign, out, progress=progress)
    show.findings(result.summary, out)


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


@app.command()
def path(
    file: Annotated[Path, typer.Argument(help="An ITU-R SG3 profile file.")],
    model: Annotated[str, typer.Option(help="P.1546 or free-space.")] = "P.1546",
    p1546_tables: Annotated[
        Path | None, typer.Option(help="ITU's tabulated curves, as a workbook or CSV.")
    ] = None,
) -> None:
    """Predict field strength and loss along a terrain profile."""
    show.table(pipelines.path(file, model, p1546_tables=p1546_tables))
