"""The record that the first stage gives: `Readings`, and its parts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from drivetest.arrays import Bools, Floats, Ints, floats
from drivetest.geodesy import Plane
from drivetest.sm1875.thresholds import Threshold
from pipelines.campaign.log import Log
from pipelines.common import flags
from pipelines.common.account import Entry
from pipelines.common.flags import Flag
from pipelines.common.remarks import Remarks
from pipelines.readers.iq.columns import ECHO_COLUMNS
from pipelines.readers.logs.raw_log import RecordingDetails
from pipelines.readers.logs.raw_points import Search
from pipelines.readings.calibration import Calibration

DECODED_MARGIN = "margin_decoded_db"  # a nominal one, so it is in no result's file


@dataclass(frozen=True)
class CalibratedLog:
    """One log, and what was done to it."""

    log: Log
    name: str
    rows: int
    level: str  # the column that the log has its levels in; empty if it gives no field strength
    height_m: float
    calibrations: dict[str, Calibration]  # by polarisation, which may be ""
    simulated: bool
    details: RecordingDetails  # of a raw log: its instruments, timing and events
    searches: list[Search]
    account: tuple[Entry, ...] = ()
    echoes: pd.DataFrame | None = None  # by the `row` of their reading


@dataclass(frozen=True)
class JudgedReception:
    """One reception mode, with the thresholds that one kind of log is judged against."""

    key: str  # its name in the results
    reception: str
    kind: str
    thresholds: dict[str, Threshold]  # by a name that extends `key`; the first is `key` itself
    of_reading: Ints  # the position in `thresholds`; −1 for a reading that it does not judge
    evidence: str = "field"  # or "decoded"

    def by(self, evidence: str) -> "JudgedReception":
        """The same reception mode, judged by the evidence "field" or "decoded"."""
        return replace(self, evidence=evidence)

    @property
    def margin_column(self) -> str:
        """The column of each reading's margin over its threshold."""
        if self.evidence == "decoded":
            return DECODED_MARGIN
        return f"margin_{self.key}_db"

    @property
    def predicted_column(self) -> str:
        """The column of the predicted chance of reception, against noise alone."""
        return f"predicted_{self.key}_pct"

    @property
    def disturbed_column(self) -> str:
        """The column of the predicted chance of reception, against noise and interference."""
        return f"predicted_{self.key}_with_interference_pct"

    def thresholds_dbuvm(self) -> Floats:
        """Each reading's threshold, or NaN."""
        values = [item.field_dbuvm for item in self.thresholds.values()]
        return floats([*values, np.nan])[self.of_reading]


@dataclass(frozen=True)
class Readings:
    """All the readings of a campaign. A later stage adds its columns to a copy of `table`."""

    table: pd.DataFrame  # in input order; its column `source` is an index into `sources`
    sources: list[CalibratedLog]
    plane: Plane | None  # for distances in metres; None if no reading has a position
    receptions: list[JudgedReception]  # empty until `judge` has added the margins
    remarks: Remarks

    @property
    def simulated(self) -> bool:
        """Whether any log says that it is simulated."""
        return any(source.simulated for source in self.sources)

    def echoes(self) -> pd.DataFrame:
        """Every path of every reading from IQ. `reading` is a position in `table`."""
        columns = {**ECHO_COLUMNS, "source": "int64"}
        found = [pd.DataFrame(columns=list(columns)).astype(columns)]
        for index, source in enumerate(self.sources):
            if source.echoes is not None:
                found.append(source.echoes.assign(source=index))
        places = self.table[["source", "row"]].assign(reading=np.arange(len(self.table)))
        return places.merge(pd.concat(found), on=["source", "row"])

    def heights_m(self) -> Floats:
        """The height of the antenna above the ground, for each reading."""
        of_source_m = floats([source.height_m for source in self.sources])
        return of_source_m[self.table["source"].to_numpy()]


def counted(table: pd.DataFrame, evidence: str = "field") -> Bools:
    """The readings that say something about the wanted signal, by "field" or by "decoded"."""
    if evidence == "decoded":
        return np.asarray(table.reindex(columns=[DECODED_MARGIN])[DECODED_MARGIN].notna())
    return ~flags.has(
        table,
        Flag.NO_LEVEL | Flag.UNWANTED_SIGNAL | Flag.NOT_DECIDING | Flag.LEFT_OUT | Flag.EXCLUDED,
    )


def placed(table: pd.DataFrame) -> Bools:
    """The readings that have a position."""
    return ~flags.has(table, Flag.NO_POSITION)
