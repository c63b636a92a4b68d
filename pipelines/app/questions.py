"""Refusals, doubts and warnings as questions that the user can answer."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from drivetest.errors import InputError
from pipelines.app.columns import Column
from pipelines.app.cures import Choice, Cures, Finder, subjects
from pipelines.app.editor import Edit, Editor, Place
from pipelines.app.explore.sentences import sentences
from pipelines.app.folder import Folder
from pipelines.app.preview import Previews, with_files
from pipelines.app.tables import Tables, at
from pipelines.common.doubts import NEVER_ACCEPTED, Check, Doubt
from pipelines.common.language import speaking
from pipelines.common.messages import Message, code_of
from pipelines.common.remarks import Progress, Remarks
from pipelines.common.titles import check_title
from pipelines.jobs.review import review


@dataclass(frozen=True)
class Question:
    """Something that stops a run, may withhold its verdict, or only warns."""

    kind: Literal["refusal", "doubt", "warning"]
    text: str
    about: list[Place]
    cures: Cures
    code: str | None = None  # of a refusal's message
    advice: str = ""  # a doubt's cure in words
    title: str = ""
    check: str | None = None  # its key under [accept], if it can be accepted


class Asker:
    """Words the questions about one state of a campaign."""

    def __init__(self, folder: Folder, tables: Tables, previews: Previews) -> None:
        self._folder, self._tables, self._previews = folder, tables, previews

    def questions(
        self,
        refusal: InputError | None,
        doubts: Iterable[Doubt] = (),
        warnings: Iterable[Message] = (),
        about: Place | None = None,
    ) -> list[Question]:
        """Each once, the gravest first. Without `about`, a message's values tell its tables."""
        plain, asked = self._folder.plain, []
        if refusal:
            found = self._cures(refusal, refusal, about)
            asked.append(Question("refusal", plain(refusal), *found, code_of(refusal)))
        for doubt in doubts:
            check = None
            if doubt.check not in NEVER_ACCEPTED:
                check = str(doubt.check)
            found = self._cures(doubt.warning, doubt.cure, about)
            if doubt.check == Check.ANTENNA_HEIGHT:
                found[1].choices.extend(self._as_fixed_points(found[0]))
            words = plain(doubt.cure), str(check_title(doubt.check))
            asked.append(Question("doubt", plain(doubt.evidence), *found, None, *words, check))
        for told in warnings:
            if not told.code.startswith("doubt."):
                asked.append(Question("warning", plain(told), *self._cures(told, told, about)))
        return list({question.text: question for question in asked}.values())

    def _cures(self, told: object, cure: object, about: Place | None) -> tuple[list[Place], Cures]:
        places = subjects(self._tables, told)
        if about:
            places = [about]
        return places, Finder(self._tables, places, self._columns).cures(cure)

    def _as_fixed_points(self, places: list[Place]) -> list[Choice]:
        """A log is a drive until the user says otherwise, and a high antenna suggests otherwise."""
        return [
            Choice(place, "kind", "fixed", [Edit((*place, "kind"), "fixed")])
            for place in places
            if place[0] == "log" and "kind" not in at(self._tables, place)
        ]

    def _columns(self, place: Place) -> list[Column]:
        if place not in with_files(self._tables) or "file" not in at(self._tables, place):
            return []
        return self._previews.of(self._tables, place).columns


def review_campaign(root: str, language: str, progress: Progress) -> dict[str, Any]:
    """A whole run's questions and sentences, and the version of the campaign that they are of."""
    folder = Folder(Path(root))
    editor = Editor(folder)
    version, tables = editor.version(), editor.tables()
    asker = Asker(folder, tables, Previews(folder))
    remarks, said = Remarks(progress), {}
    try:
        summary = review(folder.services(remarks.notes), folder.campaign, remarks)
        said = sentences(summary)
        found: tuple[Any, ...] = None, remarks.doubts, remarks.warnings
    except InputError as error:
        found = (error,)
    with speaking(language):
        return {"version": version, "questions": asker.questions(*found), "sentences": said}
