"""The readings against drivetest's prediction, and against the operator's."""

from collections.abc import Iterable

from pipelines.common.language import _, pgettext
from pipelines.prediction.comparison import compared
from pipelines.prediction.summary import Comparison, LogErrors, OperatorComparison
from pipelines.readings.stops import ACROSS_M
from pipelines.report.blocks import Block, Table, figures, heading, paragraph, table
from pipelines.report.figures import comparison_plots
from pipelines.report.wording import (
    percent,
    printed,
    printed_pct,
    reception_name,
    reception_title,
    whole,
)
from pipelines.results.evaluation import Evaluation
from pipelines.results.summary import Summary

Errors = Comparison | LogErrors | OperatorComparison

STOPS = _(
    "A drive's readings weigh by length of road: those within a square of {side:g} m count as "
    "one, so a stop gains no weight.",
    side=ACROSS_M,
)


def against_prediction(
    evaluation: Evaluation, summary: Summary, *, plots: bool = True
) -> list[Block]:
    """The section "Measured against predicted": the errors, and what they do to coverage."""
    comparison = summary.comparison
    blocks: list[Block] = [heading(_("Measured against predicted"))]
    if comparison.n:
        errors: list[tuple[str, Errors]] = [(_("All logs"), comparison)]
        if len(comparison.by_log) > 1:
            errors += [(item.log, item) for item in comparison.by_log]
        blocks += [_error_table(errors), paragraph(_errors_note(summary), "note")]
        if plots:
            blocks.append(figures(comparison_plots(compared(evaluation.readings), comparison)))
    else:
        why = _(
            "Nothing was compared: that needs a wanted transmitter in the campaign and readings "
            "with positions."
        )
        if summary.prediction:
            why = _("Nothing was compared: no reading has both a sound level and a prediction.")
        blocks.append(paragraph(why))
    return blocks + _contingency(summary) + _gap(summary)


def censoring(comparison: Comparison) -> str:
    """How the readings at the noise floor enter the errors; empty if there are none."""
    if not (comparison.censored and comparison.n):
        return ""
    return _(
        "Another {count:,} readings are at the noise floor. They enter the bias and "
        "the spread as upper limits, and the analyser's noise is taken off the rest. Left out, "
        "they would give a bias of {bias}.",
        count=comparison.censored,
        bias=printed(comparison.bias_without_censored_db, "dB"),
    )


def _error_table(named: Iterable[tuple[str, Errors]]) -> Table:
    rows = []
    for name, errors in named:
        errors_db = errors.bias_db, errors.sd_db, errors.rmse_db
        rows.append([name, whole(errors.n), *(printed(value_db, "dB") for value_db in errors_db)])
    return table(
        [_("Measured − predicted"), _("Readings"), _("Bias"), _("Spread"), _("RMSE")], rows, "wnnnn"
    )


def _errors_note(summary: Summary) -> str:
    comparison = summary.comparison
    sentences = [
        _(
            "The mean field strength is {measured} measured and {predicted} predicted.",
            measured=printed(comparison.mean_measured_dbuvm, "dBµV/m"),
            predicted=printed(comparison.mean_predicted_dbuvm, "dBµV/m"),
        ),
        _("Spread is the standard deviation."),
    ]
    if any(log.kind == "drive" for log in summary.logs):
        sentences.append(_(STOPS))
    return " ".join([*sentences, censoring(comparison)]).strip()


def _contingency(summary: Summary) -> list[Block]:
    rows = []
    for key, share in summary.coverage.items():
        if split := share.contingency:
            counts = split.both_covered, split.only_measured, split.only_predicted, split.neither
            rows.append([reception_title(key), *(whole(count) for count in counts)])
    if not rows:
        return []
    header = [
        _("Reception"),
        _("Covered in both"),
        _("Only as measured"),
        _("Only as predicted"),
        _("In neither"),
    ]
    return [
        heading(_("Covered and not covered, by reading"), 2),
        table(header, rows, "wnnnn"),
        paragraph(
            _(
                "A reading counts as predicted covered where the noise-limited chance is 50 % or "
                "more. The readings are shared out by their weight, so a stop moves no proportion."
            ),
            "note",
        ),
    ]


def _gap(summary: Summary) -> list[Block]:
    """How much of the difference in coverage is the model's, and how much the channel's."""
    rows = [
        [
            reception_title(key),
            printed_pct(share.predicted_pct),
            printed_pct(share.uncorrected_area_pct),
            printed_pct(share.area_pct),
            _points(share.predicted_pct, share.uncorrected_area_pct),
            _points(share.uncorrected_area_pct, share.area_pct),
        ]
        for key, share in summary.coverage.items()
        if share.contingency
    ]
    if not (rows and summary.sigma_correction):
        return []
    header = [_("Share of area"), _("Predicted"), _("Measured,\nuncorrected"), _("Measured")]
    return [
        heading(_("Where the gap comes from"), 2),
        table([*header, _("Due to\nthe model"), _("Due to\nthe channel")], rows, "wnnnnn"),
        paragraph(
            _(
                "The prediction assumes σsp = 3 dB, for which Cσ is 0. Here the mean Cσ is "
                "{mean}, which moves the measured coverage even if the model is right.",
                mean=printed(summary.sigma_correction.mean_db, "dB"),
            ),
            "note",
        ),
    ]


def _points(from_pct: float | None, to_pct: float | None) -> str:
    if from_pct is None or to_pct is None:
        return printed(None)
    return printed(to_pct - from_pct, pgettext("percentage points", "points"))


def against_operator(summary: Summary) -> list[Block]:
    """The section "The operator's prediction", if the campaign names the operator's map."""
    operator = summary.operator_prediction
    if operator is None:
        return []
    errors: list[tuple[str, Errors]] = [(_("The operator's"), operator)]
    use = _("It stands in place of drivetest's own wherever this report says “predicted”.")
    if operator.use == "beside":
        use = _("Elsewhere in this report, “predicted” is drivetest's own.")
        if summary.comparison.n:
            errors.append((_("drivetest's"), summary.comparison))
    height = _(
        "{file} gives the median field at {height:g} m.",
        file=operator.file,
        height=operator.height_m,
    )
    blocks: list[Block] = [
        heading(_("The operator's prediction")),
        paragraph(f"{height} {use}"),
        _error_table(errors),
    ]
    shares = [
        _(
            "{reception} reception at {predicted} of the places measured, "
            "against {measured} measured",
            reception=reception_name(key),
            predicted=percent(predicted_pct),
            measured=percent(operator.measured_samples_pct[key]),
        )
        for key, predicted_pct in operator.predicted_samples_pct.items()
    ]
    if shares:
        blocks.append(
            paragraph(_("Where it has a value, it implies {shares:semicolons}.", shares=shares))
        )
    return blocks
