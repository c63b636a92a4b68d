"""Street files of every kind."""

import json

import numpy as np
import pytest
import shapely
from pyproj import Transformer

import pipelines
from drivetest import InputError
from pipelines.readers.gis.streets import osm
from pipelines.readers.gis.streets.read import read_streets
from pipelines.readers.gis.streets.record import OSM_CREDIT, Box
from tests.pipelines.streets.town import feature, geojson

# The tags, and what OpenStreetMap's wiki says of them: drivable, one way, judged.
WAYS = [
    ("highway=residential", True, 0, True),
    ("highway=primary oneway=yes", True, 1, True),
    ("highway=primary oneway=true", True, 1, True),
    ("highway=primary oneway=1", True, 1, True),
    ("highway=primary oneway=-1", True, -1, True),
    ("highway=primary oneway=reversible", True, 0, True),
    ("highway=tertiary junction=roundabout", True, 1, True),
    ("highway=motorway", True, 1, True),
    ("highway=motorway oneway=no", True, 0, True),
    ("highway=primary tunnel=yes", True, 0, False),
    ("highway=primary tunnel=building_passage", True, 0, True),
    ("highway=residential access=destination", True, 0, True),
    ("highway=residential access=private", False, 0, False),
    ("highway=residential access=no motorcar=yes", True, 0, True),
    ("highway=residential access=yes motor_vehicle=no", False, 0, False),
    ("highway=residential vehicle=agricultural;forestry", False, 0, False),
    ("highway=service", True, 0, False),
    ("highway=service service=parking_aisle", False, 0, False),
    ("highway=service service=driveway", False, 0, False),
    ("highway=track", False, 0, False),
    ("highway=construction", False, 0, False),
]
LINE = [(8.0, 50.0), (8.001, 50.0), (8.002, 50.001)]


def tags(text):
    return "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in text.split())


def extract(ways, places=""):
    """As an editor saves it: with negative numbers, which fall."""
    nodes = "".join(f'<node id="{-n}" lon="{x}" lat="{y}"/>' for n, (x, y) in enumerate(LINE, 1))
    nodes += f'<node id="-9" lon="8" lat="50.002">{tags(places)}</node>'
    body = ""
    for number, (text, refs) in enumerate(ways, 1):
        corners = "".join(f'<nd ref="{-ref}"/>' for ref in refs)
        body += f'<way id="{-number}">{corners}{tags(text)}</way>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">{nodes}{body}</osm>'


def test_the_tags_say_who_may_drive_which_way(write):
    ways = [(f"{way[0]} name={number:02}", (1, 2, 3)) for number, way in enumerate(WAYS)]
    ways.append(("highway=footway", (1, 2)))
    roads = read_streets(write("town.osm", extract(ways)), []).roads
    roads = roads.only(np.argsort(roads.name))
    found = zip(roads.drivable, roads.one_way, roads.judged(), strict=True)
    assert [(way[0], *row) for way, row in zip(WAYS, found, strict=True)] == WAYS
    assert list(roads.name[roads.reversible]) == ["05"]
    assert np.allclose(roads.lines[0].coords, LINE)


def test_closed_ways_water_and_names_in_other_languages(write):
    ring = (1, 2, 3, 1)
    ways = [
        ("highway=primary boundary=administrative name=Ring name:ar=الدائري", ring),
        ("highway=residential area=yes name=Square", ring),
        ("natural=water", ring),
        ("natural=coastline", ring),
        ("waterway=river", (1, 2)),
        ("waterway=stream tunnel=culvert", (1, 2)),
    ]
    file = write("town.osm", extract(ways, "place=village name=نزوى name:en=Nizwa"))
    streets = read_streets(file, [], credit="the ministry")
    assert (list(streets.roads.name), list(streets.places.name)) == (["Ring"], ["نزوى"])
    kinds = sorted(
        zip([s.geom_type for s in streets.water.shapes], streets.water.coast, strict=True)
    )
    assert kinds == [("LineString", False), ("LineString", True), ("Polygon", False)]
    assert list(read_streets(file, [], language="ar").roads.name) == ["الدائري"]
    assert list(read_streets(file, [], language="en").places.name) == ["Nizwa"]
    assert streets.credit == f"{OSM_CREDIT}; the ministry"


def test_a_box_of_helsinki_is_that_part_of_the_whole(helsinki, tmp_path, monkeypatch):
    """The box is read by another process, as a large extract would be."""
    whole = read_streets(helsinki, [])
    assert {"Mannerheimintie", "Unioninkatu"} <= set(whole.roads.name[whole.roads.judged()])
    assert "Kluuvi" in whole.places.name
    copy, box = tmp_path / "copy.osm.pbf", Box(24.94, 60.165, 24.945, 60.168)
    copy.write_bytes(helsinki.read_bytes())
    monkeypatch.setattr(osm, "_APART_FROM_BYTES", 0)
    part = read_streets(copy, [], box).roads
    inside = shapely.intersects(whole.roads.lines, shapely.box(*box))
    assert 0 < len(part) < len(whole.roads) / 4
    assert list(part.lines) == list(whole.roads.lines[inside])
    copy.write_bytes(helsinki.read_bytes()[:400_000])
    with pytest.raises(InputError, match="cut short"):
        read_streets(copy, [])


