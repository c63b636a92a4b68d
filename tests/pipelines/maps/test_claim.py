"""The operator's own prediction."""

import numpy as np
import pytest
from pyproj import CRS, Transformer
from scipy.special import ndtr

import pipelines
from drivetest import InputError
from pipelines.campaign.load import load_campaign

CELLS = np.array([[50, 55, 60], [65, -9999, 75]], np.float32)
GRID = "ncols 3\nnrows 2\nxllcorner 400000\nyllcorner 5540000\ncellsize 1000\nNODATA_value -9999\n"
GRID += "50 55 60\n65 -9999 75\n"
LOG = '[[log]]\nfile = "log.csv"\n'


@pytest.fixture(autouse=True)
def files(write, geotiff):
    geotiff("own.tif", CELLS, 400_000, 5_542_000, 1000, "EPSG:32632", nodata=-9999)
    write("own.asc", GRID)
    write("own.prj", CRS(32632).to_wkt("WKT1_ESRI"))
    x, y = np.meshgrid([400_100, 401_500, 402_900], [5_541_900, 5_540_100])
    north, east = Transformer.from_crs(32632, 4326).transform(x.ravel(), y.ravel())
    write("log.csv", {"latitude": north, "longitude": east, "field_dbuvm": [47, 52, 57, 62, 0, 72]})


def claim(file="own.tif", height_m=1.5, more=""):
    return f'[prediction.operator]\nfile = "{file}"\nheight_m = {height_m}\n{more}\n'


@pytest.mark.parametrize("file", ["own.tif", "own.asc"])
def test_it_is_verified_in_place_of_ours_without_a_transmitter(settings, layer, tmp_path, file):
    path = settings(claim(file, more='use = "instead"'), more=LOG)
    result = pipelines.run(path, tmp_path / "run")
    known = np.where(CELLS < 0, np.nan, CELLS).ravel()
    assert list(result.points.predicted_dbuvm) == pytest.approx(known, nan_ok=True)
    chance = 100 * ndtr((known - 47.3) / 5.5)
    assert list(result.points.predicted_portable_outdoor_pct) == pytest.approx(
        chance, abs=0.1, nan_ok=True
    )
    assert (result.summary["comparison"]["n"], result.summary["comparison"]["bias_db"]) == (5, -3)
    assert "not_predicted" in result.points["flags"][4]
    assert f"own ({file}" in (tmp_path / "run" / "report.html").read_text("utf-8")
    assert ("own.prj" in (tmp_path / "run" / "manifest.json").read_text()) == (file == "own.asc")
    area = pipelines.predict_area(path, tmp_path / "map")["areas"][0]
    share = area["coverage"]["portable_outdoor"]["area_pct"]
    assert share == pytest.approx(np.nanmean(chance), abs=1)


def test_beside_ours_it_changes_nothing_and_comes_down_to_the_vans_height(settings):
    mast = ("A", 50.1, 7.6, 1)
    ours = pipelines.run(settings("", mast, more=LOG)).summary
    both = pipelines.run(settings(claim(height_m=10, more="height_loss_db = 12"), mast, more=LOG))
    assert (both.summary["comparison"], both.summary["coverage"]) == (
        ours["comparison"],
        ours["coverage"],
    )
    assert both.summary["operator_prediction"]["bias_db"] == pytest.approx(9)
    rural = pipelines.run(settings('environment = "rural"\n' + claim(height_m=10), more=LOG))
    loss_db = (3.2 + 6.2 * np.log10(498)) * np.log10(10 / 1.5)  # P.1546 §9
    assert rural.summary["operator_prediction"]["bias_db"] == pytest.approx(loss_db - 3, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("\n65 -9999 75", "", "3 values"),
        (" 55 ", " 5x ", "line 7: '5x' is not a number"),
        ("60\n65", "\n60 65", "line 7: it has 2 values"),
        ("ncols 3\nnrows 2", "ncols 2\nnrows 3", "ncols is 2"),
        ("NODATA_value", "NODATA", "line 6"),
        ("cellsize 1000\n", "", "begins with ncols"),
        ("NODATA_value -9999", "NODATA_value -1", "no field strength"),
        ("400000", "700000", "no value at any reading"),
        ("ncols 3", "ncols 1e9", "Export it as a GeoTIFF"),
    ],
)
def test_a_faulty_grid_is_refused(settings, write, old, new, words):
    write("own.asc", GRID.replace(old, new))
    with pytest.raises(InputError, match=words):
        pipelines.run(settings(claim("own.asc"), more=LOG))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_grid_as_windows_saves_it_with_decimal_commas(settings, tmp_path, encoding):
    text = GRID.replace("400000", "400000,0").replace("55 ", "55,5\t").replace("\n", "\r\n\r\n")
    (tmp_path / "own.asc").write_bytes(text.encode(encoding))
    result = pipelines.run(settings(claim("own.asc", more='use = "instead"'), more=LOG))
    assert list(result.points.predicted_dbuvm[:3]) == [50, 55.5, 60]


def test_its_share_and_the_measured_one_are_of_the_same_readings(settings):
    found = pipelines.run(settings(claim(), more=LOG)).summary
    assert found["coverage"]["portable_outdoor"]["samples_pct"] == pytest.approx(400 / 6, abs=0.01)
    assert found["operator_prediction"]["measured_samples_pct"]["portable_outdoor"] == 80


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("65 -9999", "65 0", "exactly 0"), ("50 55 60", "-80 -75 -70", "dBµV")],
)
def test_an_undeclared_blank_or_another_unit_draws_a_warning(settings, write, old, new, words):
    write("own.asc", GRID.replace(old, new))
    found = pipelines.run(settings(claim("own.asc"), more=LOG)).summary
    assert any(words in text and "own.asc" in text for text in found["warnings"])


def test_a_file_that_rescales_the_raster_is_an_input(settings, write, tmp_path):
    path = settings(claim(), more=LOG)
    band = '<PAMDataset><PAMRasterBand band="1">{}</PAMRasterBand></PAMDataset>'
    for inside, bias_db in (("<Metadata/>", -3), ("<Offset>2</Offset>", -5)):
        aside = write("own.tif.aux.xml", band.format(inside))
        assert pipelines.run(path).summary["operator_prediction"]["bias_db"] == bias_db
        assert (aside in load_campaign(path, []).files()) == (bias_db == -5)


def test_it_is_never_taken_for_terrain(settings):
    with pytest.raises(InputError, match=r"own\.tif lies among the terrain"):
        pipelines.run(settings('terrain = "."\n' + claim(), ("A", 50, 7.6, 1), more=LOG))


def test_a_grid_without_a_coordinate_system_needs_one(settings, tmp_path):
    (tmp_path / "own.prj").unlink()
    with pytest.raises(InputError, match="Name it with crs"):
        pipelines.run(settings(claim("own.asc"), more=LOG))
    found = pipelines.run(settings(claim("own.asc", more='crs = "EPSG:32632"'), more=LOG))
    assert found.summary["operator_prediction"]["bias_db"] == -3
