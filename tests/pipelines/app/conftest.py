import json
import socket
import threading
import time
from contextlib import contextmanager
from http.client import HTTPConnection

import pytest
import uvicorn

from pipelines.app.bench import Bench
from pipelines.app.server import application
from pipelines.app.tasks import Status

TOKEN = "a-token-for-tests"
# Without a graphics card, whatever moves costs processor time for as long as a test waits.
STILL = """{
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(`progress { display: none !important }
    * { animation: none !important; caret-color: transparent !important }`);
  document.adoptedStyleSheets = [sheet];
}"""


class Client:
    """A workbench in this process, reached through its socket."""

    def __init__(self, bench, port):
        self.bench, self.port, self.folder, self.token = bench, port, bench.folder.root, TOKEN
        self.address = f"http://127.0.0.1:{port}/?token={TOKEN}"

    def request(self, method, path, body=None, headers=None, prefix=f"/{TOKEN}/"):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, prefix + path, body, headers or {})
            response = connection.getresponse()
            response.body = response.read()
            return response
        finally:
            connection.close()

    def api(self, path, data=None, status=200):
        """GET, or POST if there are data."""
        if data is None:
            response = self.request("GET", f"api/{path}")
        else:
            response = self.request("POST", f"api/{path}", json.dumps(data))
        assert response.status == status, response.body
        return json.loads(response.body)

    def edit(self, *edits, status=200):
        edits = [{"place": place, "value": value} for place, value in edits]
        return self.api("campaign", {"version": self.api("version"), "edits": edits}, status)

    def without_review(self, page):
        """Spare the second evaluation, which no step waits for."""
        page.route("**/api/review", lambda route: None)
        # A page that closes lets its held request through, and that must start no process.
        self.bench.tasks["review"].status = Status(state="running")

    def finished(self, task="run"):
        while (status := self.api(f"tasks/{task}"))["state"] == "running":
            time.sleep(0.1)
        return status


@pytest.fixture(scope="session")
def serving():
    """`with serving(folder) as workbench:`"""

    @contextmanager
    def serve(folder):
        bench = Bench(folder)
        config = uvicorn.Config(application(bench, TOKEN), log_level="error", lifespan="off")
        server = uvicorn.Server(config)
        with socket.create_server(("127.0.0.1", 0)) as listener:
            thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
            thread.start()
            try:
                yield Client(bench, listener.getsockname()[1])
            finally:
                server.should_exit = server.force_exit = True
                thread.join()
                bench.close()

    return serve


@pytest.fixture
def page(page):
    page.context.add_init_script(STILL)
    return page


@pytest.fixture
def workbench(serving, tmp_path):
    """A workbench on an empty folder."""
    (tmp_path / "campaign").mkdir()
    with serving(tmp_path / "campaign") as client:
        yield client
