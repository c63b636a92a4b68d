"""The fixed points: by town, as a table, and each on a card."""

from collections import defaultdict
from typing import Any

import pandas as pd

from drivetest.sm1875.fixed import UNEVEN
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.language import N_, _
from pipelines.common.record import as_json
from pipelines.common.terms import term
from pipelines.common.titles import verdict_title
from pipelines.report.blocks import Block, Card, Cards, CardStatus, Table, heading, paragraph, table
from pipelines.report.point_drawing import point_drawing
from pipelines.report.wording import number, printed, printed_pct, whole
from pipelines.results.evaluation import Evaluation
from pipelines.results.fixed.sites import Decision
from pipelines.results.fixed.tables import with_prediction
from pipelines.results.summary import Summary
from pipelines.results.summary.coverage import FixedPoints

MAX_DRAWN = 300
_MAX_PAIRS = 40  # on one card
_CARD_KEY = N_(
    "Left, in dBµV/m: the worst interferer at 1 % of the time plus its protection ratio, the "
    "corrected wanted field, and the threshold (Figure 6 of SM.1875). Right, north up: dashed "
    "lines are true bearings and dots measured directions, blue for wanted and violet for "
    "unwanted; an outline is a 360° search, with rings every 10 dB."
)


def fixed_points(evaluation: Evaluation, summary: Summary) -> list[Block]:
    """The section "Fixed points" (SM.1875 §3.1)."""
    fixed, decision = summary.fixed, evaluation.decision
    if fixed is None or decision is None:
        return []
    # The points that are not covered come first, so that the limit never hides one.
    sites = with_prediction(decision, evaluation.readings).sort_values("covered", kind="stable")
    sites["at_noise_floor"] = flags.has(evaluation.readings.loc[sites.index], Flag.NOISE_FLOOR)
    key = _(_CARD_KEY)
    if len(sites) > MAX_DRAWN:
        key += " " + _(
            "The first {count} are drawn, those not covered first; sites.csv has all.",
            count=MAX_DRAWN,
        )
    return [
        heading(_("Fixed points")),
        paragraph(_overview(fixed)),
        _town_table(fixed),
        paragraph(_directivity_note(fixed), "note"),
        heading(_("Each point"), 2),
        _point_table(sites[:MAX_DRAWN]),
        paragraph(
            _(
                "Levels in dBµV/m; points that are not covered come first. sites.csv has every "
                "point."
            ),
            "note",
        ),
        heading(_("Levels and directions at each point"), 2),
        paragraph(key),
        _cards(sites[:MAX_DRAWN], decision),
    ]


def _overview(fixed: FixedPoints) -> str:
    sentences = [
        _(
            "{covered:,} of {points:,} points are covered (SM.1875 §3.1.4.4).",
            covered=fixed.covered,
            points=fixed.points,
        )
    ]
    if fixed.cases:
        cases = [f"{whole(count)} × {case}" for case, count in fixed.cases.items()]
        rule = _("In c and d the wanted one is, and they count, but are not guaranteed.")
        if fixed.guaranteed:
            rule = _("In c and d the wanted one is, and they count as not covered.")
        sentences.append(
            _(
                "Cases: {cases}. In a and b the wanted maximum comes direct; in b and d the "
                "interferer's is a reflection. {rule}",
                cases=cases,
                rule=rule,
            )
        )
    else:
        sentences.append(
            _("Without the direction of each maximum, cases a to d are not told apart.")
        )
    if fixed.to_repeat:
        sentences.append(_("To be measured again: {count:,}.", count=fixed.to_repeat))
    if fixed.left_out:
        sentences.append(_("Left out as obstructed (§3.1.1): {count:,}.", count=fixed.left_out))
    return " ".join(sentences)


