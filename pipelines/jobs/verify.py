"""Whether a result is unchanged, and follows from its inputs."""

import json
import os
import re
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from drivetest import __version__
from drivetest.errors import InputError
from drivetest.extras import gis_library
from pipelines.campaign.load import campaign_file
from pipelines.common.messages import Message, message
from pipelines.common.remarks import Progress, no_progress
from pipelines.common.swap import earlier_copies
from pipelines.jobs.reproduce import figures, files
from pipelines.jobs.reproduce.figures import Difference
from pipelines.jobs.reproduce.trial import FILES, Trial
from pipelines.readers.logs.raw_records import Snapshot, now_if_intact
from pipelines.results.manifest import (
    FILE_NAME,
    REVISION,
    Manifest,
    Source,
    read_manifest,
    sha256,
    versions,
)
from pipelines.studies.load import study_file

_OF_EACH_PART = 12  # differences that are listed; the others are counted
_IN_A_MESSAGE = 3
_FIRST_WITH_FORMAT_2 = (0, 2, 0)
# Another release of these may change a report's text as it is read back.
_SET_BY = {"report.pdf": "typst", "report.html": "XStatic-Leaflet"}


@dataclass(frozen=True)
class Verification:
    """What `verify` finds."""

    differences: list[str]  # empty if all is well
    notes: list[str]
    reproduced: list[str]  # the files whose words and figures came out the same again
    not_reproduced: list[str] = field(default_factory=list)  # unchanged, but now made otherwise
    hash_only: list[str] = field(default_factory=list)  # if reproduced too: its pictures or shapes
    verdicts: list[str] = field(default_factory=list)  # each that is another today

    @property
    def confirmed(self) -> bool:
        """Whether the result is unchanged and its figures were reproduced as well."""
        return not (self.differences or self.not_reproduced)


@dataclass
class _Outcome:
    """A `Verification` while it is gathered, and before its messages are put into words."""

    differences: list[Message | InputError] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    reproduced: list[str] = field(default_factory=list)
    not_reproduced: list[str] = field(default_factory=list)
    hash_only: list[str] = field(default_factory=list)
    verdicts: list[Message] = field(default_factory=list)

    def in_words(self) -> Verification:
        return Verification(**{name: list(map(str, items)) for name, items in vars(self).items()})


def verify(
    folder: str | os.PathLike[str],
    *,
    campaigns: Sequence[str | os.PathLike[str]] = (),
    list_all: bool = False,
    run_code: bool = False,
    progress: Progress = no_progress,
) -> Verification:
    """Check every hash of a result, then make it again and compare what its files say.

    A result of this version must be reproduced. For one of an earlier version, each figure that
    differs is a note.

    Parameters
    ----------
    folder
        The results of `run`, `compare`, `predict` or `study`.
    campaigns
        Where the campaign or the study is, if it has moved. A comparison has two.
    list_all
        Whether to list every figure that differs from an earlier version's, and sum none up.
    run_code
        Whether the Python files that a study names may be run. They can do all that you can do
        on this computer, so read them first.
    progress
        Called with the name of each stage, and the share of it that is done, from 0 to 1.

    Returns
    -------
    Verification
        `.differences` is empty if nothing is wrong. `.confirmed` is true only if the figures were
        reproduced too. It also has `.notes`, the `.verdicts` that differ today, and the file names
        `.reproduced`, `.not_reproduced` and `.hash_only`.

    Raises
    ------
    InputError
        If there is no such folder, or if a study names a Python file and `run_code` is false.
    """
    result, outcome = Path(folder), _Outcome()
    if not result.is_dir():
        raise InputError(message("verify.no_folder", folder=result))
    outcome.notes += [message("verify.cut_off", copy=copy) for copy in earlier_copies(result)]
    try:
        manifest = read_manifest(result)
    except InputError as error:
        outcome.differences.append(error)
        return outcome.in_words()
    if len(manifest.campaigns) != 1 + (manifest.command == "compare"):
        outcome.differences.append(message("verify.wrong_sources", file=result / FILE_NAME))
        return outcome.in_words()
    paths = _settings_files(result, manifest, [Path(path) for path in campaigns])
    outcome.differences += _changed_outputs(result, manifest)
    for source, path in zip(manifest.campaigns, paths, strict=True):
        _check_inputs(source, path, outcome)
    if outcome.differences:
        return outcome.in_words()
    made_by, today = _builds(manifest)
    if made_by != today and not _is_earlier(made_by, today, manifest):
        outcome.differences.append(
            message("verify.cannot_check", file=result / FILE_NAME, made_by=made_by, version=today)
        )
        return outcome.in_words()
    if manifest.command == "predict":  # a missing extra is no fault of the result
        gis_library("rasterio", "Verifying a map")
    with tempfile.TemporaryDirectory() as again:
        trial = Trial(result, manifest, paths, Path(again), progress)
        if code := trial.code_files():
            if not run_code:
                raise InputError(message("verify.code_not_allowed", folder=result, files=code))
            outcome.notes.append(message("verify.code_run", files=code))
        if made_by == today:
            _reproduce(trial, outcome)
        else:
            _tell_corrections(trial, outcome, list_all)
    return outcome.in_words()


