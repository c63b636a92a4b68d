"""The figures of an M.1469 study, from the counts of its time steps."""

from drivetest.montecarlo.tally import Tally
from drivetest.statistics.intervals import binomial_interval
from pipelines.common.language import _
from pipelines.common.messages import Message, message
from pipelines.common.titles import verdict_title
from pipelines.studies.findings import Findings
from pipelines.studies.probabilities import pct, probability, signal, verdict
from pipelines.studies.sharing import SharingScenario
from pipelines.studies.sharing_settings import Sharing
from pipelines.studies.summary import LinkResult, ObjectiveResult, SharingFigures

_FROM_WORST = ("not met", "inconclusive", "met")


class SharingJudge:
    """Judges the time steps of one study by the objectives of its links."""

    def __init__(self, study: Sharing, scenario: SharingScenario) -> None:
        self._study, self._scenario = study, scenario

    def half_width_pct(self, counts: Tally) -> float:
        """Half the widest interval that decides."""
        hits: list[int] = []
        for index in range(len(self._study.link)):
            for by_deployment in self._below(counts, index):
                hits += by_deployment
        low, high = binomial_interval(hits, counts.sums["events"])
        return float(50 * (high - low).max())

    def findings(self, counts: Tally) -> Findings:
        """The figures of all the time steps that were drawn."""
        steps, deployments = counts.sums["events"], self._study.deployments
        links = [self._link(index, counts) for index in range(len(self._study.link))]
        objectives = [objective for link in links for objective in link.objectives]
        tightest = max(objectives, key=_share_of_allowance)
        overall = min((objective.verdict for objective in objectives), key=_FROM_WORST.index)
        worst = tightest.worst_deployment
        figures = SharingFigures(
            headline=_(
                "The objectives: {verdict}. At the tightest, C/(N+I) is below "
                "{ratio:g} dB for {share} of the time, where {allowed} is allowed.",
                verdict=verdict_title(overall),
                ratio=tightest.ratio_db,
                share=pct(worst.probability_pct),
                allowed=pct(tightest.time_pct),
            ),
            verdict=overall,
            interference_probability_pct=worst.probability_pct,
            interval_pct=worst.interval_pct,
            deployments=deployments,
            grid_points=sum(len(area.points) for area in self._scenario.model.areas),
            mean_active_stations=counts.sums["active"] / (steps * deployments),
            links=links,
        )
        return Findings(figures, [warning for link in links for warning in _warnings(link, steps)])

    def _below(self, counts: Tally, link: int) -> list[tuple[int, ...]]:
        """For each objective, the steps below it in each deployment."""
        deployments = range(self._study.deployments)
        rows = (counts.sums[f"below {link} {deployment}"].tolist() for deployment in deployments)
        return list(zip(*rows, strict=True))

    def _link(self, index: int, counts: Tally) -> LinkResult:
        sums, objectives = counts.sums, []
        steps, pooled = sums["events"], sums["events"] * self._study.deployments
        for objective, below, quiet_below in zip(
            self._study.link[index].objectives,
            self._below(counts, index),
            sums[f"quiet_below {index}"].tolist(),
            strict=True,
        ):
            worst = probability(max(below), steps)
            objectives.append(
                ObjectiveResult(
                    ratio_db=objective.ratio_db,
                    time_pct=objective.time_pct,
                    verdict=verdict(worst.interval_pct, objective.time_pct),
                    worst_deployment=worst,
                    all_deployments=probability(sum(below), pooled),
                    without_interference=probability(quiet_below, pooled),
                    deployments=[probability(hits, steps) for hits in below],
                )
            )
        signals = {name: signal(sums[f"{name} {index}"]) for name in ("ratio_db", "i_n_db")}
        budget = self._scenario.budgets[index]
        return LinkResult(**dict(budget), objectives=objectives, signals=signals)


def _share_of_allowance(objective: ObjectiveResult) -> float:
    return objective.worst_deployment.probability_pct / objective.time_pct


def _warnings(link: LinkResult, steps: int) -> list[Message]:
    warnings = []
    for objective in link.objectives:
        name, ratio_db = link.name, objective.ratio_db
        if verdict(objective.without_interference.interval_pct, objective.time_pct) == "not met":
            warnings.append(message("sharing.fading_alone", link=name, ratio_db=ratio_db))
        elif objective.verdict == "inconclusive":
            warnings.append(message("sharing.undecided", link=name, ratio_db=ratio_db, steps=steps))
    return warnings
