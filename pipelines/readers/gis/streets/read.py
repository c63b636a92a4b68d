"""Reading a street file of any kind."""

import threading
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

from drivetest.errors import InputError
from pipelines.common.language import languages
from pipelines.common.messages import Message, message
from pipelines.readers.gis.features import companions
from pipelines.readers.gis.streets import lines, osm
from pipelines.readers.gis.streets.record import OSM_CREDIT, Box, Streets

SUFFIXES = (".osm.pbf", ".osm", *lines.SUFFIXES)
# A country's extract takes minutes, and every service and map asks for much the same box.
_last: dict[Hashable, tuple[Streets, list[Message]]] = {}
_READING = threading.Lock()
_SPARE_M = 2000


def read_streets(
    path: Path,
    notes: list[Message],
    box: Box | None = None,
    *,
    language: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
    name_field: str | None = None,
    class_field: str | None = None,
    credit: str | None = None,
) -> Streets:
    """The streets, water and places that reach into `box`, or all of them.

    Names are the local ones, or those in `language` where the file has them. The other arguments
    are the keys of [streets]. OpenStreetMap's credit stays, whatever `credit` adds.
    """
    if not path.is_file():
        raise InputError(message("shapes.no_file", file=path))
    keys = {"crs": crs, "layer": layer, "name_field": name_field, "class_field": class_field}
    stamps = [(file.stat().st_mtime_ns, file.stat().st_size) for file in (path, *companions(path))]
    key = (path.resolve(), *stamps, *keys.values())
    with _READING:
        streets, own = _last.get(key, (None, []))
        if streets is None or not (streets.box is None or (box and streets.box.holds(box))):
            own = []
            _last.clear()
            streets = _read(path, box and box.wider(_SPARE_M), keys, own)
            _last[key] = streets, own
    notes += own
    if box is not None:
        streets = streets.within(box)
    if count := len(streets.unclear):
        value = streets.unclear.value[0]
        notes.append(message("street_file.one_way", file=path.name, count=count, value=value))
    if language is not None:
        streets = streets.spoken(language)
    if credit and streets.credit == OSM_CREDIT and "openstreetmap" not in credit.casefold():
        credit = f"{OSM_CREDIT}; {credit}"
    return replace(streets, credit=credit or streets.credit)


def _read(
    path: Path, box: Box | None, keys: dict[str, str | None], notes: list[Message]
) -> Streets:
    names = ("name", *(f"name:{code}" for code in languages()))
    if path.suffix.lower() in osm.SUFFIXES:
        if given := [key for key, value in keys.items() if value is not None]:
            raise InputError(message("street_file.key_not_for_osm", file=path, key=given[0]))
        return osm.read_osm(path, box, names)
    if path.suffix.lower() in lines.SUFFIXES:
        return lines.read_lines(path, box, names, notes, **keys)
    raise InputError(message("shapes.unknown_kind", file=path, suffixes=SUFFIXES))
