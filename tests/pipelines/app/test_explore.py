"""The Result view, on one campaign that has every kind of log."""

import io
import re
import shutil
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import pipelines
from pipelines.app.explore.dots import HIDDEN, Places, on_the_world
from tests.conftest import SERVICE

RAW = Path(__file__).parents[2] / "formats" / "v1" / "drive.sqlite"
REASON = "<b>Car wash</b> مغسلة"
CAMPAIGN = f"""# A comment that must stay.
{SERVICE}
[antenna]
gain_dbi = 3
cable_loss_db = 1.5
amplifier_gain_db = 10

[[log]]
file = "table.csv"
trace_span_mhz = 8
[[log]]
file = "sweeps.csv"
trace_offset_db = -7
[[log]]
file = "traces"
[[log]]
file = "raw.sqlite"
[[log]]
file = "plain.csv"
[[log]]
file = "points.csv"
kind = "fixed"

[[transmitter]]
name = "Ours"
latitude = 50.2
longitude = 8
height_m = 150
erp_kw = 1
[[transmitter]]
name = "Other"
role = "unwanted"
latitude = 49.5
longitude = 8
height_m = 150
erp_kw = 1
frequency_mhz = 506
protection_ratio_db = -5
"""
POINTS = """point,latitude,longitude,transmitter,azimuth_deg,level_dbm,sigma_sp_db
007,50.004,8.001,Ours,0,-40,1
007,50.004,8.001,Other,180,-38,
8,50.004,8.004,Ours,0,-45,
8,50.004,8.004,Other,180,-90,
"""


def spectrum(number):
    """Its middle point tells which one it is."""
    levels = np.random.default_rng(number).normal(-80, 2, 321).round(1)
    levels[160] = -70 + number
    return levels


def write_logs(folder):
    second = np.arange(20)
    table = pd.DataFrame({"latitude": 50.0, "longitude": 8 + second / 5000})
    table["level_dbm"] = np.where((second >= 8) & (second < 12), -95, -45) + second / 10
    table.assign(latitude=50.002).to_csv(folder / "plain.csv", index=False)
    table["time"] = [f"2026-03-01T10:00:{at:02}.250Z" for at in second]
    table["trace"] = [" ".join(map(str, spectrum(at))) for at in second]
    table.to_csv(folder / "table.csv", index=False)
    (folder / "traces").mkdir()
    sweeps = []
    for at in range(3):
        cells = ", ".join(map(str, spectrum(at)))
        sweeps.append(f"2026-03-01, 11:00:0{at}, 493987500, 502012500, 25000, 16, {cells}\n")
        head = "Type;FSV;\nRBW;30000;Hz\nx-Unit;Hz;\ny-Unit;dBm;\nDetector;RMS;\nValues;321;\n"
        pairs = zip(np.linspace(494e6, 502e6, 321), spectrum(at), strict=True)
        (folder / "traces" / f"{at}.dat").write_text(
            head + "".join(f"{f};{v};\n" for f, v in pairs)
        )
    (folder / "sweeps.csv").write_text("".join(sweeps))
    (folder / "points.csv").write_text(POINTS)
    shutil.copy(RAW, folder / "raw.sqlite")


@pytest.fixture(scope="module")
def bench(serving, tmp_path_factory):
    folder = tmp_path_factory.mktemp("explore")
    write_logs(folder)
    (folder / "campaign.toml").write_text(CAMPAIGN)
    pipelines.run(folder, folder / "results")
    with serving(folder) as client:
        yield client


def ask(bench, part, status=200, **query):
    query = {"stamp": bench.api("result/age")["stamp"], "reception": "portable_outdoor", **query}
    return bench.api(f"result/{part}?{urlencode(query)}", status=status)


def points_of(bench):
    return pd.read_csv(bench.folder / "results/points.csv")


def totals(lines):
    """Each total by its label, once it is seen to be the sum of the lines above it."""
    found, running_db = {}, None
    for line in lines:
        assert "Not explained" not in line["label"]
        if line["parts"]:
            assert sum(part["value_db"] for part in line["parts"]) == pytest.approx(
                -line["value_db"]
            )
        if line["unit"] is None:
            running_db += line["value_db"]
            continue
        assert running_db is None or running_db == pytest.approx(line["value_db"], abs=0.001)
        found[line["label"]] = running_db = line["value_db"]
    return found


def test_every_ledger_adds_up_to_the_figures_of_points_csv(bench):
    table = points_of(bench)
    some = table.dropna(subset="field_dbuvm").groupby("log").head(4)
    for index, row in some.iterrows():
        for reception in ("portable_indoor", "portable_indoor_from_fixed"):
            reading = ask(bench, "reading", index=index, reception=reception)
            found, margin_db = totals(reading["ledger"]), row[f"margin_{reading['reception']}_db"]
            assert found["Field strength"] == row.field_dbuvm
            assert found.get("Margin", np.nan) == pytest.approx(margin_db, nan_ok=True)
            offset_db = -7 * (row.log == "sweeps.csv")
            assert found["Level at the meter"] == pytest.approx(row.level_dbm - offset_db)


def test_a_fixed_point_shows_what_its_interferer_costs(bench):
    index = len(points_of(bench)) - 4
    reading = ask(bench, "reading", index=index, reception="fixed")
    assert (reading["point"], len(reading["at_the_point"])) == ("007", 2)
    own, against = totals(reading["ledger"]), totals(reading["interference"])
    assert own["Margin over noise"] > own["Margin"] == against["Margin over interference"]
    assert "Overload" not in str(reading["interference"])
    whole_point = ask(bench, "stretch", index=index, to=index)["table"]
    assert whole_point == {"log": "points.csv", "from_row": 2, "to_row": 3}


