"""`drivetest predict` in free space, where every layer has a closed form."""

import json

import numpy as np
import pytest
from pyproj import Geod
from scipy.special import ndtr

import pipelines
from drivetest import InputError
from drivetest.montecarlo.coverage import Shadowing, network_gain_db
from pipelines.maps import tiles
from pipelines.prediction.network import _gain_db

FREE = 'model = "free-space"\ntrials = 400\n'
MAP = "[prediction.map]\nbounds_deg = [8.05, 49.95, 8.35, 50.05]\npixel_m = 400\n"
A, B = ("A", 50, 8, 0.0002), ("B", 50, 8.4, 0.0002)


def km(mast, north, east):
    start = np.full(len(north), mast[2]), np.full(len(north), mast[1])
    return Geod(ellps="WGS84").inv(*start, np.array(east), np.array(north))[2] / 1000


def free_dbuvm(mast, north, east):
    return 106.9 + 10 * np.log10(mast[3]) - 20 * np.log10(km(mast, north, east))


def test_field_chance_area_and_people_of_one_transmitter(settings, layer, write, tmp_path):
    ring = [[8.1, 49.98], [8.2, 49.98], [8.2, 50.02], [8.1, 50.02], [8.1, 49.98]]
    write("town.geojson", json.dumps({"type": "Polygon", "coordinates": [ring]}))
    homes = {
        "latitude": [50, 50, 50],
        "longitude": [8.11, 8.19, 8.3],
        "population": [300, 100, 600],
    }
    write("people.csv", homes)
    more = MAP + 'area = "town.geojson"\npopulation = "people.csv"'
    found = pipelines.predict_area(settings(FREE, A, more=more), tmp_path / "out")
    field, north, east = layer(tmp_path / "out" / "field_dbuvm.tif")
    assert field == pytest.approx(free_dbuvm(A, north, east), abs=0.02)
    chance = 100 * ndtr((field - 47.3) / 5.5)
    drawn = layer(tmp_path / "out" / "portable_outdoor_pct.tif")[0]
    assert abs(drawn - chance).max() < 11
    whole, town = found["areas"]
    assert whole["coverage"]["portable_outdoor"]["area_pct"] == pytest.approx(
        chance.mean(), abs=0.3
    )
    inside = (abs(east - 8.15) < 0.05) & (abs(north - 50) < 0.02)
    own = town["coverage"]["portable_outdoor"]
    assert own["area_pct"] == pytest.approx(chance[inside].mean(), abs=1)
    assert town["area_km2"] == pytest.approx(7.17 * 4.449, rel=0.005)
    at_home = 100 * ndtr((free_dbuvm(A, homes["latitude"], homes["longitude"]) - 47.3) / 5.5)
    assert (whole["people"], town["people"]) == (1000, 400)
    assert own["population_pct"] == pytest.approx(at_home[:2] @ [0.75, 0.25], abs=5)
    # The planners' rule: 95 % of locations where the median is 1.645 σ above the minimum.
    edge_dbuvm = found["thresholds_dbuvm"]["fixed"] + 1.645 * 5.5
    at_target = whole["coverage"]["fixed"]["area_at_target_pct"]
    assert at_target == pytest.approx(100 * np.mean(field >= edge_dbuvm), abs=2)


def test_an_area_that_leaves_the_map_says_so(settings, write, tmp_path):
    ring = [[8.25, 49.98], [8.45, 49.98], [8.45, 50.02], [8.25, 50.02], [8.25, 49.98]]
    write("town.geojson", json.dumps({"type": "Polygon", "coordinates": [ring]}))
    found = pipelines.predict_area(settings(FREE, A, more=MAP + 'area = "town.geojson"'), tmp_path)
    assert "does not hold all of" in found["warnings"][0]
    assert found["areas"][1]["coverage"]["mobile"]["area_unknown_pct"] == pytest.approx(50, abs=3)
    assert "of the area that has no value" in (tmp_path / "report.html").read_text("utf-8")


