"""How one stored file differs from the same file made again."""

import html
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pipelines.common.messages import Message, message
from pipelines.jobs.reproduce import contents, figures, rasters
from pipelines.jobs.reproduce.figures import Difference
from pipelines.report.wording import obligation_title
from pipelines.results.manifest import Manifest, sha256

SUMMARY = "summary.json"
VERDICTS = "verdicts"  # the part of the differences that come first
_VERDICT_ON_PAGE = re.compile(r'<td><span class="verdict ([^"]*)">(.*?)</span>')
_LARGER_BY = 4, 2**24  # a factor and bytes: more than any other library would add


def is_data(name: str) -> bool:
    """Whether the file holds the figures themselves, rather than a report or an export of them."""
    return name.rpartition("/")[2] == SUMMARY or name.endswith((".csv", ".tif"))


def differences(name: str, stored: Path, again: Path) -> list[Difference]:
    """Of the file `name` in these two folders. Verdicts come first."""
    try:
        return list(_differences(stored / name, again / name))
    except MemoryError:
        raise
    except Exception as error:  # each format's library has its own for a damaged file
        return [Difference(name, message("difference.unreadable", file=name, error=str(error)))]


def contradictions(result: Path, manifest: Manifest) -> Iterator[Message]:
    """Where the files of a result that cannot be made again disagree with each other."""
    names, version = manifest.outputs, manifest.versions["drivetest"]
    try:
        summary = json.loads((result / SUMMARY).read_bytes())
        stated, headline = (
            summary["drivetest_version"],
            str(summary.get("headline", "")),
        )  # a map has none
        verdicts = [entry["verdict"] for _, entry in _obligations(summary)]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        yield message("verify.not_a_summary", file=result / SUMMARY)
        return
    if stated != version:
        yield message("verify.other_version", file=result / SUMMARY, stated=stated, version=version)
    if "report.html" in names:
        page = re.sub("</?bdi[^>]*>", "", (result / "report.html").read_text("utf-8", "replace"))
        found = _VERDICT_ON_PAGE.findall(page)
        shown, said = [key.replace("-", " ") for key, _ in found], True
        if '<html lang="en"' in page:  # the summary's words are English in any case
            shown = [words for _, words in found]
            said = headline.replace("= -", "= −") in html.unescape(page)
            said = said and f"drivetest {stated}." in page
        if "services" in summary:  # each stands in the opening table, and again with its grounds
            said = said and sorted(shown) == sorted(2 * verdicts)
        elif manifest.command != "study":  # whose verdicts are of no obligation
            said = said and shown == verdicts
        if not said or stated not in page:
            yield message("verify.page_disagrees", file=result / "report.html")
    if "report.pdf" in names and manifest.command != "compare":  # whose PDF may print no hash
        printed = ""
        with suppress(Exception):
            printed = "".join(contents.pdf_text(result / "report.pdf").split())
        if sha256(result / SUMMARY) not in printed:
            yield message("verify.pdf_disagrees", file=result / "report.pdf")


def _differences(old: Path, new: Path) -> Iterator[Difference]:
    if not is_data(old.name):
        factor, more = _LARGER_BY
        if contents.unpacked_bytes(old) > factor * contents.unpacked_bytes(new) + more:
            raise ValueError(message("difference.too_large"))
    summary = json.loads(new.with_name(SUMMARY).read_bytes())
    rounded = figures.near_a_figure(summary)
    faults: list[Message | None] = []
    # Both reports print the summary's hash, which a last digit changes.
    old_hash, new_hash = (sha256(file.with_name(SUMMARY)) for file in (old, new))
    if old.name == SUMMARY:
        yield from _in_summary(json.loads(old.read_bytes()), summary, rounded)
    elif old.suffix == ".tif":
        yield from rasters.in_geotiff(old, new)
    elif old.suffix == ".html":
        pages, scripts = zip(*map(contents.page_and_scripts, (old, new)), strict=True)
        # The summary does not hold the map's values, so any of them may be rounded either way.
        faults = [
            figures.in_text(pages[0].replace(old_hash, new_hash), pages[1], rounded),
            figures.in_text(scripts[0], scripts[1], lambda _: True),
        ]
    elif old.suffix == ".pdf":
        text = contents.pdf_text(old).replace(old_hash, new_hash)
        faults = [figures.in_text(text, contents.pdf_text(new), rounded)]
    else:
        was, now = contents.tables(old), contents.tables(new)
        faults = [
            message("difference.table_in_one", table=name)
            for name in sorted(was.keys() ^ now.keys())
        ]
        for name in (name for name in was if name in now):
            yield from figures.in_table(was[name], now[name], name)
    yield from (Difference(old.name, fault) for fault in faults if fault)


def _in_summary(old: Any, new: Any, rounded: figures.Rounded) -> Iterator[Difference]:
    was, now = _verdicts(old), _verdicts(new)
    for subject in was | now:
        if was.get(subject) != now.get(subject):
            stored = was.get(subject, message("difference.no_stored_verdict"))
            today = now.get(subject, message("difference.no_verdict_today"))
            yield Difference(
                VERDICTS, message("difference.verdict", subject=subject, stored=stored, now=today)
            )
    same_version = new | {"drivetest_version": old["drivetest_version"]}
    yield from figures.in_json(old, same_version, rounded)


def _verdicts(summary: Any) -> dict[str, str]:
    """The verdict of each obligation or of a study, and a comparison's findings, by subject."""
    verdicts = {}
    for key, entry in _with("finding", summary, ""):
        verdicts[str(message("difference.of_change", key=key))] = entry["finding"]
    for key, entry in _obligations(summary):
        side = key.rpartition(".")[0]  # before or after
        name = " ".join(filter(None, [str(entry["obligation"]), side, *entry.get("services", ())]))
        subject = message("difference.of_obligation", name=name, title=obligation_title(entry))
        verdicts[str(subject)] = entry["verdict"]
    if "verdict" in summary:
        verdicts[str(message("difference.of_study"))] = summary["verdict"]
    return verdicts


def _obligations(summary: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    """With the path to each. A test area of fixed points has a verdict too, of another kind."""
    return (item for item in _with("verdict", summary, "") if item[0].endswith("obligations"))


def _with(name: str, value: Any, key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Every table within `value` that has the key `name`, with the path to it."""
    if isinstance(value, list):
        for item in value:
            yield from _with(name, item, key)
    elif isinstance(value, dict) and name in value:
        yield key, value
    elif isinstance(value, dict):
        for inner, item in value.items():
            yield from _with(name, item, f"{key}.{inner}".removeprefix("."))
