"""What the result takes from the standards, and what it assumes beyond them."""

from drivetest.propagation.p2108 import STREET_WIDTH_M
from pipelines.campaign.prediction import MODEL_ERROR_DB
from pipelines.common.language import N_, _
from pipelines.common.terms import term
from pipelines.report.blocks import Block, bullets, heading, paragraph
from pipelines.results.summary import Summary
from pipelines.results.summary.settings import PredictionSettings
from pipelines.terrain_paths.surroundings import HEDGES_M

_SAMPLE = N_("matplotlib’s elevation sample, real ground at the Jacksboro fault in Tennessee")
_LOW_ANTENNA = _(
    "P.1812 has no loss for the clutter around an antenna, so drivetest puts a row of it "
    "{distance:g} m away (in rural land, by default hedges of {height:g} m). "
    "An antenna below the row's top loses what P.2108 §3.1 gives, or what P.1812 finds behind the "
    "row if that is more.",
    distance=STREET_WIDTH_M,
    height=HEDGES_M,
)
_STANDARDS = N_(
    "The channel classes, Cσ, the location and building-entry corrections and the share of samples "
    "follow ITU-R SM.1875-1. The link budget follows ITU-R BT.1368-10. Figures marked GE06 are "
    "second-hand: they were not read in the Agreement itself."
)


def method(summary: Summary) -> list[Block]:
    """The section "Method": the standards, the departures from them, and the prediction's basis."""
    blocks: list[Block] = [heading(_("Method"))]
    if summary.coverage:
        blocks += [heading(_("From the standards"), 2), paragraph(_(_STANDARDS))]
    if choices := summary.departures + _assumptions(summary):
        title = _("Departures from SM.1875, and choices that no standard makes")
        blocks += [heading(title, 2), bullets(choices)]
    return blocks


def model_sentence(prediction: PredictionSettings, where: str) -> str:
    """The propagation model and its ground. `where` names the height, as in "at 10 m"."""
    model = term(prediction.description)
    if prediction.model == "operator":
        text = _(
            "The prediction is {model}, read from the cell that each place lies "
            "in and taken as the median {where}. Its coverage assumes one signal with log-normal "
            "shadowing of {sigma:g} dB, and no interference.",
            model=model,
            where=where,
            sigma=prediction.sigma_db,
        )
        return f"{text} {error_sentence(prediction)}"
    if prediction.over_terrain:
        sentences = [
            _("The prediction is {model}, {where}.", model=model, where=where),
            *_terrain(prediction),
        ]
    else:
        text = N_(
            "The prediction is {model} {where}, in {kind} surroundings, without terrain data."
        )
        if prediction.clutter_height_m is not None:
            text = N_(
                "The prediction is {model} {where}, in {kind} surroundings {height:g} m high, "
                "without terrain data."
            )
        kind = term(prediction.environment.replace("_", " "))
        sentences = [
            _(text, model=model, where=where, kind=kind, height=prediction.clutter_height_m)
        ]
    times = _("Wanted fields are those of 50 % of the time, unwanted ones of 1 %.")
    if prediction.model == "extended-hata":
        times = _("The model has no percentage of time, so unwanted fields are medians too.")
    sentences += [
        _("A transmitter without a pattern radiates equally in all directions."),
        times,
        _("The predicted field strength is the median of the wanted transmitters' summed power."),
    ]
    return " ".join(sentences)


def _terrain(prediction: PredictionSettings) -> list[str]:
    cover, height_m = prediction.land_cover, prediction.clutter_height_m
    text = N_("The terrain is {terrain}.")
    if cover:
        text = N_("The terrain is {terrain}, and the land cover {cover}.")
    elif height_m is not None:
        text = N_("The terrain is {terrain}, and the clutter around a receiver {height:g} m high.")
    sentences = [_(text, terrain=prediction.terrain or _SAMPLE, cover=cover, height=height_m)]
    if not cover and prediction.sea_tiles:
        sentences.append(
            _(
                "Without land cover, the ground on the way counts as bare land, "
                "but for the squares named as sea."
            )
        )
    elif not cover:
        sentences.append(_("Without land cover, the ground on the way counts as bare land."))
    if prediction.model == "P.1812":
        sentences.append(_(_LOW_ANTENNA))
    return sentences


def error_sentence(prediction: PredictionSettings) -> str:
    """What the predicted shares allow for the model's own error."""
    if not prediction.model_error_db:
        return _("The predicted shares allow for no error of the prediction (model_error_db = 0).")
    basis = _("as the campaign states")
    if prediction.model_error_db == MODEL_ERROR_DB:
        basis = _("drivetest's figure, from P.1546 against real readings in one town")
    return _(
        "The predicted shares also allow for the model's own error, with a standard deviation of "
        "{error:g} dB (model_error_db; {basis}). That moves each chance towards 50 %.",
        error=prediction.model_error_db,
        basis=basis,
    )


def _assumptions(summary: Summary) -> list[str]:
    prediction = summary.prediction
    if prediction is None:
        return []
    model = model_sentence(prediction, _("at the measuring antenna's height"))
    errors_pct = [
        share.predicted_error_pct
        for share in summary.coverage.values()
        if share.predicted_error_pct is not None
    ]
    if prediction.model == "operator" or not errors_pct:
        return [model]
    monte_carlo = _(
        "Predicted coverage comes from a closed form or a Monte Carlo in each cell "
        "(seed {seed}), with log-normal shadowing of {sigma:g} dB and a "
        "correlation of {correlation:g} between transmitters, against the same "
        "thresholds as the measurement. Its sampling error is at most "
        "{error:.2f} percentage points (one standard error). “With "
        "interference” adds unwanted transmitters and signals outside the guard interval, "
        "with the receiver's window on the {window} signal.",
        seed=prediction.seed,
        sigma=prediction.sigma_db,
        correlation=prediction.correlation,
        error=max(0.01, *errors_pct),
        window=term(prediction.window),
    )
    return [model, monte_carlo, error_sentence(prediction)]
