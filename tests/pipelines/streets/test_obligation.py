"""Obligations on roads, against a town whose truth is planted.

It has eleven streets of 2 km from west to east, 100 m apart, and no others. So the truth of each
share is a count of streets.
"""

import numpy as np
import pytest

import pipelines
from drivetest import InputError
from tests.pipelines.streets.town import SERVICE, STRONG, WEAK, drive, feature, geojson, log

ROWS = [[(0, 100 * row), (2000, 100 * row)][:: (-1) ** row] for row in range(11)]
OUTLINE = [(-20, -20), (2020, -20), (2020, 1020), (-20, 1020), (-20, -20)]
ON_ROADS = '[[obligation]]\nreception = "portable_outdoor"\nmin_road_pct = {}\n'
IN_TOWN = ON_ROADS + 'area = "town.geojson"\n'
STREETS = '[streets]\nfile = "streets.geojson"\n'


@pytest.fixture
def town(write):
    """The even streets are main roads."""
    features = [
        feature(
            "LineString", line, name=f"Street {row}", highway=["primary", "residential"][row % 2]
        )
        for row, line in enumerate(ROWS)
    ]
    features += [
        feature("LineString", [(0, 50), (500, 50)], highway="residential", tunnel="yes"),
        feature("LineString", [(0, 150), (500, 150)], highway="service"),
        feature("Point", (1000, 0), name="Southside", place="suburb"),
        feature("Point", (1000, 1000), name="Northside", place="suburb"),
    ]
    write("streets.geojson", geojson(features))
    write("town.geojson", geojson([feature("Polygon", OUTLINE, name="Town")]))

    def run(table, tables, service=f"[service]\n{SERVICE}"):
        write("log.csv", table)
        text = f'{service}[[log]]\nfile = "log.csv"\n{STREETS}{tables}'
        return pipelines.run(write("campaign.toml", text))

    return run


def verdicts(result):
    return [item["verdict"] for item in result.summary["obligations"]]


def test_the_shares_and_the_failing_streets_are_the_planted_ones(town):
    places_m = drive(ROWS, noise_m=3)
    east_m, north_m = places_m.T
    weak = (north_m > 950) | ((np.abs(north_m - 100) < 50) & (east_m < 600))
    by_area = '[[obligation]]\nreception = "mobile"\nmin_area_pct = 50\narea = "town.geojson"\n'
    tables = IN_TOWN.format(75) + IN_TOWN.format(95) + ON_ROADS.format(75) + by_area
    result = town(log(places_m, np.where(weak, WEAK, STRONG)), tables)
    assert verdicts(result) == ["met", "not met", "met", "met"]
    truth_pct = 100 * (1 - 2600 / 22_000)
    first = result.summary["obligations"][0]
    assert (first["basis"], first["min_road_pct"], first["driven_pct"]) == ("roads", 75, 100)
    assert first["measured_pct"] == pytest.approx(truth_pct, abs=0.1)
    assert first["interval_pct"][0] < truth_pct < first["interval_pct"][1]
    whole = result.summary["streets"]["coverage"]["portable_outdoor"]
    for roads in (whole, *(item["roads"] for item in result.summary["obligations"])):
        assert (roads["length_km"], roads["tunnel_km"]) == pytest.approx((22, 0.5), abs=0.01)
        assert roads["covered_pct"] == pytest.approx(truth_pct, abs=0.1)
        named = [(item["name"], item["district"]) for item in roads["failing"]]
        assert named == [("Street 10", "Northside"), ("Street 1", "Southside")]
    failing = result.streets.query("reception == 'portable_outdoor'")
    assert list(failing.failing_m) == pytest.approx([2000, 600], abs=20)


