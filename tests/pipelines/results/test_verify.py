"""`verify` on another machine, on forged results, and on those of an earlier version."""

import io
import json
import shutil
import zipfile
from contextlib import suppress

import matplotlib as mpl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import pipelines
from drivetest import InputError, __version__
from pipelines.jobs import stages, verify
from pipelines.jobs.reproduce import files
from pipelines.jobs.reproduce.figures import in_json, in_table, in_text, near_a_figure
from pipelines.report import figures
from pipelines.report.sections import verdicts
from pipelines.results import summarise
from pipelines.results.manifest import sha256

OBLIGATION = 'area = "town.geojson"\nmin_area_pct = 90'


@pytest.fixture
def make(town, tmp_path):
    """A town with no coverage anywhere, which is "not met" by any method."""

    def result(*export):
        pipelines.run(town.campaign(25.0, OBLIGATION), tmp_path / "out", export=export)
        return tmp_path / "out"

    return result


def edit_manifest(out, change):
    manifest = json.loads((out / "manifest.json").read_bytes())
    change(manifest)
    (out / "manifest.json").write_text(json.dumps(manifest))


def forge(out, name, old, new):
    """Edit a file, and its hash in the manifest to fit."""
    content = (out / name).read_bytes()
    assert old.encode() in content
    (out / name).write_bytes(content.replace(old.encode(), new.encode(), 1))
    edit_manifest(out, lambda own: own["outputs"].update({name: sha256(out / name)}))


def claim_version(out, version, format_version=1):
    def change(manifest):
        manifest["format_version"], manifest["versions"]["drivetest"] = format_version, version

    edit_manifest(out, change)


@pytest.fixture
def make_earlier(make, monkeypatch):
    """As an earlier version would have: it finds 97 % covered, and has fewer keys and settings."""
    headline = stages.headline

    def mistaken(summary):
        wrong = {"verdict": "met", "measured_pct": 97.0}
        summary.obligations[0] = summary.obligations[0].model_copy(update=wrong)
        for steps in summary.threshold_steps.values():
            steps[:] = [step.model_copy(update={"source": "misprinted"}) for step in steps]
        return headline(summary)

    def result():
        with monkeypatch.context() as patch:
            patch.setattr(summarise, "__version__", "0.1.0")
            patch.setattr(stages, "headline", mistaken)
            out = make()
        claim_version(out, "0.1.0")
        edit_manifest(out, lambda own: own["campaigns"][0]["settings"].pop("criteria"))
        return out

    return result


def test_other_fonts_and_another_png_packer_raise_no_alarm(make, monkeypatch):
    out, save = make("kmz"), Image.Image.save
    monkeypatch.setitem(figures.STYLE, "font.sans-serif", ["DejaVu Serif"])
    monkeypatch.setitem(figures.STYLE, "font.size", 14)
    monkeypatch.setattr(
        Image.Image, "save", lambda *given, **keys: save(*given, **keys, compress_level=0)
    )
    with mpl.rc_context({"axes.autolimit_mode": "round_numbers"}):
        found = pipelines.verify(out)
    assert found.confirmed
    assert set(found.hash_only) == {"report.html", "report.pdf", "coverage.kmz"}
    assert set(found.hash_only) < set(found.reproduced)


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("report.html", ">not met<", ">met<", "in place of"),
        ("summary.json", '"median_field_dbuvm": 25.0', '"median_field_dbuvm": 25.002', "25.002"),
        ("points.csv", ",25,", ",25.01,", "field_dbuvm in points.csv differs in 1 of 1,800 rows"),
    ],
)
def test_an_edit_is_caught_though_its_hash_fits(make, name, old, new, said):
    out = make()
    forge(out, name, old, new)
    (difference,) = pipelines.verify(out).differences
    assert f"{name}: does not follow from the inputs" in difference and said in difference


def test_a_last_digit_is_within_the_tolerance(make):
    out = make()
    forge(out, "summary.json", '"median_field_dbuvm": 25.0', '"median_field_dbuvm": 25.0000001')
    forge(out, "points.csv", ",25,", ",25.0001,")
    assert pipelines.verify(out).confirmed


def test_a_pdf_set_anew_with_another_verdict_is_caught(make, monkeypatch):
    def passing(obligations):
        met = [item.model_copy(update={"verdict": "met"}) for item in obligations]
        return [verdicts.verdict_table(met)]

    with monkeypatch.context() as patch:
        patch.setattr(verdicts, "verdicts", passing)
        out = make()
    assert "report.pdf: does not follow" in pipelines.verify(out).differences[1]
    # To blame the typesetter gains no confirmation.
    edit_manifest(out, lambda own: own["versions"].update(typst="0.1"))
    assert pipelines.verify(out).not_reproduced == ["report.pdf"]


def test_each_export_is_compared_by_its_values(town, tmp_path):
    for name, required_pct in (("one", 90), ("other", 91)):
        log = pd.DataFrame(town.log(25.0))[::90]
        path = town.campaign(log, OBLIGATION.replace("90", str(required_pct)))
        pipelines.run(path, tmp_path / name, export=["geojson,parquet,gpkg,xlsx,kmz"])
    for name in ("verdicts.geojson", "verdicts.parquet", "coverage.gpkg", "coverage.xlsx"):
        found = files.differences(name, tmp_path / "one", tmp_path / "other")
        assert any(str(own.fault).startswith("required_pct in verdicts") for own in found)
    found = files.differences("coverage.kmz", tmp_path / "one", tmp_path / "other")
    assert any(str(own.fault).startswith("required_pct in") for own in found)

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", bytes(2**25))
    for name, content in (("coverage.kmz", packed.getvalue()), ("report.pdf", b"%PDF")):
        (tmp_path / "one" / name).write_bytes(content)
        (found,) = files.differences(name, tmp_path / "one", tmp_path / "other")
        assert "cannot be read" in str(found.fault)