def test_best_server_gain_and_self_interference(settings, layer, tmp_path):
    path = settings(FREE + "sigma_db = 0", A, (*B, "delay_us = 600"), more=MAP)
    found = pipelines.predict_area(path, tmp_path)
    server, north, east = layer(tmp_path / "best_server.tif")
    a, b = (free_dbuvm(mast, north, east) for mast in (A, B))
    assert found["servers"] == ["A", "B"]
    assert (server == np.where(a > b, 1, 2))[abs(a - b) > 0.01].all()
    gain = layer(tmp_path / "sfn_gain_db.tif")[0]
    assert gain == pytest.approx(10 * np.log10(1 + 10 ** (-abs(a - b) / 10)), abs=0.02)
    # 600 µs is beyond the equaliser, so the weaker signal is all harm.
    assert layer(tmp_path / "self_interference_db.tif")[0] == pytest.approx(-abs(a - b), abs=0.02)
    assert not layer(tmp_path / "portable_outdoor_with_interference_pct.tif")[0][
        abs(a - b) < 9
    ].any()
    pipelines.predict_area(settings(FREE, A, B, more=MAP + 'receptions = ["mobile"]'), tmp_path)
    assert np.isnan(layer(tmp_path / "self_interference_db.tif")[0]).all()
    assert not (tmp_path / "fixed_pct.tif").exists(), "an earlier map's files are gone"


def test_the_shared_gain_is_near_each_pixels_own():
    levels = np.random.default_rng(1).normal(50, 12, (2000, 3))
    assert _gain_db(levels, Shadowing()) == pytest.approx(
        network_gain_db(levels, Shadowing()), abs=0.15
    )


def test_an_interferer_and_the_roof_antennas_directivity(settings, layer, tmp_path):
    other = ("U", 50, 8.4, 0.01, 'role = "unwanted"', "protection_ratio_db = 20")
    path = settings(FREE + "sigma_db = 0", ("A", 50, 8, 1), other, more=MAP)
    pipelines.predict_area(path, tmp_path)
    street, north, east = layer(tmp_path / "portable_outdoor_with_interference_pct.tif")
    ratio_db = free_dbuvm(("A", 50, 8, 1), north, east) - free_dbuvm(
        ("U", 50, 8.4, 0.01), north, east
    )
    roof = layer(tmp_path / "fixed_with_interference_pct.tif")[0]
    for chance, margin_db in ((street, ratio_db - 20), (roof, ratio_db - 20 + 16)):
        assert (chance == 100 * (margin_db > 0))[abs(margin_db) > 0.1].all()
    assert 20 < street.mean() < 80


def test_a_transmitter_adds_nothing_beyond_the_stated_distance(settings, layer, tmp_path):
    path = settings(FREE, A, B, more=MAP + 'max_distance_km = 10\nreceptions = ["fixed"]')
    assert "no field strength" in pipelines.predict_area(path, tmp_path)["warnings"][0]
    server, north, east = layer(tmp_path / "fixed_best_server.tif")
    expected = np.select([km(mast, north, east) <= 10 for mast in (A, B)], [1, 2], np.nan)
    assert server == pytest.approx(expected, nan_ok=True)
    assert not layer(tmp_path / "fixed_pct.tif")[0][np.isnan(expected)].any()


def test_tiles_that_skip_far_transmitters_give_the_same_map(settings, layer, tmp_path, monkeypatch):
    masts = A, B, ("C", 50.04, 8.2, 0.0002), ("D", 50, 8.1, 0.0002, 'role = "unwanted"')
    path = settings(FREE, *masts, more=MAP + "max_distance_km = 12")
    summary = pipelines.predict_area(path, tmp_path / "whole")
    monkeypatch.setattr(tiles, "SIDE", 14)
    pipelines.predict_area(path, tmp_path / "tiled")
    assert "map.limit_hides_interference" in [item["code"] for item in summary["messages"]]
    assert summary["prediction"]["chance_error_pct"] == pytest.approx(0.19, abs=0.005)
    for name in summary["layers"]:
        whole, tiled = (layer(tmp_path / folder / name)[0] for folder in ("whole", "tiled"))
        assert tiled == pytest.approx(whole, abs=0.011, nan_ok=True), name


