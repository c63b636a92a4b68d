"""An NMEA file as a dated track."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from drivetest.errors import InputError
from instruments.nmea import SENTENCE, Fix, parse_sentence
from pipelines.readers.text import decode, marked_encoding, read_bytes
from pipelines.readers.track import Track

_DAY_US = 86_400_000_000


def looks_like_nmea(data: bytes) -> bool:
    head = data[:65536].replace(b"\0", b"")
    return re.search(rb"\$[A-Z]{2}(RMC|GGA|GLL),", head) is not None


def read_nmea(path: Path, notes: list[str], *, near: np.datetime64 | None = None) -> Track:
    """The track in a file. One without any date is taken to start within 12 h of `near`."""
    data = read_bytes(path)
    if marked_encoding(data):
        data = decode(data, path, notes).encode()
    return track_from(SENTENCE.findall(data), path, notes, near=near)


def track_from(
    sentences: list[bytes], path: Path, notes: list[str], *, near: np.datetime64 | None = None
) -> Track:
    parsed = [fix for fix in map(parse_sentence, sentences) if fix is not None]
    if not parsed:
        raise InputError(
            f"{path}: no NMEA sentence (RMC, GGA or GLL) with a right checksum. Check that this "
            "is the GPS log, and that it was recorded at the receiver's baud rate."
        )
    if len(parsed) < len(sentences):
        notes.append(
            f"{path.name}: {len(sentences) - len(parsed):,} of {len(sentences):,} sentences were "
            "not used, for a wrong or missing checksum or a damaged field."
        )
    fixes = pd.DataFrame(parsed, columns=Fix._fields).dropna(subset="second_of_day")
    if fixes.empty:
        raise InputError(f"{path}: the receiver never had a time or a fix. Use another GPS log.")
    fixes["time_us"] = _dated_us(fixes, path, notes, near)
    # One epoch is several sentences. If any of them calls the fix void, it is void.
    epochs = (
        fixes[fixes["has_position"]]
        .groupby("time_us")
        .agg({"latitude": "first", "longitude": "first", "valid": "all"})
    )
    position = epochs[["latitude", "longitude"]].where(epochs["valid"], axis=0)
    return Track(epochs.index.to_numpy().astype("datetime64[us]"), *position.to_numpy(float).T)


def _dated_us(
    fixes: pd.DataFrame, path: Path, notes: list[str], near: np.datetime64 | None
) -> "pd.Series[int]":
    """Count midnights along the file, then hang that count on the nearest stated date."""
    of_day_us = (fixes["second_of_day"].astype(float) * 1e6).round().astype("int64")
    midnights = np.cumsum(-np.round(of_day_us.diff().fillna(0) / _DAY_US)).astype("int64")
    # A receiver without a fix invents its date, so only valid sentences count.
    first_day = (fixes["day"].astype(float).where(fixes["valid"]) - midnights).ffill().bfill()
    if first_day.isna().all():
        if near is None:
            notes.append(f"{path.name} has no date, so its times are shown on 1970-01-01.")
            first_day[:] = 0
        else:
            notes.append(f"{path.name} has no date, so it was given that of the readings.")
            near_us = int(near.astype("datetime64[us]").astype("int64"))
            first_day[:] = round((near_us - int(of_day_us.iloc[0])) / _DAY_US)
    return (first_day.astype("int64") + midnights) * _DAY_US + of_day_us
