"""From two readings on the map to the [[leave_out]] table of all that lies between them."""

from typing import Any

import numpy as np

from drivetest.errors import InputError
from pipelines.app.explore.points import Points
from pipelines.common.messages import message

_MOST_DRAWN = 2000


def stretch(points: Points, one: int, other: int, reception: str) -> dict[str, Any]:
    """The `table` without its reason, how many `readings` it takes out, and its `line`."""
    logs = [points.row(index)["log"] for index in (one, other)]
    if logs[0] != logs[1]:
        raise InputError(message("explore.two_logs", logs=logs))
    first, last = sorted((one, other))
    of_log = points.like(first, "log")
    if points.row(first)["kind"] == "fixed":
        first, last = _visit(points, first)[0], _visit(points, last)[1]
    between = of_log & (np.abs(np.arange(len(points)) - (first + last) / 2) <= (last - first) / 2)
    rows = points.numbers("row")
    low, high = int(rows[between].min()), int(rows[between].max())
    table: dict[str, Any] = {"from_row": low, "to_row": high}
    taken = of_log & (rows >= low) & (rows <= high)
    # Times are easier to read, but a clock that stands or goes back would take other readings.
    times = points.table["time"].to_numpy()
    by_time = of_log & (times >= times[first]) & (times <= times[last])
    if (by_time == between).all():
        start, end = (f"{times[index].item().isoformat()}Z" for index in (first, last))
        table, taken = {"from_time": start, "to_time": end}, by_time
    line = np.column_stack(points.degrees)[taken]
    line = line[~np.isnan(line[:, 0])]
    drawn = np.linspace(0, len(line) - 1, min(len(line), _MOST_DRAWN)).astype(int)
    return {
        "table": {"log": logs[0], **table},
        "first": first,
        "last": last,
        "readings": int(taken.sum()),
        "covered": int((points.counting_margin_db(reception)[taken] >= 0).sum()),
        "line": line[drawn].tolist(),
    }


def _visit(points: Points, index: int) -> tuple[int, int]:
    """The first and the last of the unbroken run of readings at one fixed point."""
    same = points.like(index, "log") & points.like(index, "point")
    if "point" not in points.row(index):
        for axis in points.degrees:
            same &= axis == axis[index]
    same[index] = True
    breaks = np.r_[-1, np.flatnonzero(~same), len(points)]
    after = int(np.searchsorted(breaks, index))
    return int(breaks[after - 1]) + 1, int(breaks[after]) - 1
