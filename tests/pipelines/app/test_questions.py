import json
from string import Formatter
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest

from pipelines.app.cures import Finder
from pipelines.app.editor import Edit
from pipelines.app.questions import review_campaign
from pipelines.common.messages import Message, catalogue

SERVICE = {"channel": 24, "modulation": "16-QAM", "code_rate": "2/3"}
GPX = """<gpx version="1.1"><trk><trkseg>
<trkpt lat="50" lon="8"><time>2026-03-01T10:00:00Z</time></trkpt>
<trkpt lat="50.0002" lon="8"><time>2026-03-01T10:00:02Z</time></trkpt>
</trkseg></trk></gpx>"""


def drive(count=200):
    return pd.DataFrame(
        {
            "time": pd.date_range("2026-03-01T10:00:00Z", periods=count, freq="s"),
            "latitude": 50 + np.arange(count) * 1e-4,
            "longitude": 8.0,
            "level_dbm": np.random.default_rng(1).normal(-55, 3, count).round(2),
        }
    )


def shape(kind, coordinates):
    return json.dumps({"type": kind, "coordinates": coordinates})


def drop(workbench, files):
    for name, content in files.items():
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        assert (
            workbench.request("PUT", f"api/files?name={quote(name)}", content.encode()).status
            == 200
        )
    return workbench.api("files/recognise", {"names": list(files)})["tables"]


def first_file(workbench):
    return workbench.api("files")["used"][0]


def choose(workbench, question, **wanted):
    (choice,) = [item for item in question["cures"]["choices"] if wanted.items() <= item.items()]
    workbench.edit(*((edit["place"], edit["value"]) for edit in choice["edits"]))


def test_each_file_is_known_by_its_content(workbench):
    files = {
        "1.txt": GPX,
        "2.txt": drive(3)[["time", "level_dbm"]],
        "3.txt": "frequency_mhz,factor_db\n470,20\n700,24\n",
        "4.txt": "frequency_mhz,loss_db\n470,1\n700,2\n",
        "5.txt": "name,latitude,longitude,height_m,erp_kw\nA,50.1,8,60,5\n",
        "6.json": shape("Polygon", [[[8, 50], [8.1, 50], [8, 50.1], [8, 50]]]),
        "7.json": shape("LineString", [[8, 50], [8.1, 50]]),
        "8.txt": "frequency_mhz,dB\n470,1\n700,2\n",  # of the antenna or of the cable?
        "9.txt": "Remember the ladder.\n",
    }
    assert drop(workbench, files) == {
        "format_version": 1,
        "log": [{"file": "2.txt", "gps": "1.txt"}],
        "antenna": {"factor_file": "3.txt", "cable_file": "4.txt"},
        "transmitter": [{"file": "5.txt"}],
        "obligation": [{"area": "6.json"}],
        "streets": {"file": "7.json"},
    }
    assert [dot[0] for dot in first_file(workbench)["dots"]] == [50, 50.0001, 50.0002]
    assert len(workbench.api("streets", {})["basemap"]["roads"]) == 1

    second = drop(workbench, {"10.txt": "frequency_mhz,factor_db\n470,21\n700,25\n"})
    assert second["antenna"]["factor_file"] == "3.txt"
    change = {"name": "5.txt", "place": ["transmitter", 0], "role": "log"}
    tables = workbench.api("files/role", {"version": workbench.api("version"), **change})["tables"]
    assert "transmitter" not in tables and tables["log"][1] == {"file": "5.txt"}


def test_a_log_without_a_unit_shows_its_track_and_asks(workbench):
    drop(workbench, {"log.csv": drive().rename(columns={"level_dbm": 'Pegel "A"'})})
    log = first_file(workbench)
    assert log["count"] is None and len(log["dots"]) == 200
    assert [column["quantity"] for column in log["columns"]] == [
        "time",
        "latitude",
        "longitude",
        None,
    ]
    choose(workbench, log["questions"][0], value="level_dbm")
    log = first_file(workbench)
    assert (log["count"], log["unit"], log["questions"]) == (200, "dBm", [])


def test_a_log_of_unknown_headers_is_mended_from_the_list(workbench):
    drop(workbench, {"log.csv": drive().set_axis(["kun", "pohjoinen", "ita", "taso"], axis=1)})
    answers = [("ita", "latitude"), ("pohjoinen", "latitude"), ("ita", "longitude")]
    for column, quantity in [*answers, ("taso", "level_dbuv"), ("taso", "level_dbm")]:
        change = {"place": ["log", 0], "column": column, "quantity": quantity}
        state = workbench.api("files/column", {"version": workbench.api("version"), **change})
    named = {"latitude": "pohjoinen", "longitude": "ita", "level_dbm": "taso"}
    assert state["tables"]["log"][0]["columns"] == named
    assert first_file(workbench)["count"] == 200


def test_rows_of_two_services_are_offered_by_their_values(workbench):
    both = pd.concat([drive().assign(who='a "1"'), drive().assign(who="b\\")]).sort_index(
        kind="stable"
    )
    both["level_dbm"] -= 25 * (both["who"] == "b\\")
    drop(workbench, {"log.csv": both})
    (question,) = first_file(workbench)["questions"]
    assert question["check"] == "mixed_rows"
    choose(workbench, question, key="select", value='a "1"', detail=200)
    log = first_file(workbench)
    assert (log["count"], log["questions"]) == (200, [])


