"""The route for the streets under the map."""

from typing import Any

import numpy as np
import shapely
from pydantic import BaseModel
from starlette.routing import Route

from pipelines.app.bench import Bench, Given, api, parsed
from pipelines.app.tables import at
from pipelines.campaign.load import FILE_NAME
from pipelines.campaign.streets import StreetFile
from pipelines.campaign.validation import validated
from pipelines.common.section import Latitude, Longitude
from pipelines.readers.gis.streets.record import Box
from pipelines.report.basemap import basemap


class _Around(BaseModel):
    places: list[tuple[Latitude, Longitude]] = []  # with none, the whole file is read


def routes(bench: Bench) -> list[Route]:
    """The streets around some places, and their corners as [[south, west], [north, east]]."""

    def streets(given: Given) -> dict[str, Any]:
        table, box = at(bench.editor.tables(), ["streets"]), None
        bench.folder.confine(table)
        if places := parsed(_Around, given).places:
            box = Box.around(*np.array(places).T).in_view()
        found = validated(StreetFile, table, FILE_NAME, bench.folder.root).read([], box)
        corners = None
        if len(found.roads):
            corners = shapely.total_bounds(found.roads.lines).reshape(2, 2)[:, ::-1].tolist()
        return {"basemap": basemap(found), "corners": corners}

    return [api("POST", "streets", streets)]
