"""The main job on the bundled, simulated campaign."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import BinaryIO

from drivetest.errors import InputError
from pipelines.campaign.load import campaign_file
from pipelines.common.messages import check_language, message
from pipelines.common.output import clear_remains, write_files
from pipelines.common.remarks import Progress, no_progress
from pipelines.common.samples import sample_folder
from pipelines.jobs.run import Result, run, run_into
from pipelines.results.manifest import sha256


def demo(
    out: str | os.PathLike[str] | None = None,
    *,
    fixed: bool = False,
    multiplexes: bool = False,
    export: Sequence[str] = (),
    language: str | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Evaluate the bundled, simulated campaign.

    Parameters
    ----------
    out
        The folder for the results. The campaign's own files are copied into a subfolder of it.
        Without it, nothing is written.
    fixed
        Take the campaign of fixed points instead of the drive.
    multiplexes
        Take the drive that measured three multiplexes instead.
    export
        Further formats to write, as for `run`.
    language
        The language of the report: "en", "ar", "fr" or "es". By default it is English.
    progress
        Gets the name of each stage, and how much of it is done, from 0 to 1.

    Returns
    -------
    Result
        The readings and the summary.
    """
    check_language(language)
    if fixed and multiplexes:
        raise InputError(message("services.one_demo"))
    sample = sample_folder("hilltown")
    if multiplexes:
        sample = sample_folder("multiplexes")
    if fixed:
        sample = sample_folder("riverside")
    if out is None:
        return run(sample, export=export, progress=progress)
    copy = inputs_folder(Path(out), fixed, multiplexes)
    clear_remains(copy)
    absent = not copy.exists() or (copy.is_dir() and not any(copy.iterdir()))
    # The manifest points to the copy, unless the user has since edited that.
    edited = not absent and any(sha256(f) != sha256(copy / f.name) for f in sample.iterdir())
    home = None
    if not edited:
        home = copy
    result = run_into(campaign_file(sample), Path(out), export, progress, home, language=language)
    if absent:
        write_files(copy, {file.name: partial(_copy, file) for file in sample.iterdir()})
    return result


def inputs_folder(out: Path, fixed: bool, multiplexes: bool = False) -> Path:
    """Where the demo puts its campaign, for the user to copy and edit."""
    if fixed:
        return out / "campaign-fixed"
    if multiplexes:
        return out / "campaign-multiplexes"
    return out / "campaign"


def _copy(source: Path, target: BinaryIO) -> None:
    target.write(source.read_bytes())