@pytest.mark.parametrize("log", ["table.csv", "sweeps.csv", "traces"])
def test_a_reading_shows_its_own_spectrum(bench, log):
    index = points_of(bench).query("log == @log").index[2]
    (trace,) = ask(bench, "spectrum", index=index)["traces"]
    assert trace["level_db"] == list(spectrum(2))
    assert trace["frequency_mhz"][160] == 498


def test_a_raw_logs_spectrum_has_the_readings_sigma_and_a_plain_log_has_none(bench):
    table = points_of(bench)
    index = table.query("log == 'raw.sqlite' and sigma_sp_db > 0").index[1]
    traces = {trace["name"]: trace for trace in ask(bench, "spectrum", index=index)["traces"]}
    trace = traces[table.polarisation[index]]
    flat = np.abs(np.array(trace["frequency_mhz"]) - 498) <= 3.8
    assert np.std(np.array(trace["level_db"])[flat]) == pytest.approx(
        table.sigma_sp_db[index], 0.03
    )
    plain = ask(bench, "spectrum", index=table.query("log == 'plain.csv'").index[0])
    assert "holds no spectrum" in plain["lacking"]


def test_a_stored_result_is_told_in_the_language_chosen_later(serving, tmp_path):
    def said():
        result = workbench.api("result")
        return [result["headline"], result["name"], *result["warnings"], *result["notes"]]

    def reviewed(*edits):
        workbench.edit(*edits)
        workbench.api("review", {})
        assert workbench.finished("review")["state"] == "done"
        return said()

    write_logs(tmp_path)
    log = '[antenna]\ngain_dbi = 3\n[[log]]\nfile = "plain.csv"\n'
    (tmp_path / "campaign.toml").write_text(f"{SERVICE}\n{log}")
    pipelines.run(tmp_path, tmp_path / "results")
    with serving(tmp_path) as workbench:
        english = said()
        assert any("raw.sqlite" in text for text in english)  # a drive that nobody listed
        arabic = reviewed((["language"], "ar"))
        assert all(re.search("[\u0621-\u064a]", text) for text in arabic)
        workbench.edit((["language"], "fr"))
        assert said()[0] == english[0]  # until the next review
        # With this gain nothing is covered, which is not what the stored result says.
        assert reviewed((["antenna", "amplifier_gain_db"], 40))[0] == english[0]
        assert reviewed((["antenna", "amplifier_gain_db"], None))[0] not in (english[0], arabic[0])


def test_what_is_not_of_this_result_is_refused(bench):
    assert "has changed" in ask(bench, "reading", 400, stamp="another")["error"]
    for query in ({"index": -1}, {"service": 1}, {"index": 10**9}):
        ask(bench, "reading", 400, **query)
    ask(bench, "legend", 400, layer="../x")
    assert "one log" in ask(bench, "stretch", 400, index=0, to=21)["error"]


@given(st.integers(0, 19), st.floats(-80, 80), st.floats(-179, 179), st.integers(0, 2**32 - 1))
def test_no_strong_reading_hides_a_weak_one(zoom, latitude, longitude, seed):
    generator = np.random.default_rng(seed)
    spread = generator.normal(0, 2 / 2**zoom, (2, 2000)).clip(-1, 1)
    spread[:, 1000:1002] = 0  # a strong one lies exactly on the weak one
    places = Places(latitude + spread[0], longitude + spread[1], np.ones(2000, bool))
    ranks = (places.reading != 1000).astype(np.uint8)
    x, y = (float(axis) * 2**zoom for axis in on_the_world(latitude, longitude))
    tile = Image.open(io.BytesIO(places.tile(ranks, ["#ff0000", "#00ff00"], zoom, int(x), int(y))))
    assert tile.getpixel((int(x % 1 * tile.width), int(y % 1 * tile.height))) == 0
    assert set(np.unique(tile)) <= {0, 1, HIDDEN}
    assert places.under(ranks, latitude, longitude, zoom) == 1000


def test_a_stretch_is_left_out_by_keyboard_on_a_tablet_and_taken_back(bench, page):
    page.set_default_timeout(180_000)
    bench.without_review(page)
    page.set_viewport_size({"width": 768, "height": 1024})
    before = (bench.folder / "campaign.toml").read_text("utf-8")
    page.goto(f"{bench.address}#result")
    page.get_by_label("Layer", exact=True).select_option("margin")
    page.wait_for_selector(".explore-legend:has-text('below −10')")
    page.evaluate("import('./static/map.js').then(({ map }) => map.setView([50, 8.0016], 19))")
    page.wait_for_selector(".leaflet-readings-pane .leaflet-tile-loaded")
    page.locator("#map").press("Enter")
    page.wait_for_selector("#reading-title:focus:has-text('Row 10')")
    page.wait_for_selector(".spectrum .trace")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.keyboard.insert_text(REASON)
    for _ in range(3):
        page.locator("#reading-after").press("Enter")
    page.wait_for_selector(".stretch:has-text('4 readings, of which 0 covered')")
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
    page.locator("#stretch-reason").press("Enter")
    page.wait_for_selector("#run-again:focus")
    assert page.inner_text("#stretch-0") == REASON

    result = pipelines.run(bench.folder)
    assert list(np.flatnonzero(result.points["flags"].str.contains("excluded"))) == [8, 9, 10, 11]
    assert result.summary["left_out"][0]["from_time"] == "2026-03-01T10:00:08.250000Z"
    page.get_by_role("button", name="Count it again").press("Enter")
    page.wait_for_selector("#stretch-0", state="detached")
    page.wait_for_selector("#run-again", state="detached")
    assert (bench.folder / "campaign.toml").read_text("utf-8") == before
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the PDF").click()
    assert download.value.path().read_bytes() == (bench.folder / "results/report.pdf").read_bytes()
    assert not page.faults
