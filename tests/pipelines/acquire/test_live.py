"""The live page as the crew uses it, in Chromium, beside a simulated van on the real clock."""

import http.client
import json
import queue
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
import shapely

import pipelines
from drivetest.geodesy import Plane
from instruments.errors import InstrumentError
from pipelines.acquire.live.progress import DriveProgress
from pipelines.campaign.load import load_campaign

PATIENCE_MS = 90_000
HOSTILE = '<img src=x onerror="window.broken=1"> جسر #[*x*] $1'
OBLIGED = """
[[log]]
file = "yesterday.csv"
[[log]]
file = "tomorrow.csv"
[[obligation]]
reception = "portable_outdoor"
min_area_pct = 90
area = "town.geojson"
"""


@pytest.fixture
def half_driven(van_campaign, write):
    """A town of 4 km around 50° N, 8° E. Yesterday, its streets were driven to 250 m west of that.

    A reading stands for the ground within 250 m, so that is half of the town.
    """
    plane = Plane(50, 8)
    box = shapely.transform(
        shapely.box(-2000, -2000, 2000, 2000),
        lambda corners: np.column_stack(plane.degrees(*corners.T)[::-1]),
    )
    town = {"type": "Feature", "geometry": box.__geo_interface__, "properties": {"name": "<Town>"}}
    write("town.geojson", json.dumps(town))
    east_m, north_m = (axis.ravel() for axis in np.mgrid[-1990:-250:40.0, -1900:2000:200.0])
    latitude, longitude = plane.degrees(east_m, north_m)
    field_dbuvm = np.random.default_rng(1).normal(70, 4, len(latitude))
    write(
        "yesterday.csv", {"latitude": latitude, "longitude": longitude, "field_dbuvm": field_dbuvm}
    )
    return van_campaign(f"latitude = 50\nlongitude = 8\n{OBLIGED}")


@pytest.fixture
def live(tmp_path):
    """Starts a drive. Gives the page's address, and the future of the drive's counts."""
    stop, said = threading.Event(), queue.Queue()

    def start(path):
        options = {"simulate": True, "live_port": 0, "say": said.put, "stop": stop, "seconds": 200}
        drive = pool.submit(pipelines.measure, path, tmp_path / "drive.sqlite", **options)
        drive.add_done_callback(lambda _: said.put(f"ended: {drive.exception()}"))
        while not (found := re.search(r"http\S+/", line := said.get(timeout=90))):
            assert not line.startswith("ended"), line
        return found[0], drive

    with ThreadPoolExecutor(1) as pool:
        yield start
        stop.set()


def status_of(address, route, body, headers, method="POST"):
    with closing(http.client.HTTPConnection(address.split("/")[2])) as client:
        client.request(method, route, body, headers)
        return client.getresponse().status


def check_the_guards(address, token):
    own, note = {"X-Drivetest-Token": token}, '{"text": "x"}'
    for route in ("/note", "/stop"):
        assert status_of(address, route, note, {}) == 403
        assert status_of(address, route, note, {"X-Drivetest-Token": "é"}) == 403
        assert status_of(address, route, note, own | {"Origin": "http://localhost:1"}) == 403
        assert status_of(address, route, note, own | {"Origin": "null"}) == 403
        assert status_of(address, route, note, own | {"Host": "another-name"}) == 400
        assert status_of(address, route, "x" * 9000, own) == 413
        assert status_of(address, route, None, own, "GET") == 405
    wrong = ["", "[]", "[" * 5000, '{"text": 1}', '{"text": " "}', '{"text": "x", "age_s": NaN}']
    for body in (*wrong, json.dumps({"text": "x" * 501}), b"\xff"):
        assert status_of(address, "/note", body, own) == 400


