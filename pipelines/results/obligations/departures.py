"""Where a result departs from SM.1875, or adds to it."""

import pandas as pd

from drivetest.sm1875.thresholds import STANDARD_HEIGHT_M
from drivetest.statistics.cells import SPOTS_ACROSS
from drivetest.statistics.undriven import TURN_DB_PER_KM
from pipelines.campaign.model import Campaign
from pipelines.campaign.obligation import LIKE_THE_REST
from pipelines.campaign.service import Criteria
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.messages import Message, message
from pipelines.common.pace import effects, procedure
from pipelines.common.titles import check_titles
from pipelines.readers.logs.raw_pace import PaceKept
from pipelines.readings.record import CalibratedLog, Readings
from pipelines.results.obligations.finding import Finding

_USUAL_UNCERTAINTY_DB = 1.2


def departures(
    campaign: Campaign, readings: Readings, findings: list[Finding], *, fixed_points: bool
) -> list[Message]:
    """Those of this campaign first, then those of every result.

    `fixed_points` says whether any fixed point was decided.
    """
    of_measurement = [
        *_of_logs(readings.sources),
        *_of_paces(readings.sources),
        *(said for source in readings.sources for said in source.details.sharing),
        *_of_flags(readings.table),
    ]
    if not readings.receptions:
        return [*of_measurement, *_of_choices(campaign), message("departure.not_judged")]
    of_method = _of_method(campaign.criteria.cell_size_m)
    if fixed_points:
        of_method.append(message("departure.fixed_points"))
    of_campaign = [*_of_criteria(campaign.criteria), *_of_choices(campaign)]
    return [*of_measurement, *of_campaign, *of_method, *_of_verdicts(findings)]


def _of_choices(campaign: Campaign) -> list[Message]:
    """Keys that can make a verdict easier to reach."""
    messages, criteria = [], campaign.criteria
    if campaign.obligation and campaign.uncertainty_db < _USUAL_UNCERTAINTY_DB:
        messages.append(
            message(
                "departure.small_uncertainty",
                claimed_db=campaign.uncertainty_db,
                default_db=_USUAL_UNCERTAINTY_DB,
            )
        )
    if criteria.location_probability_pct < 95:
        messages.append(
            message("departure.low_probability", probability_pct=criteria.location_probability_pct)
        )
    for number, obligation in enumerate(campaign.obligation, 1):
        for key in sorted(obligation.model_fields_set & {"reach_m", "min_driven_pct", "block_m"}):
            messages.append(
                message(
                    "departure.obligation_key",
                    number=number,
                    key=key,
                    value=getattr(obligation, key),
                )
            )
    for log in campaign.log:
        name = campaign.log_name(log)
        if ignored := [key for key, header in log.columns.items() if header == ""]:
            messages.append(message("departure.ignored_columns", log=name, columns=ignored))
        if log.level_is == "marker":
            messages.append(message("departure.marker_levels", log=name))
        if log.clock_offset_s:
            messages.append(
                message("departure.clock_offset", log=name, offset_s=log.clock_offset_s)
            )
    if campaign.accept:
        messages.append(message("departure.accepted_checks", checks=check_titles(campaign.accept)))
    return messages


def _of_logs(sources: list[CalibratedLog]) -> list[Message]:
    messages = []
    for source in sources:
        standard_m = STANDARD_HEIGHT_M[source.log.kind]
        if source.height_m != standard_m:
            messages.append(
                message(
                    "departure.antenna_height",
                    log=source.name,
                    height_m=source.height_m,
                    standard_m=standard_m,
                )
            )
    if names := [source.name for source in sources if not source.details.instruments]:
        messages.append(message("departure.settings_unknown", logs=names))
    return messages


def _of_paces(sources: list[CalibratedLog]) -> list[Message]:
    """One for each procedure, however many logs and sessions kept it."""
    alike: dict[tuple[int, int], list[tuple[str, PaceKept]]] = {}
    for source in sources:
        for kept in source.details.departures:
            alike.setdefault((kept.pace.cycle_s, kept.pace.samples), []).append((source.name, kept))
    messages = []
    for group in alike.values():
        pace = max((kept.pace for _, kept in group), key=lambda pace: pace.window_s)
        messages.append(
            message(
                "departure.pace",
                logs=list(dict.fromkeys(name for name, _ in group)),
                procedure=procedure(pace),
                effects=effects(pace),
                error_db=max(kept.error_db for _, kept in group),
            )
        )
    return messages


def _of_flags(readings: pd.DataFrame) -> list[Message]:
    def count(flag: Flag) -> int:
        return int(flags.has(readings, flag).sum())

    messages = [
        message("departure.no_sigma_sp", count=count(Flag.NO_SIGMA_SP)),
        message("departure.slow", count=count(Flag.SLOW)),
        message("departure.overload", count=count(Flag.OVERLOAD)),
        message("departure.near_noise", count=count(Flag.NEAR_NOISE)),
        message("departure.unfinished", count=count(Flag.UNFINISHED)),
        message("departure.one_plane", count=count(Flag.ONE_PLANE)),
        message("departure.noise_floor", count=count(Flag.NOISE_FLOOR)),
    ]
    return [departure for departure in messages if departure.values["count"]]


def _of_criteria(criteria: Criteria) -> list[Message]:
    messages = []
    if criteria.overrides:
        figures = [
            message("departure.figure", key=key, value=value)
            for key, value in criteria.overrides.items()
        ]
        messages.append(message("departure.replaced_figures", figures=figures))
    if criteria.building:
        messages.append(message("departure.building_class", building=criteria.building))
    if criteria.figures == "BT.1368" or criteria.diversity or criteria.handheld:
        messages.append(message("departure.other_receiver"))
    if criteria.in_vehicle:
        messages.append(message("departure.in_vehicle"))
    return messages


def _of_method(cell_m: float) -> list[Message]:
    return [
        message("departure.sigma_sp_in_db"),
        message("departure.sign_of_correction"),
        message("departure.share_of_area", cell_m=cell_m, spot_m=cell_m / SPOTS_ACROSS),
        message("departure.interval"),
    ]


def _of_verdicts(findings: list[Finding]) -> list[Message]:
    if not findings:
        return []
    messages = [message("departure.decision_rule")]
    rules = {finding.obligation.undriven for finding in findings if finding.area is not None}
    if rules:
        messages.append(message("departure.nearest_cell"))
    if rules - {LIKE_THE_REST}:
        messages.append(message("departure.whole_area", turn_db_per_km=TURN_DB_PER_KM))
    if LIKE_THE_REST in rules:
        messages.append(message("departure.like_the_rest"))
    return messages
