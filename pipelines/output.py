"""Writing a folder of results whole or not at all."""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from drivetest.errors import InputError

Writer = Callable[[BinaryIO], object]


def as_bytes(data: dict[str, Any]) -> bytes:
    """The content of a JSON file."""
    return (json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse, before any long work, a folder that the results cannot go into."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: this is a file. Name a folder for the results.")
    evidence = [path for path in inputs if path.exists()]
    for target in (folder / name for name in names):
        if target.is_dir():
            raise InputError(f"{target}: this is a folder. Move it, or put the results elsewhere.")
        if target.exists() and any(target.samefile(path) for path in evidence):
            raise InputError(f"{target}: a result would replace this input. Choose another folder.")


def write_files(
    folder: Path,
    writers: Mapping[str, Writer],
    *,
    seal: Callable[[Path], Mapping[str, Writer]] | None = None,
    remove: Iterable[str] = (),
) -> None:
    """Write every file beside its place, then swap them all in. A failure undoes everything.

    `seal` sees the folder of finished files, and gives those that are to describe them.
    """
    created = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
    staging = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        with ThreadPoolExecutor() as pool:
            list(pool.map(_write, [staging / name for name in writers], writers.values()))
        last = seal(staging) if seal else {}
        for name, write in last.items():
            _write(staging / name, write)
        _swap(staging, folder, [*writers, *last], remove)
        created = []
    except OSError as error:
        raise InputError(
            f"{folder}: the results cannot be written ({error.strerror or error}), and nothing "
            "was changed. Close any program that has them open, and check permissions and space."
        ) from None
    finally:
        if staging is not None:
            shutil.rmtree(staging, ignore_errors=True)
        for path in created:
            with suppress(OSError):
                path.rmdir()


def _write(path: Path, write: Writer) -> None:
    with path.open("wb") as file:
        write(file)
        file.flush()
        os.fsync(file.fileno())


def _swap(staging: Path, folder: Path, names: list[str], remove: Iterable[str]) -> None:
    # All the old files go before a new one comes, so even a power cut never mixes two runs.
    moves = [(folder / n, staging / f"{n}.old") for n in (*names, *remove) if (folder / n).exists()]
    moves += [(staging / name, folder / name) for name in names]
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