def _settings_files(result: Path, manifest: Manifest, given: list[Path]) -> list[Path]:
    """The file of each campaign, or of the study."""
    if not given:
        return [source.file(result) for source in manifest.campaigns]
    if len(given) != (count := len(manifest.campaigns)):
        raise InputError(message("verify.name_each_campaign", folder=result, count=count))
    if manifest.command == "study":
        return [study_file(path) for path in given]
    return [campaign_file(path) for path in given]


def _release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d{1,9}", version)))


def _builds(manifest: Manifest) -> tuple[str, str]:
    """The result's version and this one, with their revisions where only those tell them apart."""
    made_by = manifest.versions.get("drivetest", "")
    if made_by != __version__:
        return made_by, __version__
    return f"{made_by}+r{manifest.versions.get('revision', 1)}", f"{__version__}+r{REVISION}"


def _is_earlier(version: str, today: str, manifest: Manifest) -> bool:
    """Whether that is an earlier release, and one that could have written this manifest."""
    then = _release(version)
    first_format = manifest.format_version == 1 and manifest.command in ("run", "compare")
    possible = first_format or then >= _FIRST_WITH_FORMAT_2
    return bool(then) and then < _release(today) and possible


def _changed(path: Path, digest: str, if_missing: Message | None = None) -> Iterator[Message]:
    if not (now := sha256(path)):
        yield message("verify.missing", file=path, hint=if_missing)
    elif now != digest:
        yield message("verify.changed", file=path)


def _changed_outputs(result: Path, manifest: Manifest) -> Iterator[Message]:
    for name, digest in manifest.outputs.items():
        yield from _changed(result / name, digest)
    for name in FILES[manifest.command]:
        if name not in manifest.outputs and (result / name).exists():
            yield message("verify.no_hash", file=result / name)


def _check_inputs(source: Source, path: Path, outcome: _Outcome) -> None:
    located = [path, *(path.parent / item.path for item in source.inputs[1:])]
    for item, file in zip(source.inputs, located, strict=True):
        if item.path in source.snapshots and file.is_file():
            _check_raw_log(file, source.snapshots[item.path], outcome)
        elif item.sha256 or file.is_file():  # a map does without a file that only `run` reads
            outcome.differences += _changed(file, item.sha256, message("verify.if_moved"))


def _check_raw_log(file: Path, then: Snapshot, outcome: _Outcome) -> None:
    now = now_if_intact(file, then)
    if now and now.records > then.records:
        added = now.records - then.records
        outcome.notes.append(
            message("verify.log_grown", file=file, records=then.records, added=added)
        )
    # A log that was open may have been put in order since; any other must be as it was.
    elif not now or not (
        then.live or (now.file_sha256, now.cut_off) == (then.file_sha256, then.cut_off)
    ):
        outcome.differences.append(message("verify.changed", file=file))


def _new_raw_logs(old: Manifest, new: Manifest) -> Iterator[Message]:
    for then, now in zip(old.campaigns, new.campaigns, strict=True):
        for name in now.unnamed_logs:
            if name not in then.unnamed_logs:
                yield message("verify.new_raw_log", log=name)


def _in_campaigns(old: Manifest, new: Manifest) -> Iterator[Difference]:
    def described(source: Source) -> dict[str, Any]:
        inputs = [f"{item.path} {item.sha256}" for item in source.inputs[1:]]
        text = json.dumps({"seed": source.seed, "inputs": inputs, "settings": source.settings})
        # A file that the campaign names in full is recorded in full or not, as the run was called.
        for either in (*old.campaigns, *new.campaigns):
            text = text.replace(json.dumps(f"{either.absolute_folder}/")[:-1], '"')
        content: dict[str, Any] = json.loads(text)
        return content | {"inputs": sorted(content["inputs"])}

    for then, now in zip(old.campaigns, new.campaigns, strict=True):
        yield from figures.in_json(described(then), described(now), lambda _: False)


