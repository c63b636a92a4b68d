"""From an empty folder to a report, in Chromium."""

import json
import re
import time

import pytest
from typer.testing import CliRunner

from pipelines.cli import app

pytest.importorskip("playwright")
MOST_ACTIONS = 15
PATIENCE_MS = 180_000
UNNAMED = """() => [...document.querySelectorAll('input, select, button')]
  .filter((e) => e.checkVisibility())
  .filter((e) => !(e.ariaLabel || e.labels?.length || (e.tagName === 'BUTTON' && e.textContent)))
  .map((e) => e.outerHTML)"""


class User:
    """Counts clicks and fields. With `keyboard`, it reaches each by the Tab key alone."""

    def __init__(self, page, workbench, keyboard=False):
        self.page, self.keyboard, self.actions = page, keyboard, 0
        page.set_default_timeout(PATIENCE_MS)
        page.goto(workbench.address)

    def find(self, role, name, section=None):
        within = self.page.get_by_role("region", name=section) if section else self.page
        return within.get_by_role(role, name=name).first

    def reach(self, element):
        self.actions += 1
        element.wait_for(state="attached")
        if not self.keyboard:
            return
        before = "e => e.compareDocumentPosition(document.activeElement) & 4"
        key = "Shift+Tab" if element.evaluate(before) else "Tab"
        handle = element.element_handle()  # finding it anew at each step is slow
        for _ in range(80):
            if handle.evaluate("e => e === document.activeElement"):
                return
            self.page.keyboard.press(key)
        pytest.fail(f"the Tab key never reaches {element}")

    def press(self, role, name):
        self.reach(element := self.find(role, name))
        if self.keyboard:
            self.page.keyboard.press("Enter")
        else:
            element.click()

    def fill(self, section, name, text):
        self.reach(element := self.find("textbox", name, section))
        if self.keyboard:
            self.page.keyboard.type(text)
        else:
            element.fill(text)

    def choose(self, section, name, label):
        self.reach(element := self.find("combobox", name, section))
        if self.keyboard:
            self.page.keyboard.type(label)
        else:
            element.select_option(label=label)

    def add(self, file):
        with self.page.expect_file_chooser() as dialog:
            if self.keyboard:
                self.reach(self.page.get_by_label("Choose files"))
                self.page.keyboard.press("Enter")
            else:
                self.actions += 1
                self.page.get_by_text("Choose files").click()
        self.actions += 1
        dialog.value.set_files(file)

    def open(self, name):
        assert self.page.evaluate(UNNAMED) == []
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        if not self.keyboard:
            return self.press("tab", name)
        self.reach(self.page.get_by_role("tab", selected=True))
        while self.page.get_by_role("tab", name=name, selected=True).count() == 0:
            self.page.keyboard.press("ArrowRight")

    def report(self):
        assert self.page.evaluate(UNNAMED) == []
        self.press("button", "Run")
        self.find("link", "Open the report").wait_for()
        with self.page.context.expect_page(timeout=PATIENCE_MS) as opened:
            self.press("link", "Open the report")
        opened.value.wait_for_load_state(timeout=PATIENCE_MS)
        text = opened.value.text_content("body")
        opened.value.close()
        return text


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_kandi_takes_11_actions_and_gives_the_command_lines_bytes(page, workbench, shared):
    original = shared / "real/drives/benin_dtt/measurements.csv"
    workbench.without_review(page)
    user = User(page, workbench)
    user.add(original)
    user.press("button", "E_field\u2069: Field strength in dBµV/m")
    user.press("button", "119 rows")
    page.get_by_text("119 readings in").wait_for()
    assert "height_m" not in page.inner_text(".question")  # the field's title stands for its key
    user.press("button", "At fixed points")
    user.open("Settings")
    user.choose("Service", "System", "None: only map the levels")
    user.press("button", "Fill in the transmitter")
    user.fill("Transmitters", "Power", "7.079")
    assert "Measured against predicted" in user.report()
    assert user.actions == 11
    assert page.faults == []
    assert all(url.startswith(("data:", "blob:", "http://127.0.0.1:")) for url in page.fetched)

    folder = workbench.folder
    made = contents(folder / "results")
    # ITU's reference program gives this bias: see docs/tutorial/benin.md.
    assert json.loads(made["summary.json"])["comparison"]["bias_db"] == pytest.approx(
        -9.15, abs=0.01
    )
    assert (folder / "measurements.csv").read_bytes() == original.read_bytes()
    done = CliRunner().invoke(app, ["run", str(folder), "--out", str(folder / "again")])
    assert done.exit_code == 0
    assert contents(folder / "again") == made

    page.close()
    workbench.edit((["name"], "Another title"))
    workbench.api("run", {})
    while not workbench.api("tasks/run")["step"]:
        time.sleep(0.01)
    if workbench.api("tasks/run/cancel", {})["state"] == "cancelled":
        assert contents(folder / "results") == made


