import csv
from dataclasses import replace

import numpy as np
import pytest

from drivetest.errors import InputError
from drivetest.propagation import Paths, Profiles
from drivetest.propagation.models import MODELS
from drivetest.propagation.profiles import COASTAL, INLAND, SEA

P452 = MODELS["P.452"]
ZONES = np.array([0, COASTAL, INLAND, SEA])  # by the codes of P.452's files


def validation_case(folder, row):
    x, z, clutter, zone = np.loadtxt(
        folder / "profiles" / row.pop("file"), delimiter=",", skiprows=1, usecols=(0, 1, 2, 4)
    ).T
    n = {name: float(value) for name, value in row.items()}
    start, end, east = np.radians(
        [n["tx_lat_deg"], n["rx_lat_deg"], n["rx_lon_deg"] - n["tx_lon_deg"]]
    )
    north = np.cos(start) * np.tan(end) - np.sin(start) * np.cos(east)
    paths = Paths(
        frequency_mhz=1000 * n["f_ghz"],
        distance_km=x[-1],
        tx_height_m=n["htg_m"],
        rx_height_m=n["hrg_m"],
        time_pct=n["p_pct"],
        profiles=Profiles(
            distance_km=x, ground_m=z, clutter_m=clutter, zone=ZONES[zone.astype(int)]
        ),
        tx_latitude_deg=n["tx_lat_deg"],
        bearing_deg=np.degrees(np.arctan2(np.sin(east), north)),
        polarisation="H" if n["pol"] == 1 else "V",
        delta_n=n["delta_n"],
        n0=n["n0"],
        tx_coast_km=n["dct_km"],
        rx_coast_km=n["dcr_km"],
    )
    options = {name: n[name] for name in ("pressure_hpa", "temperature_c")}
    options |= {"tx_gain_dbi": n["gt_dbi"], "rx_gain_dbi": n["gr_dbi"]}
    return paths, options, n["expected_lb_db"]


@pytest.fixture(scope="module")
def cases(shared):
    folder = shared / "reference" / "p452"
    with (folder / "p452_validation_flat.csv").open() as file:
        return [validation_case(folder, row) for row in csv.DictReader(file)]


def test_all_validation_cases(cases):
    errors_db = [P452.loss(paths, **options).median_db - lb for paths, options, lb in cases]
    assert len(errors_db) == 595
    assert np.abs(errors_db).max() < 0.01


def test_a_grazing_path_blends_as_the_reference_program_does(cases):
    """No validation case has Fj between 0.01 and 0.99. This one has 0.27."""
    paths, options, _ = next(
        case
        for case in cases
        if case[0].distance_km == 100 and not np.any(case[0].profiles.ground_m)
    )
    grazing = replace(paths, time_pct=10, tx_height_m=140, rx_height_m=140)
    assert P452.loss(grazing, **options).median_db == pytest.approx(144.4766, abs=0.01)


def random_paths(count):
    rng = np.random.default_rng(452)
    return Paths(
        frequency_mhz=10 ** rng.uniform(2, 4.6, count),
        distance_km=10 ** rng.uniform(-1, 3, count),
        tx_height_m=10 ** rng.uniform(0, 2.5, count),
        rx_height_m=10 ** rng.uniform(0, 2, count),
        time_pct=10 ** rng.uniform(-3, 1.69, count),
    )


@pytest.mark.parametrize("zone", [INLAND, SEA])
def test_the_smooth_earth_is_a_finely_sampled_flat_profile(zone):
    paths = random_paths(300)
    x = paths.distance_km[:, None] * np.linspace(0, 1, 20_001)
    fine = replace(paths, profiles=Profiles(distance_km=x, ground_m=0, zone=zone))
    smooth = replace(paths, sea_km=paths.distance_km * (zone == SEA))
    assert np.abs(P452.loss(smooth).median_db - P452.loss(fine).median_db).max() < 0.1


def test_batches_give_what_single_paths_give():
    paths = random_paths(5000)
    together_db = P452.loss(paths).median_db
    for i in (0, 2047, 2048, 4999):
        one = Paths(**{k: v[i] for k, v in vars(paths).items() if isinstance(v, np.ndarray)})
        assert P452.loss(one).median_db == pytest.approx(together_db[i], abs=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sea_km": 3}, "where the sea lies"),
        ({"profiles": Profiles(distance_km=[0, 5, 10], ground_m=0)}, "4 or more points"),
        ({"profiles": Profiles(distance_km=[0, 1, 2, 3], ground_m=0)}, "ends at 3 km"),
        ({"time_pct": 51}, "time_pct is 51"),
    ],
)
def test_refusals(change, message):
    paths = Paths(frequency_mhz=2000, distance_km=10, tx_height_m=10, rx_height_m=10)
    with pytest.raises(InputError, match=message):
        P452.loss(replace(paths, **change))
