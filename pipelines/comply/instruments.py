"""Whether each instrument's calibration held while it measured, and the uncertainty budget."""

from datetime import date, timedelta
from typing import Any

import pandas as pd

from pipelines.campaign.licence import Instrument
from pipelines.campaign.model import Campaign
from pipelines.campaign.uncertainty import DEFAULT_BUDGET
from pipelines.remarks import Remarks

_USUAL_VALIDITY = timedelta(days=366)


def instruments(
    readings: pd.DataFrame, campaign: Campaign, remarks: Remarks
) -> list[dict[str, Any]]:
    """Today's date plays no part, so that a result reproduces for ever."""
    days = [time.date() for time in readings["time"].agg(["min", "max"]).dropna()]
    days += [campaign.licence.measured_on] if campaign.licence.measured_on else []
    found = []
    for instrument in campaign.instrument:
        status, warning = _status(instrument, days)
        if warning:
            serial = f" (serial {instrument.serial})" if instrument.serial else ""
            remarks.warn(f"The calibration of {instrument.name}{serial} {warning}")
        found.append(instrument.model_dump(mode="json") | {"calibration": status})
    return found


def _status(instrument: Instrument, days: list[date]) -> tuple[str, str]:
    calibrated, due, assumed = instrument.calibrated, instrument.calibration_due, ""
    if due is None:
        if calibrated is None:
            return "not stated", ""
        due = min(calibrated, date.max - _USUAL_VALIDITY) + _USUAL_VALIDITY
        assumed = " It was taken to hold for a year; if it holds longer, set calibration_due."
    if not days:
        return "not checked", (
            "cannot be checked, since the logs have no times. Set measured_on under [licence]."
        )
    if due < max(days):
        return "expired", (
            f"expired on {due}, before the last reading on {max(days)}. Have it calibrated, and "
            f"check its drift, before relying on the verdict.{assumed}"
        )
    if calibrated is not None and calibrated > min(days):
        return "later than the readings", (
            f"dates from {calibrated}, after the first reading on {min(days)}. Give the "
            "certificate that held during the measurement."
        )
    return "valid", ""


def uncertainty(campaign: Campaign) -> dict[str, Any]:
    return {
        "default": campaign.budget is DEFAULT_BUDGET,
        "budget": [
            item.model_dump() | {"standard_db": item.standard_db} for item in campaign.budget
        ],
        "standard_db": campaign.uncertainty_db,
        "expanded_db": 2 * campaign.uncertainty_db,
    }
