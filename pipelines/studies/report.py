"""A study's report, in the blocks of every other report."""

from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import pandas as pd

from drivetest.montecarlo.tally import Tally
from pipelines.common.language import N_, _, pgettext, retold
from pipelines.common.output import as_bytes
from pipelines.common.terms import term
from pipelines.report import blocks
from pipelines.report.blocks import Block, Report, heading, paragraph, table
from pipelines.report.figures import STYLE
from pipelines.report.integrity import input_hashes, integrity
from pipelines.report.wording import number, reception_title, typeset, whole
from pipelines.results.manifest import Source
from pipelines.studies import curves
from pipelines.studies.broadcast import MeasuredDrives
from pipelines.studies.probabilities import STABLE_FROM, pct, span
from pipelines.studies.risk_map import risk_section
from pipelines.studies.settings import Interference
from pipelines.studies.sharing_settings import Sharing
from pipelines.studies.summary import (
    InterferenceFigures,
    ObjectiveResult,
    Probability,
    SharingFigures,
    Signal,
    StudySummary,
    TranslationPoint,
)

_MECHANISMS = {
    "unwanted": N_("Emissions in the victim's band"),
    "blocking": N_("Blocking"),
    "intermodulation": N_("Third-order intermodulation"),
    "overload": N_("Overload"),
    "full_power": N_("One interferer at full power (BT.2136 equation 7)"),
    "noise_alone": N_("Noise"),
}
_VARIED = {
    "power": N_("the interfering power"),
    "blocking": N_("the blocking response"),
    "intermodulation": N_("the intermodulation response"),
}
_PROBABILITY = (N_("Probability"), N_("95 % interval"))


def study_report(
    study: Interference | Sharing,
    summary: StudySummary,
    counts: Tally,
    source: Source,
    drives: MeasuredDrives | None,
    cells: pd.DataFrame | None,
) -> Report:
    """The report of a study, from its summary and the `counts` of its events.

    `source` has the hashes of its inputs. `drives` and `cells` are those of a measured campaign.
    """
    figures = summary.figures
    content = [
        paragraph(figures.headline.replace("= -", "= −"), "headline"),
        _key_facts(summary),
        *blocks.warning_section(summary.warnings),
    ]
    with mpl.rc_context(STYLE):
        if isinstance(figures, SharingFigures):
            content += _links(figures, counts)
        else:
            assert isinstance(study, Interference)
            if drives and figures.campaign and cells is not None:
                content += risk_section(study, drives, cells, figures.campaign)
            content += _limits(figures)
            content += _causes(study, figures)
            content += _signals(figures, counts, _criterion_db(study, summary))
            content += _translation(figures)
    content += _assumptions(summary)
    hashes = input_hashes(source, _("The study file"))
    content += integrity(hashes, as_bytes(summary.as_dict()), summary.seed)
    measured = _("Nothing in this report was measured.")
    if drives and not drives.simulated:
        measured = _("Only the wanted signal was measured.")
    return Report(
        title=summary.name,
        kicker=_("Interference study after ITU-R {method}", method=summary.method),
        simulated=False,  # the banner says so once, not under each plot
        banner=f"{_('A Monte Carlo simulation.')} {measured}",
        footer=_(
            "summary.json holds the figures of this report. The same study file gives them "
            "again, on any number of threads or workers."
        ),
        blocks=content,
        version=summary.drivetest_version,
    )


def _key_facts(summary: StudySummary) -> Block:
    figures, events, seed = summary.figures, whole(summary.events), str(summary.seed)
    if isinstance(figures, SharingFigures):
        facts = {
            _("Time steps of each deployment"): events,
            _("Seed"): seed,
            _("Criterion"): "C/(N+I)",
        }
        return blocks.facts(facts, strip=True)
    facts = {_("Events"): events, _("Seed"): seed, _("Criterion"): figures.criterion}
    if figures.campaign:
        facts[_("Campaign")] = figures.campaign.name
        facts[_("Reception")] = reception_title(figures.campaign.reception)
    return blocks.facts(facts, strip=True)


