"""`plan --drive`, and fixed points on roads: in a planted town, and in the real Helsinki."""

import re
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import pipelines
from drivetest import InputError
from drivetest.geodesy import Plane
from tests.conftest import SERVICE

STREETS = '[streets]\nfile = "streets.geojson"'
OBLIGATION = 'area = "town.geojson"\nmin_area_pct = 90'


def tracks(folder):
    """Each track's points, as rows of longitude and latitude."""
    root = ElementTree.parse(folder / "route.gpx").getroot()
    return [
        np.array([[float(point.get("lon")), float(point.get("lat"))] for point in segment])
        for segment in root.iterfind(".//{*}trkseg")
    ]


def lay_streets(town, lines_m=None):
    """By default a grid of 200 m, whose lines cross without a shared vertex."""
    if lines_m is None:
        lines_m = [[(0, at), (3000, at)] for at in range(150, 3000, 200)]
        lines_m += [[(at, 0), (at, 3000)] for at in range(100, 3000, 200)]
    lines = [shapely.LineString(np.c_[town.plane.degrees(*np.array(m).T)[::-1]]) for m in lines_m]
    town.geojson("streets.geojson", lines, name=[f"Street {n}" for n in range(len(lines))])


def drive_west_of(town, edge_m):
    """Street by street, and without times, so that no step between two streets is a leap."""
    order = np.lexsort((town.east, town.north))
    kept = order[town.east[order] < edge_m]
    town.east, town.north, timed = town.east[kept], town.north[kept], town.log
    town.log = lambda field: {key: values for key, values in timed(field).items() if key != "time"}


def metres(town, track):
    return np.c_[town.plane.metres(track[:, 1], track[:, 0])]


def test_the_route_through_helsinki_is_lawful_whole_and_short(helsinki, write, command, tmp_path):
    write("campaign.toml", f"{SERVICE}[streets]\nfile = '{helsinki}'\n")
    done = command("plan", "campaign.toml", "--drive", "--out", "plan")
    assert done.returncode == 0, done.stderr
    (track,) = tracks(tmp_path / "plan")

    # The truth comes straight from OpenStreetMap's tags, as steps between neighbouring vertices.
    meta, _, shapes, columns = pyogrio.raw.read(helsinki, layer="lines")
    tags = dict(zip(meta["fields"], columns, strict=True))
    lawful, streets = set(), set()
    for shape, kind, other in zip(shapes, tags["highway"], tags["other_tags"], strict=True):
        points = list(map(tuple, shapely.get_coordinates(shapely.from_wkb(shape)).round(7)))
        steps = list(pairwise(points))
        is_street = re.match("trunk|primary|secondary|tertiary|resid|unclass|living", kind or "")
        if is_street and not re.search('(access|vehicle|motorcar)"=>"no', other or ""):
            streets |= set(steps)
        if is_street or kind == "service":
            lawful |= set(steps)
            if '"oneway"=>"yes"' not in (other or ""):
                lawful |= {step[::-1] for step in steps}
    driven = list(pairwise(map(tuple, track)))
    assert set(driven) <= lawful

    node = {point: n for n, point in enumerate({point for step in lawful for point in step})}
    links = np.array([[node[a], node[b]] for a, b in lawful]).T
    graph = coo_array((np.ones(links.shape[1]), links), (len(node), len(node)))
    part = connected_components(graph, connection="strong")[1]
    main = np.bincount(part).argmax()
    reachable = {(a, b) for a, b in streets if part[node[a]] == part[node[b]] == main}

    def length_m(steps):
        longitude, latitude = np.array(list(steps)).T
        east_m, north_m = Plane(60, 25).metres(latitude, longitude)
        return np.hypot(east_m[1] - east_m[0], north_m[1] - north_m[0]).sum()

    passed = reachable & {*driven, *(step[::-1] for step in driven)}
    assert length_m(passed) >= 0.95 * length_m(reachable)
    assert length_m(driven) <= 1.6 * length_m(reachable)
    legs = pd.read_csv(tmp_path / "plan" / "route.csv")
    assert legs["length_m"].sum() == pytest.approx(length_m(driven), rel=1e-3)
    assert "Mannerheimintie" in set(legs["street"])
    assert "OpenStreetMap" in (tmp_path / "plan" / "route.gpx").read_text("utf-8")


