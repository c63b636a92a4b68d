"""What each file of the folder is used as, and what a new one seems to be."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from drivetest.errors import InputError
from pipelines.app.columns import open_table, quantities_in
from pipelines.app.editor import Edit, Place
from pipelines.app.folder import RESULTS, Folder, named_files
from pipelines.app.tables import Tables, at, each, everywhere
from pipelines.campaign.antenna import CABLE_KEYS, FACTOR_KEYS
from pipelines.campaign.load import FILE_NAME
from pipelines.common.messages import code_of, message
from pipelines.readers.gis.features import read_features
from pipelines.readers.iq.files import is_recording
from pipelines.readers.kinds import kind_of
from pipelines.readers.logs.formats import format_of
from pipelines.readers.logs.layout import log_form
from pipelines.readers.logs.raw_records import is_sqlite
from pipelines.readers.radio.calibration import read_calibrations
from pipelines.readers.tables.positions import has_positions
from pipelines.readers.tables.source import TableSource
from pipelines.readers.tables.text import Head

# The table and the key that each role fills.
ROLES = {
    "log": ("log", "file"),
    "gps": ("log", "gps"),
    "factor": ("antenna", "factor_file"),
    "cable": ("antenna", "cable_file"),
    "transmitters": ("transmitter", "file"),
    "area": ("obligation", "area"),
    "population": ("obligation", "population"),
    "streets": ("streets", "file"),
    "terrain": ("prediction", "terrain"),
    "logo": ("licence", "logo"),
}
_INSTEAD_OF = {"factor": (*FACTOR_KEYS, "factor_table"), "cable": (*CABLE_KEYS, "cable_table")}
_OWN_TABLE = ("log", "transmitters", "streets")  # the table is nothing without its file
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg", ".lrp", ".sigmf-data", "-wal", "-shm", "-journal")
_NO_INPUTS = (".pdf", ".png", ".jpg", ".jpeg", ".svg", ".docx", ".html", ".md", ".toml", ".py")
_MOST_LISTED = 500


@dataclass(frozen=True)
class Use:
    """One key of the campaign that names a file."""

    name: str
    place: Place  # of its table
    key: str
    role: str  # "other" for a key that has no role


def uses(tables: Tables) -> Iterator[Use]:
    """Each file that the campaign names."""
    role_of = {home: role for role, home in ROLES.items()}
    for place, table in everywhere(tables):
        for key, value in table.items():
            if isinstance(value, dict) or _are_tables(value):
                continue
            role = "other"
            if not isinstance(place[-1], str) or len(place) == 1:
                role = role_of.get((str(place[0]), key), role)
            for name in named_files({key: value}):
                yield Use(name, place, key, role)


def _are_tables(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def listing(folder: Folder) -> list[str]:
    """The names in the folder that a campaign could use."""
    names = []
    for path in sorted(folder.root.iterdir())[:_MOST_LISTED]:
        name = path.name
        ours = name in (FILE_NAME, RESULTS, "campaign.schema.json") or name.startswith(".")
        with suppress(InputError):
            if not ours and not name.lower().endswith(_COMPANIONS):
                names.append(folder.inside(name).name)
    return names


def recognised(path: Path) -> str | None:
    """The role that a file's content shows. None if it does not tell."""
    if path.name.lower().endswith((*_COMPANIONS, *_NO_INPUTS)):
        return None
    with suppress(InputError):
        match kind := kind_of(path, None):
            case "log" | "transmitters":
                return _of_a_table(path, kind)
            case "gps" | "streets" | "population":
                return kind
            case "spectrum" if log_form(path, None) == "sweeps":
                return "log"
            case "calibration":
                held = {table.quantity for table in read_calibrations(path, [])}
                if held == {"loss"}:
                    return "cable"
                if held <= {"factor", "gain_dbi", "gain_dbd"}:
                    return "factor"
            case "shapes":
                shapes = read_features(path, [], crs=None, layer=None).shapes
                if any(shape.area for shape in shapes):
                    return "area"
                if any(shape.length for shape in shapes):
                    return "streets"
    if ".hgt" in path.name.lower():
        return "terrain"
    return None


def _of_a_table(path: Path, kind: str) -> str:
    """Whatever is nothing else has been called a log, so it must at least hold a table."""
    if kind == "log" and not (is_sqlite(path) or is_recording(path) or format_of(Head.of(path))):
        try:
            open_table(TableSource(file=path), kind)
        except InputError as error:
            if code_of(error) != "table.several_sheets":
                raise
    return kind


def is_free(folder: Folder, tables: Tables, role: str) -> bool:
    """Whether it is plain where a file of this role goes, and nothing there would be replaced."""
    table, key = ROLES[role]
    if role in ("log", "transmitters", "terrain", "area"):
        return True
    if role == "gps":
        return len(_without_positions(folder, tables)) == 1
    if role == "population":
        return False  # it changes what the required share is of
    return not at(tables, [table]).keys() & {key, *_INSTEAD_OF.get(role, ())}


def giving(folder: Folder, tables: Tables, name: str, role: str) -> list[Edit]:
    """The edits that give a file a role."""
    table, key = ROLES[role]
    if role in ("log", "transmitters"):
        return [Edit((table, -1), {key: name})]
    if role == "gps":
        logs = _without_positions(folder, tables) or [place for place, _ in each(tables, table)]
        if not logs:
            raise InputError(message("app.track_without_log", file=name))
        return [Edit((*place, key), name) for place in logs]
    if table == "obligation":
        free = [place for place, given in each(tables, table) if key not in given]
        return [Edit((*next(iter(free), (table, -1)), key), name)]
    if role == "terrain" and (before := list(named_files({key: at(tables, [table]).get(key)}))):
        return [Edit((table, key), [*before, name])]
    replaced = [Edit((table, other)) for other in _INSTEAD_OF.get(role, ())]
    return [*replaced, Edit((table, key), name)]


def taking_away(tables: Tables, use: Use) -> list[Edit]:
    """The edits by which the campaign no longer uses a file there. The file itself stays."""
    table = at(tables, use.place)
    if use.role in _OWN_TABLE or (set(table) == {use.key} and table[use.key] == use.name):
        return [Edit(use.place)]
    if isinstance(table[use.key], list):
        others = [name for name in table[use.key] if name != use.name]
        return [Edit((*use.place, use.key), others or None)]
    return [Edit((*use.place, use.key))]


def _without_positions(folder: Folder, tables: Tables) -> list[Place]:
    found = []
    for place, table in each(tables, "log"):
        keys = {key: table[key] for key in table.keys() & TableSource.model_fields}
        with suppress(ValueError):  # its own card says what is wrong
            file = folder.input(str(table.get("file")))
            source = TableSource.model_validate(keys | {"file": file})
            if "gps" not in table and not _holds_positions(source):
                found.append(place)
    return found


def _holds_positions(source: TableSource) -> bool:
    if is_sqlite(source.file):
        return True
    if is_recording(source.file) or log_form(source.file, source.encoding) != "table":
        return False
    return has_positions(quantities_in(open_table(source, "log"), source, "log"))
