"""[licence] and [[instrument]]: who and what the report names."""

from datetime import date
from typing import Annotated, Self

from pydantic import Field, model_validator

from pipelines.common.messages import message
from pipelines.common.section import File, Section

Text = Annotated[str, Field(coerce_numbers_to_str=True, max_length=500)]


class Licence(Section):
    """The parties and the reference that the report names."""

    reference: Text | None = None
    operator: Text | None = None
    authority: Text | None = None
    measured_by: Text | None = None
    approved_by: Text | None = None
    measured_on: date | None = None
    issued: date | None = None
    logo: File | None = None
    font: File | None = None


class Instrument(Section):
    """One instrument, with its certificate of calibration."""

    name: Text
    serial: Text | None = None
    certificate: Text | None = None
    calibrated: date | None = None
    calibration_due: date | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.calibrated and self.calibration_due and self.calibration_due < self.calibrated:
            raise ValueError(message("campaign.due_before_calibrated"))
        return self