def test_before_the_first_drive_the_route_takes_the_streets_of_the_area(town, tmp_path):
    lay_streets(town)
    town.geojson("town.geojson", [town.box(east=1100)], name=["West"])
    path = town.campaign(70, OBLIGATION, STREETS)
    (tmp_path / "log.csv").unlink()
    legs = pipelines.plan(path, tmp_path / "plan", drive=True)
    (track,) = tracks(tmp_path / "plan")
    assert metres(town, track)[:, 0].max() < 1350
    assert legs["new_m"].sum() == pytest.approx(15 * 1100 + 5.5 * 3000, abs=1600)
    assert "cross" in " ".join(legs.attrs["notes"])


# The undriven third has 30 km of streets. Of all 90 km, a third is driven, and 45 km are asked for.
@pytest.mark.parametrize(
    ("obligation", "most_m"),
    [(OBLIGATION, 12_000), ("min_road_pct = 50\nmin_driven_pct = 50", 30_000)],
    ids=["area", "roads"],
)
def test_the_short_route_settles_the_verdict_when_it_is_driven(town, tmp_path, obligation, most_m):
    lay_streets(town)
    drive_west_of(town, 2000)
    field_dbuvm = np.random.default_rng(1).normal(70, 4, 20_000)
    path = town.campaign(field_dbuvm[: len(town.east)], obligation, STREETS)
    assert pipelines.run(path).summary["obligations"][0]["verdict"] == "inconclusive"
    legs = pipelines.plan(path, tmp_path / "plan", drive=True)
    assert "should settle" in " ".join(legs.attrs["notes"])
    assert legs["length_m"].sum() < most_m
    assert pipelines.plan(path, drive=True, all_streets=True)["new_m"].sum() > 85_000

    (track,) = tracks(tmp_path / "plan")
    line = shapely.LineString(metres(town, track))
    east, north = shapely.get_coordinates(line.interpolate(np.arange(0, line.length, 25))).T
    town.east, town.north = np.r_[town.east, east], np.r_[town.north, north]
    path = town.campaign(field_dbuvm[: len(town.east)], obligation, STREETS)
    assert pipelines.run(path).summary["obligations"][0]["verdict"] == "met"
    assert "No verdict lacks" in " ".join(pipelines.plan(path, drive=True).attrs["notes"])


def test_a_route_that_cannot_settle_the_verdict_says_so(town):
    lay_streets(town, [[(0, 150), (1000, 150), (1000, 2950)], [(1000, 150), (1400, 150)]])
    drive_west_of(town, 1000)
    field_dbuvm = np.random.default_rng(1).normal(70, 4, len(town.east))
    legs = pipelines.plan(town.campaign(field_dbuvm, OBLIGATION, STREETS), drive=True)
    assert "may not settle" in " ".join(legs.attrs["notes"])
    assert legs["new_m"].sum() == pytest.approx(2800 + 400, rel=0.01)


def test_a_route_needs_streets_in_its_area(town):
    with pytest.raises(InputError, match=r"Add a table \[streets\]"):
        pipelines.plan(town.campaign(70, OBLIGATION), drive=True)
    lay_streets(town, [[(4000, 0), (4000, 3000)]])
    with pytest.raises(InputError, match="no street in the area"):
        pipelines.plan(town.campaign(70, OBLIGATION, STREETS), drive=True, all_streets=True)


def test_fixed_points_move_to_a_road_that_the_van_can_reach(town):
    more = '[[fixed.town]]\nname = "Town"\narea = "town.geojson"\n'
    before = pipelines.plan(town.campaign(70, more=more)).set_index("point")
    # A short piece of road lies right under the points at 2000 m, but nothing leads to it.
    road, island = [(-100, 1090), (3100, 1090)], [(1990, 1000), (2010, 1000)]
    lay_streets(town, [road, island])
    plan = pipelines.plan(town.campaign(70, more=more + STREETS))
    after = plan.set_index("point").loc[before.index]
    was_m, now_m = (town.plane.metres(t["latitude"], t["longitude"])[1] for t in (before, after))
    near = np.abs(was_m - 1000) < 1
    assert near.sum() >= 5 and now_m[near] == pytest.approx(1090, abs=1)
    assert after["moved_m"][near].to_numpy() == pytest.approx(90, abs=1)
    assert set(after["street"][near]) == {"Street 0"}
    assert now_m[~near] == pytest.approx(was_m[~near]) and after["moved_m"][~near].isna().all()
    assert "without a road" in " ".join(plan.attrs["notes"])
