"""Whether a result is unchanged, and follows from its inputs."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from drivetest.errors import InputError
from pipelines.campaign.load import campaign_file
from pipelines.jobs.compare_campaigns import compare_campaigns
from pipelines.jobs.run import run
from pipelines.manifest import Manifest, read_manifest, sha256, versions
from pipelines.remarks import Progress, no_progress

_DATA = ("points.csv", "sites.csv", "pairs.csv", "cells.csv", "summary.json")


@dataclass(frozen=True)
class Verification:
    differences: list[str]  # empty if all is well
    notes: list[str]
    reproduced: list[str]  # the files that came out the same again


def verify(
    folder: str | os.PathLike[str],
    *,
    campaigns: Sequence[str | os.PathLike[str]] = (),
    progress: Progress = no_progress,
) -> Verification:
    """Check every hash, then make the result again. `campaigns` says where moved inputs are."""
    result = Path(folder)
    if not result.is_dir():
        raise InputError(f"{result}: no such folder. Name the folder that --out named.")
    try:
        manifest = read_manifest(result)
    except InputError as error:
        return Verification([str(error)], [], [])
    paths = [campaign_file(Path(path)) for path in campaigns]
    paths = paths or [source.file(result) for source in manifest.campaigns]
    if len(paths) != (needed := 1 + (manifest.command == "compare")):
        raise InputError(f"{result}: it comes from {needed} campaigns. Name each with --campaign.")
    recorded = {result / name: digest for name, digest in manifest.outputs.items()}
    differences = _changed(recorded, "")
    for source, path in zip(manifest.campaigns, paths, strict=False):
        own, *others = source.inputs
        inputs = {path: own.sha256} | {path.parent / item.path: item.sha256 for item in others}
        differences += _changed(inputs, " If the campaign has moved, name it with --campaign.")
    if differences:
        return Verification(differences, [], [])
    # Without the extra, a GeoPackage is checked by its hash alone.
    exports = [name for name in manifest.exports if name != "gpkg" or find_spec("pyogrio")]
    with tempfile.TemporaryDirectory() as again:
        try:
            if manifest.command == "run":
                run(paths[0], again, export=exports, progress=progress)
            else:
                before, after = paths
                compare_campaigns(
                    before, after, again, same_chain=manifest.same_chain, progress=progress
                )
        except InputError as error:
            return Verification([f"The result cannot be made again: {error}"], [], [])
        return _compared(result, manifest, read_manifest(Path(again)))


def _changed(digests: dict[Path, str], if_missing: str) -> list[str]:
    return [
        f"{path}: changed since the result was made." if found else f"{path}: missing.{if_missing}"
        for path, digest in digests.items()
        if (found := sha256(path)) != digest or not found
    ]


def _compared(result: Path, old: Manifest, new: Manifest) -> Verification:
    """Whoever edits a file can edit its hash too, so the files themselves are set side by side."""
    now = versions()
    others = [f"{k} {v} (here {now[k]})" for k, v in old.versions.items() if now.get(k, v) != v]
    names = [name for name in new.outputs if name in _DATA or not others]
    same = [name for name in names if sha256(result / name) == new.outputs[name]]
    fault = (
        "cannot be made again with these versions" if others else "does not follow from the inputs"
    )
    differences = [f"{result / name}: {fault}." for name in names if name not in same]
    for then, again in zip(old.campaigns, new.campaigns, strict=False):
        told = (then.seed, then.inputs[1:], then.settings if not others else None)
        if told != (again.seed, again.inputs[1:], again.settings if not others else None):
            differences.append(f"{result / 'manifest.json'}: does not describe its campaign.")
    notes = []
    if others:
        notes.append(
            f"The result was made with {', '.join(others)}. So its reports and exports were "
            "checked by their hashes only, and its data may need those versions to reproduce."
        )
    return Verification(differences, notes, same)
