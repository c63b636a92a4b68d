"""[prediction]: the propagation model and the Monte Carlo."""

from typing import Annotated

from pydantic import Field

from drivetest.montecarlo.sfn import Window
from drivetest.propagation.paths import ENVIRONMENTS
from pipelines.campaign.section import (
    File,
    Section,
    Spread,
    one_of,
)


class Prediction(Section):
    model: Annotated[str, one_of("P.1546", "free-space")] = "P.1546"
    environment: Annotated[str, one_of(*ENVIRONMENTS)] = "suburban"
    clutter_height_m: Annotated[float, Field(ge=0, le=200)] | None = None
    p1546_tables: File | None = None
    sigma_db: Spread = 5.5
    correlation: Annotated[float, Field(ge=0, le=1)] = 0
    window: Annotated[Window, one_of("best", "first", "strongest")] = "best"
    trials: Annotated[int, Field(ge=1, le=10_000_000)] = 1000
    seed: Annotated[int, Field(ge=0)] = 1
