"""The correction of the propagation model that was fitted to the readings."""

from pipelines.common.language import N_, _
from pipelines.prediction.summary import FitFigures
from pipelines.report.blocks import Block, Table, facts, heading, paragraph, table
from pipelines.report.sections.transmitters import transmitter_findings
from pipelines.report.wording import number, percent, printed, signed, typeset, whole

_MODELS = {
    "operator": N_("the operator's prediction"),
    "free-space": N_("free space"),
    "P.1546 without terrain": N_("P.1546 without terrain"),
}
_COVERS = {
    "sea": N_("sea"),
    "water": N_("water"),
    "rural": N_("rural"),
    "suburban": N_("suburban"),
    "urban": N_("urban"),
    "trees": N_("trees"),
    "dense_urban": N_("dense urban"),
    "unknown": N_("unknown"),
}


def fitted_correction(fit: FitFigures | None) -> list[Block]:
    """The section "Fitted to the readings", and the one on what it shows of the transmitters."""
    if fit is None:
        return []
    test, model = fit.cross_validation, _model(fit.model)
    result = _(
        "On ground that the fit had not seen, the RMSE of {model} goes from {raw} to {plain} with "
        "the offset, slope and clutter below, and to {kriged} in the fitted map. The fitted map's "
        "95 % interval held {share} of those readings. A fitted map is an estimate, and decides no "
        "verdict.",
        model=model,
        raw=_db(test.raw_rmse_db),
        plain=_db(test.fitted_rmse_db),
        kriged=_db(test.kriged_rmse_db),
        share=percent(test.within_95_pct),
    )
    method = _(
        "Bias is measured − predicted. The method is drivetest's. It gathers the readings into "
        "{spots} spots, in {blocks} blocks of {side}. The blocks are dealt into {folds} folds, and "
        "each fold is predicted from the others alone. Roads may differ from the ground between "
        "them, which no such test can show.",
        spots=whole(fit.n),
        blocks=whole(test.blocks),
        side=number(test.block_m, "m", 0),
        folds=test.folds,
    )
    return [
        heading(_("Fitted to the readings")),
        paragraph(result),
        _ranking(fit),
        heading(_("The error of {model}", model=model), 2),
        facts(_terms(fit)),
        paragraph(method, "note"),
        *transmitter_findings(fit.transmitters),
    ]


def _model(name: str) -> str:
    if name in _MODELS:
        return _(_MODELS[name])
    return name


def _db(value_db: float | None) -> str:
    return printed(value_db, "dB")


def _ranking(fit: FitFigures) -> Table:
    header: list[str] = [_("Model, best first"), _("Readings"), _("Bias"), _("RMSE")]
    header.append(_("RMSE once fitted"))
    uneven = any(ranked.n > fit.shared_n > 0 for ranked in fit.ranking)
    if uneven:
        header.append(_("RMSE at the {count} that all share", count=whole(fit.shared_n)))
    rows = []
    for ranked in fit.ranking:
        name = _model(ranked.model)
        if ranked.model == fit.model:
            name = _("{model} (this campaign's)", model=name)
        errors_db: list[float | None] = [ranked.bias_db, ranked.rmse_db, ranked.fitted_rmse_db]
        if uneven:
            errors_db.append(ranked.shared_rmse_db)
        rows.append([name, whole(ranked.n), *map(_db, errors_db)])
    return table(header, rows, "w".ljust(len(header), "n"))


def _terms(fit: FitFigures) -> dict[str, str]:
    terms: dict[str, str] = {_("Offset"): typeset(signed(fit.offset_db, "dB"))}
    if fit.slope_db_per_decade:
        near_km, far_km = fit.span_km
        terms[_("Slope")] = _(
            "{slope} for each tenfold distance, and nothing at {middle}; measured from {near} to "
            "{far}",
            slope=typeset(signed(fit.slope_db_per_decade, "dB")),
            middle=number(fit.reference_km, "km"),
            near=number(near_km, "km"),
            far=number(far_km, "km"),
        )
    for cover, value_db in fit.clutter_db.items():
        name = _("Clutter: {cover}", cover=_(_COVERS[cover]))
        terms[name] = typeset(signed(value_db, "dB"))
    variogram = fit.variogram
    terms[_("Residuals")] = _(
        "{correlated} correlated over {distance}, and {rest} uncorrelated",
        correlated=_db(variogram.sill_db2**0.5),
        distance=number(variogram.range_m, "m", 0),
        rest=_db(variogram.nugget_db2**0.5),
    )
    return terms
