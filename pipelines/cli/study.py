"""The command for interference studies."""

from pathlib import Path
from typing import Annotated

import typer

import pipelines
from drivetest.errors import InputError
from pipelines.cli import show
from pipelines.cli.app import Language, Out, app
from pipelines.cli.predict import Scheduler
from pipelines.common.messages import message


@app.command()
def study(
    out: Out,
    file: Annotated[
        Path | None, typer.Argument(metavar="STUDY", help="A study file, or its folder.")
    ] = None,
    samples: Annotated[
        bool, typer.Option("--samples", help="Copy the commented sample studies to DIR.")
    ] = False,
    vectors: Annotated[
        bool, typer.Option("--vectors", help="Also write every event, to events.csv.")
    ] = False,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="Else one for each core, up to 8.")
    ] = None,
    scheduler: Scheduler = None,
    language: Language = None,
) -> None:
    """Study interference by SM.2028, BT.2136 or M.1469."""
    if samples == (file is not None):
        raise InputError(message("command.study_or_samples"))
    if file is None:
        from pipelines.studies.samples import copy_samples

        print("Edit one of these, or run it as it is:")
        for sample in copy_samples(out):
            print(f'  drivetest study "{sample}" --out "{out / sample.stem}"')
        return
    from drivetest.arrays import THREADS

    if threads is None:
        threads = THREADS
    with show.progress() as progress:
        summary = pipelines.study(
            file,
            out,
            vectors=vectors,
            threads=threads,
            scheduler=scheduler,
            language=language,
            progress=progress,
        ).summary
    show.remarks("Note", summary["notes"])
    show.remarks("Warning", summary["warnings"])
    print(f"{summary['name']}: {summary['method']}, {summary['events']:,} simulated events")
    print(summary["headline"])
    beside = ", ".join(["report.pdf", "summary.json", *summary["tables"]])
    print(f"Open {out / 'report.html'} in a browser. Beside it: {beside}.")
