"""A first look at each file of a campaign, before the campaign is complete."""

import json
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from drivetest.arrays import Floats, floats
from drivetest.errors import InputError
from pipelines.app.columns import Column, describe, open_table, quantities_in
from pipelines.app.editor import Place
from pipelines.app.folder import Folder, named_files
from pipelines.app.stated import Site, site_in
from pipelines.app.tables import Tables, at, each
from pipelines.campaign.load import FILE_NAME, services_of
from pipelines.campaign.log import Log
from pipelines.campaign.transmitter_list import TransmitterList
from pipelines.campaign.validation import validated
from pipelines.common import flags
from pipelines.common.account import Entry
from pipelines.common.doubts import Doubt
from pipelines.common.messages import Message, message
from pipelines.common.once import sharing
from pipelines.readers.gis.areas import read_areas
from pipelines.readers.iq.files import holds_recordings
from pipelines.readers.logs.layout import log_form
from pipelines.readers.logs.log import LogData
from pipelines.readers.logs.raw_log import read_any_log
from pipelines.readers.logs.raw_records import is_sqlite
from pipelines.readers.radio.transmitters import read_transmitters
from pipelines.readers.tables import columns
from pipelines.readers.tables.positions import has_positions, read_positions
from pipelines.readers.tables.source import TableSource
from pipelines.readings.checks.log import check_readings
from pipelines.readings.own_logs import read_for, share_logs
from pipelines.readings.record import placed

_MOST_DOTS = 4000
_MOST_KEPT = 200
_OUTLINE_DEG = 2e-5  # about 2 m


@dataclass
class Preview:
    """What could be made of the file that one table names."""

    refusal: InputError | None = None
    doubts: list[Doubt] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    count: int | None = None  # of readings, transmitters or areas
    unit: str = ""  # of the levels
    service: str = ""  # whose readings they are, if the campaign has several
    simulated: bool = False
    site: Site | None = None  # the transmitter that a log names
    # For the map: [latitude, longitude, level or name], and named GeoJSON geometries.
    dots: list[list[Any]] = field(default_factory=list)
    outlines: list[dict[str, Any]] = field(default_factory=list)


class Previews:
    """Each file is read again only when it, or what the campaign says of it, has changed."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._turn = folder, threading.Lock()
        self._kept: dict[str, Preview] = {}

    def of(self, tables: Tables, place: Place) -> Preview:
        """The preview of a [[log]], a list under [[transmitter]], or an obligation's area."""
        keys, look = _LOOKS[str(place[0])]
        needed = {key: value for key, value in at(tables, place).items() if keys(key)}
        reduced: dict[str, Any] = {str(place[0]): needed}
        if place[0] == "log":
            reduced |= _context(tables, self._folder)
        try:
            self._folder.confine(reduced)
        except InputError as error:
            return Preview(error)
        except OSError as error:
            return Preview(InputError(message("command.file_error", error=error)))
        stamps = list(map(self.stamp, named_files(reduced)))
        key = json.dumps([reduced, stamps], default=str)
        with self._turn:
            if key not in self._kept:
                preview = Preview()
                try:
                    look(preview, reduced, self._folder)
                except InputError as error:
                    preview.refusal = InputError(*error.args)  # without the frames' tables
                except OSError as error:
                    preview.refusal = InputError(message("command.file_error", error=error))
                except Exception as error:  # the page must still show the other files
                    fault = message(
                        "command.our_fault", kind=type(error).__name__, error=str(error)
                    )
                    preview.refusal = InputError(fault)
                self._kept = dict([*self._kept.items(), (key, preview)][-_MOST_KEPT:])
            return self._kept[key]

    def stamp(self, name: str) -> tuple[int, int] | None:
        """Changes when the file does."""
        with suppress(InputError, OSError):
            status = self._folder.inside(name).stat()
            return status.st_mtime_ns, status.st_size
        return None


def with_files(tables: Tables) -> list[Place]:
    """The tables that have a preview."""
    named = (("log", "file"), ("transmitter", "file"), ("obligation", "area"))
    return [place for name, key in named for place, table in each(tables, name) if key in table]


def _context(tables: Tables, folder: Folder) -> dict[str, Any]:
    """What else the reading of a log depends on, once that is valid."""
    context = {key: tables[key] for key in ("service", "accept") if key in tables}
    try:
        services_of(context, folder.campaign, [])
    except InputError:
        return {"accept": at(tables, ["accept"])}
    return context


