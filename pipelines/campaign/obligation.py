"""[[obligation]]: what a licence requires."""

from typing import Annotated

from pipelines.campaign.section import (
    Percent,
    Section,
    one_of,
)


class Obligation(Section):
    reception: Annotated[str, one_of("portable_outdoor", "portable_indoor", "mobile", "fixed")]
    min_area_pct: Percent
