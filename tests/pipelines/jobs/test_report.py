"""The report, in Chromium."""

import numpy as np

import pipelines
from pipelines.report import map_layers

PAINTED = """() => {
  const canvas = document.querySelector("#map canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const counts = {};
  for (let i = 0; i < data.length; i += 4) {
    const colour = `rgb(${data[i]}, ${data[i + 1]}, ${data[i + 2]})`;
    counts[colour] = (counts[colour] || 0) + 1;
  }
  return [...document.querySelectorAll("#legend i")].map((i) => counts[i.style.background] || 0);
}"""
MAST = "[[transmitter]]\nname = '{}'\nlatitude = 50.1\nlongitude = 8\nheight_m = 90\nerp_kw = 1"


def test_the_demo_report_works_offline(page, tmp_path):
    summary = pipelines.demo(tmp_path).summary
    page.context.set_offline(True)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text(".headline") == summary["headline"]
    page.click("#unfold")
    text = page.inner_text("body")
    for expected in ("47.29", "58.17", "antenna_factor.csv at 498 MHz", "void_fix", "§3.3"):
        assert expected in text
    assert all(page.evaluate(PAINTED)), "indoor, outdoor and uncovered parts are all drawn"
    titles = page.locator("#layer option").all_inner_texts()
    for word in ("reception mode", "channel type", "Predicted", "Difference"):
        title = next(title for title in titles if word in title)
        page.select_option("#layer", label=title)
        assert page.inner_text("#legend strong") == title
        assert sum(page.evaluate(PAINTED)) > 10_000
    assert "Fitted: median field strength" in page.locator("#ground option").all_inner_texts()
    assert page.locator("img.ground").is_visible()
    widths = page.evaluate("[...document.images].map((i) => i.naturalWidth)")
    assert len(widths) >= 9 and all(widths), "every picture has loaded"
    assert [url for url in page.fetched if not url.startswith("data:")] == [page.url]
    assert not page.faults


def test_a_click_shows_the_reading_and_users_text_stays_text(page, campaign, tmp_path):
    text = "</script><b id=made>$x^$ {{ 7 }} القاهرة"
    path = campaign({"field_dbuvm": [61.5]}, MAST.format(text))
    path.write_text(f"name = '{text}'\n{path.read_text('utf-8')}", "utf-8")
    pipelines.run(path, tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    page.click("#map")
    assert "Measured: 61.5 dBµV/m" in page.inner_text(".leaflet-popup")
    assert page.inner_text("h1") == text
    assert page.locator("#made").count() == 0
    assert not page.faults


def test_a_long_drive_is_drawn_as_cells(page, campaign, tmp_path, monkeypatch):
    monkeypatch.setattr(map_layers, "MAX_PLACES", 100)
    log = {"latitude": np.linspace(50, 50.05, 6000), "field_dbuvm": np.linspace(30, 80, 6000)}
    pipelines.run(campaign(log, MAST.format("A")), tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert "mean of the readings in a cell of 100 m" in page.inner_text("body")
    assert all(page.evaluate(PAINTED))


def test_a_report_without_any_position(page, campaign, tmp_path):
    pipelines.run(campaign({"latitude": [None], "field_dbuvm": [60]}, MAST.format("A")), tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert "none has a position" in page.inner_text(".headline")
    assert not page.faults
