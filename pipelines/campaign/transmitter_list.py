"""A [[transmitter]] that names a file: one transmitter for each of its rows."""

import posixpath
from typing import Any, Self

import pandas as pd
from pydantic import model_validator

from drivetest.errors import InputError
from pipelines.campaign.service import Service
from pipelines.campaign.source import TableSource
from pipelines.campaign.transmitter import AIM_KEYS
from pipelines.readers.transmitters import COLUMNS, read_transmitters

MAX_LISTED = 200
_SAME_FREQUENCY_MHZ = 0.5  # transmitters may be offset from the raster
_PATTERN_KEYS = ("pattern_file", "vertical_pattern_file")


class TransmitterList(TableSource):
    @model_validator(mode="after")
    def _known_columns(self) -> Self:
        self.check_columns(COLUMNS)
        return self


def entries(
    source: TransmitterList,
    written: str,
    shared: dict[str, Any],
    service: Service,
    notes: list[str],
) -> dict[int, dict[str, Any]]:
    """Each row's keys, by its number. `written` is the file's name as the campaign gives it."""
    name = source.file.name
    rows = _on_the_channel(read_transmitters(source, notes), source, service, notes)
    if (again := rows.duplicated()).any():
        notes.append(f"{name}: {again.sum():,} rows repeat a transmitter, which counts once.")
        rows = rows[~again]
    if len(rows) > MAX_LISTED:
        raise InputError(
            f"{source.file}: {len(rows):,} transmitters, and the limit is {MAX_LISTED}. Choose "
            'some under [[transmitter]], as in select = { name = ["North", "South"] }.'
        )
    replaced = {"erp_kw" if key == "erp_dbw" else key for key in shared} & set(rows)
    if replaced:
        notes.append(f"{name}: the campaign's {', '.join(sorted(replaced))} replaces the list's.")
    rows = rows.drop(columns=[*replaced, "frequency_mhz", "channel"], errors="ignore")
    if "role" not in rows and "role" not in shared and len(rows) > 1:
        notes.append(f"{name} has no role column, so its {len(rows)} transmitters are all wanted.")
    folder = posixpath.dirname(written.replace("\\", "/"))
    found = {}
    for row, cells in zip(rows.index, rows.to_dict("records"), strict=True):
        entry = {str(key): value for key, value in cells.items() if pd.notna(value)}
        for key in entry.keys() & _PATTERN_KEYS:
            entry[key] = posixpath.join(folder, entry[key])
        if not (entry.keys() | shared.keys()) & set(_PATTERN_KEYS) and entry.keys() & set(AIM_KEYS):
            notes.append(f"{name}: a transmitter without a pattern radiates equally all round.")
            entry = {key: value for key, value in entry.items() if key not in AIM_KEYS}
        found[int(row)] = (
            {"name": f"{source.file.stem}, row {row}", "file": written} | entry | shared
        )
    names = [entry["name"] for entry in found.values()]
    for row, entry in found.items():
        if names.count(entry["name"]) > 1:
            entry["name"] = f"{entry['name']} (row {row})"
    return found


def _on_the_channel(
    rows: pd.DataFrame, source: TransmitterList, service: Service, notes: list[str]
) -> pd.DataFrame:
    """A national list holds every channel, and only the service's may be summed."""
    if "frequency_mhz" in rows:
        key, what = "frequency_mhz", f"{service.centre_mhz:g} MHz"
        other = (rows[key] - service.centre_mhz).abs() > _SAME_FREQUENCY_MHZ
    elif "channel" in rows and service.channel is not None:
        key, what = "channel", f"channel {service.channel}"
        numbers = pd.to_numeric(rows[key].astype(str).str.extract(r"(\d+)")[0])
        other = numbers.notna() & (numbers != int(str(service.channel).strip().rstrip("Aa")))
    elif "channel" in rows and rows["channel"].nunique() > 1:
        raise InputError(
            f"{source.file}: its transmitters are on {rows['channel'].nunique()} channels. Choose "
            "the service's under [[transmitter]], as in select = { channel = 24 }."
        )
    else:
        return rows
    if other.all():
        raise InputError(
            f"{source.file}: no transmitter is on the service's {what}. Check [service], or set "
            f'columns = {{ {key} = "" }} under [[transmitter]] to use them all the same.'
        )
    if other.any():
        notes.append(
            f"{source.file.name}: {other.sum():,} transmitters not on {what} are left out."
        )
    return rows[~other]
