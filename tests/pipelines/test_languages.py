"""Catalogues, and whole reports in a made-up language that shows up what is not marked."""

import ast
import hashlib
import json
import re
import shutil
import tomllib
from html.parser import HTMLParser
from pathlib import Path

import pytest
from babel.messages.pofile import read_po

import pipelines
from drivetest import InputError
from pipelines import translate
from pipelines.common import catalogues
from pipelines.common.catalogues import fault, forms
from pipelines.common.language import _, languages, ngettext, retold, speaking
from pipelines.common.messages import message
from pipelines.common.page_words import page_script
from pipelines.common.terms import term
from pipelines.results.summary.remarks import message_entries

SAMPLES = Path(__file__).parents[2] / "sample_data"
GREEK = str.maketrans("abcdefghijklmnopqrstuvwxyz", "αβψδεφγηιξκλμνοπϙρστθωςχυζ")
# Names of standards, units and symbols, which no language translates.
UNIVERSAL = {
    "dBµV",
    "dBm",
    "dBd",
    "km",
    "ms",
    "sp",
    "dBi",
    "dBW",
    "MHz",
    "kHz",
    "Emin",
    "Emed",
    "drivetest",
    "σsp",
}


def in_greek(text):
    parts = re.split(r"(\{[^{}]*\})", text)
    parts[::2] = [part.lower().translate(GREEK) for part in parts[::2]]
    return "".join(parts)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Catalogues of the tests' own: `el` has every text in Greek letters, and `fa` has a few."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(catalogues, "FOLDER", tmp_path_factory.mktemp("words"))
        catalogue = translate.updated("el")
        for entry in list(catalogue)[1:]:
            entry.string = tuple(map(in_greek, forms(entry.id)))
            if not entry.pluralizable:
                entry.string = entry.string[0]
        translate.save(catalogue, "el")
        (catalogues.FOLDER / "fa.po").write_text(FEW, "utf-8")
        yield catalogues.FOLDER
    catalogues.load.cache_clear()


FEW = r"""
msgid ""
msgstr ""
"Content-Type: text/plain; charset=utf-8\n"
"Plural-Forms: nplurals=3; plural=(n==1 ? 0 : n==2 ? 1 : 2);\n"

#: pipelines/report/a.js
msgid "{n:,} sound"
msgstr "</script> {n:,}"

msgid "{n:.1f} other format"
msgstr "x {n:.0f}"

msgid "{n} open"
msgstr "x {n"

msgid "{n} reaching"
msgstr "x {n.real}"

#, fuzzy
msgid "{n} fuzzy"
msgstr "x {n}"

msgid "{count} street"
msgid_plural "{count} streets"
msgstr[0] "one"
msgstr[1] "two"
msgstr[2] "many: {count}"
"""


@pytest.mark.parametrize("file", sorted(catalogues.FOLDER.glob("*.po")), ids=lambda file: file.name)
def test_each_catalogue_parses_and_keeps_the_placeholders(file):
    with file.open("rb") as stream:
        catalogue = read_po(stream, locale=file.stem, abort_invalid=True)
    assert [entry.id for entry in catalogue if entry.id and fault(entry)] == []


def test_no_file_that_translates_takes_the_underscore_for_a_throwaway():
    for file in translate.PACKAGE.rglob("*.py"):
        source = file.read_text("utf-8")
        if re.search(r"language import [^\n]*\b_\b|^    _,$", source, re.MULTILINE):
            names = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)]
            assert not [n for n in names if n.id == "_" and isinstance(n.ctx, ast.Store)], file


def test_a_faulty_translation_gives_way_to_the_english(folder):
    assert languages() == ["en", "el", "fa"]
    with speaking("fa"):
        assert _("{n:,} sound", n=1234) == "</script> 1\u202f234"
        assert _("{n:.1f} other format", n=2) == "2.0 other format"
        for word in ("open", "reaching", "fuzzy", "absent"):
            assert _("{n} " + word, n=2) == f"2 {word}"
        counted = [ngettext("{count} street", "{count} streets", n) for n in (1, 2, 7)]
        assert counted == ["one", "two", "many: 7"]
        assert ngettext("{count} cell", "{count} cells", 2) == "2 cells"
        script = page_script("pipelines/report")
    assert '"direction":"rtl"' in script
    assert "\\u003c/script> {n:,}" in script


