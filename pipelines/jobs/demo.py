"""The main job on the bundled, simulated campaign."""

import os
import shutil
from pathlib import Path

from pipelines.jobs.run import Result, run
from pipelines.remarks import Progress, no_progress


def sample_folder(name: str) -> Path:
    """A wheel holds the samples inside this package, a checkout beside it."""
    package = Path(__file__).parents[1]
    installed = package / "sample_data" / name
    return installed if installed.is_dir() else package.parent / "sample_data" / name


def demo(out: str | os.PathLike[str] | None = None, *, progress: Progress = no_progress) -> Result:
    """Run the demo. With `out`, write the results there, and the inputs to its `campaign`."""
    sample = sample_folder("hilltown")
    result = run(sample, out, progress=progress)
    if out is not None and not (copy := Path(out, "campaign")).exists():
        shutil.copytree(sample, copy, copy_function=shutil.copyfile)
    return result
