"""Which files of a folder are its traces."""

import re
from pathlib import Path

from drivetest.errors import InputError

MAX_TRACES = 500_000
# What an analyser, Windows or a campaign leaves beside the traces.
_BESIDE = re.compile(
    r"^[.~]|\.(png|jpe?g|bmp|gif|wmf|emf|pdf|set|sta|state|dfl|db|ini|toml|md|gpx|nmea)$", re.I
)


def trace_files(folder: Path, gps: Path | None) -> tuple[list[Path], list[Path]]:
    """The traces in the order of their names, with 9 before 10; and what else is there."""
    try:
        entries = list(folder.iterdir())
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be read ({error.strerror}). Check its permissions."
        ) from None
    if len(entries) > MAX_TRACES:
        raise InputError(f"{folder}: more than {MAX_TRACES:,} files. Split it into several logs.")
    entries.sort(key=lambda path: (re.sub(r"\d+", lambda n: n[0].zfill(20), path.name), path.name))
    traces: list[Path] = []
    others: list[Path] = []
    for path in entries:
        if not (gps and path.name == gps.name and path.resolve() == gps.resolve()):
            (others if _BESIDE.search(path.name) or not path.is_file() else traces).append(path)
    return traces, others