def test_the_crew_sees_the_area_makes_notes_and_stops(half_driven, live, page, tmp_path):
    address, drive = live(half_driven)
    page.set_default_timeout(PATIENCE_MS)
    assert "frame-ancestors 'none'" in page.goto(address).headers["content-security-policy"]
    page.wait_for_selector("#legend:has-text('Earlier logs'):has-text('Licence area')")
    page.wait_for_selector("#next:has-text('km')")
    assert re.match(r"[45]\d % of <Town>", page.inner_text("#driven"))
    assert "east" in page.inner_text("#next")
    check_the_guards(address, page.evaluate("settings.token"))

    page.click("#stop")
    page.click("text=Keep measuring")
    page.click("#note")
    page.click("text=Under a bridge")
    page.wait_for_selector("#said:has-text('Note saved: Under a bridge')")
    page.click("#note")
    page.fill("#note-text", HOSTILE)
    typed_from = page.evaluate("number")
    page.wait_for_function(f"() => number >= {typed_from + 4}")
    page.keyboard.press("Enter")
    page.wait_for_selector("#said:has-text('Note saved: <img')")
    assert not page.faults
    assert not drive.done()
    page.click("#stop")
    page.click("#stop-now")
    page.wait_for_selector("#ended:not(:empty)")
    assert drive.result(90)["cycles"] < 200
    page.evaluate("heard -= 2 * SILENT_MS; tick()")
    assert (page.inner_text("#alarm"), page.is_disabled("#note")) == ("", True)

    half_driven.write_text(half_driven.read_text().replace('[[log]]\nfile = "tomorrow.csv"', ""))
    result = pipelines.run(half_driven, tmp_path / "out")
    notes = result.summary["crew_notes"]
    assert [note["text"] for note in notes] == ["Under a bridge", HOSTILE]
    driven = result.points.query("log == 'drive.sqlite'").dropna(subset="latitude")
    times = driven.time.dt.tz_localize(None).to_numpy()
    for note in notes:
        off_s = abs(times - np.datetime64(note["time"][:-1])) / np.timedelta64(1, "s")
        then = driven.iloc[off_s.argmin()]
        east_m, north_m = Plane(then.latitude, then.longitude).metres(
            note["latitude"], note["longitude"]
        )
        assert np.hypot(east_m, north_m) < 15 * (3 + note["position_age_s"])
    # It is of the moment when the button was pressed.
    assert times.max() - np.datetime64(notes[1]["time"][:-1]) > np.timedelta64(2, "s")

    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert HOSTILE in page.text_content("table:has-text('Under a bridge')")
    page.locator(".pin").last.dispatch_event("click")
    # The report sets the Arabic word apart, with marks that do not show.
    assert re.sub("[\u2066-\u2069]", "", page.inner_text(".leaflet-popup-content")) == HOSTILE
    assert page.evaluate("window.broken") is None


def test_a_fault_that_ends_the_drive_is_an_alarm(van_campaign, live, page):
    fault = 'fault = [{ kind = "cable", at_s = 3, seconds = 300 }]'
    address, drive = live(van_campaign(fault, van="give_up_s = 5", timeout_s=1))
    page.goto(address)
    assert isinstance(drive.exception(90), InstrumentError)
    page.wait_for_function("() => end || performance.now() - heard > SILENT_MS")
    page.wait_for_selector("#alarm:not(:empty)")
    assert page.inner_text("#ended") == ""
    page.evaluate("end = null; heard -= 2 * SILENT_MS")  # as if the laptop had killed it
    page.wait_for_selector("#alarm:has-text('No news')")


def test_the_share_driven_and_the_places_are_those_of_the_run(half_driven, write, tmp_path):
    log = tmp_path / "drive.sqlite"
    half_driven.write_text(half_driven.read_text().replace("longitude = 8", "longitude = 8.03"))
    progress = DriveProgress(load_campaign(half_driven, []), log)
    progress.prepare()
    progress.update(with_own=False)
    (before,) = progress.latest["areas"]
    assert before["driven_pct"] == pytest.approx(50, abs=3)
    assert all(place["longitude"] > 8 for place in before["where_to_drive"])

    pipelines.measure(half_driven, log, seconds=60, simulate=True, fast=True)
    write("tomorrow.csv", "nothing, that, can\nbe, read, here")
    progress = DriveProgress(load_campaign(half_driven, []), log)
    progress.prepare()
    progress.update(with_own=True)
    (after,), (trouble,) = progress.latest["areas"], progress.latest["troubles"]
    assert trouble.startswith("tomorrow.csv is left out")
    half_driven.write_text(half_driven.read_text().replace('[[log]]\nfile = "tomorrow.csv"', ""))
    (offline,) = pipelines.run(half_driven).summary["obligations"]
    assert after["driven_pct"] == pytest.approx(offline["driven_pct"])
    assert after["driven_pct"] > before["driven_pct"]
    assert after["where_to_drive"] == offline["where_to_drive"]
