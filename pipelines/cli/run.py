"""Commands that make a report."""

from pathlib import Path
from typing import Annotated

import typer

import pipelines
from pipelines.cli import show
from pipelines.cli.app import Out, app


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
