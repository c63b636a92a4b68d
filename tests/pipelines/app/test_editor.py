import copy
import random
import re
import tomllib
from datetime import date
from importlib.resources import files

from pipelines.app.editor import Edit, edited

TEMPLATE = (files("pipelines.campaign") / "template.toml").read_text("utf-8")
PLACES = [
    *(("name",), ("language",), ("service", "fft"), ("service", "channel"), ("accept", "leap")),
    *(("antenna", "factor_db"), ("antenna", "vertical", "gain_dbi"), ("log", 0, "kind")),
    *(("log", 0, "select", 'a "b" #'), ("prediction", "map", "radius_km"), ("licence", "operator")),
]
VALUES = [None, 1, -2.5, True, "نص", 'a # "b" \\', "two\n# lines", ["x", 2]]


def comments(text):
    return re.findall(r"(?m)(?:^|(?<= ))# [^\n]*$", text)


def test_a_change_touches_only_its_own_line():
    after = edited(TEMPLATE, [Edit(("service", "frequency_mhz"), 506)])
    assert after == TEMPLATE.replace("frequency_mhz = 498", "frequency_mhz = 506")


def test_a_new_key_joins_its_table_and_not_the_next_ones_comment():
    after = edited(
        TEMPLATE, [Edit(("service", "name"), "A"), Edit(("criteria", "diversity"), True)]
    )
    assert "location_probability_pct = 95\ndiversity = true\n" in after
    assert "# The measuring chain. A log in dBµV/m needs none of it.\n[antenna]" in after


def test_a_removed_table_leaves_the_comments():
    after = edited(TEMPLATE, [Edit(("log", 0))])
    assert "log" not in tomllib.loads(after)
    assert comments(after) == comments(TEMPLATE)


def test_a_second_service_keeps_the_first_in_its_place():
    after = edited(TEMPLATE, [Edit(("service", -1), {"name": "B"})])
    first = tomllib.loads(TEMPLATE)["service"]
    assert tomllib.loads(after)["service"] == [first, {"name": "B"}]
    assert after.index('name = "B"') < after.index("[criteria]")


def test_a_date_is_written_as_a_date():
    after = edited("", [Edit(("licence", "measured_on"), "2026-03-01")])
    assert tomllib.loads(after) == {"licence": {"measured_on": date(2026, 3, 1)}}


def test_any_edits_say_what_they_would_to_plain_data_and_keep_every_comment():
    generator = random.Random(1)
    text, expected = TEMPLATE, tomllib.loads(TEMPLATE)
    for _ in range(80):
        place, value = generator.choice(PLACES), generator.choice(VALUES)
        text, holder = edited(text, [Edit(place, value)]), expected
        for key in place[:-1]:
            holder = holder[key] if isinstance(key, int) else holder.setdefault(key, {})
        holder[place[-1]] = copy.copy(value)
        assert pruned(tomllib.loads(text)) == pruned(expected)
    assert not [comment for comment in comments(TEMPLATE) if comment not in text]


def pruned(data):
    if isinstance(data, list):
        return list(map(pruned, data))
    if not isinstance(data, dict):
        return data
    return {key: kept for key, value in data.items() if (kept := pruned(value)) not in (None, {})}


def test_an_edit_made_elsewhere_is_neither_lost_nor_undone(workbench):
    file = workbench.folder / "campaign.toml"
    written = b'# mine\r\n[service]\r\nchannel = 24 # Mux A\r\n[[log]]\r\nfile = "day 1\\a.csv"\r\n'
    file.write_bytes(written)
    assert workbench.api("campaign")["tables"]["service"] == {"channel": 24}
    assert workbench.api("files")["used"][0]["name"] == "day 1/a.csv"
    assert file.read_bytes() == written
    seen = workbench.edit((["service", "channel"], 25))["version"]
    assert file.read_bytes().startswith(b"# mine\r\n[service]\r\nchannel = 25 # Mux A\r\n")
    workbench.api("campaign/undo", {})
    assert file.read_bytes() == written

    workbench.edit((["service", "channel"], 25))
    file.write_bytes(theirs := file.read_bytes() + b'kind = "fixed"\r\n')
    workbench.api("campaign", {"version": seen, "edits": [{"place": ["name"], "value": "A"}]}, 409)
    workbench.api("campaign/undo", {}, 409)
    assert file.read_bytes() == theirs


def test_a_campaign_that_is_not_toml_is_told_and_left_alone(workbench):
    file = workbench.folder / "campaign.toml"
    file.write_text("[service\n")
    assert "line 1" in workbench.api("campaign")["unreadable"]
    workbench.edit((["name"], "A"), status=400)
    assert file.read_text() == "[service\n"