def _log(preview: Preview, reduced: Tables, folder: Folder) -> None:
    log = validated(Log, reduced["log"], FILE_NAME, folder.root)
    folder.require_all_within(log.files())
    account: tuple[Entry, ...] = ()
    try:
        data = _read(log, reduced, folder, preview)
        rows, account = data.rows, data.account
        flags.add(rows, flags.Flag.NO_LEVEL, rows[data.level].isna().to_numpy())
        checked = check_readings(rows, data.level, log, log.file.name, at(reduced, ["accept"]))
        preview.doubts, preview.warnings = [*data.doubts, *checked], list(data.warnings)
        preview.count, preview.simulated = len(rows), data.simulated
        preview.unit = columns.UNITS[data.level]
        rows = rows[placed(rows)]
        preview.dots = _dots(*(floats(rows[key]) for key in ("latitude", "longitude", data.level)))
    finally:
        with suppress(InputError):
            is_table = not holds_recordings(log) and log.file.is_file() and not is_sqlite(log.file)
            if (
                is_table
                and log_form(log.file, log.encoding, has_columns=bool(log.columns)) == "table"
            ):
                _add_columns(preview, log, "log", account)


def _read(log: Log, reduced: Tables, folder: Folder, preview: Preview) -> LogData:
    """The readings of the first service that the log holds, or all of them if none is set yet."""
    if "service" not in reduced:
        return read_any_log(log, preview.notes)
    services = services_of({**reduced, "log": [reduced["log"]]}, folder.campaign, [])
    with sharing():
        campaigns, unused = share_logs(services.campaigns)
        for campaign in campaigns:
            if campaign.log:
                if len(campaigns) > 1:
                    preview.service = str(campaign.service.name)
                return read_for(campaign, log, preview.notes)
    raise InputError(*unused[:1])


def _list(preview: Preview, reduced: Tables, folder: Folder) -> None:
    source = validated(TransmitterList, reduced["transmitter"], FILE_NAME, folder.root)
    account: tuple[Entry, ...] = ()
    try:
        rows = read_transmitters(source, preview.notes)
        preview.count, account = len(rows), rows.attrs["account"]
        shown = rows.reindex(columns=["latitude", "longitude", "name"])
        shown = shown.dropna(subset=["latitude", "longitude"]).head(_MOST_DOTS)
        preview.dots = shown.astype({"name": object}).fillna("").to_numpy().tolist()
    finally:
        with suppress(InputError):
            _add_columns(preview, source, "transmitter", account)


def _area(preview: Preview, reduced: Tables, folder: Folder) -> None:
    table = {key: str(value) for key, value in reduced["obligation"].items()}
    names = reduced["obligation"].get("areas")
    if not isinstance(names, list):
        names = []
    areas = read_areas(
        folder.inside(table["area"]),
        preview.notes,
        crs=table.get("area_crs"),
        layer=table.get("area_layer"),
        name_field=table.get("name_field"),
        names=list(map(str, names)),
    )
    preview.count = len(areas)
    for area in areas:
        geometry = json.loads(shapely.to_geojson(area.geometry.simplify(_OUTLINE_DEG)))
        preview.outlines.append({"name": area.name, "geometry": geometry})


def _add_columns(
    preview: Preview, source: TableSource, kind: str, account: tuple[Entry, ...]
) -> None:
    table = open_table(source, kind)
    found = quantities_in(table, source, kind)
    preview.columns = describe(table, found, account)
    if kind != "log":
        return
    table = columns.select(table, source.select, [])
    preview.site = site_in(table)
    if preview.count is None and has_positions(found):
        latitude, longitude = read_positions(table, found, source, [])
        preview.dots = _dots(latitude, longitude, np.full(len(table), np.nan))


def _dots(latitude: Floats, longitude: Floats, level_db: Floats) -> list[list[Any]]:
    dots = np.column_stack([latitude, longitude, level_db])[np.isfinite(latitude + longitude)]
    dots = dots[:: len(dots) // _MOST_DOTS + 1].round(6)
    shown = dots.astype(object)
    shown[~np.isfinite(dots)] = None
    return list(shown.tolist())


_Look = Callable[[Preview, Tables, Folder], None]
# For each kind of table: the keys that bear on its file, and how that is read.
_LOOKS: dict[str, tuple[Callable[[str], bool], _Look]] = {
    "log": (lambda key: key != "antenna", _log),
    "transmitter": (lambda key: key in TransmitterList.model_fields, _list),
    "obligation": (lambda key: key.startswith("area") or key == "name_field", _area),
}
