"""Putting a file into the folder: whole or not at all, and never in another's place."""

import filecmp
import os
import re
import secrets
import shutil
from collections.abc import AsyncIterator
from itertools import count
from pathlib import Path

from starlette.concurrency import run_in_threadpool

from drivetest.errors import InputError
from pipelines.app.folder import RESULTS, Folder
from pipelines.common.messages import message
from pipelines.readers.tables.text import MAX_BYTES

MOST_BYTES = MAX_BYTES  # no longer table can be read
_NAME = re.compile(r'[^./\\<>"|?*][^/\\<>"|?*]*')  # what every file system takes, and not hidden
_LONGEST_NAME = 200  # in bytes
_PARTIAL = ".drivetest.upload-"


async def receive(folder: Folder, name: str, parts: AsyncIterator[bytes], size: int) -> str:
    """Store `parts`, which are said to have `size` bytes. Returns the name that the file got.

    That is another name if a different file has this one.
    """
    if not _NAME.fullmatch(name) or len(name.encode(errors="replace")) > _LONGEST_NAME:
        raise InputError(message("app.bad_name", name=name))
    folder.inside(name)
    if MOST_BYTES >= size > shutil.disk_usage(folder.root).free:
        raise InputError(message("app.disk_full", name=name))
    partial = folder.root / f"{_PARTIAL}{secrets.token_hex(8)}"
    try:
        with partial.open("xb") as file:
            async for part in parts:
                await run_in_threadpool(file.write, part)
            file.flush()
            await run_in_threadpool(os.fsync, file.fileno())
        return await run_in_threadpool(_settle, partial, name)
    finally:
        partial.unlink(missing_ok=True)


def _settle(partial: Path, name: str) -> str:
    stem, dot, ending = name.partition(".")
    numbered = (f"{stem}-{number}{dot}{ending}" for number in count(2))
    while True:
        target = partial.with_name(name)
        if name.lower() != RESULTS:
            if _claimed(partial, target):
                return name
            if not target.is_symlink() and filecmp.cmp(partial, target, shallow=False):
                return name
        name = next(numbered)


def _claimed(partial: Path, target: Path) -> bool:
    """Unlike a rename, a link fails if the name is taken."""
    try:
        os.link(partial, target)
    except FileExistsError:
        return False
    except OSError:  # a memory stick has no links
        try:
            target.touch(exist_ok=False)
        except FileExistsError:
            return False
        partial.replace(target)
    return True
