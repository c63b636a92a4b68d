"""Making a stored result again, by the job and in the circumstances that its manifest records."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from drivetest.errors import InputError
from pipelines.common.messages import check_language
from pipelines.common.remarks import Progress
from pipelines.jobs import analyse, compare_campaigns, predict, run, study
from pipelines.results.manifest import Manifest, as_on, read_manifest
from pipelines.studies.load import code_files, load_study

FILES = {
    "run": run.FILES,
    "compare": compare_campaigns.FILES,
    "predict": predict.FILES,
    "study": study.FILES,
    "analyse": analyse.FILES,
}


@dataclass(frozen=True)
class Trial:
    """A stored result, and what it takes to make it again."""

    result: Path
    manifest: Manifest
    paths: list[Path]  # the campaigns' files, or the study's
    again: Path  # an empty folder
    progress: Progress

    def code_files(self) -> list[Path]:
        """The user's Python files that `make_again` would run.

        The study's own file says which, since anybody can edit the manifest.
        """
        if self.manifest.command == "study":
            with suppress(InputError):  # then `make_again` is refused too, before any code is run
                return code_files(load_study(self.paths[0], [])[0])
        return []

    def make_again(self, exports: list[str]) -> Manifest:
        """Write the result into `again`, with these exports, and give its manifest."""
        with as_on(self.manifest.campaigns[0].made_on):
            self._run_job(exports)
        return read_manifest(self.again)

    def _run_job(self, exports: list[str]) -> None:
        stored, path, out, progress = self.manifest, self.paths[0], self.again, self.progress
        earlier = stored.campaigns[0]
        check_language(stored.language)
        service, language = earlier.service, stored.language
        match stored.command:
            case "run":
                run.run_into(
                    path,
                    out,
                    exports,
                    progress,
                    earlier=earlier,
                    service=service,
                    language=language,
                )
            case "compare":
                compare_campaigns.compare_files(
                    self.paths,
                    out,
                    stored.same_chain,
                    progress,
                    stored.campaigns,
                    language=language,
                )
            case "predict":
                predict.predict_into(
                    path,
                    out,
                    stored.fitted,
                    progress,
                    earlier=earlier,
                    service=service,
                    language=language,
                )
            case "study":
                study.study_into(
                    path, out, stored.vectors, progress, earlier=earlier, language=language
                )
            case "analyse":
                analyse.analyse_into(path, out, analyse.stored_options(earlier), progress, language)
