"""The hashes of a result's inputs and figures. With these, a signature covers the data too."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple

from pipelines.common.language import _
from pipelines.report.blocks import Block, heading, paragraph, table
from pipelines.results.manifest import Source


class Hashed(NamedTuple):
    """An input as the reader knows it, and its SHA-256."""

    name: str
    sha256: str


def input_hashes(source: Source, settings_name: str = "") -> list[Hashed]:
    """The hashes that the manifest records of one source.

    The settings' file is called `settings_name` and the others by their names without a folder,
    so that the report stays the same when the files are moved.
    """
    settings, *others = source.inputs
    hashes = [Hashed(settings_name or _("The campaign's settings"), settings.sha256)]
    hashes += [Hashed(_file_name(item.path), item.sha256) for item in others if item.sha256]
    for path, snapshot in source.snapshots.items():
        name = _("{file}, records 1 to {last}", file=_file_name(path), last=snapshot.records)
        hashes.append(Hashed(name, snapshot.records_sha256))
    return hashes


def integrity(inputs: Iterable[Hashed], summary_json: bytes, seed: int) -> list[Block]:
    """The section "Integrity". `summary_json` is the content of summary.json, byte for byte."""
    rows = [*inputs, Hashed("summary.json", hashlib.sha256(summary_json).hexdigest())]
    return [
        heading(_("Integrity")),
        table([_("File"), "SHA-256"], rows, "wc"),
        paragraph(
            _(
                "The seed is {seed}. manifest.json also holds the settings, the versions and the "
                "hash of every result. “drivetest verify” checks them and makes the result again.",
                seed=seed,
            ),
            "note",
        ),
    ]


def _file_name(path: str) -> str:
    return path.rpartition("/")[2]
