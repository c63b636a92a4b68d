"""The streets under the live map, for whichever box the page shows."""

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from drivetest.errors import InputError
from pipelines.campaign.streets import StreetFile
from pipelines.readers.gis.streets.record import Box
from pipelines.report.basemap import basemap

_WIDEST_DEG = 3.0  # a larger box is cut to this, about its middle


def streets(file: StreetFile | None, request: Request) -> Response:
    """For `?box=west,south,east,north`. Measuring goes on if the file cannot be read."""
    try:
        west, south, east, north = map(float, request.query_params["box"].split(","))
    except (KeyError, ValueError):
        return Response(status_code=400)
    if file is None or not (-720 < west < east < 720 and -90 <= south < north <= 90):
        return JSONResponse(None)
    across, up = (max(0, side - _WIDEST_DEG) / 2 for side in (east - west, north - south))
    turn = 360 * round((west + east) / 720)
    box = Box(west + across - turn, south + up, east - across - turn, north - up)
    try:
        return JSONResponse(basemap(file.read([], box)))
    except InputError as error:
        return JSONResponse({"error": str(error)})
