"""The Van view, with the simulated van."""

from http.client import HTTPConnection

from pipelines.app.van.routes import check_van
from pipelines.readers.logs.raw_records import read_records
from tests.conftest import SERVICE

CAMPAIGN = f"""{SERVICE}
[antenna]
factor_db = 22
[[transmitter]]
name = "Ours"
latitude = 50.1
longitude = 8
height_m = 150
erp_kw = 1
"""
MEASURE = {"simulate": True, "log": "drive.sqlite", "origin": "http://127.0.0.1:1"}


def test_a_drive_outlives_its_tab_and_a_closed_workbench_loses_no_reading(serving, write, page):
    folder = write("campaign.toml", CAMPAIGN).parent
    page.set_default_timeout(120_000)
    with serving(folder) as bench:
        page.goto(f"{bench.address}#van")
        page.get_by_label("A simulated van").check()
        page.get_by_label("Raw log").fill("drive.sqlite")
        page.keyboard.press("Enter")
        page.wait_for_selector("iframe")
        assert "in use" in bench.api("van/check", {"simulate": True}, 400)["error"]
        assert "in use" in bench.api("van/measure", MEASURE, 400)["error"]
        stranger = HTTPConnection(bench.api("van")["live"].split("/")[2])
        stranger.request("GET", "/")
        assert stranger.getresponse().status == 403
        stranger.close()

        tab = page.context.new_page()
        tab.set_default_timeout(120_000)
        page.close()
        tab.goto(f"{bench.address}#van")
        live = tab.frame_locator("iframe")
        live.get_by_role("button", name="Make a note").click()
        live.get_by_role("button", name="In a tunnel").click()
        live.get_by_text("Note saved").wait_for()
        seen = int(live.locator("#tally:has-text('done')").inner_text().split()[0])
        tab.close()
    records, damage = read_records(folder / "drive.sqlite")
    assert damage is None
    assert sum(record.kind == "cycle" for record in records) >= seen > 0
    assert any("In a tunnel" in record.body.get("text", "") for record in records)
    assert [path.name for path in folder.glob("drive.*")] == ["drive.sqlite"]  # it was closed


def test_the_check_tells_each_subject_as_it_goes(write):
    steps = []
    campaign = write("campaign.toml", CAMPAIGN)
    findings = check_van(campaign, True, None, lambda step, done: steps.append(step))
    assert steps == [finding["subject"] for finding in findings]
    assert findings[steps.index("GPS")]["outcome"] == "ok"


def test_a_measurement_writes_only_a_raw_log_in_the_folder(workbench):
    (workbench.folder / "campaign.toml").write_text(CAMPAIGN)
    for wrong in ({"log": "campaign.toml"}, {"log": "../drive.sqlite"}, {"origin": "*"}):
        workbench.api("van/measure", MEASURE | wrong, 400)
    assert workbench.api("van")["state"] == "idle"
