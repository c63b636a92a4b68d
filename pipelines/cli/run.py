"""Commands that make a report."""

from pathlib import Path
from typing import Annotated, Any

import typer

import pipelines
from pipelines.cli import show
from pipelines.cli.app import Language, Out, ServiceName, app
from pipelines.common.memory import share_one_heap

DIFFERS = 1
Export = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FORMAT",
        help="Also write geojson, kmz, gpkg, xlsx or parquet. Repeat it, or use commas.",
    ),
]


@app.command()
def demo(
    out: Out = Path("drivetest-demo"),
    fixed: Annotated[bool, typer.Option("--fixed", help="Fixed points instead.")] = False,
    multiplexes: Annotated[
        bool, typer.Option("--multiplexes", help="Three multiplexes in one drive instead.")
    ] = False,
    export: Export = None,
    language: Language = None,
) -> None:
    """Make a report from a simulated drive."""
    from pipelines.jobs.demo import inputs_folder  # `--help` must not wait for pandas

    with show.progress() as progress:
        result = pipelines.demo(
            out,
            fixed=fixed,
            multiplexes=multiplexes,
            export=export or (),
            language=language,
            progress=progress,
        )
    show.findings(result.summary, out)
    _verdicts(result.summary, out, export)
    print(f"Its inputs, to copy and edit: {inputs_folder(out, fixed, multiplexes)}")


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if need be.")]) -> None:
    """Write a commented campaign.toml to start from."""
    file = pipelines.init(folder)
    print(f"Wrote {file}. Put your logs beside it and edit it, then:")
    print(f'  drivetest run "{file}" --out results')


@app.command()
def run(
    campaign: Annotated[Path, typer.Argument(help="campaign.toml, or its folder.")],
    out: Out,
    export: Export = None,
    service: ServiceName = None,
    language: Language = None,
) -> None:
    """Turn a campaign's logs into a coverage report."""
    share_one_heap()
    with show.progress() as progress:
        result = pipelines.run(
            campaign,
            out,
            export=export or (),
            service=service,
            language=language,
            progress=progress,
        )
    show.findings(result.summary, out)
    _verdicts(result.summary, out, export)


def _verdicts(summary: dict[str, Any], out: Path, export: list[str] | None) -> None:
    from pipelines.report.services_headline import bound_title

    to_sign = f"To sign: {out / 'report.pdf'}"
    if export and "services" in summary:
        to_sign += ". The exports are in each service's folder."
    elif export:
        to_sign += ". The exports are beside it."
    print(to_sign)
    for item in summary["obligations"]:
        why = " ".join(filter(None, (item["reason"], item["to_settle"])))
        print(f"{bound_title(item)}: {item['verdict']}. {why}")
    if any(item["where_to_drive"] for item in summary["obligations"]):
        print("The report lists and maps those places.")


@app.command()
def compare(
    before: Annotated[Path, typer.Argument(help="The earlier campaign, or its results.")],
    after: Annotated[Path, typer.Argument(help="The later one.")],
    out: Out,
    same_chain: Annotated[
        bool,
        typer.Option("--same-chain", help="One van and one calibration measured both."),
    ] = False,
    service: ServiceName = None,
    language: Language = None,
) -> None:
    """Show what changed between two campaigns over one area."""
    with show.progress() as progress:
        change = pipelines.compare_campaigns(
            before,
            after,
            out,
            same_chain=same_chain,
            service=service,
            language=language,
            progress=progress,
        )
    show.remarks("Note", change.summary["notes"])
    show.remarks("Warning", change.summary["warnings"])
    print(change.summary["headline"])
    print(f"Open {out / 'report.html'} in a browser. report.pdf and cells.csv are beside it.")


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")],
    campaign: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH", help="Where the campaign or the study is now. Twice for a comparison."
        ),
    ] = None,
    list_all: Annotated[
        bool, typer.Option("--all", help="List every figure that has been corrected since.")
    ] = False,
    run_code: Annotated[
        bool, typer.Option("--run-code", help="Let it run the Python files that a study names.")
    ] = False,
) -> None:
    """Check that a result is unchanged and follows from its inputs."""
    from pipelines.jobs.reproduce.figures import STATED

    with show.progress() as progress:
        verification = pipelines.verify(
            folder,
            campaigns=campaign or (),
            list_all=list_all,
            run_code=run_code,
            progress=progress,
        )
    show.remarks("Note", verification.notes)
    if verification.differences:
        print("Not verified.", *verification.differences, sep="\n")
        raise typer.Exit(DIFFERS)
    if verification.confirmed:
        print("Verified. The inputs and outputs are unchanged.")
    else:
        print("Unchanged, but not confirmed. The inputs and outputs have the manifest's hashes.")
        print(f"Not reproduced: {', '.join(verification.not_reproduced)}. The notes say why.")
    for text in verification.verdicts:
        print(text)
    if verification.reproduced:
        print(f"Reproduced: {', '.join(verification.reproduced)}.\nThe tolerance is {STATED}.")
    if partly := [name for name in verification.hash_only if name in verification.reproduced]:
        print(f"Checked by hash only: the pictures and shapes in {', '.join(partly)}.")
    if wholly := [name for name in verification.hash_only if name not in verification.reproduced]:
        print(f"Checked by hash only: {', '.join(wholly)}.")
    if verification.hash_only or not verification.confirmed:
        print(
            "A hash cannot show an edit by someone who also edited the manifest. For what was not "
            "reproduced, compare with a signed copy, or make the result again in a new folder."
        )
