"""Commands that predict without a measurement."""

from pathlib import Path
from typing import Annotated

import typer

import pipelines
from drivetest.errors import InputError
from pipelines.cli import show
from pipelines.cli.app import Language, Out, ServiceName, app
from pipelines.common.messages import message

Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A Dask scheduler. Else this machine's threads work."),
]


@app.command()
def predict(
    campaign: Annotated[Path, typer.Argument(help="campaign.toml, or its folder.")],
    out: Out,
    fitted: Annotated[
        bool, typer.Option("--fitted", help="Add maps fitted to the campaign's logs.")
    ] = False,
    scheduler: Scheduler = None,
    service: ServiceName = None,
    language: Language = None,
) -> None:
    """Map the predicted coverage of an area. If interrupted, repeat it to go on."""
    from pipelines.maps.summary import MapSummary
    from pipelines.report.area import area_headline

    with show.progress() as progress:
        summary = pipelines.predict_area(
            campaign,
            out,
            fitted=fitted,
            scheduler=scheduler,
            service=service,
            language=language,
            progress=progress,
        )
    show.remarks("Note", summary["notes"])
    show.remarks("Warning", summary["warnings"])
    print(f"{summary['name']}\n{area_headline(MapSummary.model_validate(summary))}")
    print(
        f"Open {out / 'report.html'} in a browser. {len(summary['layers'])} GeoTIFFs, "
        "report.pdf and summary.json are beside it."
    )


@app.command()
def archive(
    folder: Annotated[Path, typer.Argument(help="A folder of campaigns' folders.")],
    out: Out,
    scheduler: Scheduler = None,
) -> None:
    """Run every campaign under a folder, except those whose results are current."""
    with show.progress() as progress:
        table = pipelines.archive(folder, out, scheduler=scheduler, progress=progress)
    errors = table["error"].dropna().tolist()
    done = len(table) - len(errors)
    print(f"{done} of {len(table)} campaigns have results. See {out / 'archive.csv'}.")
    if errors:
        raise InputError(message("setting.problems", problems=errors))


@app.command()
def path(
    file: Annotated[Path, typer.Argument(help="An ITU-R SG3 profile file.")],
    model: Annotated[
        str,
        typer.Option(
            help="P.1546, P.1812, P.452, extended-hata, JTG-5-6, Longley-Rice or free-space."
        ),
    ] = "P.1546",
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
