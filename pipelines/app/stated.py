"""What a log says of its service and its transmitter, so that the user need not type it again."""

import re
from contextlib import suppress

import pyarrow.compute as pc

from pipelines.app.columns import Column
from pipelines.app.editor import Edit
from pipelines.app.tables import Tables
from pipelines.readers.radio.list_channels import frequency_unit
from pipelines.readers.radio.list_columns import transmitter_column
from pipelines.readers.tables.cells import Table
from pipelines.readers.tables.names import MHZ_PER, unit_of

Site = dict[str, str | float]  # keys of [[transmitter]]

_LOWEST_MHZ, _HIGHEST_MHZ = 30, 3000  # in no other unit is such a number a broadcast's frequency
_OF_THE_TRANSMITTER = re.compile(r"(?:tx|transmitter)[ _.-]+(.+)", re.I)
_NAMES = ("id", "name")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def tuning(tables: Tables, column: Column, value: str) -> list[Edit]:
    """Rows that are chosen by their frequency also give it to a lone service that has none."""
    service = tables.get("service", {})
    if not isinstance(service, dict) or service.keys() & {"frequency_mhz", "channel"}:
        return []
    if column.quantity == "frequency":
        with suppress(ValueError):
            mhz = round(float(value) * MHZ_PER[frequency_unit(column.header) or "mhz"], 6)
            if _LOWEST_MHZ <= mhz <= _HIGHEST_MHZ:
                return [Edit(("service", "frequency_mhz"), mhz)]
    return []


def site_in(table: Table) -> Site | None:
    """The one transmitter that all rows name, in columns such as Tx_lat and Tx_lon.

    The power is left to the user: a log seldom says whether it is the e.r.p., or in which unit.
    So is a height that may be above the sea, or in feet.
    """
    site: Site = {}
    for index, cells in enumerate(table.columns):
        header = table.header(index)
        named = _OF_THE_TRANSMITTER.fullmatch(header)
        if not named or len(distinct := pc.unique(cells)) != 1:
            continue
        cell, key = distinct[0].as_py() or "", transmitter_column(named[1])
        is_mast = "antenna" in header.lower() and unit_of(header) in ("", "m")
        wanted = key in ("latitude", "longitude") or (key == "height_m" and is_mast)
        if named[1].lower() in _NAMES and cell:
            site["name"] = cell
        elif key and wanted and _PLAIN_NUMBER.fullmatch(cell):
            site[key] = float(cell)
    if not site.keys() >= {"latitude", "longitude"}:
        return None
    return site
