"""Everything that the reports and exports of one campaign are made from."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pipelines.campaign.model import Campaign
from pipelines.comply.verdicts import Finding
from pipelines.coverage import Survey
from pipelines.evaluate import Judgement
from pipelines.fixed.sites import Decision
from pipelines.learn import Learnt


@dataclass(frozen=True)
class Evaluation:
    campaign: Campaign
    readings: pd.DataFrame
    judgements: list[Judgement]
    surveys: dict[str, Survey]  # by kind of log
    findings: list[Finding]
    summary: dict[str, Any]
    decision: Decision | None  # of the fixed points
    learnt: Learnt | None = None

    def judged(self, kind: str) -> list[Judgement]:
        return [item for item in self.judgements if item.kind == kind]
