"""The live page's process. It reads its options and then cycles from stdin, and ends with it."""

import json
import math
import os
import signal
import socket
import sys
import threading
import time
from functools import partial
from pathlib import Path

import uvicorn
from jinja2 import Environment, PackageLoader
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from drivetest.errors import InputError
from pipelines.acquire.live.buttons import Buttons
from pipelines.acquire.live.feed import FRAME_KEY, TOKEN_KEY
from pipelines.acquire.live.progress import DriveProgress
from pipelines.acquire.live.state import LiveState
from pipelines.acquire.live.streets import streets
from pipelines.acquire.live.tiles import Tiles
from pipelines.campaign.load import load_services
from pipelines.campaign.model import Campaign
from pipelines.common.language import retold
from pipelines.common.loopback import HOST, Guard, listen
from pipelines.common.messages import message
from pipelines.common.page_words import TEMPLATE_GLOBALS, speaking_app
from pipelines.report.basemap import basemap_script
from pipelines.report.leaflet import leaflet_asset

_WATCHING_S, _OTHER_PAGES_S = 3.0, 0.8  # a page asks twice a second


class Audience:
    """Whether a page is watching, and has been told of the end."""

    def __init__(self) -> None:
        self.asked_s = -math.inf
        self.told = threading.Event()

    def wait_until_told(self) -> None:
        """Without the last news, a page would take a clean end for a lost connection."""
        if time.monotonic() - self.asked_s < _WATCHING_S and self.told.wait(_WATCHING_S):
            time.sleep(_OTHER_PAGES_S)


class View:
    """One service on the page. Its progress is worked out only once a page has asked for it."""

    def __init__(self, campaign: Campaign, log: Path, simulated: bool) -> None:
        self.state, self.progress = (
            LiveState(campaign, log, simulated),
            DriveProgress(campaign, log),
        )
        self.streets = campaign.streets
        self._started = threading.Lock()

    def start(self) -> None:
        """Follow the drive from now on. Only the first call does anything."""
        if self._started.acquire(blocking=False):
            threading.Thread(target=self.progress.follow, args=(self.state,), daemon=True).start()


def application(views: list[View], tiles: Tiles | None, audience: Audience) -> Starlette:
    """The page, its news, its background, and the crew's buttons. `?service=1` is the second's."""
    environment = Environment(loader=PackageLoader("pipelines.acquire.live", "."), autoescape=True)
    environment.globals |= TEMPLATE_GLOBALS
    if views[0].streets:
        environment.globals["basemap_script"] = basemap_script()
    background = None
    if tiles:
        background = tiles.settings
    buttons = Buttons(views[0].state)
    by_number = {str(number): view for number, view in enumerate(views)}

    def asked(request: Request) -> View:
        view = by_number.get(request.query_params.get("service", ""), views[0])
        view.start()
        return view

    def page(request: Request) -> Response:
        settings = asked(request).state.settings | buttons.settings | {"tiles": background}
        names = [view.state.settings["service"] for view in views]
        template = environment.get_template("page.html")
        text = template.render(settings=settings, services=names, leaflet=leaflet_asset)
        return HTMLResponse(text)

    def ground(request: Request) -> Response:
        return JSONResponse(asked(request).progress.ground)

    def news(request: Request) -> Response:
        view = asked(request)
        now = view.state.since(request.path_params["known"])
        audience.asked_s = time.monotonic()
        if now["end"]:
            audience.told.set()
        now |= {
            "progress": retold(view.progress.latest),
            "services": [each.state.brief for each in views],
        }
        return JSONResponse(now)

    def tile(request: Request) -> Response:
        if tiles and (picture := tiles.tile(**request.path_params)):
            return Response(picture[0], media_type=picture[1], headers={"Cache-Control": "private"})
        return Response(status_code=204)

    return Starlette(
        routes=[
            Route("/", page),
            Route("/ground", ground),
            Route("/streets", partial(streets, views[0].streets)),
            Route("/note", buttons.note, methods=["POST"]),
            Route("/stop", buttons.stop, methods=["POST"]),
            Route("/state/{known:int}", news),
            Route("/tiles/{zoom:int}/{column:int}/{row:int}", tile),
        ]
    )


def _listen(port: int) -> socket.socket:
    try:
        return listen(port)
    except OSError as error:
        raise InputError(message("live.port_taken", port=port, cause=error.strerror)) from None


def main() -> None:
    """Serve the page on loopback, until stdin is closed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the measurement
    if hasattr(os, "nice"):
        os.nice(10)
    options = json.loads(sys.stdin.readline())
    try:
        members = load_services(Path(options["campaign"]), []).members
        views = [
            View(member.campaign, Path(options["log"]), options["simulated"])
            for member in members
            if options["service"] in (None, member.name)
        ]
        tiles = None
        if options["tiles"]:
            tiles = Tiles(Path(options["tiles"]))
        audience = Audience()
        app = speaking_app(application(views, tiles, audience), options["language"])
        listener = _listen(options["port"])
    except InputError as error:
        print(json.dumps({"error": str(error)}), flush=True)
        return
    token, framed_by = os.environ.get(TOKEN_KEY), os.environ.get(FRAME_KEY, "'none'")
    app = Guard(app, token, {"Content-Security-Policy": f"frame-ancestors {framed_by}"})
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="off"))
    threading.Thread(target=server.run, args=([listener],), daemon=True).start()
    address = f"http://{HOST}:{listener.getsockname()[1]}/"
    if token:
        address += f"{token}/"
    print(json.dumps({"address": address}), flush=True)
    views[0].start()
    for line in sys.stdin:
        if line.endswith("\n"):
            news = json.loads(line)
            for view in views:
                view.state.add(news)
    if views[0].state.ended:
        audience.wait_until_told()
    os._exit(0)  # an ordinary exit can crash while a thread is inside a library


if __name__ == "__main__":
    main()
