"""Commands that predict without a measurement."""

from pathlib import Path
from typing import Annotated

import typer

import pipelines
from pipelines.cli import show
from pipelines.cli.app import app


@app.command()
def path(
    file: Annotated[Path, typer.Argument(help="An ITU-R SG3 profile file.")],
    model: Annotated[str, typer.Option(help="P.1546, P.1812 or free-space.")] = "P.1546",
    p1546_tables: Annotated[
        Path | None, typer.Option(help="ITU's tabulated curves, as a workbook or CSV.")
    ] = None,
    delta_n: Annotated[
        float | None,
        typer.Option(help="P.1812's refractivity lapse, N-units/km. Else the file's, else 45."),
    ] = None,
    n0: Annotated[
        float | None,
        typer.Option(help="P.1812's sea-level refractivity, N-units. Else the file's, else 325."),
    ] = None,
) -> None:
    """Predict field strength and loss along a terrain profile."""
    show.table(pipelines.path(file, model, p1546_tables=p1546_tables, delta_n=delta_n, n0=n0))
