"""A victim that is named as a broadcast mode, or whose wanted signal was measured."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from drivetest.arrays import Floats
from drivetest.errors import InputError
from drivetest.geodesy import Plane
from drivetest.montecarlo.scenario import Survey
from drivetest.sm1875.thresholds import RECEPTIONS, STANDARD_HEIGHT_M, Threshold, threshold
from drivetest.statistics.cells import Cells
from drivetest.units import LIGHT_M_PER_US
from pipelines.campaign.model import Campaign
from pipelines.campaign.service import Criteria, Service
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.messages import Message, message
from pipelines.readers.gis.streets.record import Streets

_FLUX_TO_FIELD_DB = 145.8


def _log_kind(reception: str) -> str:
    if reception == "fixed":
        return "fixed"
    return "drive"


@dataclass(frozen=True)
class BroadcastReceiver:
    """BT.1368's receiving installation, in the terms of BT.2136's Table 2."""

    service: Service
    criteria: Criteria
    reception: str
    threshold: Threshold
    bandwidth_mhz: float
    building_sigma_db: float
    location_sigma_db: float

    @classmethod
    def of(cls, service: Service, criteria: Criteria, reception: str) -> "BroadcastReceiver":
        """The receiver of this service, for one kind of reception."""
        receiver = criteria.receiver(service)
        if receiver is None:
            raise InputError(message("victim.no_system"))
        kind = _log_kind(reception)
        minimum = threshold(
            receiver,
            reception,
            kind,
            corrected=kind == "drive",
            building=criteria.building,
            in_vehicle=criteria.in_vehicle,
        )
        building_db = 0.0
        if reception == "portable_indoor":
            building_db = receiver.building_entry_db(criteria.building or kind)[1].value
        width_mhz = receiver.mode.occupied_mhz
        location_db = receiver.location_sigma_db().value
        return cls(service, criteria, reception, minimum, width_mhz, building_db, location_db)

    @property
    def sensitivity_dbm(self) -> float:
        """Thermal noise, noise figure and C/N, and man-made noise."""
        return self.threshold.sensitivity_dbm

    @property
    def gain_dbi(self) -> float:
        """From the field outdoors to the receiver's input: less feeder and entry losses."""
        aperture_m2 = (LIGHT_M_PER_US / self.service.centre_mhz) ** 2 / (4 * math.pi)
        isotropic_db = _FLUX_TO_FIELD_DB - 30 - 10 * math.log10(aperture_m2)
        return isotropic_db - self.threshold.dbm_to_dbuvm_db

    @property
    def height_m(self) -> float:
        """The antenna's standard height above the ground."""
        return STANDARD_HEIGHT_M[_log_kind(self.reception)]


@dataclass(frozen=True)
class MeasuredDrives:
    """A campaign's drives. Readings are in the survey's order."""

    name: str
    simulated: bool
    broadcast: BroadcastReceiver
    survey: Survey
    latitude: Floats
    longitude: Floats
    plane: Plane
    cells: Cells
    notes: list[Message]
    streets: Streets | None = None


def require_driven(reception: str) -> None:
    """Refuse a reception that a drive cannot show."""
    if reception not in RECEPTIONS["drive"]:
        choices = list(RECEPTIONS["drive"])
        raise InputError(message("victim.not_driven", reception=reception, choices=choices))


def measured_drives(
    path: Path,
    campaign: Campaign,
    readings: pd.DataFrame,
    receiver: BroadcastReceiver,
    simulated: bool,
) -> MeasuredDrives:
    """The wanted levels of the campaign in the file `path`, from its judged `readings`.

    Each reading's level lies as far above the receiver's sensitivity as its margin says.
    """
    column = f"margin_{receiver.reception}_db"
    drives = readings[readings["kind"] == "drive"]
    usable = drives.reindex(columns=["latitude", "longitude", column]).notna().all(axis=1)
    if not usable.any():
        raise InputError(message("victim.no_drive", file=path))
    notes = []
    if unused := len(readings) - int(usable.sum()):
        notes.append(message("victim.readings_unused", count=unused, total=len(readings)))
    drives = drives[usable]
    north, east = drives["latitude"].to_numpy(), drives["longitude"].to_numpy()
    margin_db = drives[column].to_numpy()
    # As in the campaign's own coverage: at the noise floor the true level may be any lower.
    margin_db = np.where(flags.has(drives, Flag.NOISE_FLOOR), np.minimum(margin_db, 0), margin_db)
    plane, cell_m = Plane.near(north, east), campaign.criteria.cell_size_m
    cells = Cells.around(*plane.metres(north, east), cell_m)
    order, count = np.argsort(cells.of_reading, kind="stable"), cells.readings()
    wanted_dbm = receiver.sensitivity_dbm + margin_db[order]
    return MeasuredDrives(
        name=campaign.name,
        simulated=simulated,
        broadcast=receiver,
        survey=Survey(wanted_dbm=wanted_dbm, first=count.cumsum() - count, count=count),
        latitude=north[order],
        longitude=east[order],
        plane=plane,
        cells=cells,
        notes=notes,
    )
