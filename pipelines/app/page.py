"""The routes of the page itself: its frame, scripts and styles."""

from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from pipelines.app.bench import Bench
from pipelines.common.language import speaking
from pipelines.common.page_words import page_script
from pipelines.report.basemap import basemap_script
from pipelines.report.leaflet import leaflet_asset

_STATIC = Path(__file__).with_name("static")
# Not from `mimetypes`: Windows' registry may call a script plain text, which no browser runs.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def routes(bench: Bench) -> list[Route]:
    """The page, and everything in static/."""
    known = {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*")}

    def static(request: Request) -> Response:
        name = request.path_params["name"]
        kind = _TYPES.get(Path(name).suffix)
        if name in ("leaflet.js", "leaflet.css"):
            return Response(leaflet_asset(name), media_type=kind)
        if name == "basemap.js":
            return Response(basemap_script(), media_type=kind)
        if name == "language.js":
            with speaking(bench.language()):
                return Response(page_script("pipelines/app", "pipelines/report"), media_type=kind)
        if name not in known or kind is None:
            raise HTTPException(404)
        return FileResponse(known[name], media_type=kind)

    return [
        Route("/", lambda _: FileResponse(_STATIC / "page.html", media_type="text/html")),
        Route("/static/{name:path}", static),
    ]
