import json
import os
import re
import socket
import stat
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname, urlopen

import pytest

from pipelines.app import server, uploads

SECRET = "time,latitude,longitude,level_dbm\n2026-01-01T00:00:00Z,12.345,8,-50\n"
SERVICE = '[service]\nsystem = "none"\nfrequency_mhz = 498\n'
OUTSIDE = [
    *("../secret.csv", "a/../../secret.csv", "..\\secret.csv", "/secret.csv", "C:secret.csv"),
    *("C:\\secret.csv", "\\\\server\\share\\a.csv", "NUL", "con.txt", "a.csv:stream", "a.csv."),
]


@pytest.fixture(scope="module")
def guarded(serving, tmp_path_factory):
    root = tmp_path_factory.mktemp("guard")
    (root / "secret.csv").write_text(SECRET)
    (root / "campaign" / "results").mkdir(parents=True)
    with serving(root / "campaign") as client:
        yield client


def put(client, name, body=b"a", **headers):
    return client.request("PUT", f"api/files?name={quote(name, safe='')}", body, headers)


def link(path, target):
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("this user may not make symbolic links")


def test_every_route_needs_the_token_the_host_and_the_origin(guarded):
    routes = [route for part in server._PARTS for route in part.routes(guarded.bench)]
    assert len(routes) > 15
    for route in routes:
        path, method = re.sub(r"\{.*?\}", "run", route.path)[1:], max(route.methods)
        for prefix in ("/", "/wrong/", f"/{guarded.token[:-1]}/", f"/{guarded.token}x/"):
            assert guarded.request(method, path, prefix=prefix).status == 403, route.path
        assert guarded.request(method, path, headers={"Host": "example.org"}).status == 400
        for origin in ("http://example.org", "null", f"http://127.0.0.1:{guarded.port + 1}"):
            assert guarded.request(method, path, headers={"Origin": origin}).status == 403
    assert not (guarded.folder / "campaign.toml").exists()


def test_the_page_sets_no_cookie_and_allows_only_its_own_scripts(guarded):
    entry = guarded.request("GET", f"?token={guarded.token}", prefix="/")
    page = guarded.request("GET", "", prefix=entry.headers["Location"])
    assert page.status == 200
    assert "Set-Cookie" not in entry.headers and "Set-Cookie" not in page.headers
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy and "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy
    assert guarded.request("GET", "?token=%C3%A9", prefix="/").status == 403


@pytest.mark.parametrize("name", OUTSIDE)
def test_no_name_leads_outside_the_folder(guarded, name):
    assert put(guarded, name).status == 400
    guarded.api("files/recognise", {"names": [name]}, 400)
    for place in (
        ["log", 0, "file"],
        ["prediction", "terrain"],
        ["van", "visa"],
        ["antenna", "vertical", "cable_file"],
    ):
        assert "inside the folder" in guarded.edit((place, name), status=400)["error"]
    guarded.edit((["transmitter", -1], {"pattern_file": name}), status=400)
    for start in ("results/", "results/../", "static/"):
        assert guarded.request("GET", start + quote(name, safe="")).status in (400, 404)
    assert [path.name for path in guarded.folder.iterdir()] == ["results"]


def test_links_and_lists_do_not_lead_outside(workbench):
    folder, secret = workbench.folder, workbench.folder.parent / "secret.csv"
    secret.write_text(SECRET)
    for name in ("results", "traces"):
        (folder / name).mkdir()
    for name in ("log.csv", "results/points.csv", "traces/one.csv", "area.dbf"):
        link(folder / name, secret)
    (folder / "sites.csv").write_text(
        "name,latitude,longitude,height_m,erp_kw,pattern_file\nA,50,8,30,1,../secret.csv\n"
    )
    assert workbench.request("GET", "results/points.csv").status == 400
    assert put(workbench, "log.csv").status == 400
    for tables in (
        '[[log]]\nfile = "log.csv"',
        '[[log]]\nfile = "../secret.csv"',
        '[[log]]\nfile = "traces"',
        '[[transmitter]]\nfile = "sites.csv"',
        '[streets]\nfile = "area.shp"',
    ):
        (folder / "campaign.toml").write_text(SERVICE + tables)
        assert "inside the folder" in workbench.api("run", {}, 400)["error"]
        assert "12.345" not in json.dumps(workbench.api("files"))
    assert secret.read_text() == SECRET


def test_an_upload_never_replaces_a_file(workbench):
    names = [json.loads(put(workbench, "log.csv", body).body) for body in (b"1", b"1", b"2", b"2")]
    assert names == ["log.csv", "log.csv", "log-2.csv", "log-2.csv"]
    assert json.loads(put(workbench, "results").body) == "results-2"
    assert put(workbench, ".hidden").status == 400
    held = {path.name: path.read_bytes() for path in workbench.folder.iterdir()}
    assert held == {"log.csv": b"1", "log-2.csv": b"2", "results-2": b"a"}


def test_an_upload_that_is_too_long_or_cut_off_leaves_nothing(workbench, monkeypatch):
    # No body follows, so the answer cannot have waited for one.
    assert put(workbench, "big.csv", None, **{"Content-Length": str(2**40)}).status == 413
    monkeypatch.setattr(uploads, "MOST_BYTES", 1000)
    assert put(workbench, "big.csv", iter([b"a" * 1001])).status == 413
    with socket.create_connection(("127.0.0.1", workbench.port)) as cut:
        head = f"PUT /{workbench.token}/api/files?name=cut.csv HTTP/1.1\r\nHost: 127.0.0.1\r\n"
        cut.sendall(f"{head}Content-Length: 900\r\n\r\nhalf".encode())
        until(lambda: any(workbench.folder.iterdir()))
    until(lambda: not any(workbench.folder.iterdir()))


@pytest.mark.parametrize("body", [b"[1]", b"{", b'{"version": "", "edits": [{"place": []}]}'])
def test_a_malformed_request_is_refused(guarded, body):
    assert guarded.request("POST", "api/campaign", body).status == 400


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a shell script as the browser")
def test_the_command_keeps_the_token_off_the_browsers_command_line(tmp_path):
    browser, given = tmp_path / "browser", tmp_path / "given"
    browser.write_text(f'#!/bin/sh\necho "$@" > "{given}"\n')
    browser.chmod(0o700)
    command = [sys.executable, "-m", "pipelines.cli", "app", str(tmp_path / "new")]
    environment = os.environ | {"BROWSER": str(browser)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            address = process.stdout.readline().strip()
            token = re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=([\w-]{32})", address)[1]
            with urlopen(address) as page:
                assert b"<title>drivetest" in page.read()
            until(lambda: given.exists() and given.read_text())
            door = Path(url2pathname(urlsplit(given.read_text().strip()).path))
            assert token not in given.read_text() and address in door.read_text()
            assert stat.S_IMODE(door.parent.stat().st_mode) == 0o700
        finally:
            process.terminate()
    assert process.returncode == 0 and not door.exists()


def until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never happened")
