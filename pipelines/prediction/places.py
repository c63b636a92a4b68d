"""The fields of a campaign's transmitters, added up at the readings of one kind of log."""

import numpy as np
import pandas as pd

from drivetest.arrays import Bools, Floats, Ints, floats
from drivetest.discrimination import discrimination_db
from drivetest.geodesy import Plane, bearing_to_deg
from drivetest.montecarlo.coverage import Shadowing, network_gain_db
from drivetest.propagation import basic_loss_db
from drivetest.statistics.cells import Cells
from drivetest.units import LIGHT_M_PER_US, to_db, to_linear
from pipelines.campaign.service import Service
from pipelines.campaign.transmitter import Transmitter
from pipelines.common.flags import Flag
from pipelines.prediction.fields import UNWANTED_TIME_PCT, FieldModel, TransmitterPaths
from pipelines.prediction.protection import in_channel_share

_INFLATION = float(to_linear(1.0))  # a reading is flagged if interferers may add over 1 dB


class Places:
    """Readings of one kind. Transmitters are added singly, so many of them need little memory.

    `chosen` marks these readings in `table`, and `heights_m` has a height for each of its rows.
    """

    def __init__(
        self, table: pd.DataFrame, chosen: Bools, heights_m: Floats, plane: Plane, cell_m: float
    ) -> None:
        self.rows = np.flatnonzero(chosen)
        rows: Ints | slice = self.rows
        if chosen.all():  # spares copies
            rows = slice(None)
        self.latitude = table["latitude"].to_numpy()[rows]
        self.longitude = table["longitude"].to_numpy()[rows]
        self.measured_dbuvm = table["field_dbuvm"].to_numpy()[rows]
        self.height_m = heights_m[rows]
        if np.ptp(self.height_m) == 0:
            self.height_m = floats(self.height_m[0])  # the model is quicker with one height
        self.cells = Cells.around(*plane.metres(self.latitude, self.longitude), cell_m)
        self.pointing_deg: Floats | None = None  # of a directional antenna

        count = len(self.rows)
        self.wanted, self.unwanted, self.free_space = np.zeros((3, count))  # linear power sums
        self.strongest, self.distance_km, self.bearing_deg = np.zeros((3, count))
        self.lossless_db = np.zeros(count)  # the server's path loss plus its field
        self.server = np.full(count, -1)
        self.too_near = np.zeros(count, bool)
        self.cell_wanted_dbuvm: list[Floats] = []
        self.cell_unwanted_dbuvm: list[Floats] = []
        self.cell_arrival_us: list[Floats] = []

    def paths_from(self, transmitter: Transmitter) -> TransmitterPaths:
        """The paths from a transmitter to these readings."""
        return TransmitterPaths.of(transmitter, self.latitude, self.longitude, self.height_m)

    def point_antennas(
        self, table: pd.DataFrame, wanted: list[Transmitter], model: FieldModel
    ) -> None:
        """Aim at the transmitter that a reading names, else at the best. Each aim has its cells."""
        names = table.reindex(columns=["transmitter"])["transmitter"].to_numpy()[self.rows]
        preference, bearings_deg = [], []
        for transmitter in wanted:
            field_dbuvm = model.field_dbuvm(self.paths_from(transmitter))
            preference.append(np.where(names == transmitter.name, np.inf, field_dbuvm))
            bearings_deg.append(self._bearing_to_deg(transmitter))
        aim = np.argmax(preference, axis=0)
        self.pointing_deg = floats(bearings_deg)[aim, np.arange(len(aim))]
        cells = self.cells
        keys, of_reading = np.unique(cells.of_reading * len(wanted) + aim, return_inverse=True)
        old = keys // len(wanted)
        self.cells = Cells(cells.size_m, of_reading, cells.east_m[old], cells.north_m[old])

    def add(self, paths: TransmitterPaths, model: FieldModel, service: Service) -> None:
        """Add one transmitter's field to the sums, and keep its mean in each cell."""
        transmitter = paths.transmitter
        in_channel, loss_db = in_channel_share(service, transmitter), floats(0)
        if self.pointing_deg is not None:
            off_axis_deg = self._bearing_to_deg(transmitter) - self.pointing_deg
            loss_db = discrimination_db(off_axis_deg, service.centre_mhz)
        traced = model.along(paths)
        field_dbuvm = traced.field_dbuvm - loss_db
        power = to_linear(field_dbuvm)
        self.free_space += in_channel * to_linear(model.free_space_dbuvm(paths))
        if transmitter.role == "unwanted":
            self.unwanted += in_channel * power
            rare_dbuvm = model.field_dbuvm(paths, UNWANTED_TIME_PCT) - loss_db
            self.cell_unwanted_dbuvm.append(self.cells.mean(rare_dbuvm))
            return
        self.wanted += power
        if model.min_distance_km:
            self.too_near |= paths.distance_km < model.min_distance_km
        best = power > self.strongest
        self.server[best] = len(self.cell_wanted_dbuvm)
        self.strongest[best] = power[best]
        self.distance_km[best] = paths.distance_km[best]
        self.bearing_deg[best] = paths.bearing_deg[best]
        towards_dbkw = transmitter.erp_dbkw - traced.pattern_loss_db - loss_db
        frequency_mhz = service.centre_mhz + transmitter.offset_from_mhz(service.centre_mhz)
        np.copyto(self.lossless_db, basic_loss_db(-towards_dbkw, frequency_mhz), where=best)
        self.cell_wanted_dbuvm.append(self.cells.mean(field_dbuvm))
        flight_us = self.cells.mean(paths.distance_km) * 1000 / LIGHT_M_PER_US
        self.cell_arrival_us.append(flight_us + transmitter.delay_us)

    def medians(self, shadowing: Shadowing) -> dict[str, Floats]:
        """The columns of the median field and of the best server's path; NaN out of range."""
        cell_dbuvm = np.column_stack(self.cell_wanted_dbuvm)
        heard = np.isfinite(cell_dbuvm).any(axis=1)
        gain_db = np.zeros(len(cell_dbuvm))
        gain_db[heard] = network_gain_db(cell_dbuvm[heard], shadowing)
        in_range = self.wanted > 0
        # A reading holds the whole network, so the server is given its predicted part of it.
        share = np.divide(self.strongest, self.wanted, out=np.ones(len(in_range)), where=in_range)
        columns = {
            "path_loss_db": self.lossless_db - self.measured_dbuvm - to_db(share),
            "predicted_dbuvm": to_db(self.wanted) + gain_db[self.cells.of_reading],
            "distance_km": self.distance_km,
            "bearing_deg": self.bearing_deg,
        }
        return {name: np.where(in_range, values, np.nan) for name, values in columns.items()}

    def flagged(self) -> dict[Flag, Bools]:
        """The readings that get each of the prediction's flags."""
        in_range, measured = self.wanted > 0, to_linear(self.measured_dbuvm)
        # The wanted power is known neither from the prediction nor from the reading, so try both.
        least_wanted = np.fmin(self.wanted, measured - self.unwanted)
        inflated = (self.unwanted > 0) & (self.unwanted > (_INFLATION - 1) * least_wanted)
        return {
            Flag.NOT_PREDICTED: ~in_range,
            Flag.ABOVE_FREE_SPACE: in_range & (measured > self.free_space),
            Flag.INTERFERENCE: in_range & inflated,
            Flag.TOO_NEAR: self.too_near,
        }

    def _bearing_to_deg(self, mast: Transmitter) -> Floats:
        return bearing_to_deg(self.latitude, self.longitude, mast.latitude, mast.longitude)
