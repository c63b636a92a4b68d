"""The PDF, the exports and the manifest, read back by other programs."""

import json
import shutil
import unicodedata
import zipfile
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from pyogrio import raw
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

import pipelines
from drivetest import InputError
from pipelines.export import xlsx
from pipelines.results.manifest import sha256

TRICKY = '=1+1 #panic("x") *a* <b id=made>&]]> $x$'
MORE = f"""
[[transmitter]]
name = '@A'
latitude = 50.2
longitude = 8
height_m = 90
erp_kw = 1
[licence]
reference = '{TRICKY}'
operator = "Қазақстан Télévision"
authority = "هيئة"
[[instrument]]
name = "Analyser"
serial = "SN-77"
calibration_due = 2026-01-31
"""
OBLIGATION = 'area = "town.geojson"\nmin_area_pct = 80'


@pytest.fixture
def result(town, tmp_path):
    """Makes a result of every seventh reading, of which the first has no position."""

    def make(*export):
        holed = town.box(east=6000).difference(town.box(4000, 1000, 5000, 2000))
        town.geojson("town.geojson", [holed], name=[TRICKY])
        log = pd.DataFrame(town.log(town.split()))[::7].assign(point="-2+3")
        log.loc[0, ["latitude", "longitude"]] = np.nan
        return pipelines.run(town.campaign(log, OBLIGATION, MORE), tmp_path / "out", export=export)

    return make


def test_the_pdf_opens_with_the_verdict_and_prints_names_as_they_are(result, tmp_path, page):
    result()
    pages = [
        " ".join(unicodedata.normalize("NFKC", sheet.extract_text()).split())
        for sheet in PdfReader(tmp_path / "out" / "report.pdf").pages
    ]
    for text in ("inconclusive", TRICKY, "Қазақстан Télévision", "No calibration was valid"):
        assert text in pages[0]
    assert "SN-77" in pages[1] and "expired on 2026-01-31" in pages[1]
    assert set("هيئة") <= set(pages[0])
    whole = " ".join(pages)
    for text in ("Departures from SM.1875", "Where to measure", "1 km", "Licence area", "Mismatch"):
        assert text in whole
    assert "print as boxes" not in whole
    assert sha256(tmp_path / "log.csv") in whole
    assert "Signature" in pages[-1]

    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert TRICKY in page.inner_text("body")
    assert (page.locator("#made").count(), page.faults) == (0, [])


def test_a_script_that_the_fonts_lack_is_owned_up_to(campaign, tmp_path):
    pipelines.run(campaign({"field_dbuvm": [60]}, '[licence]\noperator = "東京"'), tmp_path)
    assert "U+4EAC" in PdfReader(tmp_path / "report.pdf").pages[0].extract_text()
    with pytest.raises(InputError, match="no such font"):
        pipelines.run(campaign({"field_dbuvm": [60]}, '[licence]\nfont = "log.csv"'), tmp_path)


def layer(folder, suffix, name):
    if suffix == "parquet":
        table = pd.read_parquet(folder / f"{name}.parquet")
        return table, shapely.from_wkb(table.pop("geometry"))
    path = folder / (f"{name}.geojson" if suffix == "geojson" else f"coverage.{suffix}")
    meta, _, shapes, columns = raw.read(path, layer=name, force_2d=True)
    assert meta["crs"] == "EPSG:4326"
    return pd.DataFrame(dict(zip(meta["fields"], columns, strict=True))), shapely.from_wkb(shapes)


def test_exports_read_back_at_the_right_place(result, town, tmp_path):
    formats, out = ("geojson", "kmz", "gpkg", "parquet"), tmp_path / "out"
    points = result(*formats).points
    for suffix in formats:
        table, shapes = layer(out, suffix, "measured_readings")
        assert (len(table), shapes[0]) == (len(points), None)
        places = points[["longitude", "latitude"]][1:].to_numpy()
        assert shapely.get_coordinates(shapes) == pytest.approx(places, abs=1e-7)
        assert list(table.field_dbuvm.astype(float)) == list(points.field_dbuvm)
        assert not [name for name in table if "predicted" in name]

        table, shapes = layer(out, suffix, "measured_cells")
        middle = shapely.get_coordinates(shapely.centroid(shapes))
        east, north = town.plane.metres(middle[:, 1], middle[:, 0])
        assert np.r_[east, north] % 100 == pytest.approx(50, abs=0.01)
        assert list(table.covered_portable_outdoor_pct.astype(float)) == list(100 * (east < 2000))

        table, _ = layer(out, suffix, "predicted_cells")
        assert "field_dbuvm" not in table and table.predicted_dbuvm.notna().all()
        table, (shape,) = layer(out, suffix, "verdicts")
        assert (table["area"][0], table.verdict[0]) == (TRICKY, "inconclusive")
        assert shape.area == pytest.approx(town.box().area * 17 / 9, rel=1e-3)
        assert shapely.contains(shape, layer(out, suffix, "where_to_drive")[1]).all()
    kml = ElementTree.fromstring(zipfile.ZipFile(out / "coverage.kmz").read("doc.kml"))
    assert "<b" not in kml.findtext("{*}Document/{*}description")
    assert not pipelines.verify(out).differences


