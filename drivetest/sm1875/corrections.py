"""Location and building-entry corrections (SM.1875 Annex 2 §2 and §3)."""

import math
from statistics import NormalDist

from drivetest.errors import InputError

LOCATION_SIGMA_DB = 5.5


def location_correction_db(probability_pct: float, sigma_db: float = LOCATION_SIGMA_DB) -> float:
    """Cl = µσ (SM.1875 Annex 2 §2, Table 7), with the exact normal quantile for µ."""
    if not 1 <= probability_pct < 100:
        raise InputError(
            f"the location probability is {probability_pct:g}. Give a percentage such as 95, "
            "from 1 to below 100."
        )
    return NormalDist().inv_cdf(probability_pct / 100) * sigma_db


def indoor_correction_db(
    probability_pct: float,
    *,
    building_loss_db: float,
    building_sigma_db: float,
    outdoor_sigma_db: float = 0.0,
) -> float:
    """What indoor reception adds to the outdoor threshold (SM.1875 Annex 2 §3).

    A drive samples the outdoor locations itself, so its `outdoor_sigma_db` is 0 (Table 10).
    For a fixed point it is 5.5 (Table 9).
    """
    sigma_db = math.hypot(outdoor_sigma_db, building_sigma_db)
    return building_loss_db + location_correction_db(probability_pct, sigma_db)
