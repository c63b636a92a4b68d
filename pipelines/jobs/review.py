"""What a run would warn of, found without writing anything."""

from pathlib import Path

from pipelines.campaign.services import Services
from pipelines.common.remarks import Progress, Remarks
from pipelines.jobs.run_services import remarks_of_services
from pipelines.jobs.stages import evaluate
from pipelines.readers.logs.raw_records import snapshots


def review(services: Services, path: Path, progress: Progress) -> Remarks:
    """The doubts, warnings and notes of a campaign's stages. `path` is its file."""
    remarks = Remarks(progress)
    with snapshots({}):
        if services.listed:
            remarks_of_services(services, path, remarks)
        else:
            evaluate(services.campaigns[0], path, remarks)
    return remarks