def test_read_describes_an_extract(write):
    table = pipelines.read(write("town.osm", extract([("highway=primary name=High", (1, 2))])))
    assert table.loc[0, ["name", "class", "judged"]].tolist() == ["High", "primary", True]
    assert table.length_m[0] == pytest.approx(71.7, abs=0.1)  # 0.001° of the parallel at 50°
    assert "OpenStreetMap" in table.attrs["notes"][1]


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_projected_gis_file_with_attributes_of_its_own(tmp_path, suffix):
    import pyogrio

    to_utm = Transformer.from_crs(4326, 25832, always_xy=True).transform
    lines = [shapely.LineString(np.add(LINE, shift)) for shift in (0, 0.001, 1)]
    shapes = shapely.to_wkb(shapely.transform(lines, to_utm, interleaved=False))
    columns = {"Strasse": ["Aue", "Bach", "Fern"], "Art": "ABA", "ONEWAY": ["TF", "?", ""]}
    file, values = tmp_path / f"roads.{suffix}", [np.array([*v], object) for v in columns.values()]
    pyogrio.raw.write(
        file, shapes, values, list(columns), geometry_type="LineString", crs="EPSG:25832"
    )
    notes, box = [], Box(7.9, 49.9, 8.1, 50.1)
    streets = read_streets(file, notes, box, name_field="Strasse", class_field="Art")
    roads = streets.roads
    assert (list(roads.name), list(roads.one_way), streets.credit) == (["Aue", "Bach"], [-1, 0], "")
    assert list(roads.judged(["B"])) == [False, True]
    assert np.allclose(roads.lines[0].coords, LINE, rtol=0, atol=1e-7)
    assert "street_file.one_way" in [note.code for note in notes]


POINTS = "".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in LINE)
CORNERS = " ".join(f"{x},{y},0" for x, y in LINE)
MULTI = {"type": "MultiLineString", "coordinates": [LINE]}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.gpx", f"<gpx><trk><name>High</name><trkseg>{POINTS}</trkseg></trk></gpx>"),
        (
            "a.kml",
            f"<kml><Placemark><name>High</name><LineString><coordinates>{CORNERS}</coordinates>"
            "</LineString></Placemark></kml>",
        ),
        (
            "a.geojson",
            json.dumps({"type": "Feature", "properties": {"NAME": "High"}, "geometry": MULTI}),
        ),
    ],
    ids=["gpx", "kml", "geojson"],
)
def test_plain_lines_are_streets_without_credit(write, name, text):
    streets = read_streets(write(name, text), [])
    assert (list(streets.roads.name), streets.credit) == (["High"], "")
    assert streets.roads.judged().all() and np.allclose(streets.roads.lines[0].coords, LINE)


def test_an_export_of_openstreetmap_keeps_its_rules_and_its_credit(write):
    others = '"oneway"=>"-1","access"=>"private"'
    line = feature("LineString", [(0, 0), (9, 9)], osm_id=1, highway="primary", other_tags=others)
    streets = read_streets(write("export.geojson", geojson([line])), [])
    assert (streets.roads.one_way[0], streets.roads.drivable[0]) == (-1, False)
    assert streets.credit == OSM_CREDIT


@pytest.mark.parametrize(("letters", "cut"), [(99, False), (0, False), (17, True), (20, True)])
def test_tags_that_a_shapefile_cut_short_are_told(write, letters, cut):
    others = '"lit"=>"yes","oneway"=>"yes"'[:letters]
    line = feature("LineString", [(0, 0), (9, 9)], highway="primary", other_tags=others)
    read_streets(write("export.geojson", geojson([line])), notes := [])
    assert ("street_file.tags_cut" in [note.code for note in notes]) == cut


@pytest.mark.parametrize(
    ("name", "text", "keys", "words"),
    [
        ("a.osm.pbf", "<html>Not found</html>", {}, "no OpenStreetMap extract"),
        ("a.osm", '<osm version="0.6"><node id="1" lat="1" lon=', {}, "cannot be read"),
        ("a.osm", '<osm><way id="1"/><node id="1" lat="1" lon="1"/></osm>', {}, "Overpass"),
        ("a.osm", "<osm/>", {"crs": "EPSG:4326"}, "needs no crs"),
        ("a.osm.bz2", "", {}, r"\.osm\.pbf"),
        ("a.gpx", "<gpx><wpt/></gpx>", {}, "not valid GPX"),
        ("a.geojson", geojson([feature("Point", (0, 0), n=1)]), {"name_field": "x"}, "name_field"),
    ],
    ids=range(7),
)
def test_a_faulty_file_is_refused(write, name, text, keys, words):
    with pytest.raises(InputError, match=words):
        read_streets(write(name, text), [], **keys)