def test_a_troubled_log_by_keyboard_alone_on_a_tablet(page, workbench, shared):
    page.set_viewport_size({"width": 768, "height": 1024})
    user = User(page, workbench, keyboard=True)
    user.add(shared / "cases/two-channels-unknown-header/log.csv")
    user.press("button", "is \u2068A\u2069")
    page.get_by_text("400 readings in dBm").wait_for()
    user.open("Settings")
    user.fill("Service", "channel number", "24")
    user.choose("Service", "Modulation", "16")
    user.choose("Service", "Code rate", "2")
    page.get_by_text("47.3").wait_for()  # SM.1875's worked example
    user.fill("Measuring antenna", "Antenna factor", "20")
    user.fill("Measuring antenna", "Cable loss", "2")
    user.choose("Obligation", "Reception", "Portable o")
    user.fill("Obligation", "share of the area", "70")
    assert "not met" in user.report().lower()
    assert user.actions <= MOST_ACTIONS
    summary = json.loads((workbench.folder / "results/summary.json").read_text("utf-8"))
    assert [item["verdict"] for item in summary["obligations"]] == ["not met"]

    page.route("**/api/review", lambda route: None)
    page.bring_to_front()
    user.open("Settings")
    user.press("button", "Draw the area on the map")
    for key in ("ArrowRight", "ArrowDown"):
        page.keyboard.press("Enter")
        page.evaluate(
            "import('./static/map.js').then(({ map }) => void "
            "(window.moved = new Promise((done) => map.once('moveend', () => done()))))"
        )
        page.keyboard.press(key)
        page.evaluate("window.moved")
    page.keyboard.press("Enter")
    user.press("button", "Finish")
    page.locator(".drawing").wait_for(state="detached")
    area = workbench.api("files")["used"][-1]
    assert (area["name"], area["count"]) == ("drawn-area.geojson", 1)
    assert len(area["outlines"][0]["geometry"]["coordinates"][0]) == 4

    for title in ("Measuring uncertainty", "Fixed points", "Towns", "Prediction", "The map of"):
        page.locator("summary", has_text=re.compile(f"^{title}")).press("Enter")
    page.get_by_role("button", name="Start from the typical budget").press("Enter")
    typed = {"uncertainty.5.value_db": "2", "fixed.town.0.name": "A"}
    for name, text in (typed | {"prediction.map.bounds_deg": "8; 50; 9; 50,5"}).items():
        page.locator(f"[name='{name}']").fill(text)
    page.get_by_label("Fit the model").press("Space")
    page.locator("[name='prediction.fit.models']").wait_for()
    tables = workbench.api("campaign")["tables"]
    assert [row["value_db"] for row in tables["uncertainty"]] == [1, 1, 0.3, 0.5, 1.5, 2]
    assert tables["fixed"] == {"town": [{"name": "A"}]}
    assert tables["prediction"] == {"map": {"bounds_deg": [8, 50, 9, 50.5]}, "fit": {}}

    reword = "text => import('./static/plain.js').then((words) => words.inPlainWords(text))"
    theirs = "my_gps.csv: column 'height_m' and \"level_is\" of level_is.csv."
    assert page.evaluate(reword, f'{theirs} Under [[log]], set kind = "fixed" or gps.') == (
        f"{theirs} Under “Files”, set “Measured: At fixed points” or “GPS track”."
    )
    assert page.faults == []
