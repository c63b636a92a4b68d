"""The logs of rtl_power, soapy_power and hackrf_sweep: a row for each hop of each sweep.

A log is read twice, a block at a time: first for the hops that it has, and then for their levels.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from drivetest.arrays import Bools, Floats, Ints
from drivetest.errors import InputError
from pipelines.common.account import Entry
from pipelines.common.flags import Flag
from pipelines.common.messages import Message, message
from pipelines.common.once import once
from pipelines.common.quantities import TRACE
from pipelines.readers.spectra.header import Header, settings_in
from pipelines.readers.spectra.hops import FIELDS, MOST_COMMENTS, ROW, Hops, read_hops, whole_sweeps
from pipelines.readers.spectra.vocabulary import Role
from pipelines.readers.tables.cells import NUMBER, Table, matches, name_rows, plain_numbers
from pipelines.readers.tables.detectors import detector_flags
from pipelines.readers.tables.text import MAX_BYTES

Band = tuple[float, float]  # in MHz

_GAP = r"(?i)^([-+]?(nan|inf|1\.#[a-z0-9]+|nan\(ind\)))?$"
_USED_AS = ("date", "time", "frequency", "frequency", "resolution bandwidth", None)
_MOST_SPARE = 3
_KIND = ["low_mhz", "high_mhz", "more"]
_TALLY = {"width_mhz": "first", "bins": "first", "rows": "sum", "bytes": "sum"}


@dataclass(frozen=True)
class Sweeps:
    """Spectra over the same frequencies, one after another: those of a log, or of a part of it."""

    starts: Table  # the date and time of each sweep's first row
    frequency_mhz: Floats  # the bins' centres, rising
    level_db: Floats  # a row for each sweep; NaN in a gap
    bin_khz: float
    account: tuple[Entry, ...] = ()  # of the log up to here, as is `elsewhere`
    flags: Flag = Flag.UNCALIBRATED
    elsewhere: int = 0  # sweeps that do not reach the band that was asked for
    of_an_analyser: bool = False  # its levels are dBm, but its RBW is not the bins' width


class _Levels(NamedTuple):
    """The levels of some rows, end to end."""

    row: Ints  # of each level, among those rows
    place: Ints  # its bin in that row
    level_db: Floats
    short: Bools  # for each row, whether it was cut short


def looks_like_sweeps(head: str) -> bool:
    """Under a header of names, the same fields are an ordinary log."""
    first = re.search(r"^[^#\n].*", head, re.M)
    return first is not None and ROW.match(first[0].replace('"', "")) is not None


class _Contents(NamedTuple):
    """What the first reading of a log finds."""

    kinds: pd.DataFrame  # of row, as they first come; `more` is its levels less its bins
    comments: list[str]
    last_row: int


class _Layout(NamedTuple):
    """The hops that are read, rising, with their bins end to end."""

    low_mhz: Floats
    bins: Ints  # as the frequencies state them
    spare: int  # more than those
    order: Ints  # the bins that are kept, rising
    frequency_mhz: Floats  # of those


def read_sweeps(path: Path, notes: list[Message]) -> Sweeps:
    """Every sweep at once."""
    too_large = InputError(message("text.too_large", file=path, limit_mib=MAX_BYTES / 2**20))
    if path.stat().st_size > MAX_BYTES:
        raise too_large
    parts, size = [], 0
    for part in sweeps_in_parts(path, notes):
        parts.append(part)
        if (size := size + part.level_db.nbytes) > 2 * MAX_BYTES:  # it was packed
            raise too_large
    starts = Table.joined([part.starts for part in parts])
    return replace(parts[-1], starts=starts, level_db=np.vstack([p.level_db for p in parts]))


def sweeps_in_parts(
    path: Path, notes: list[Message], band_mhz: Band | None = None
) -> Iterator[Sweeps]:
    """A few sweeps at a time, or none, with only their hops that reach into `band_mhz`."""
    kinds, comments, last_row = once(("hops", path), lambda own: _contents(path, own), notes)
    header = Header(settings_in(comments))
    flags = Flag.UNCALIBRATED | detector_flags(header.text(Role.DETECTOR), header.text(Role.MODE))
    near = kinds[_reach(kinds["low_mhz"].to_numpy(), kinds["high_mhz"].to_numpy(), band_mhz)]
    if band_mhz is not None and near.empty:
        raise InputError(
            message(
                "sweeps.miss_channel",
                file=path,
                low_mhz=kinds["low_mhz"].min(),
                high_mhz=kinds["high_mhz"].max(),
                centre_mhz=sum(band_mhz) / 2,
            )
        )
    most_bins = 4 * near["bytes"].sum() + 2**16
    if near.drop_duplicates("low_mhz")["bins"].sum() > most_bins:
        raise InputError(message("sweeps.mostly_gaps", file=path))
    layout, bin_khz = _layout(near), 1000 * float(near["width_mhz"].iloc[0])
    bins = int((layout.bins + layout.spare).sum())
    account = _account(header, kinds["rows"].sum() - near["rows"].sum(), bins - len(layout.order))
    # A logger may have written on since the first reading.
    blocks = (hops.keep(hops.fields.rows <= last_row) for hops in read_hops(path, []))
    count = elsewhere = gaps = 0
    short_rows = []
    for every, number in whole_sweeps(takewhile(len, blocks), kinds["low_mhz"].min()):
        wanted = _reach(every.low_mhz, every.high_mhz, band_mhz)
        hops, begins = every.keep(wanted), np.diff(number[wanted], prepend=-1) > 0
        count += int(begins.sum())
        elsewhere += int(number[-1] + 1 - begins.sum())
        if count * bins > most_bins:
            raise InputError(message("sweeps.mostly_gaps", file=path))
        level_db, short = _side_by_side(hops, begins, layout)
        gaps += int(np.isnan(level_db).sum())
        short_rows.append(hops.fields.rows[short])
        total = Entry("rows", f"{near['rows'].sum():,} hops", f"{count:,} sweeps")
        spectra = layout.frequency_mhz, level_db[:, layout.order], bin_khz
        yield Sweeps(hops.fields.keep(begins), *spectra, (*account, total), flags, elsewhere)
    if len(rows := np.concatenate(short_rows)):
        notes.append(message("sweeps.short_rows", file=path.name, rows=name_rows(rows)))
    if gaps:
        notes.append(message("sweeps.gaps", file=path.name, count=gaps, total=count * bins))


def _account(header: Header, hops_outside: int, bins_doubled: int) -> list[Entry]:
    account = [
        *header.account(),
        *(Entry("column", *entry) for entry in zip(FIELDS, _USED_AS, strict=True)),
        Entry("column", "levels", "levels"),
    ]
    if hops_outside:
        account.append(Entry("rows", f"{hops_outside:,} hops outside the channel"))
    if bins_doubled:
        doubled = f"{bins_doubled:,} bins of each sweep that another hop holds too"
        account.append(Entry("column", doubled))
    return account


def _reach(low_mhz: Floats, high_mhz: Floats, band_mhz: Band | None) -> Bools:
    if band_mhz is None:
        return np.ones(len(low_mhz), bool)
    return (high_mhz > band_mhz[0]) & (low_mhz < band_mhz[1])


def _contents(path: Path, notes: list[Message]) -> _Contents:
    tallies: list[pd.DataFrame] = []
    comments: dict[str, None] = {}
    first_mhz, last_row = 0.0, 0
    for hops in read_hops(path, notes):
        low, high, width = hops.low_mhz, hops.high_mhz, hops.width_mhz
        sound = (low >= 0) & (high > low) & (high < 1e6) & (width > 1e-9)
        hops.fields.refuse(~sound | (width > 2 * (high - low)), 4, message("sweeps.bin_width"))
        first_mhz, last_row = first_mhz or width[0], int(hops.fields.rows[-1])
        changed = np.abs(width / first_mhz - 1) > 0.01
        hops.fields.refuse(changed, 4, message("sweeps.bin_width_changes"))
        bins, levels = hops.bins(), np.asarray(pc.count_substring(hops.levels, hops.mark)) + 1
        rows = pd.DataFrame(
            {
                "low_mhz": low,
                "high_mhz": high,
                "more": (levels - bins).clip(-1, _MOST_SPARE + 1),
                "width_mhz": width,
                "bins": bins,
                "rows": 1,
                "bytes": np.asarray(pc.binary_length(hops.levels), np.int64) + 8,
            }
        )
        tallies.append(_tally(rows))
        if len(comments) < MOST_COMMENTS:
            comments |= dict.fromkeys(hops.fields.preamble)
    return _Contents(_tally(pd.concat(tallies)), list(comments)[:MOST_COMMENTS], last_row)


def _tally(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby(_KIND, sort=False).agg(_TALLY).reset_index()


def _layout(kinds: pd.DataFrame) -> _Layout:
    hops = kinds.drop_duplicates("low_mhz").sort_values("low_mhz")
    low, high, width = (hops[name].to_numpy() for name in ("low_mhz", "high_mhz", "width_mhz"))
    stated, spare = hops["bins"].to_numpy(), _spare_bins(kinds)
    bins, edge_mhz = stated + spare, low
    if spare:
        edge_mhz = (low + high - bins * width) / 2
    hop = np.repeat(np.arange(len(bins)), bins)
    place = np.arange(len(hop)) - (np.cumsum(bins) - bins)[hop]
    frequency_mhz = edge_mhz[hop] + (place + 0.5) * width[hop]
    kept = np.flatnonzero(_nearest_hop(frequency_mhz, bins, float(kinds["width_mhz"].iloc[0])))
    order = kept[np.argsort(frequency_mhz[kept], kind="stable")]
    return _Layout(low, stated, spare, order, frequency_mhz[order])


def _spare_bins(kinds: pd.DataFrame) -> int:
    """How many more bins a row holds than its two frequencies say.

    With a crop, rtl_power rounds down both the width that it states and the number of bins that it
    cuts from each side. One or two more are left, about the same centre. It then repeats the last.
    """
    likely = kinds[kinds["more"].between(0, _MOST_SPARE)]
    rows = np.bincount(likely["more"], likely["rows"], minlength=1)
    return max(int(rows.argmax()) - 1, 0)


def _side_by_side(hops: Hops, begins: Bools, layout: _Layout) -> tuple[Floats, Bools]:
    """A row of levels for each sweep, and the hops that were cut short."""
    hop = np.searchsorted(layout.low_mhz, hops.low_mhz).clip(max=len(layout.bins) - 1)
    changed = (hops.bins() != layout.bins[hop]) | (hops.low_mhz != layout.low_mhz[hop])
    hops.fields.refuse(changed, 3, message("sweeps.hop_changes"))
    bins, sweep = layout.bins + layout.spare, np.cumsum(begins) - 1
    level_db = np.full((begins.sum(), bins.sum()), np.nan)
    start = sweep * bins.sum() + (np.cumsum(bins) - bins)[hop]
    row, place, levels, short = _levels(hops, bins[hop])
    level_db.ravel()[start[row] + place] = levels
    return level_db, short


def _nearest_hop(frequency_mhz: Floats, bins: Ints, width_mhz: float) -> Bools:
    """Where hops overlap, each keeps the bins on its own side of the overlap's middle."""
    ends = np.cumsum(bins)
    middle_mhz = (frequency_mhz[ends[:-1] - 1] + frequency_mhz[ends[:-1]]) / 2
    lowest_mhz = np.repeat(np.r_[-np.inf, middle_mhz], bins) - width_mhz / 2
    highest_mhz = np.repeat(np.r_[middle_mhz, np.inf], bins) + width_mhz / 2
    return np.asarray((frequency_mhz > lowest_mhz) & (frequency_mhz < highest_mhz))


def _levels(hops: Hops, bins: Ints) -> _Levels:
    lists = pc.split_pattern(hops.levels, hops.mark)
    counts = np.asarray(pc.list_value_length(lists))
    row = np.repeat(np.arange(len(counts)), counts)
    cells = pc.utf8_trim_whitespace(lists.flatten())
    if hops.mark != "," or not pc.all(pc.string_is_ascii(hops.levels)).as_py():
        cells = plain_numbers(cells)
    bad = counts > bins + 1  # rtl_power writes its last bin twice
    try:
        levels = np.array(pc.cast(cells, pa.float64()))
    except pa.ArrowInvalid:
        number = matches(cells, f"^{NUMBER}$")
        bad[row[~number & ~matches(cells, _GAP)]] = True
        levels = np.array(pc.cast(pc.if_else(number, cells, "nan"), pa.float64()))
    if bad.any():
        first = hops.fields.rows[bad.argmax()]
        raise InputError(message("sweeps.bad_levels", file=hops.fields.path, row=first))
    place = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
    short = counts < bins
    levels[~TRACE.inside(levels) | (short[row] & (place == counts[row] - 1))] = np.nan
    keep = place < bins[row]
    return _Levels(row[keep], place[keep], levels[keep], short)
