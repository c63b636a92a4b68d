"""[[transmitter]]."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from pipelines.campaign.section import (
    Latitude,
    Longitude,
    Percent,
    one_of,
)
from pipelines.campaign.unwanted import Emission


class Transmitter(Emission):
    name: Annotated[str, Field(min_length=1)]
    role: Annotated[str, one_of("wanted", "unwanted")] = "wanted"
    latitude: Latitude
    longitude: Longitude
    height_m: Annotated[float, Field(ge=1, le=3000)]
    effective_height_m: Annotated[float, Field(ge=-3000, le=3000)] | None = None
    erp_kw: Annotated[float, Field(gt=0, le=5000)] | None = None
    erp_dbw: Annotated[float, Field(ge=-30, le=67)] | None = None
    delay_us: Annotated[float, Field(ge=-1e6, le=1e6)] = 0
    sea_pct: Percent = 0
    warm_sea: bool = False

    @property
    def erp_dbkw(self) -> float:
        if self.erp_dbw is not None:
            return self.erp_dbw - 30
        if self.erp_kw is None:
            raise ValueError("the power is missing. Add erp_kw or erp_dbw.")
        return 10 * math.log10(self.erp_kw)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.at_most_one("erp_kw", "erp_dbw")
        _ = self.erp_dbkw
        if self.role == "wanted" and (keys := self.given(*Emission.model_fields)):
            raise ValueError(f'{keys[0]} needs role = "unwanted". Set that or remove it.')
        return self
