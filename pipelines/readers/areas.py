"""Named areas from a GIS file."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from shapely.geometry.base import BaseGeometry

from drivetest.errors import InputError
from pipelines.readers.features import joined, read_features

MAX_AREAS = 2000
_MAX_SPAN_DEG = 180


@dataclass(frozen=True)
class Area:
    name: str
    geometry: BaseGeometry  # valid polygons in WGS 84, x = longitude, which may pass 180°


def read_areas(
    path: Path,
    notes: list[str],
    *,
    crs: str | None = None,
    layer: str | None = None,
    name_field: str | None = None,
) -> list[Area]:
    """One area for each name. Polygons without a name form one area, named after the file."""
    features = read_features(path, notes, crs=crs, layer=layer)
    field = features.field(name_field, "name", "name_field")
    by_name: dict[str, list[BaseGeometry]] = {}
    skipped = []
    for index, attributes in enumerate(features.attributes):
        same = (value for key, value in attributes.items() if _is_field(key, field))
        name = next(filter(None, map(as_name, same)), "")
        label = f"feature {index + 1}" + (f" ({name!r})" if name else "")
        if (polygons := features.polygons(index, label)) is None:
            skipped.append(label)
        else:
            by_name.setdefault(name or path.stem, []).append(polygons)
    if not by_name:
        raise InputError(f"{path}: it holds no polygon. Draw the area as a polygon, not as a path.")
    if len(by_name) > MAX_AREAS:
        raise InputError(
            f"{path}: it names {len(by_name):,} areas, and the limit is {MAX_AREAS:,}. Save those "
            "of this campaign in a file of their own."
        )
    if skipped:
        notes.append(
            f"{path.name}: {len(skipped):,} features are not polygons and were skipped; the first "
            f"is {skipped[0]}."
        )
    for name, parts in by_name.items():
        if len(parts) > 1:
            cure = "" if field else " To judge each alone, set name_field."
            notes.append(f"{path.name}: {len(parts):,} features form the area {name!r}.{cure}")
    areas = [Area(name, joined(parts)) for name, parts in by_name.items()]
    for area in areas:
        if area.geometry.bounds[2] - area.geometry.bounds[0] > _MAX_SPAN_DEG:
            raise InputError(f"{path}: {area.name!r} spans half the earth. Check its corners.")
    return areas


def _is_field(key: str, field: str | None) -> bool:
    return field is not None and key.casefold() == field.casefold()


def as_name(value: object) -> str:
    """On one line, spelt one way, and without codes that no file or terminal can take."""
    if value is None or value != value:
        return ""
    text = unicodedata.normalize("NFC", " ".join(str(value).split()))
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "\N{REPLACEMENT CHARACTER}", text)
