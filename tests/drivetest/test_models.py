"""What every model owes the one signature, and the user's own model."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from drivetest.errors import InputError
from drivetest.propagation import Paths, basic_loss_db, p1546, p1812
from drivetest.propagation.models import MODELS, choose_model, user_model
from drivetest.propagation.profiles import Profiles

# Two heights and a span of distances within each model's range.
USUAL = {
    "extended-hata-srd": (2, 1.5, 0.001, 0.3),
    "IEEE-802.11-C": (2, 1.5, 0.001, 0.3),
    "P.1411": (2, 2.5, 0.001, 3),
    "P.528": (10_000, 15, 1, 900),
    "Longley-Rice": (50, 2, 1, 900),
}
SMOOTH = [name for name, model in MODELS.items() if not model.needs_profiles]
MAST = Paths(frequency_mhz=600, distance_km=10, tx_height_m=50, rx_height_m=2)


def usual(name, count=60):
    tx_m, rx_m, *span_km = USUAL.get(name, (50, 2, 0.01, 100))
    distance_km = np.geomspace(*span_km, count)
    return Paths(frequency_mhz=600, distance_km=distance_km, tx_height_m=tx_m, rx_height_m=rx_m)


@pytest.mark.parametrize("name", SMOOTH)
def test_many_paths_give_what_each_gives_alone_on_any_thread(name):
    model, paths = pickle.loads(pickle.dumps(choose_model(name))), usual(name)
    assert model is MODELS[name]
    with ThreadPoolExecutor(4) as pool:
        alone = list(
            pool.map(lambda d: model.loss(replace(paths, distance_km=d)), paths.distance_km)
        )
    np.testing.assert_allclose(np.transpose(alone), model.loss(paths), atol=1e-9)


@pytest.mark.parametrize("name", SMOOTH)
def test_paths_broadcast_and_may_be_none_at_all(name):
    model, paths = MODELS[name], usual(name)
    grid = model.loss(replace(paths, frequency_mhz=[[600], [600]]))
    assert grid.median_db.shape == grid.sigma_db.shape == (2, 60)
    np.testing.assert_allclose(grid.median_db[1], model.loss(paths).median_db)
    assert model.loss(replace(paths, distance_km=[])).median_db.shape == (0,)


@pytest.mark.parametrize("name", SMOOTH)
@pytest.mark.parametrize("field", ["frequency_mhz", "distance_km", "tx_height_m", "rx_height_m"])
@pytest.mark.parametrize("value", [-1, np.nan, 1e12])
def test_outside_its_range_a_model_refuses(name, field, value):
    with pytest.raises(InputError, match=field):
        MODELS[name].loss(replace(usual(name), **{field: value}))


@pytest.mark.parametrize(
    ("name", "change", "options", "message"),
    [
        ("extended-hata", {"distance_km": 101}, {}, "from 0 to 100"),
        ("extended-hata", {"environment": "sea"}, {}, "no environment 'sea'"),
        ("extended-hata", {}, {"rx_indor": True}, "Did you mean 'rx_indoor'"),
        ("extended-hata", {}, {"rx_indoor": "false"}, "true or false"),
        ("extended-hata", {"distance_km": [1, 2], "rx_height_m": [1, 2, 3]}, {}, "shapes"),
        ("extended-hata-srd", {"distance_km": 0.1}, {}, "from 1.5 to 3"),
        ("free-space", {"distance_km": 0, "tx_height_m": 2}, {}, "Set them apart"),
        ("free-space", {}, {"sigma_db": "wide"}, "Give a number"),
        ("JTG-5-6", {"time_pct": 10}, {}, "1 or 50"),
        ("JTG-5-6", {"tx_height_m": 20}, {}, "from 30 to 200"),
        ("JTG-5-6", {"sea_km": 5}, {}, "for land"),
        ("P.528", {}, {}, "from 1000 to 20000"),
        ("P.452", {}, {"pressure_hpa": [900, 1000]}, "one number"),
        ("P.1546", {}, {"curves": "tables.xls"}, "as Curves"),
        ("P.1812", {}, {}, "Give profiles"),
        ("Longley-Rice", {}, {"climate": "dessert"}, "Did you mean 'desert'"),
    ],
)
def test_refusals(name, change, options, message):
    with pytest.raises(InputError, match=message):
        MODELS[name].loss(replace(MAST, **change), **options)


def test_an_unknown_model_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'extended-hata'"):
        choose_model("Extended Hata")


@pytest.mark.parametrize("name", ["extended-hata", "P.1546", "JTG-5-6", "Longley-Rice"])
def test_a_location_percentage_spends_the_variation(name):
    median_db, sigma_db = map(float, MODELS[name].loss(MAST))
    at_90 = MODELS[name].loss(replace(MAST, location_pct=90))
    assert sigma_db > 5
    assert at_90 == pytest.approx((median_db + 1.28155 * sigma_db, 0), abs=0.01)
    assert MODELS[name].loss(replace(MAST, location_sigma_db=2)) == pytest.approx((median_db, 2))


def test_the_broadcast_models_keep_their_results():
    assert MODELS["P.1546"].loss(MAST) == (basic_loss_db(p1546.field_dbuvm(MAST), 600), 5.5)
    flat = Profiles(distance_km=np.linspace(0, 10, 11), ground_m=0)
    paths = replace(MAST, profiles=flat, tx_latitude_deg=50, bearing_deg=0)
    assert MODELS["P.1812"].loss(paths) == (p1812.loss_db(paths), 5.5)


def test_naming_the_models_loads_nothing_heavy():
    code = "import sys, drivetest.propagation.models; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "scipy", "p528", "p676", "itmlogic"} & set(loaded)


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "p676", None)
    with pytest.raises(InputError, match=r"\.\[models\]"):
        MODELS["P.452"].loss(MAST)


def power_law(paths, exponent=3.0):
    return 100 + 10 * exponent * np.log10(paths.distance_km), 4


def test_a_users_function_is_a_model():
    model = user_model(power_law)
    assert (model.name, model.options) == ("power_law", {"exponent": 3.0})
    assert model.loss(MAST) == (130, 4)
    assert model.loss(MAST, exponent=4) == (140, 4)
    assert user_model(lambda paths: 120).loss(usual("")).sigma_db.tolist() == [0] * 60
    assert pickle.loads(pickle.dumps(user_model(np.ndim))).name == "ndim"


@pytest.mark.parametrize(
    "result", [None, "high", np.nan, -120, [1, 2], np.ones((60, 1)), (120, -1), (1, 2, 3)]
)
def test_a_users_function_must_return_losses(result):
    with pytest.raises(InputError, match="the model <lambda>"):
        user_model(lambda paths: result).loss(usual(""))


def test_a_users_function_needs_defaults():
    with pytest.raises(InputError, match="a default for each"):
        user_model(lambda paths, exponent: 0)
