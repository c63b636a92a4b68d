"""[service] and [criteria]: the signal, and what its reception needs."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from drivetest.criteria.channels import european_channel
from drivetest.criteria.modes import Mode, dvbt_mode
from pipelines.campaign.section import (
    Decibels,
    Loss,
    Section,
    Spread,
    one_of,
)


class Service(Section):
    system: Annotated[str, one_of("DVB-T", "none")] = "DVB-T"
    frequency_mhz: Annotated[float, Field(ge=30, le=4000)] | None = None
    channel: int | None = None
    bandwidth_mhz: Annotated[float, Field(gt=0, le=100)] | None = None
    modulation: str | None = None
    code_rate: str | None = None
    fft: str | None = None
    guard_interval: str | None = None
    polarisation: Annotated[str, one_of("H", "V", "mixed")] | None = None

    @property
    def centre_mhz(self) -> float:
        if self.frequency_mhz is not None:
            return self.frequency_mhz
        if self.channel is None:
            raise ValueError("the frequency is missing. Add frequency_mhz or channel.")
        return european_channel(self.channel)[0]

    @property
    def width_mhz(self) -> float | None:
        if self.bandwidth_mhz is None and self.channel is not None:
            return european_channel(self.channel)[1]
        return self.bandwidth_mhz

    @property
    def mode(self) -> Mode | None:
        """None for a service that is only mapped and compared, not judged."""
        if self.system == "none":
            return None
        if self.modulation is None or self.code_rate is None or self.width_mhz is None:
            raise ValueError(
                f"{self.system} needs modulation, code_rate and bandwidth_mhz. Add them, or set "
                'system = "none" for levels and maps without coverage.'
            )
        return dvbt_mode(
            self.modulation, self.code_rate, self.width_mhz, self.fft, self.guard_interval
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _ = self.centre_mhz, self.mode
        if self.channel is not None:
            centre_mhz, width_mhz = european_channel(self.channel)
            # Transmitters may be offset from the raster by a few hundred kHz.
            if abs(self.centre_mhz - centre_mhz) > 0.5 or self.width_mhz != width_mhz:
                raise ValueError(
                    f"channel {self.channel} is {width_mhz:g} MHz wide at {centre_mhz:g} MHz on "
                    "the European raster, which the other keys contradict. For another raster, "
                    "give frequency_mhz and bandwidth_mhz without channel."
                )
        return self


class Criteria(Section):
    location_probability_pct: Annotated[float, Field(ge=50, le=99.9)] = 95
    building: Annotated[str, one_of("high", "medium", "low")] | None = None
    in_vehicle: bool = False
    cell_size_m: Annotated[float, Field(ge=1, le=10_000)] = 100
    uncertainty_db: Spread = 1.2
    # Each of these replaces a tabulated figure.
    cn_gaussian_db: Decibels | None = None
    cn_rice_db: Decibels | None = None
    cn_rayleigh_db: Decibels | None = None
    cn_mobile_db: Decibels | None = None
    noise_figure_db: Loss | None = None
    fixed_antenna_gain_dbd: Decibels | None = None
    feeder_loss_db: Loss | None = None
    portable_antenna_gain_dbd: Decibels | None = None
    man_made_noise_db: Loss | None = None
    height_loss_db: Loss | None = None
    building_loss_db: Loss | None = None
    building_sigma_db: Spread | None = None
    location_sigma_db: Spread | None = None

    @property
    def overrides(self) -> dict[str, float]:
        replacing = (key for key, info in Criteria.model_fields.items() if info.default is None)
        return {key: getattr(self, key) for key in self.given(*replacing) if key != "building"}