def _town_table(fixed: FixedPoints) -> Table:
    unnamed = _("All points")
    if len(fixed.areas) > 1:
        unnamed = _("Elsewhere")
    rows = []
    for area in fixed.areas:
        distribution = term(area.verdict)
        if area.verdict in UNEVEN:
            distribution = _("{finding}: measure on a 250 m grid", finding=distribution)
        rows.append(
            [
                area.town or unnamed,
                whole(area.n),
                printed_pct(area.location_probability_pct),
                printed_pct(area.predicted_pct),
                printed(area.sd_db, "dB"),
                printed(area.normality_p, decimals=2),
                distribution,
            ]
        )
    header = [
        _("Area"),
        _("Points"),
        _("Location\nprobability"),
        _("Predicted"),
        _("Spread"),
        _("Normality p"),
    ]
    return table([*header, _("Distribution")], rows, "wnnnnnw")


def _directivity_note(fixed: FixedPoints) -> str:
    judged = _("The measurement is judged without that directivity.")
    if fixed.antenna_discrimination:
        judged = _("The measurement is judged with that directivity.")
    predicted = _(
        "The prediction includes interference, for a roof antenna with the directivity of ITU-R "
        "BT.419 (second-hand)."
    )
    return f"{predicted} {judged}"


def _rows(frame: pd.DataFrame) -> list[Any]:
    """The rows of sites.csv or pairs.csv as named tuples, with None for a missing value."""
    return [row._make(as_json(row)) for row in list[Any](frame.itertuples(index=False))]


def _status(site: Any) -> CardStatus:
    if site.left_out:
        return "left out"
    if site.covered:
        return "covered"
    return "not covered"


def _point_table(sites: pd.DataFrame) -> Table:
    rows = []
    for site in _rows(sites):
        levels = site.nuisance_dbuvm, site.wanted_dbuvm, site.threshold_dbuvm, site.margin_fixed_db
        rows.append(
            [site.point, *map(printed, levels), site.case or "", verdict_title(_status(site))]
        )
    header = [
        _("Point"),
        _("Interferer + ratio"),
        _("Wanted"),
        "Emin + Cl",
        _("Margin, dB"),
        _("Case"),
        _("Result"),
    ]
    return table(header, rows, "wnnnntt")


def _cards(sites: pd.DataFrame, decision: Decision) -> Cards:
    drawn = decision.pairs[decision.pairs["point"].isin(sites["point"])]
    pairs_by_point = dict(list(drawn.groupby("point")))
    searches_by_point = defaultdict(list)
    for search in decision.searches:
        searches_by_point[search.point].append(search)
    cards = []
    for site in _rows(sites):
        pairs = pairs_by_point[site.point]
        drawing = point_drawing(site, pairs, searches_by_point[site.point])
        cards.append(Card(site.point, _status(site), _lines(site), drawing, _pair_table(pairs)))
    return Cards(cards)


def _lines(site: Any) -> list[str]:
    text = N_("{margin} over noise")
    if site.limited_by == "interference":
        text = N_("{margin} over interference")
    margin = _(text, margin=printed(site.margin_fixed_db, "dB"))
    if site.case:
        margin = _("{margin}, case {case}", margin=margin, case=site.case)
    lines = [f"{margin}."]
    if site.at_noise_floor:
        lines.append(_("Read at the noise floor."))
    if site.visits > 1:
        lines.append(
            _(
                "Covered on {covered} of {visits} visits.",
                covered=site.covered_visits,
                visits=site.visits,
            )
        )
    if site.predicted_dbuvm is not None:
        lines.append(_("Predicted {level}.", level=printed(site.predicted_dbuvm, "dBµV/m")))
    return lines


def _pair_table(pairs: pd.DataFrame) -> Table | None:
    """Each pair of a wanted and an unwanted signal. A single one needs no table."""
    if len(pairs) == 1:
        return None
    rows = []
    for pair in _rows(pairs[:_MAX_PAIRS]):
        wanted, unwanted = pair.wanted or "", pair.unwanted or _("none")
        if pair.wanted_azimuth_deg is not None:
            wanted += f" {number(pair.wanted_azimuth_deg, decimals=0)}°"
        if pair.ignored:
            unwanted = _("{transmitter} (ignored)", transmitter=unwanted)
        rows.append([str(pair.visit), wanted, unwanted, printed(pair.margin_db)])
    return table([_("Visit"), _("Wanted"), _("Unwanted"), _("Margin")], rows, "twwn")
