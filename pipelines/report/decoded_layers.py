"""The maps' layers of decoding, and of where it differs from the field strength."""

import numpy as np
import pandas as pd

from pipelines.common.language import N_
from pipelines.readings.record import DECODED_MARGIN
from pipelines.report import colours
from pipelines.results.decoded.against_field import CLASSES, COLUMN

LABELS = (  # in the order of CLASSES
    N_("Both"),
    N_("Field, no picture"),
    N_("Picture, weak field"),
    N_("Neither"),
)
PALETTE = ("#a9dcc0", colours.UNCOVERED, colours.INDOOR, "#59626c")
TITLE = N_("Field and picture")


def decoding_columns(readings: pd.DataFrame) -> dict[str, "pd.Series[float]"]:
    """What the layers need of each reading, as 1 or 0 so that a cell can take the mean."""
    columns = {}
    if DECODED_MARGIN in readings:
        columns["decoded"] = (readings[DECODED_MARGIN] >= 0).where(readings[DECODED_MARGIN].notna())
    if COLUMN in readings:
        for name in CLASSES:
            columns[name] = (readings[COLUMN] == name).where(readings[COLUMN].notna())
    return {name: values.astype(float) for name, values in columns.items()}


def commonest_class(places: pd.DataFrame) -> np.ndarray:
    """For places with the share of each of CLASSES, the position of the largest, or else −1."""
    shares = places.reindex(columns=list(CLASSES)).to_numpy()
    # In a tie, the trouble is shown.
    largest = np.nan_to_num(shares + np.array([0, 1e-9, 0, 0])).argmax(axis=1)
    return np.where(np.isnan(shares).all(axis=1), -1, largest)
