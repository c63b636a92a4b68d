"""Finding one's way in a campaign's tables, which may be unfinished or wrong."""

from collections.abc import Iterator, Mapping
from typing import Any

from pipelines.app.editor import Place

Tables = Mapping[str, Any]


def each(tables: Tables, name: str) -> list[tuple[Place, Tables]]:
    """The [name] table or the [[name]] tables, with their places."""
    given = tables.get(name)
    if isinstance(given, Mapping):
        return [((name,), given)]
    if not isinstance(given, list):
        return []
    return [((name, index), item) for index, item in enumerate(given) if isinstance(item, Mapping)]


def everywhere(tables: Tables, place: Place = ()) -> Iterator[tuple[Place, Tables]]:
    """Every table at any depth, but those whose keys are the user's own words."""
    for name in tables:
        if name not in ("columns", "select", "accept"):
            for inner, table in each(tables, name):
                yield (*place, *inner), table
                yield from everywhere(table, (*place, *inner))


def at(tables: Tables, place: Place) -> Tables:
    """The table at a place. It is empty if there is none."""
    holder: Any = tables
    for key in place:
        try:
            holder = holder[key]
        except (LookupError, TypeError):
            return {}
    if isinstance(holder, Mapping):
        return holder
    return {}
