"""Which readings count towards the decoded share: those of a drive, and one for each point."""

import numpy as np
import pandas as pd

from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.readings.fixed_points import fixed_rows
from pipelines.readings.record import DECODED_MARGIN, counted, placed

# Ours. Decoding has no margin, but undriven ground is judged by one. With this, a picture vouches
# for about 125 m beyond the outermost street.
NOMINAL_DB = 1.0
_UNKNOWN = 0.5  # between a failure and a picture, for the best and the worst of several


def with_decoded_margins(table: pd.DataFrame) -> pd.DataFrame:
    """The readings with ±NOMINAL_DB for each that counts by decoding. It follows `decide`."""
    if "decoded" not in table:
        return table
    table = table.copy(deep=False)
    outcome = table["decoded"].where(~flags.has(table, Flag.UNWANTED_SIGNAL | Flag.EXCLUDED))
    fixed = (table["kind"] == "fixed").to_numpy()
    if fixed.any():
        of_points = _of_points(table)
        outcome = outcome.where(~fixed, of_points.where(of_points != _UNKNOWN))
        table.loc[fixed, "flags"] &= ~int(Flag.DECODING_UNKNOWN)
        unknown = table.index.isin(of_points.index[of_points == _UNKNOWN])
        flags.add(table, Flag.DECODING_UNKNOWN, unknown)
    table[DECODED_MARGIN] = NOMINAL_DB * (2 * outcome - 1)
    return table


def _of_points(table: pd.DataFrame) -> "pd.Series[float]":
    """A point decodes if some transmitter does at every visit. One reading stands for it."""
    rows = fixed_rows(table, without_level=True)
    left_out = rows["point"].isin(rows.loc[flags.has(rows, Flag.LEFT_OUT), "point"])
    rows = rows[rows["wanted"] & ~left_out]
    outcome = rows["decoded"].mask(flags.has(rows, Flag.DECODING_UNKNOWN), _UNKNOWN)
    of_point = outcome.groupby([rows["point"], rows["visit"]]).max().groupby("point").min()
    # The reading that decides the point by field stands for it here too, if there is one.
    order = np.lexsort((~placed(rows), ~counted(rows)))
    point = rows["point"].iloc[order].drop_duplicates()
    return point.map(of_point).astype(float)