def _reproduce(trial: Trial, outcome: _Outcome) -> None:
    """Whoever edits a file can edit its hash too, so the files themselves are set side by side."""
    result, old = trial.result, trial.manifest
    try:
        new = trial.make_again(
            [name for name in old.exports if name != "gpkg" or find_spec("pyogrio")]
        )
    except InputError as error:
        outcome.differences.append(message("verify.cannot_remake", error=error))
        return
    outcome.notes += _new_raw_logs(old, new)
    here = versions()
    others = {
        name: message("verify.library", name=name, then=version, here=here[name])
        for name, version in old.versions.items()
        if here.get(name, version) != version
    }
    if others:
        outcome.notes.append(message("verify.other_libraries", libraries=list(others.values())))
    if faults := list(_in_campaigns(old, new)):
        outcome.differences.append(
            message("verify.wrong_campaign", file=result / FILE_NAME, faults=_brief(faults))
        )
    for name in sorted(old.outputs.keys() - new.outputs.keys()):
        if name == "coverage.gpkg" and "gpkg" in old.exports:  # the extra is not installed
            outcome.hash_only.append(name)
        else:
            outcome.differences.append(message("verify.no_such_output", file=result / name))
    data = [name for name in new.outputs if files.is_data(name)]
    _compare(trial, new, data, list(others), outcome)
    if not outcome.differences:  # wrong data would show again in every other file
        _compare(
            trial, new, [name for name in new.outputs if name not in data], list(others), outcome
        )


def _compare(
    trial: Trial, new: Manifest, names: list[str], other_libraries: list[str], outcome: _Outcome
) -> None:
    """`other_libraries` are those of which the result names another version."""
    result, old = trial.result, trial.manifest
    for name in names:
        if name not in old.outputs:
            outcome.differences.append(message("verify.no_hash", file=result / name))
        elif old.outputs[name] == new.outputs[name]:
            outcome.reproduced.append(name)
        elif not (faults := files.differences(name, result, trial.again)):
            outcome.reproduced.append(name)
            if not files.is_data(name):
                outcome.hash_only.append(name)
        elif _SET_BY.get(name) in other_libraries:
            outcome.not_reproduced.append(name)
            outcome.notes.append(
                message(
                    "verify.set_otherwise", library=_SET_BY[name], file=name, faults=_brief(faults)
                )
            )
        else:
            outcome.differences.append(
                message("verify.does_not_follow", file=result / name, faults=_brief(faults))
            )


def _brief(differences: list[Difference]) -> list[Message]:
    faults = [difference.fault for difference in differences[:_IN_A_MESSAGE]]
    if (more := len(differences) - _IN_A_MESSAGE) > 0:
        faults.append(message("verify.and_more", count=more))
    return faults


def _tell_corrections(trial: Trial, outcome: _Outcome, list_all: bool) -> None:
    """An earlier version's figures need not be today's, so what differs is told, not refused."""
    result, old = trial.result, trial.manifest
    outcome.differences += files.contradictions(result, old)
    data = sorted(filter(files.is_data, old.outputs), key=lambda name: name != files.SUMMARY)
    outcome.hash_only += [name for name in old.outputs if name not in data]
    made_by, today = _builds(old)
    both = message("verify.versions", made_by=made_by, version=today)
    try:
        new = trial.make_again([])
    except InputError as error:
        outcome.not_reproduced += data
        outcome.notes.append(message("verify.refused_today", versions=both, error=error))
        return
    outcome.notes += _new_raw_logs(old, new)
    changes, added = [], 0
    for name in data:
        differences = [Difference(name, message("difference.file_gone", file=name))]
        if name in new.outputs:
            differences = files.differences(name, result, trial.again)
        faults = [difference for difference in differences if not difference.added]
        added += len(differences) - len(faults)
        changes += faults
        if faults:
            outcome.not_reproduced.append(name)
        else:
            outcome.reproduced.append(name)
    changes += [difference for difference in _in_campaigns(old, new) if not difference.added]
    if changes:
        outcome.notes.append(message("verify.differs_today", versions=both))
    else:
        outcome.notes.append(message("verify.same_today", versions=both))
    outcome.verdicts += _listed([item for item in changes if item.part == files.VERDICTS], True)
    outcome.notes += outcome.verdicts
    outcome.notes += _listed([item for item in changes if item.part != files.VERDICTS], list_all)
    if added:
        outcome.notes.append(message("verify.keys_added", count=added))


def _listed(changes: list[Difference], list_all: bool) -> Iterator[Message]:
    seen: Counter[str] = Counter()
    for change in changes:
        seen[change.part] += 1
        if list_all or seen[change.part] <= _OF_EACH_PART:
            yield message("verify.correction", fault=change.fault)
    more = [
        message("verify.count_in_part", count=count - _OF_EACH_PART, part=part)
        for part, count in seen.items()
        if count > _OF_EACH_PART
    ]
    if more and not list_all:
        yield message("verify.more_corrections", counts=more)