@pytest.mark.parametrize(
    ("header", "value", "service", "expected"),
    [
        ("Freq", "538", {}, {"frequency_mhz": 538}),
        ("Frequency (kHz)", "538000", {}, {"frequency_mhz": 538}),
        ("Freq", "538000", {}, None),  # in which unit?
        ("Freq", "538", {"channel": 24}, {"channel": 24}),
    ],
)
def test_rows_chosen_by_frequency_give_it_to_a_service_without_one(
    workbench, header, value, service, expected
):
    log = drive(40).assign(**{header: [value, value.replace("538", "570")] * 20})
    drop(workbench, {"log.csv": log})
    workbench.edit((["service"], service or None))
    choose(workbench, first_file(workbench)["questions"][0], key="select", value=value)
    assert workbench.api("campaign")["tables"].get("service") == expected


def test_a_log_gives_its_one_transmitter_but_no_doubtful_height_or_power(workbench):
    unsure = {"Tx_height": 350, "Tx antenna height (ft)": 300, "Tx_power": 7000}
    log = drive(4).assign(Tx_id=list("AAAB"), Tx_lat=[51, 51, 51, 52], Tx_lon=8.5, **unsure)
    drop(workbench, {"log.csv": log})
    assert first_file(workbench)["site"] is None
    workbench.edit((["log", 0, "select", "Tx_id"], "A"))
    assert first_file(workbench)["site"] == {"name": "A", "latitude": 51, "longitude": 8.5}


def test_only_the_column_that_names_a_level_is_offered_as_one(workbench):
    log = drive(4).rename(columns={"level_dbm": "ED RSSI"}).assign(id=range(4), Altitude=905)
    drop(workbench, {"log.csv": log})
    choices = first_file(workbench)["questions"][0]["cures"]["choices"]
    assert {choice["column"] for choice in choices} == {"ED RSSI"}


def test_an_area_can_be_named_beside_a_bad_outline(workbench):
    crossed = shape("Polygon", [[[8, 50], [9, 51], [9, 50], [8, 51], [8, 50]]])
    (workbench.folder / "a.json").write_text(crossed)
    workbench.edit((["obligation", 0, "area"], "a.json"))
    assert first_file(workbench)["questions"][0]["cures"]["fields"] == [["obligation", 0, "areas"]]


def test_a_reception_that_the_log_cannot_show_asks_for_its_kind(workbench):
    drop(workbench, {"log.csv": drive(4)})
    obligation = {"reception": "fixed", "min_area_pct": 90}
    workbench.edit((["service"], SERVICE), (["obligation", 0], obligation))
    (refusal,) = review_campaign(str(workbench.folder), "en", lambda *step: None)["questions"]
    assert [choice.edits for choice in refusal.cures.choices] == [
        [Edit(("log", 0, "kind"), "fixed")]
    ]


def test_an_ambiguous_date_is_offered_both_ways(workbench):
    log = drive()
    drop(workbench, {"log.csv": log.assign(time=log["time"].dt.strftime("%d/%m/%Y %H:%M:%S"))})
    choices = first_file(workbench)["questions"][0]["cures"]["choices"]
    formats = [choice["value"][:5] for choice in choices if choice["key"] == "time_format"]
    assert formats == ["%d/%m", "%m/%d"]


def test_an_example_in_a_message_is_never_offered_as_an_answer(workbench):
    log = drive(3)[["time", "level_dbm"]]
    drop(workbench, {"log.csv": log.assign(time=log["time"].dt.tz_localize(None)), "a.gpx": GPX})
    cures = first_file(workbench)["questions"][0]["cures"]
    assert (cures["choices"], cures["fields"]) == ([], [["log", 0, "timezone"]])


def test_the_review_asks_what_only_a_run_finds(workbench):
    def asked():
        found = review_campaign(str(workbench.folder), "en", lambda *step: None)["questions"]
        return [question for question in found if question.kind != "warning"]

    drop(workbench, {"log.csv": drive()})
    workbench.edit((["service"], SERVICE))
    (refusal,) = asked()
    assert refusal.kind == "refusal" and ("antenna", "factor_db") in refusal.cures.fields
    workbench.edit((["antenna", "factor_db"], 2.15))
    (doubt,) = asked()
    assert doubt.check == "gain_as_factor"
    moved = [Edit(("antenna", "factor_db")), Edit(("antenna", "gain_dbi"), 2.15)]
    assert doubt.cures.choices[0].edits == moved
    workbench.bench.editor.apply(moved)
    assert asked() == []


def test_every_message_can_be_asked_and_no_example_becomes_a_choice():
    tables = {"log": [{"file": "a"}], "obligation": [{}], "transmitter": [{"file": "b"}]}
    offered = set()
    for code, template in catalogue().items():
        values = {name: 1 for _, name, _, _ in Formatter().parse(template) if name}
        finder = Finder(tables, [("log", 0), ("transmitter", 0)], lambda place: [])
        offered |= {choice.key for choice in finder.cures(Message(code, values)).choices}
    assert {"level_is", "no_value", "kind", "sheet"} <= offered
    assert not offered & {
        "gps_timezone",
        "date",
        "crs",
        "terrain",
        "terrain_crs",
        "gps",
    }


@pytest.mark.parametrize(
    ("table", "keys", "places"),
    [
        ("service", {"channel": 24}, {"modulation", "code_rate"}),
        ("service", SERVICE | {"frequency_mhz": 498_000}, {"frequency_mhz"}),
        ("antenna", {"factor_db": 20, "gain_dbi": 2}, {"factor_db"}),
        ("antenna", {"cable_loss_db": "1,500"}, {"cable_loss_db"}),
    ],
)
def test_a_fault_is_placed_at_its_key(workbench, table, keys, places):
    workbench.edit((["service"], SERVICE), ([table], keys))
    faults = workbench.api("settings")["faults"]
    assert {tuple(fault["place"]) for fault in faults} == {(table, key) for key in places}
