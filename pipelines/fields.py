"""The median field that each of a campaign's transmitters gives at many places."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drivetest.arrays import Floats, floats
from drivetest.errors import InputError
from drivetest.geodesy import distance_and_bearing
from drivetest.propagation import Paths, free_space, p1546
from drivetest.propagation.p1546.model import MAX_DISTANCE_KM, MIN_DISTANCE_KM
from pipelines.campaign.model import Campaign
from pipelines.campaign.transmitter import Transmitter
from pipelines.readers.p1546_tables import read_curves

WANTED_TIME_PCT = 50
UNWANTED_TIME_PCT = 1


@dataclass(frozen=True)
class Reach:
    """The paths from one transmitter to many places."""

    transmitter: Transmitter
    distance_km: Floats
    bearing_deg: Floats  # from the transmitter
    rx_height_m: Floats

    @classmethod
    def of(
        cls, transmitter: Transmitter, latitude: Floats, longitude: Floats, height_m: ArrayLike
    ) -> "Reach":
        place = transmitter.latitude, transmitter.longitude
        return cls(
            transmitter, *distance_and_bearing(*place, latitude, longitude), floats(height_m)
        )


class FieldModel:
    """A campaign's propagation model."""

    def __init__(self, campaign: Campaign, notes: list[str]) -> None:
        self._settings = campaign.prediction
        self._frequency_mhz = campaign.service.centre_mhz
        self._curves = None
        if self._settings.model == "P.1546":
            self._curves = read_curves(self._settings.p1546_tables, notes)

    @property
    def description(self) -> str:
        return f"ITU-R P.1546-6 ({self._curves.source})" if self._curves else "free space"

    def field_dbuvm(self, reach: Reach, time_pct: float = WANTED_TIME_PCT) -> Floats:
        """Minus infinity beyond the model's range."""
        if self._curves is None:
            return self.free_space_dbuvm(reach)
        try:
            field_dbuvm = p1546.field_dbuvm(self._paths(reach, time_pct), self._curves)
        except InputError as error:
            raise InputError(f"transmitter {reach.transmitter.name!r}: {error}") from None
        in_range = reach.distance_km <= MAX_DISTANCE_KM
        return np.where(in_range, field_dbuvm + reach.transmitter.erp_dbkw, -np.inf)

    def free_space_dbuvm(self, reach: Reach) -> Floats:
        field_dbuvm = free_space.field_dbuvm(self._paths(reach, WANTED_TIME_PCT))
        in_range = reach.distance_km <= MAX_DISTANCE_KM
        return np.where(in_range, field_dbuvm + reach.transmitter.erp_dbkw, -np.inf)

    def _paths(self, reach: Reach, time_pct: float) -> Paths:
        transmitter = reach.transmitter
        distance_km = np.clip(reach.distance_km, MIN_DISTANCE_KM, MAX_DISTANCE_KM)
        return Paths(
            frequency_mhz=self._frequency_mhz + transmitter.offset_from_mhz(self._frequency_mhz),
            distance_km=distance_km,
            tx_height_m=transmitter.height_m,
            effective_height_m=transmitter.effective_height_m,
            rx_height_m=reach.rx_height_m,
            environment=self._settings.environment,
            rx_clutter_m=self._settings.clutter_height_m,
            time_pct=time_pct,
            sea_km=distance_km * transmitter.sea_pct / 100 if transmitter.sea_pct else 0.0,
            warm_sea=transmitter.warm_sea,
        )
