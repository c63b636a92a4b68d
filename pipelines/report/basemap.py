"""Streets, water and place names as the JSON that templates/basemap.js draws."""

from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from pipelines.readers.gis.streets.record import Objects, Streets
from pipelines.report.backdrop import backdrop

_STEPS_PER_DEG = 100_000  # about a metre


def basemap(streets: Streets | None) -> dict[str, Any] | None:
    """The argument of `addBasemap`, with the names in the current language.

    A line is its first longitude and latitude and then the steps to each next point, as whole
    numbers. A road has its rank and the number of its name before them.
    """
    if streets is None:
        return None
    drawn = backdrop(streets)
    codes, names = pd.factorize(drawn.name)
    parts = shapely.get_parts(drawn.water)
    is_lake = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    roads = zip(drawn.rank.tolist(), codes.tolist(), _steps(drawn.lines), strict=True)
    places = zip(drawn.place_rank.tolist(), drawn.place_name, drawn.places.round(5), strict=True)
    return {
        "steps_per_deg": _STEPS_PER_DEG,
        "credit": drawn.credit,
        "names": names.tolist(),
        "roads": [[rank, code, *steps] for rank, code, steps in roads],
        "lakes": [_steps(shapely.get_rings(lake)) for lake in parts[is_lake]],
        "rivers": _steps(parts[~is_lake]),
        "places": [[rank, name, *place.tolist()] for rank, name, place in places],
    }


def basemap_script() -> Markup:
    """The text of basemap.js, which defines `addBasemap(map, data)`."""
    return Markup((files("pipelines.report") / "templates" / "basemap.js").read_text("utf-8"))


def _steps(lines: Objects) -> list[list[int]]:
    whole = np.round(shapely.get_coordinates(lines) * _STEPS_PER_DEG).astype(np.int64)
    counts = shapely.get_num_coordinates(lines)
    starts = np.cumsum(counts) - counts
    steps = np.diff(whole, axis=0, prepend=0)
    steps[starts] = whole[starts]
    flat = steps.ravel().tolist()
    return [flat[2 * at : 2 * (at + count)] for at, count in zip(starts, counts, strict=True)]
