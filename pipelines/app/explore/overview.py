"""What the Result view shows before any reading is chosen."""

from typing import Any

import numpy as np
import shapely

from drivetest.errors import InputError
from pipelines.app.explore.layers import KINDS, available
from pipelines.app.explore.sentences import translated
from pipelines.app.explore.stored import Stored
from pipelines.common.language import _
from pipelines.common.titles import verdict_title
from pipelines.report.wording import interval, obligation_title, printed_pct, reception_title
from pipelines.results.obligations.territory import areas_of

Json = dict[str, Any]
_AS_THEY_ARE = ("verdict", "required_pct", "interval_pct", "reception", "area", "where_to_drive")
_METRE_DEG = 1e-5


def overview(stored: Stored, known: dict[str, str]) -> Json:
    """The headline, the verdicts and the messages. `known` has translations of their words."""
    summary = stored.summary
    return {
        "stamp": stored.stamp,
        "name": known.get(summary["name"], summary["name"]),
        "simulated": summary["simulated"],
        **{key: translated(summary[key], known) for key in ("headline", "warnings", "notes")},
        "accepted": [
            [translated(doubt["evidence"], known), doubt["accepted"]]
            for doubt in summary.get("doubts", [])
            if doubt["accepted"]
        ],
        "verdicts": [_verdict(item, known) for item in summary["obligations"]],
        "services": stored.services,
        "files": list(stored.manifest.outputs),
        "exports": stored.manifest.exports,
    }


def _verdict(item: Json, known: dict[str, str]) -> Json:
    return {
        **{key: item[key] for key in _AS_THEY_ARE},
        **{key: translated(item[key], known) for key in ("reason", "to_settle")},
        "outcome": verdict_title(item["verdict"]),
        "title": obligation_title(item),
        "services": item.get("services", []),
        "interval": interval(item["interval_pct"]),
    }


def of_service(stored: Stored, service: int) -> Json:
    """One service's reception modes, layers, bounds and landmarks."""
    points = stored.points(service)
    summary, bounds = points.summary, None
    placed = np.column_stack(points.degrees)[points.places.reading]
    if len(placed):
        bounds = [placed.min(axis=0).tolist(), placed.max(axis=0).tolist()]
    receptions = [
        {
            "key": key,
            "title": reception_title(key),
            "threshold_dbuvm": summary["thresholds_dbuvm"][key],
            "area": printed_pct(shares["area_pct"]),
            "interval": interval(shares["interval_pct"]),
        }
        for key, shares in summary["coverage"].items()
    ]
    first = next(iter(points.receptions), "")
    return {
        "readings": len(points),
        "unplaced": int(np.isnan(points.degrees[0]).sum()),
        "bounds": bounds,
        "receptions": receptions,
        "layers": [{"key": key, "title": _(KINDS[key].title)} for key in available(points, first)],
        "transmitters": [
            {key: item[key] for key in ("name", "role", "latitude", "longitude")}
            for item in summary["transmitters"]
        ],
        "crew_notes": [note for note in summary.get("crew_notes", []) if note["latitude"]],
    }


def outlines(stored: Stored) -> list[Json]:
    """The edges of the obligations' areas, as the campaign now has them."""
    try:
        obligations = stored.folder.services().obligations
        areas = {area.name: area for item in obligations for area in areas_of(item, [])}
    except (
        InputError,
        OSError,
    ):  # the campaign is being edited, and its own view says what is amiss
        return []
    return [
        {"name": name, "rings": _rings(area.geometry.simplify(_METRE_DEG))}
        for name, area in areas.items()
    ]


def _rings(geometry: Any) -> list[Any]:
    rings = shapely.get_rings(shapely.get_parts(geometry))
    return [shapely.get_coordinates(ring)[:, ::-1].round(6).tolist() for ring in rings]
