"""Streets under the maps."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import shapely
from pypdf import PdfReader
from shapely import affinity
from starlette.requests import Request

import pipelines
from pipelines.acquire.live.streets import streets as live_streets
from pipelines.campaign.streets import StreetFile
from pipelines.readers.gis.streets.read import read_streets
from pipelines.readers.gis.streets.record import Box
from pipelines.report import backdrop
from pipelines.report.basemap import basemap
from tests.pipelines.streets.town import SERVICE, feature, geojson

HOSTILE = "</script><b>$x$"


def lines_file(write, *features):
    return write("streets.geojson", geojson(list(features)))


@pytest.fixture(scope="module")
def result(helsinki, tmp_path_factory):
    """A simulated drive on the real streets, in which only Unioninkatu fails."""
    folder, roads = tmp_path_factory.mktemp("helsinki"), read_streets(helsinki, []).roads
    roads = roads.only(roads.judged())
    places, line = shapely.get_coordinates(shapely.segmentize(roads.lines, 1e-4), return_index=True)
    field = np.where(roads.name[line] == "Unioninkatu", 20, 70) + np.arange(len(line)) % 7
    log = {"latitude": places[:, 1], "longitude": places[:, 0], "field_dbuvm": field}
    pd.DataFrame(log | {"sigma_sp_db": 3}).to_csv(folder / "log.csv", index=False)
    text = f"simulated = true\n[service]\n{SERVICE}[[log]]\nfile = 'log.csv'\n"
    (folder / "campaign.toml").write_text(f"{text}[streets]\nfile = '{helsinki}'\n")
    pipelines.run(folder, folder / "out")
    return folder / "out"


def test_the_failing_street_is_named_in_every_file(result):
    assert pd.read_csv(result / "streets.csv")["name"][0] == "Unioninkatu"
    streets = json.loads((result / "summary.json").read_text("utf-8"))["streets"]
    assert streets["coverage"]["portable_outdoor"]["failing"][0]["name"] == "Unioninkatu"
    assert streets["coverage"]["portable_outdoor"]["driven_pct"] > 98
    assert "Helsinki.osm.pbf" in (result / "manifest.json").read_text("utf-8")
    text = " ".join(
        " ".join(p.extract_text() for p in PdfReader(result / "report.pdf").pages).split()
    )
    for words in ("Streets that fail", "Kaartinkaupunki", "© OpenStreetMap contributors"):
        assert words in text


def test_names_on_the_page_do_not_collide_at_any_zoom(result, page):
    page.goto((result / "report.html").as_uri())
    assert page.text_content(".basemap-credit") == "© OpenStreetMap contributors (ODbL)"
    seen = set()
    for zoom in (12, 15, 16.5):
        names = page.evaluate(
            """(zoom) => {
              const { map, basemap } = document.getElementById("map").drawn;
              map.setZoom(zoom, { animate: false });
              return basemap.names();
            }""",
            zoom,
        )
        assert names
        seen |= {item["name"] for item in names}
        assert not any(one.intersects(other) for one, other in combinations(map(_box, names), 2))
    assert {"Helsinki", "Mannerheimintie"} <= seen
    assert not page.faults


def _box(name):
    x, y, across, up = name["x"], name["y"], name["width"] / 2, name["height"] / 2
    box = shapely.box(x - across, y - up, x + across, y + up)
    return affinity.rotate(box, name["angle"], use_radians=True)


def test_a_name_is_text_and_another_file_gets_no_credit_of_openstreetmap(write, campaign, page):
    line = feature("LineString", [(-900, 0), (900, 0)], name=HOSTILE)
    lines_file(write, line, feature("Point", (0, 60), name="نزوى"))
    log = {"field_dbuvm": [20, 21, 22], "longitude": [7.995, 8, 8.005]}
    path = campaign(log, '[streets]\nfile = "streets.geojson"\ncredit = "<i>The town</i>"')
    pipelines.run(path, path.parent / "out")
    page.goto((path.parent / "out" / "report.html").as_uri())
    names = page.evaluate('document.getElementById("map").drawn.basemap.names()')
    assert {item["name"] for item in names} == {HOSTILE, "نزوى"}
    assert page.text_content(".basemap-credit") == "<i>The town</i>"
    assert "OpenStreetMap" not in page.text_content("main") and not page.faults


def test_thinning_keeps_the_main_roads_and_the_limit(helsinki, monkeypatch):
    monkeypatch.setattr(backdrop, "MAX_POINTS", 300)
    data = basemap(read_streets(helsinki, []))
    assert sum(len(road) - 2 for road in data["roads"]) / 2 <= 300
    assert "Mannerheimintie" in data["names"] and max(road[0] for road in data["roads"]) < 4


def test_the_sea_lies_to_the_right_of_the_coast(write):
    northwards = feature("LineString", [(0, -9000), (0, 9000)], natural="coastline")
    streets = read_streets(lines_file(write, northwards), [], Box(7.99, 49.99, 8.02, 50.01))
    (sea,) = (shape for shape in backdrop.backdrop(streets).water if shape.area)
    assert sea.bounds == pytest.approx((8, 49.99, 8.02, 50.01))


def test_streets_across_the_date_line_stay_in_one_piece(write):
    lines = [[(179.99, -16), (180, -16)], [(-180, -16), (-179.99, -16)], [(0, -16), (1, -16)]]
    file = write("fiji.geojson", json.dumps({"type": "MultiLineString", "coordinates": lines}))
    streets = read_streets(file, [], Box.around([-16, -16], [179.995, -179.995]).in_view())
    (line,) = backdrop.backdrop(streets).lines
    assert line.bounds == pytest.approx((179.99, -16, 180.01, -16))


def test_the_live_page_gets_the_streets_of_its_view_or_the_fault(write):
    def ask(file, box):
        request = Request({"type": "http", "query_string": f"box={box}".encode()})
        return live_streets(StreetFile(file=file), request)

    file = lines_file(write, feature("LineString", [(0, 0), (99, 0)], name="High"))
    assert json.loads(ask(file, "7.9,49.9,8.1,50.1").body)["names"] == ["High"]
    assert json.loads(ask(file, "9,49,10,50").body)["roads"] == []
    assert "no such file" in json.loads(ask(file.with_name("x.osm"), "7,49,8,50").body)["error"]
    assert ask(file, "7,49").status_code == 400


def test_a_name_that_a_map_on_paper_leaves_out_gets_the_font_warning(write, campaign):
    lines_file(write, feature("LineString", [(-900, 0), (900, 0)], name="中央通り"))
    path = campaign({"field_dbuvm": [70]}, '[streets]\nfile = "streets.geojson"')
    assert any("“中央通り”" in text for text in pipelines.run(path).summary["warnings"])