def test_side_streets_that_were_not_driven_count_against(town):
    """By area, this drive meets 90 %: all the ground lies within 100 m of a strong reading."""
    alike = 'undriven = "like_the_rest"\nmin_driven_pct = 50\n'
    tables = (
        IN_TOWN.format(90)
        + IN_TOWN.format(60) + "min_driven_pct = 0\n"
        + IN_TOWN.format(90) + 'road_classes = ["primary"]\n'
        + IN_TOWN.format(90) + alike
        + IN_TOWN.format(90) + 'road_classes = ["residential"]\n'
        + IN_TOWN.format(90) + 'road_classes = ["motorway"]\n'
    )  # fmt: skip
    result = town(log(drive(ROWS[::2], noise_m=3), STRONG), tables)
    assert verdicts(result) == ["inconclusive"] * 2 + ["met"] * 2 + ["inconclusive"] * 2
    first, *_, undriven, none = result.summary["obligations"]
    assert first["driven_pct"] == pytest.approx(100 * 6 / 11, abs=0.01)
    assert first["interval_pct"][0] <= 100 * 6 / 11 and first["interval_pct"][1] == 100
    assert "length of the roads" in first["reason"] and first["where_to_drive"]
    assert undriven["interval_pct"] is None and undriven["where_to_drive"]
    assert "no road to judge" in none["reason"]


def test_a_weak_side_that_was_not_driven_is_never_met(town):
    """Nine streets of eleven are 81.8 %."""
    result = town(log(drive(ROWS[:9]), STRONG), IN_TOWN.format(82) + IN_TOWN.format(75))
    assert verdicts(result) == ["inconclusive", "met"]


def test_a_street_driven_often_and_slowly_weighs_as_much_as_its_length(town):
    strong_m, weak_m = drive([ROWS[0]] * 3, step_m=2), drive(ROWS[1:], step_m=30)
    field = np.r_[np.full(len(strong_m), STRONG), np.full(len(weak_m), WEAK)]
    tables = "[criteria]\ncell_size_m = 500\n" + IN_TOWN.format(20)
    (verdict,) = town(log(np.r_[strong_m, weak_m], field), tables).summary["obligations"]
    assert verdict["measured_pct"] == pytest.approx(200 / verdict["roads"]["driven_km"], abs=0.01)
    assert verdict["driven_pct"] > 99  # the fast drive ends a piece short of each street's end
    assert verdict["interval_pct"][0] < 100 / 11 < verdict["interval_pct"][1] < 25


def test_services_are_judged_alone_together_and_by_decoding(town):
    """Each service fails on two other streets, so 9 of 11 get each, and 7 of 11 get both."""
    places_m = np.repeat(drive(ROWS, step_m=20), 2, axis=0)
    is_a, north_m = np.arange(len(places_m)) % 2 == 0, places_m[:, 1]
    weak = np.where(is_a, north_m < 150, north_m > 850)
    columns = {"service": np.where(is_a, "A", "B"), "locked": ~weak, "ber": np.where(weak, 0.1, 0)}
    columns["time"] = np.datetime64("2026-03-01T10:00:00") + np.arange(len(weak))
    services = "".join(
        f'[[service]]\nname = "{name}"\n{SERVICE.replace("498", mhz)}'
        for name, mhz in (("A", "498"), ("B", "506"))
    )
    each, both = IN_TOWN.format(72), IN_TOWN.format(72) + "together = true\n"
    tables = each + both + both + 'evidence = "decoded"\n'
    table = log(places_m, np.where(weak, WEAK, STRONG), **columns)
    result = town(table.assign(time=table["time"].dt.strftime("%FT%TZ")), tables, services)
    found = result.summary["obligations"]
    assert [item["verdict"] for item in found] == ["met", "met", "not met", "not met"]
    truth_pct = [100 * count / 11 for count in (9, 9, 7, 7)]
    assert [item["measured_pct"] for item in found] == pytest.approx(truth_pct, abs=0.1)
    assert {item["name"][7:] for item in found[2]["roads"]["failing"]} == {"0", "1", "9", "10"}
    own = result.services["B"].streets.query("reception == 'decoded'")
    assert set(own["name"]) == {"Street 9", "Street 10"}