def test_a_workbook_has_every_row_and_no_formula(result, tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "MAX_ROWS", 200)
    points, path = result("xlsx").points, tmp_path / "out" / "coverage.xlsx"
    book = CalamineWorkbook.from_path(path)
    sheets = [book.get_sheet_by_name(f"measured_readings{n}").to_python() for n in ("", "_2")]
    table = pd.DataFrame(sheets[0][1:] + sheets[1][1:], columns=sheets[0][0])
    assert list(table.field_dbuvm) == list(points.field_dbuvm)
    assert (table.time_utc[1], table.point[0]) == (pd.Timestamp("2026-03-01 08:00:07"), "-2+3")
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value in (TRICKY, "@A", "-2+3")} == {"s"}


def test_exports_of_a_campaign_without_positions_and_those_of_an_earlier_run(campaign, tmp_path):
    more = '[[obligation]]\nreception = "mobile"\nmin_area_pct = 90'
    path, out = campaign({"latitude": [None], "field_dbuvm": [60]}, more), tmp_path / "out"
    pipelines.run(path, out, export=["GeoJSON, kmz", "geopackage", "xlsx", "parquet"])
    assert list(layer(out, "gpkg", "measured_readings")[0].field_dbuvm) == [60]
    (out / "coverage.xlsx").write_text("the user's own work")
    pipelines.run(path, out)
    assert [file.name for file in out.glob("coverage.*")] == ["coverage.xlsx"]
    with pytest.raises(InputError, match="Did you mean 'kmz'"):
        pipelines.run(path, out, export=["kml"])


def alter(path, old, new):
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode(), 1))


def test_one_altered_reading_makes_verify_name_the_file(result, tmp_path, command):
    result()
    alter(tmp_path / "log.csv", ",25.0,", ",52.0,")
    found = command("verify", "out")
    assert found.returncode == 1
    assert found.stdout.splitlines()[1:] == [
        f"{tmp_path / 'log.csv'}: changed since the result was made."
    ]


def test_verify_sees_through_a_mended_manifest_and_follows_a_move(result, tmp_path):
    result()
    out, moved = tmp_path / "out", tmp_path / "moved"
    moved.mkdir()
    for name in ("campaign.toml", "log.csv", "town.geojson"):
        shutil.move(tmp_path / name, moved)
    assert "--campaign" in pipelines.verify(out).differences[0]
    assert "report.pdf" in pipelines.verify(out, campaigns=[moved]).reproduced

    before = sha256(out / "summary.json")
    alter(out / "summary.json", '"verdict": "inconclusive"', '"verdict": "met"')
    for verb in ("changed since", "does not follow from the inputs"):
        (difference,) = pipelines.verify(out, campaigns=[moved]).differences
        assert f"summary.json: {verb}" in difference
        alter(out / "manifest.json", before, sha256(out / "summary.json"))
    (out / "manifest.json").write_text("{}")
    assert "manifest.json: damaged" in pipelines.verify(out).differences[0]


def test_a_planted_change_comes_back_though_the_route_differs(town, tmp_path, command):
    generator = np.random.default_rng(1)
    field = 47.3 + generator.normal(0, 5.5, len(town.east)) - 30 * (town.east > 2000)
    for name, log in (
        ("before", pd.DataFrame(town.log(field))),
        ("after", pd.DataFrame(town.log(field + 3))[town.east < 2000]),
    ):
        (tmp_path / name).mkdir()
        town.campaign(log)
        for file in ("campaign.toml", "log.csv"):
            shutil.move(tmp_path / file, tmp_path / name)
    assert (
        "stronger" in command("compare", "before", "after", "--out", "out", "--same-chain").stdout
    )
    found = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))
    assert found["field"]["drive"]["interval_db"] == pytest.approx([3, 3])
    shares = found["coverage"]["portable_outdoor"]
    assert shares["interval_points"][0] < 20.7 < shares["interval_points"][1]  # Φ(3 / 5.5) − ½
    assert shares["finding"] == "better"
    assert not pipelines.verify(tmp_path / "out").differences

    # Two chains of 1.22 dB each cannot show 3 dB.
    apart = pipelines.compare_campaigns(tmp_path / "before", tmp_path / "after").summary["field"]
    assert apart["drive"]["interval_db"] == pytest.approx([3 - 3.39, 3 + 3.39], abs=0.01)
    town.plane = type(town.plane)(51, 8)
    with pytest.raises(InputError, match="share no cell"):
        pipelines.compare_campaigns(tmp_path / "before", town.campaign(60))
    with pytest.raises(InputError, match="holds a result of `compare`"):
        pipelines.run(tmp_path / "before", tmp_path / "out")
