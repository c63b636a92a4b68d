"""What a run would say and warn of, found without writing anything."""

from pathlib import Path

from pipelines.campaign.services import Services
from pipelines.common.remarks import Remarks
from pipelines.jobs.run_services import review_services
from pipelines.jobs.stages import evaluate, summary_of
from pipelines.readers.logs.raw_records import snapshots
from pipelines.results.services.records import ServicesSummary
from pipelines.results.summary import Summary


def review(services: Services, path: Path, remarks: Remarks) -> Summary | ServicesSummary:
    """A campaign's summary. `path` is its file, and `remarks` gets those of its stages."""
    with snapshots({}):
        if services.listed:
            return review_services(services, path, remarks)
        return summary_of(evaluate(services.campaigns[0], path, remarks), remarks)
