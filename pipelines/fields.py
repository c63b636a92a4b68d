"""The median field that each of a campaign's transmitters gives at many places."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from drivetest.antennas import Pattern, departure_deg, pattern_loss_db
from drivetest.arrays import Floats, floats
from drivetest.errors import InputError
from drivetest.geodesy import distance_and_bearing
from drivetest.propagation import Paths, free_space, p1546
from drivetest.propagation.p1546.model import MAX_DISTANCE_KM, MIN_DISTANCE_KM
from pipelines.campaign.model import Campaign
from pipelines.campaign.transmitter import AIM_KEYS, Transmitter
from pipelines.readers.p1546_tables import read_curves
from pipelines.readers.patterns import read_pattern

WANTED_TIME_PCT = 50
UNWANTED_TIME_PCT = 1
# As in P.1546 Annex 5 §3.1: the mast's height counts nearby, and the effective height far off.
_MAST_TO_EFFECTIVE_KM = (3, 15)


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


def aimed_pattern(transmitter: Transmitter, notes: list[str]) -> Pattern | None:
    """A transmitter's pattern. Its keys replace any rotation and tilt that the files state."""
    path = transmitter.pattern_file or transmitter.vertical_file
    if path is None:
        return None
    pattern = read_pattern(path, notes, transmitter.vertical_file)
    aim = {key: getattr(transmitter, key) for key in transmitter.given(*AIM_KEYS)}
    if pattern.vertical is None and (aim.get("tilt_deg") or aim.get("electrical_tilt_deg")):
        raise InputError(
            f"transmitter {transmitter.name!r} has a tilt, but {path.name} has no vertical cut. "
            "Add vertical_pattern_file, or remove the tilt."
        )
    if "tilt_deg" in aim:
        aim["tilt_azimuth_deg"] = None
    pattern = replace(pattern, **aim)
    names = dict.fromkeys(file.name for file in (path, transmitter.vertical_file) if file)
    notes.append(
        f"Transmitter {transmitter.name!r} has the pattern of {' and '.join(names)}, with its 0° "
        f"towards {pattern.azimuth_deg % 360:g}° and a mechanical tilt of {pattern.tilt_deg:g}°. "
        "Its e.r.p. is taken as that of the maximum."
    )
    return pattern


class FieldModel:
    """A campaign's propagation model."""

    def __init__(self, campaign: Campaign, notes: list[str]) -> None:
        self._settings = campaign.prediction
        self._frequency_mhz = campaign.service.centre_mhz
        self._notes = notes
        self._patterns: dict[Transmitter, Pattern | None] = {}
        self._curves = None
        if self._settings.model == "P.1546":
            self._curves = read_curves(self._settings.p1546_tables, notes)

    @property
    def description(self) -> str:
        return f"ITU-R P.1546-6 ({self._curves.source})" if self._curves else "free space"

    def field_dbuvm(self, reach: Reach, time_pct: float = WANTED_TIME_PCT) -> Floats:
        """With the transmitter's pattern. Minus infinity beyond the model's range."""
        return self._at_full_power_dbuvm(reach, time_pct) - self.pattern_loss_db(reach)

    def pattern_loss_db(self, reach: Reach) -> Floats:
        transmitter = reach.transmitter
        if transmitter not in self._patterns:
            self._patterns[transmitter] = aimed_pattern(transmitter, self._notes)
        if (pattern := self._patterns[transmitter]) is None:
            return floats(0)
        mast_m, effective_m = transmitter.height_m, transmitter.effective_height_m
        heights_m = mast_m, mast_m if effective_m is None else effective_m
        height_m = np.interp(reach.distance_km, _MAST_TO_EFFECTIVE_KM, heights_m)
        elevation_deg = departure_deg(reach.distance_km, height_m, reach.rx_height_m)
        return pattern_loss_db(pattern, reach.bearing_deg, elevation_deg)

    def _at_full_power_dbuvm(self, reach: Reach, time_pct: float) -> Floats:
        if self._curves is None:
            return self.free_space_dbuvm(reach)
        try:
            field_dbuvm = p1546.field_dbuvm(self._paths(reach, time_pct), self._curves)
        except InputError as error:
            raise InputError(f"transmitter {reach.transmitter.name!r}: {error}") from None
        in_range = reach.distance_km <= MAX_DISTANCE_KM
        return np.where(in_range, field_dbuvm + reach.transmitter.erp_dbkw, -np.inf)

    def free_space_dbuvm(self, reach: Reach) -> Floats:
        """The most that a reading can be. It ignores the pattern, whose nulls scatter fills."""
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