@pytest.mark.parametrize(
    ("shift_m", "code"), [((0, 40), "streets.off_street"), ((50_000, 0), "streets.elsewhere")]
)
def test_a_drive_beside_the_streets_or_far_from_them_is_told(town, shift_m, code):
    result = town(log(drive(ROWS[2:5], 20) + shift_m, STRONG), "")
    assert code in [item["code"] for item in result.summary["messages"]]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (IN_TOWN.format(90) + 'road_classes = ["primry"]\n', "primary"),
        (IN_TOWN.format(90) + "min_area_pct = 90\n", "either"),
        (IN_TOWN.format(0.9), "min_road_pct is in per cent"),
        (IN_TOWN.format(90).replace("portable_outdoor", "fixed"), "cannot show fixed"),
    ],
)
def test_a_faulty_obligation_is_refused(town, tables, words):
    with pytest.raises(InputError, match=words):
        town(log(drive(ROWS[:1], 50), STRONG), tables)


def test_an_obligation_on_roads_needs_a_street_file(campaign):
    with pytest.raises(InputError, match=r"Add a table \[streets\]"):
        pipelines.run(campaign({"field_dbuvm": [60]}, ON_ROADS.format(90)))


def test_roads_beyond_the_end_of_the_file_withhold_the_verdicts_that_they_could_turn(town, write):
    """The streets fill the western half of the area. With the margin, 44 % lies beyond them."""
    wide = [(east_m * 2, north_m) for east_m, north_m in OUTLINE]
    write("town.geojson", geojson([feature("Polygon", wide, name="Town")]))
    table, tables = log(drive(ROWS, 20), STRONG), IN_TOWN.format(90) + IN_TOWN.format(40)
    result = town(table, tables)
    assert verdicts(result) == ["inconclusive", "met"]
    assert "44 % of the area 'Town' lies beyond" in result.summary["obligations"][0]["reason"]
    assert verdicts(town(table, f'{tables}[accept]\nstreet_file = "The sea"')) == ["met", "met"]


def test_weak_streets_that_the_file_lacks_withhold_a_met(town):
    """Two of the thirteen streets that were driven fail, so the truth is 84.6 %."""
    places_m = drive([*ROWS, [(2000, 450), (0, 450)], [(0, 650), (2000, 650)]], 20)
    weak = np.arange(len(places_m)) >= 1100
    tables = IN_TOWN.format(90) + IN_TOWN.format(70)
    result = town(log(places_m, np.where(weak, WEAK, STRONG)), tables)
    assert verdicts(result) == ["inconclusive", "met"]
    assert "doubt.street_file" in [item["code"] for item in result.summary["messages"]]


def test_a_comparison_gives_the_change_on_the_roads_that_both_drove(town, write):
    """The second drive takes five streets, of which two have become weak."""
    paths = []
    for name, places_m, weak_below_m in (("a", drive(ROWS), -50), ("b", drive(ROWS[:5]), 150)):
        write(f"{name}.csv", log(places_m, np.where(places_m[:, 1] < weak_below_m, WEAK, STRONG)))
        text = f'[service]\n{SERVICE}[[log]]\nfile = "{name}.csv"\n{STREETS}'
        paths.append(write(f"{name}.toml", text))
    roads = pipelines.compare_campaigns(*paths).summary["roads"]["portable_outdoor"]
    assert list(roads.values()) == pytest.approx([10, 100, 60, -40], abs=0.3)


def test_a_drive_through_a_tunnel_is_no_sign_of_missing_roads(town):
    places_m = drive([[(0, 0), (500, 0), (500, 50), (0, 50)]])
    places_m = places_m[places_m[:, 0] < 499]  # the street, and back through the tunnel
    (verdict,) = town(log(places_m, STRONG), IN_TOWN.format(90)).summary["obligations"]
    assert verdict["roads"]["off_street_pct"] < 5  # at the turn; the tunnel is half of the drive
