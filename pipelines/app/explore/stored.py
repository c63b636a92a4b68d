"""The result in the workbench's folder. The view shows these files, and works nothing out anew."""

import json
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any

from drivetest.errors import InputError
from pipelines.app.explore.points import Points
from pipelines.app.folder import RESULTS, Folder
from pipelines.common.messages import message
from pipelines.results import manifest

Json = dict[str, Any]
_MANIFEST = "manifest.json"


class Stored:
    """One finished run. `stamp` tells it from every other."""

    def __init__(self, folder: Folder, stamp: str) -> None:
        self.folder, self.stamp = folder, stamp
        try:
            self.manifest = manifest.Manifest.model_validate(self._json(_MANIFEST))
            self.summary = self._json("summary.json")
        except ValueError:
            raise InputError(message("explore.unreadable")) from None
        if self.manifest.command != "run":
            raise InputError(message("explore.unreadable"))
        self.sentences: dict[str, dict[str, str]] = {}  # by language, then by their English
        self._turn = threading.Lock()
        self._points: tuple[int, Points] | None = None

    @property
    def services(self) -> list[Json]:
        """Each service's `name` and `folder`. A lone one has neither."""
        return list(self.summary.get("services", [{"name": None, "folder": ""}]))

    def points(self, service: int) -> Points:
        """The readings of the service at this place in `services`. Only the last are kept."""
        if not 0 <= service < len(self.services):
            raise InputError(message("explore.changed"))
        with self._turn:
            if self._points is None or self._points[0] != service:
                self._points, own = None, self.services[service]["folder"]
                summary = self._json(f"{own}/summary.json")
                self._points = service, Points(self._path(f"{own}/points.csv"), summary)
            return self._points[1]

    def log_settings(self, service: int, name: str) -> Json:
        """The [[log]] table of the log `name`, as it was in the run."""
        settings = self.manifest.campaigns[0].settings
        if "services" in settings:
            settings = settings["services"][service]
        tables = [log for log in settings["log"] if name.startswith(Path(log["file"]).name)]
        for table in tables:
            file, number = Path(table["file"]).name, settings["log"].index(table) + 1
            if name in (file, f"{file} ({table.get('sheet')})", f"{file} ({number})"):
                return dict(table)
        return {}

    def changed_inputs(self) -> list[str]:
        """The files that are no longer as the run read them."""
        inputs = self.manifest.campaigns[0].inputs
        return [item.path for item in inputs if self._digest(item.path) != item.sha256]

    def _digest(self, name: str) -> str:
        try:
            path = self.folder.inside(name)
            return _sha256(path, state_of(path))
        except (InputError, OSError):
            return ""

    def _path(self, name: str) -> Path:
        return self.folder.inside(f"{RESULTS}/{name}")

    def _json(self, name: str) -> Json:
        return dict(json.loads(self._path(name).read_bytes()))


class Shelf:
    """Holds the folder's result until a run replaces it, whoever starts that."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._turn = folder, threading.Lock()
        self._stored: Stored | None = None

    def latest(self) -> Stored | None:
        """None before the first run."""
        stamp = manifest.sha256(self._folder.inside(f"{RESULTS}/{_MANIFEST}"))[:16]
        with self._turn:
            if not stamp:
                self._stored = None
            elif self._stored is None or self._stored.stamp != stamp:
                self._stored = Stored(self._folder, stamp)
            return self._stored

    def stamped(self, stamp: str) -> Stored:
        """The result that the page shows. A reading's number means nothing in another."""
        stored = self.latest()
        if stored is None or stored.stamp != stamp:
            raise InputError(message("explore.changed"))
        return stored


def state_of(path: Path) -> tuple[int, int]:
    """Changes when the file does. It keeps a cache from answering for an earlier file."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@lru_cache(maxsize=2**16)  # a folder of traces has a file for each reading
def _sha256(path: Path, state: tuple[int, int]) -> str:
    return manifest.sha256(path)