def test_a_manifest_cannot_disown_a_report_or_an_input(make, tmp_path):
    out = make()
    aside = shutil.copytree(out, tmp_path / "aside")
    edit_manifest(out, lambda own: own["outputs"].pop("report.pdf"))
    assert "report.pdf: the manifest has no hash" in pipelines.verify(out).differences[0]
    edit_manifest(aside, lambda own: own["campaigns"][0]["inputs"].pop())
    assert "does not describe its campaign" in pipelines.verify(aside).differences[0]


def test_an_earlier_versions_result_is_unchanged_with_notes_of_what_differs(make_earlier, command):
    out = make_earlier()
    shown = command("verify", out)
    assert shown.returncode == 0
    assert shown.stdout.startswith("Unchanged, but not confirmed.")
    assert "Verified" not in shown.stdout
    for text in (
        "Not reproduced: summary.json.",
        "Reproduced: points.csv.",
        "verdict is “not met”",
    ):
        assert text in shown.stdout
    notes = [line for line in shown.stderr.splitlines() if line.startswith("Note")]
    assert "the result says “met”" in notes[1]
    assert "Note: obligations[1].measured_pct is 97, now 0." in notes
    assert "settings" not in shown.stderr


def test_a_long_list_of_corrections_is_summed_up(make_earlier, monkeypatch):
    out = make_earlier()
    monkeypatch.setattr(verify, "_OF_EACH_PART", 2)
    short, whole = (pipelines.verify(out, list_all=own).notes for own in (False, True))
    steps = sum("misprinted" in note for note in whole)
    assert sum("misprinted" in note for note in short) == 2
    assert f"{steps - 2} in threshold_steps" in short[-1]


def test_an_earlier_result_whose_campaign_is_now_refused(make_earlier, tmp_path):
    out, path = make_earlier(), tmp_path / "campaign.toml"
    path.write_text("withdrawn_key = 1\n" + path.read_text())
    edit_manifest(out, lambda own: own["campaigns"][0]["inputs"][0].update(sha256=sha256(path)))
    found = pipelines.verify(out)
    assert (found.differences, found.reproduced, found.confirmed) == ([], [], False)
    assert "refuses the campaign" in found.notes[0] and "withdrawn_key" in found.notes[0]


def test_to_edit_the_version_does_not_pass_a_forgery(make):
    out = make()
    forge(out, "summary.json", '"verdict": "not met"', '"verdict": "met"')
    for version, format_version in (("99.0", 2), ("0.1.0", 2), ("", 1)):
        claim_version(out, version, format_version)
        assert "cannot check" in pipelines.verify(out).differences[0]
    claim_version(out, "0.1.0")
    found = pipelines.verify(out)
    assert f"it is of drivetest {__version__}" in found.differences[0]
    assert "report.html: it does not say" in found.differences[1]
    assert "report.pdf: it does not print the hash" in found.differences[2]
    assert "today's verdict is “not met”" in found.verdicts[0]


@given(st.floats(-1e6, 1e6), st.floats(0, 0.0009), st.floats(0.0011, 100), st.sampled_from([-1, 1]))
def test_the_tolerance_is_the_stated_one(value, small, large, sign):
    for name, scale in (("field_dbuvm", 1), ("latitude", 0.001)):
        for step, count in ((small, 0), (large, 1)):
            old, new = {name: [value]}, {name: [value + sign * step * scale]}
            assert len(list(in_json(old, new, lambda _: False))) == count
            assert len(list(in_table(pd.DataFrame(old), pd.DataFrame(new), "t"))) == count


@pytest.mark.parametrize(
    ("old", "new"), [(True, 1), (None, 0), ("1", 1), (float("nan"), 1), ([], {})]
)
def test_values_of_another_kind_differ(old, new):
    assert list(in_json({"a": old}, {"a": new}, lambda _: True))


def test_a_printed_figure_may_differ_only_where_its_rounding_could():
    assert in_text("in 12.2 % of", "in 12.3 % of", near_a_figure({"a": [12.25]})) is None
    assert in_text("in 12.2 % of", "in 12.3 % of", near_a_figure({"a": [12.3]}))
    assert in_text("in 12.1 % of", "in 12.3 % of", lambda _: True)
    assert in_text("met", "met not", lambda _: True)


def test_no_summary_tells_where_its_campaign_lies(shared):
    """A moved campaign would not reproduce it."""
    summaries = []
    for path in sorted(shared.glob("cases/*/campaign.toml")):
        with suppress(InputError):
            summaries.append(json.dumps(pipelines.run(path).summary))
    assert summaries and not [text for text in summaries if json.dumps(str(shared))[1:-1] in text]


def test_an_earlier_revision_is_not_taken_for_a_forgery(make):
    out = make()
    forge(out, "points.csv", ",25,3,", ",26,3,")  # as if it had computed otherwise
    edit_manifest(out, lambda own: own["versions"].pop("revision"))
    found = pipelines.verify(out)
    assert (found.differences, found.confirmed) == ([], False)
    assert f"{__version__}+r1 made this result" in found.notes[0]
    edit_manifest(out, lambda own: own["versions"].update(revision="99"))
    assert "cannot check" in pipelines.verify(out).differences[0]