def test_a_pattern_shapes_the_map(settings, layer, write, tmp_path):
    write("beam.csv", {"azimuth_deg": [0, 90, 180, 270], "relative_field": [1, 0.1, 0.1, 0.1]})
    mast = ("A", 50, 8.2, 1, 'pattern_file = "beam.csv"', "azimuth_deg = 90")
    pipelines.predict_area(settings(FREE, mast, more=MAP + 'receptions = ["mobile"]'), tmp_path)
    field, north, east = layer(tmp_path / "field_dbuvm.tif")
    loss_db = free_dbuvm(mast, north, east) - field
    assert loss_db[east < 8.18] == pytest.approx(20, abs=0.05)
    assert loss_db[(east > 8.3) & (abs(north - 50) < 0.003)].max() < 0.3


def test_finished_tiles_survive_an_interruption(settings, tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "SIDE", 16)
    path, seen = settings(FREE, A, B, more=MAP), []

    def stop(stage, done):
        if done >= 0.5:
            raise KeyboardInterrupt

    def watch(stage, done):
        seen.append(done)

    pipelines.predict_area(path, tmp_path / "whole")
    with pytest.raises(KeyboardInterrupt):
        pipelines.predict_area(path, tmp_path / "out", progress=stop)
    kept = sorted((tmp_path / "out").rglob("*.npz"))
    assert len(kept) == 4
    assert not (tmp_path / "out" / "summary.json").exists()
    kept[0].write_bytes(kept[0].read_bytes()[:500])  # as after a power cut
    pipelines.predict_area(path, tmp_path / "out", progress=watch)
    assert seen[0] == 3 / 8
    whole, out = (
        {f.name: f.read_bytes() for f in (tmp_path / n).iterdir()} for n in ("whole", "out")
    )
    assert whole == out

    with pytest.raises(KeyboardInterrupt):
        pipelines.predict_area(path, tmp_path / "out", progress=stop)
    seen.clear()
    pipelines.predict_area(settings(FREE, A, more=MAP), tmp_path / "out", progress=watch)
    assert seen[0] == 0, "tiles of other inputs are not used"


@pytest.mark.parametrize(
    ("prediction", "masts", "words"),
    [
        ("", [], "nothing to predict"),
        ('model = "P.1812"', [A], "needs terrain"),
        ('land_cover = "x"', [A], "land_cover needs terrain"),
        ('terrain = "x"', [A], "no such file or folder"),
        ("[prediction.map]\nbounds_deg = [8, 51, 9, 50]", [A], "west, south, east, north"),
        ("[prediction.map]\nradius_km = 1000\npixel_m = 10", [A], "Raise pixel_m"),
        ("sample_terrain = true", [A], "N50E008"),
    ],
)
def test_bad_settings_are_refused_and_leave_nothing(settings, tmp_path, prediction, masts, words):
    with pytest.raises(InputError, match=words):
        pipelines.predict_area(settings(prediction, *masts), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_command_and_its_page(settings, command, page, tmp_path):
    name = "</script><b id=made>"
    done = command("predict", settings(FREE, (name, *A[1:]), B, more=MAP), "--out", "out")
    assert done.returncode == 0
    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert page.inner_text(".headline") in done.stdout
    for title in page.locator("#ground option").all_inner_texts():
        page.select_option("#ground", label=title)
        assert page.inner_text("#ground-legend strong") == title
        assert page.locator("img.ground").count() == 1
    page.select_option("#ground", label="Predicted: best server")
    assert name in page.inner_text("#ground-legend")
    assert not page.faults