def _with_interval(share: Probability | TranslationPoint) -> list[str]:
    return [pct(share.probability_pct), span(share.interval_pct)]


def _percentiles(signals: dict[str, Signal], names: dict[str, str]) -> Iterator[Block]:
    rows = []
    for key, signal in signals.items():
        stable = _("no")
        if signal.stable:
            stable = _("yes")
        levels = [typeset(number(level)) for level in signal.percentiles.values()]
        tests = f"{signal.kolmogorov_smirnov:.2f}", f"{signal.chi_squared:.2f}"
        rows.append([names[key], *levels, *tests, stable])
    shares = next(iter(signals.values())).percentiles
    header = [_("Percentile"), *(f"{share} %" for share in shares), "K-S", "χ²", _("Stable")]
    yield table(header, rows, "w" + "n" * (len(header) - 1))
    yield paragraph(
        _(
            "K-S and χ² are the significances of SM.2028's stability tests, which compare nine "
            "tenths of the events with all of them; we call {least:g} or more stable. They "
            "pass easily, so judge a result by its interval. A dash means no signal.",
            least=STABLE_FROM,
        ),
        "note",
    )


def _limits(figures: InterferenceFigures) -> Iterator[Block]:
    if not figures.limits:
        return
    rows = []
    for limit in figures.limits:
        name = typeset(f"{limit.i_n_db} dB")
        if limit.i_n_db == figures.limit_i_n_db:
            name = _("{limit} (this study's)", limit=name)
        rows.append([name, pct(limit.limit_pct), limit.verdict])
    rule = _(
        "The probability of interference meets a limit if its whole interval does, and fails it "
        "if none of the interval does."
    )
    if figures.disruption:
        rule = _(
            "The probability of disruption, over {states:,.1f} independent states of the network, "
            "meets a limit if its whole interval does, and fails it if none of the interval does.",
            states=figures.disruption.states,
        )
    yield heading(_("Against BT.2136's Table 1"))
    yield table([_("Equivalent I/N"), _("Limit"), _("Verdict")], rows, "wnv")
    yield paragraph(rule, "note")


def _causes(study: Interference, figures: InterferenceFigures) -> Iterator[Block]:
    causes = retold(dict(_MECHANISMS))
    if any(interferer.system for interferer in study.interferer):
        causes["unwanted"] = _("Emissions in the victim's band, and selectivity by BT.1368's ratio")
    rows = [[causes[name], *_with_interval(share)] for name, share in figures.mechanisms.items()]
    rows.append(
        [_("All together"), pct(figures.interference_probability_pct), span(figures.interval_pct)]
    )
    served, served_interval = _with_interval(figures.above_sensitivity)
    yield heading(_("Causes"))
    yield table([_("Each on its own"), *map(_, _PROBABILITY)], rows, "wnn", total=True)
    yield paragraph(
        _(
            "Among the {count:,} events whose wanted signal is above "
            "sensitivity: {share} of all ({interval}). An interval covers the chance of the "
            "draws, not the doubt in the inputs or the models.",
            count=figures.events_above_sensitivity,
            share=served,
            interval=served_interval,
        ),
        "note",
    )


def _criterion_db(study: Interference, summary: StudySummary) -> float | None:
    """None if it is a distribution."""
    criterion_db = summary.derived.get("victim.criterion_db", study.victim.criterion_db)
    if isinstance(criterion_db, int | float):
        return criterion_db
    return None


def _signals(
    figures: InterferenceFigures, counts: Tally, limit_db: float | None
) -> Iterator[Block]:
    names = {
        "wanted_dbm": _("Wanted, dBm"),
        "interference_dbm": _("Interference, dBm"),
        "ratio_db": f"{figures.criterion}, dB",
    }
    yield heading(_("Signals"))
    yield blocks.figures(curves.signals(figures, counts, limit_db))
    yield from _percentiles(figures.signals, names)
    if figures.correlation is not None:
        correlation = typeset(number(figures.correlation, decimals=2))
        yield paragraph(
            _("The correlation of the two levels in dB is {value}.", value=correlation), "note"
        )


