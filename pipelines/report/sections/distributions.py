"""The distribution of the field strength, for drives (SM.1875 §3.2.5) and fixed points (§3.1.5)."""

from drivetest.sm1875.fixed import MIN_POINTS_TO_TEST, UNEVEN
from pipelines.common.language import N_, _
from pipelines.common.terms import term
from pipelines.readings.record import counted
from pipelines.report.blocks import Block, figures, heading, paragraph, table
from pipelines.report.figures import distribution_plots, margin_plot
from pipelines.report.wording import printed, printed_pct, whole
from pipelines.results.evaluation import Evaluation
from pipelines.results.summary import Summary
from pipelines.results.summary.coverage import FixedThresholds
from pipelines.results.summary.homogeneity import DriveHomogeneity

_TITLES = {
    "drive": N_("Distribution of field strength: drives"),
    "fixed": N_("Distribution of field strength: fixed points"),
}


def distributions(evaluation: Evaluation, summary: Summary) -> list[Block]:
    """For each kind of log, the histogram and the exceedance curve, and what they show."""
    readings = evaluation.readings
    used = readings.loc[counted(readings), ["kind", "corrected_dbuvm"]]
    blocks: list[Block] = []
    for kind, fields_dbuvm in used.groupby("kind", observed=True)["corrected_dbuvm"]:
        blocks.append(heading(_(_TITLES[str(kind)])))
        fields, judged = fields_dbuvm.to_numpy(), evaluation.judged(str(kind))
        if kind == "drive":
            blocks += [figures(distribution_plots(fields, judged)), *_evenness(summary.homogeneity)]
        elif summary.fixed is None or evaluation.decision is None:
            blocks.append(figures(distribution_plots(fields, judged)))
        else:
            thresholds = summary.fixed.thresholds
            plots = distribution_plots(fields, judged, thresholds.interference_dbuvm)
            if thresholds.interference_dbuvm is not None:
                sites = evaluation.decision.sites.query("not left_out")
                noise_margin_db = (sites["wanted_dbuvm"] - sites["threshold_dbuvm"]).to_numpy()
                plots.append(margin_plot(sites["margin_fixed_db"].to_numpy(), noise_margin_db))
            blocks += [figures(plots), paragraph(_coverage_threshold(thresholds))]
    return blocks


def evenness(summary: Summary) -> list[Block]:
    """The test of the drives' distribution, without the charts."""
    if not summary.homogeneity:
        return []
    return [heading(_(_TITLES["drive"])), *_evenness(summary.homogeneity)]


def _coverage_threshold(thresholds: FixedThresholds) -> str:
    level, reached = (
        printed(thresholds.coverage_dbuvm, "dBµV/m"),
        printed_pct(thresholds.reached_pct),
    )
    if thresholds.interference_dbuvm is None:
        return _(
            "No interferer was measured, so the coverage threshold of SM.1875 §3.1.5 is "
            "Emin + Cl. It is {level}, and {share} of the points reach it.",
            level=level,
            share=reached,
        )
    return _(
        "The coverage threshold of SM.1875 §3.1.5 is the larger of Emin + Cl and the interferer "
        "plus its protection ratio. It is {level}, and {share} of the points reach it. The "
        "interferer differs from point to point, and its line is the median of {count:,} points. "
        "The decisions use each point's own, as the plot of the margins does.",
        level=level,
        share=reached,
        count=thresholds.interference_points,
    )


def _evenness(results: list[DriveHomogeneity]) -> list[Block]:
    if not results:
        return []
    rows = []
    for result in results:
        distribution = term(result.verdict)
        if result.verdict in UNEVEN:
            distribution = _("{finding}: drive more streets", finding=distribution)
        rows.append(
            [
                result.area or _("All that was driven"),
                whole(result.n),
                printed(result.sd_db, "dB"),
                printed(result.sd_limit_db, "dB"),
                printed(result.normality_p, decimals=2),
                distribution,
            ]
        )
    method = _(
        "SM.1875 §3.2.5 asks for more streets unless the distribution is narrow and normal. Our "
        "test takes one reading from each square of {side:g} m, and needs "
        "{count} squares. Broad means a spread over the limit, which is the spread "
        "that planning assumes plus what chance may add. Not normal means a Shapiro–Wilk p under "
        "0.05. The test changes no verdict.",
        side=results[0].square_m,
        count=MIN_POINTS_TO_TEST,
    )
    header = [_("Area"), _("Squares"), _("Spread"), _("Limit"), _("Normality p"), _("Distribution")]
    return [table(header, rows, "wnnnnw"), paragraph(method, "note")]
