"""The command for interference studies."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli import show
from pipelines.cli.app import Out, app


@app.command()
def study(
    file: Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, or its folder.")],
    out: Out,
    vectors: Annotated[
        bool, typer.Option("--vectors", help="Also write every event, to events.csv.")
    ] = False,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="Else one for each core, up to 8.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask cluster.")
    ] = None,
) -> None:
    """Study interference by SM.2028, BT.2136 or M.1469."""
    from drivetest.arrays import THREADS
    from pipelines.jobs.study import study as job

    workers = THREADS if threads is None else threads
    with show.progress() as progress:
        summary = job(
            file, out, vectors=vectors, threads=workers, scheduler=scheduler, progress=progress
        ).summary
    show.remarks("Note", summary["notes"])
    show.remarks("Warning", summary["warnings"])
    print(f"{summary['name']}: {summary['method']}, {summary['events']:,} simulated events")
    print(summary["headline"])
    beside = ", ".join(["summary.json", *summary["tables"]])
    print(f"Open {out / 'report.html'} in a browser. Beside it: {beside}.")
