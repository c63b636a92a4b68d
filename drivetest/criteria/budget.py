"""The link budget of BT.1368 Annex 2 Appendix 1, one named step at a time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from drivetest.criteria.figures import USER, Figure, Step, table
from drivetest.criteria.modes import Mode
from drivetest.errors import InputError
from drivetest.units import LIGHT_M_PER_US

_SOURCE = "BT.1368-10 Annex 2 Appendix 1"
_BOLTZMANN_J_PER_K = 1.38e-23
_REFERENCE_K = 290
_FLUX_TO_FIELD_DB = 145.8
_DIPOLE_GAIN = 1.64
_UHF_FROM_MHZ = 300


@dataclass(frozen=True)
class Receiver:
    """The installation that planning assumes: tabulated figures, unless `overrides` has one."""

    mode: Mode
    frequency_mhz: float
    overrides: Mapping[str, float] = field(default_factory=dict)

    def _overridden(self, key: str) -> Figure | None:
        return Figure(self.overrides[key], USER) if key in self.overrides else None

    def figure(self, key: str) -> Figure:
        """A figure that depends on the band, such as `noise_figure_db`."""
        if own := self._overridden(key):
            return own
        bands = table("receivers")["band"]
        for band in bands:
            low_mhz, high_mhz = band["range_mhz"]
            if low_mhz <= self.frequency_mhz <= high_mhz:
                return Figure(band[key], band["source"])
        missing = [k for k in bands[0] if k.endswith(("_db", "_dbd")) and k not in self.overrides]
        raise InputError(
            f"{self.frequency_mhz:g} MHz is outside Bands III (174 to 230 MHz), IV and V (470 to "
            f"862 MHz), so no planning figures apply. Correct the frequency, or set these "
            f"criteria: {', '.join(missing)}."
        )

    def cn_db(self, channel: str) -> Figure:
        return self._overridden(f"cn_{channel}_db") or self.mode.cn_db[channel]

    def location_sigma_db(self) -> Figure:
        data = table("receivers")["location"]
        return self._overridden("location_sigma_db") or Figure(data["sigma_db"], data["source"])

    def building_entry_db(self, building: str) -> tuple[Figure, Figure]:
        """Mean entry loss and its standard deviation, for a named row of the data file."""
        data = table("receivers")["building"][building]
        band = "uhf" if self.frequency_mhz >= _UHF_FROM_MHZ else "vhf"
        if band not in data:
            raise InputError(
                f"building = {building!r} is tabulated for UHF only. Remove it, or set "
                "building_loss_db and building_sigma_db instead."
            )
        loss_db, sigma_db = data[band]
        return (
            self._overridden("building_loss_db") or Figure(loss_db, data["source"]),
            self._overridden("building_sigma_db") or Figure(sigma_db, data["source"]),
        )


def minimum_field(receiver: Receiver, channel: str, *, fixed: bool) -> tuple[Step, ...]:
    """The steps that sum to Emin in dBµV/m (BT.1368 Annex 2 Appendix 1)."""
    width_mhz = receiver.mode.occupied_mhz
    thermal_dbw = 10 * math.log10(_BOLTZMANN_J_PER_K * _REFERENCE_K * width_mhz * 1e6)
    wavelength_m = LIGHT_M_PER_US / receiver.frequency_mhz
    aperture_dbm2 = 10 * math.log10(_DIPOLE_GAIN * wavelength_m**2 / (4 * math.pi))
    noise = receiver.figure("noise_figure_db")
    cn = receiver.cn_db(channel)
    gain = receiver.figure("fixed_antenna_gain_dbd" if fixed else "portable_antenna_gain_dbd")
    steps = [
        Step(f"Thermal noise in {width_mhz:g} MHz, dBW", thermal_dbw, _SOURCE),
        Step("Receiver noise figure", noise.value, noise.source),
        Step(f"Required C/N, {channel.capitalize()} channel", cn.value, cn.source),
        Step("Less a dipole's aperture, dBm²", -aperture_dbm2, _SOURCE),
        Step("Less the antenna's gain, dBd", 0.0 - gain.value, gain.source),
    ]
    if fixed:
        feeder = receiver.figure("feeder_loss_db")
        steps.append(Step("Feeder loss", feeder.value, feeder.source))
    return (*steps, Step("From dBW/m² to dBµV/m", _FLUX_TO_FIELD_DB, _SOURCE))
