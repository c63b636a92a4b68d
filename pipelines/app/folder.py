"""The workbench's folder, outside which nothing is read or written."""

import glob
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from drivetest.errors import InputError
from pipelines.campaign.load import FILE_NAME, campaign_tables, load_services
from pipelines.campaign.services import Services
from pipelines.common.language import current
from pipelines.common.messages import Message, message
from pipelines.report.bidi import isolated

RESULTS = "results"
# Windows takes these for devices, drives or streams, and drops a last dot or space.
_NOT_A_NAME = re.compile(
    r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?|.*[\x00-\x1f:].*|.*[. ]",
    re.I | re.S,
)


class Folder:
    """A campaign's folder."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()

    @property
    def campaign(self) -> Path:
        """campaign.toml, which need not exist yet."""
        return self.inside(FILE_NAME)

    @property
    def results(self) -> Path:
        """The folder that a run writes."""
        return self.inside(RESULTS)

    def inside(self, name: str) -> Path:
        """The path of a relative name. Refuses one that leads outside, on any system."""
        written = name.replace("\\", "/")
        parts = [part for part in written.split("/") if part not in ("", ".")]
        if written.startswith("/") or any(map(_NOT_A_NAME.fullmatch, parts)):
            raise self._outside(name)
        path = self.root.joinpath(*parts)
        self._require_within(path, name)
        return path

    def input(self, name: str) -> Path:
        """As `inside`, also for what is read with it: a folder's content, or a .shp's .dbf."""
        path = self.inside(name)
        along: Iterable[Path] = path.rglob("*")
        if not path.is_dir():
            along = path.parent.glob(f"{glob.escape(path.name.partition('.')[0])}[.-]*")
        self.require_all_within(filter(Path.is_symlink, along))
        return path

    def confine(self, tables: Mapping[str, Any]) -> None:
        """Refuse a campaign's tables if a key names a file outside."""
        for name in named_files(tables):
            self.input(name)

    def services(self, notes: list[Message] | None = None) -> Services:
        """The validated campaign, if all that it reads is inside. `notes` gets what was assumed."""
        if notes is None:
            notes = []
        self.confine(campaign_tables(self.campaign, []))
        services = load_services(self.campaign, notes)
        self.require_all_within(services.files())
        return services

    def require_all_within(self, paths: Iterable[Path]) -> None:
        """For the files that a list, a folder or a pattern leads to."""
        for path in paths:
            self._require_within(path, str(path))

    def plain(self, text: object) -> str:
        """A message for the page: without the folder's path, and with its numbers in order."""
        short = re.sub(re.escape(str(self.root)) + r"[/\\]", "", str(text))
        return isolated(short, current().right_to_left)

    def _require_within(self, path: Path, name: str) -> None:
        try:
            within = path.resolve().is_relative_to(self.root)
        except (OSError, RuntimeError, ValueError):  # such as a loop of links
            within = False
        if not within:
            raise self._outside(name)

    def _outside(self, name: str) -> InputError:
        return InputError(message("app.outside", name=name, folder=self.root))


@cache
def schema() -> dict[str, Any]:
    """The JSON Schema of campaign.toml."""
    text = (files("pipelines.schemas") / "campaign.schema.json").read_text("utf-8")
    return dict(json.loads(text))


def named_files(tables: Mapping[str, Any]) -> Iterator[str]:
    """Each file name in a campaign's tables, whether or not they are valid."""
    for key, value in tables.items():
        items = value
        if not isinstance(value, list):
            items = [value]
        for item in items:
            if isinstance(item, Mapping) and key not in ("columns", "select", "accept"):
                yield from named_files(item)
            elif isinstance(item, str) and key in _file_keys():
                yield item
            elif isinstance(item, str) and key == "visa" and not item.startswith("@"):
                yield item  # the path of a library


@cache
def _file_keys() -> frozenset[str]:
    keys = {"terrain", "land_cover"}  # names or patterns, so plain text to the schema
    for table in [schema(), *schema()["$defs"].values()]:
        parts = table.get("properties", {})
        keys |= {key for key, part in parts.items() if '"format": "path"' in json.dumps(part)}
    return frozenset(keys)
