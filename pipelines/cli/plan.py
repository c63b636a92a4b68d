"""The command that says where to measure."""

from typing import Annotated

import typer

import pipelines
from pipelines.cli import show
from pipelines.cli.app import Out, ServiceName, app
from pipelines.cli.van import CampaignFile

Drive = Annotated[bool, typer.Option("--drive", help="Plan a route along the streets.")]
AllStreets = Annotated[
    bool, typer.Option("--all-streets", help="Take all the streets, whatever was driven before.")
]


@app.command("plan")
def plan(
    campaign: CampaignFile,
    out: Out,
    service: ServiceName = None,
    drive: Drive = False,
    all_streets: AllStreets = False,
) -> None:
    """List the fixed points to visit, or plan the route of a drive."""
    table = pipelines.plan(campaign, out, service=service, drive=drive, all_streets=all_streets)
    show.remarks("Note", table.attrs["notes"])
    if drive:
        print(table.attrs["headline"])
        print(f"The route is in {out / 'route.gpx'}, and route.csv beside it lists its streets.")
        return
    for reason, count in table["reason"].value_counts().items():
        print(f"{count:6,}  {reason}")
    print(f"{len(table):,} points to visit, in {out / 'plan.csv'}, and as GPX and KML beside it.")