def _translation(figures: InterferenceFigures) -> Iterator[Block]:
    if (varied := figures.translation) is None:
        return
    parameter = _VARIED[varied.parameter]
    if varied.interferer:
        parameter = _("the power of interferer {name}", name=varied.interferer)
    rows = [
        [typeset(f"{point.change_db:+g} dB"), *_with_interval(point)] for point in varied.points
    ]
    yield heading(pgettext("SM.2028: varying one parameter", "Translation"))
    yield blocks.figures([curves.translation(figures, parameter)])
    yield table(
        [_("Change of {parameter}", parameter=parameter), *map(_, _PROBABILITY)], rows, "wnn"
    )


def _objective_row(objective: ObjectiveResult) -> list[str]:
    row = [typeset(f"{objective.ratio_db:g} dB"), pct(objective.time_pct)]
    for share in (
        objective.without_interference,
        objective.all_deployments,
        objective.worst_deployment,
    ):
        row.append(f"{pct(share.probability_pct)}\n({span(share.interval_pct).removesuffix(' %')})")
    return [*row, objective.verdict]


def _links(figures: SharingFigures, counts: Tally) -> Iterator[Block]:
    shares = [_("Fading alone"), _("All deployments"), _("Worst deployment")]
    for index, link in enumerate(figures.links):
        rows = map(_objective_row, link.objectives)
        yield heading(link.name)
        yield table([_("Ratio below"), _("Allowed"), *shares, _("Verdict")], rows, "wnnnnv")
        yield paragraph(
            _(
                "The worst of {deployments} deployments gives the verdict, by its 95 % "
                "interval (in brackets); one that was not drawn may be worse. "
                "{stations:.3g} stations are active on average, among {points:,} grid points.",
                deployments=figures.deployments,
                stations=figures.mean_active_stations,
                points=figures.grid_points,
            ),
            "note",
        )
        yield blocks.figures(curves.link(figures, counts, index))
        yield from _percentiles(link.signals, {"ratio_db": "C/(N+I), dB", "i_n_db": "I/N, dB"})
        width_mhz = link.reference_bandwidth_mhz
        yield blocks.facts(
            {
                _("Length"): number(link.distance_km, "km"),
                _("Unfaded C in {width:g} MHz", width=width_mhz): typeset(
                    number(link.unfaded_dbw, "dBW")
                ),
                _("Noise in {width:g} MHz", width=width_mhz): typeset(
                    number(link.noise_dbw, "dBW")
                ),
                _("Multipath occurrence factor"): f"{link.multipath_occurrence_pct:.3g} %",
            }
        )
    yield paragraph(
        _(
            "P.452 ends at 50 % of time. Beyond that, our own extension is log-normal, with the "
            "spread that its losses for 10 and 50 % imply. Fading is for the worst month, and "
            "P.452 for an average year."
        ),
        "note",
    )


def _written_keys(key: str, value: Any) -> Iterator[list[str]]:
    """Each key of the study file by its full name, with its value."""
    if isinstance(value, dict) and "distribution" not in value:
        for name, item in value.items():
            yield from _written_keys(f"{key}.{name}".lstrip("."), item)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for index, item in enumerate(value, 1):
            yield from _written_keys(f"{key}[{index}]", item)
    elif isinstance(value, dict):
        yield [key, ", ".join(f"{name} = {item}" for name, item in value.items())]
    else:
        yield [key, _as_written(value)]


def _as_written(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value)


def _as_derived(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.5g}"
    return _as_written(value)


def _assumptions(summary: StudySummary) -> Iterator[Block]:
    yield heading(_("What was assumed"))
    if summary.derived or summary.models:
        derived = {key: _as_derived(value) for key, value in summary.derived.items()}
        models = {key: term(model) for key, model in summary.models.items()}
        yield heading(_("Derived from the study file, or by default"), 2)
        yield table([], (derived | models).items(), "tw")
    if summary.notes:
        yield blocks.bullets(summary.notes)
    yield heading(_("The study file"), 2)
    yield table([], _written_keys("", summary.study), "tw")