def test_a_record_is_retold_but_its_file_stays_english(folder):
    (entry,) = message_entries([message("account.more", count=1200)], [])
    with speaking("el"):
        assert retold(entry).text == in_greek("and 1\u202f200 more")
        assert retold(entry).as_dict()["text"] == "and 1,200 more"
        assert (
            term("SM.1875-1 Table 9; our own") == "SM.1875-1 " + in_greek("Table 9; ") + "our own"
        )


def test_an_unknown_language_is_refused_with_the_list(folder, write):
    with pytest.raises(InputError, match=r"no language 'xx'\. Choose from: en, el, fa"):
        pipelines.demo(language="xx")
    with pytest.raises(InputError, match=r"language.*Choose from: en, el, fa"):
        pipelines.run(write("campaign.toml", 'language = "../en"\n[service]\nchannel = 30\n'))


class Prose(HTMLParser):
    """What a reader sees of a page, but for code."""

    def __init__(self, page):
        super().__init__()
        self.texts, self._hidden = [], False
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self._hidden = tag in ("script", "style", "code") or ("class", "c") in attrs
        self.texts += [text for name, text in attrs if name in ("alt", "aria-label", "title")]

    def handle_data(self, data):
        if not self._hidden:
            self.texts.append(data)


def strings(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return [text for item in value for text in strings(item)]
    return [value] * isinstance(value, str)


def english_in(page, own):
    """The texts with a Latin word that is not in the user's `own` names, nor a key or a file."""
    left = set()
    for text in Prose(page).texts:
        if "SIMULATED" in text or "rotctld" in text:  # an instrument, as its raw log describes it
            continue
        rest = text
        for name in sorted(own, key=len, reverse=True):
            rest = rest.replace(name, "")
        rest = re.sub(r"'[^']*'|\S*\w[_.]\w\S*|[0-9a-f]{16,}", "", rest)
        if set(re.findall(r"[A-Za-zµσ]*[a-z]{2,}[A-Za-z]*", rest)) - UNIVERSAL:
            left.add(" ".join(text.split()))
    return sorted(left)


def own_names(folder):
    """What the user wrote: each text with a capital in the campaign, and the names of areas."""
    names = strings(tomllib.loads((folder / "campaign.toml").read_text("utf-8")))
    for file in folder.glob("*.geojson"):
        names += strings([each["properties"] for each in json.loads(file.read_text())["features"]])
    return [name for name in names if name != name.lower()]


@pytest.fixture(scope="module")
def drive(folder, tmp_path_factory):
    campaign = shutil.copytree(SAMPLES / "hilltown", tmp_path_factory.mktemp("drive") / "campaign")
    pipelines.run(campaign, campaign.parent / "out", language="el")
    return campaign.parent / "out"


def test_a_drives_report_is_wholly_translated(drive):
    page = (drive / "report.html").read_text("utf-8")
    assert english_in(page, own_names(SAMPLES / "hilltown")) == []
    assert in_greek("made by a language model and has not been reviewed") in page


def test_the_data_files_stay_english_and_the_result_verifies(drive):
    for name in ("summary.json", "points.csv"):
        text = (drive / name).read_text("utf-8")
        assert not re.search("[α-ω]{3}|\u202f|\\\\u202f|(\\\\u03..){3}", text)
    digest = hashlib.sha256((drive / "summary.json").read_bytes()).hexdigest()
    assert digest in (drive / "report.html").read_text("utf-8")
    verification = pipelines.verify(drive)
    assert verification.differences == []
    assert "report.html" in verification.reproduced


@pytest.mark.parametrize("sample", ["riverside", "multiplexes"])
def test_the_other_samples_are_wholly_translated(folder, tmp_path, monkeypatch, sample):
    monkeypatch.setattr("pipelines.report.pdf.as_pdf", lambda report: b"")  # the same blocks
    pipelines.run(SAMPLES / sample, tmp_path, language="el")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert english_in(page, own_names(SAMPLES / sample)) == []
