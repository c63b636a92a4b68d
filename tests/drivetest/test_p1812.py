from dataclasses import replace

import numpy as np
import pytest

from drivetest import InputError
from drivetest.propagation import Paths, Profiles, p1812
from drivetest.propagation.profiles import COASTAL, INLAND, LAND, SEA


def over(distance_km, ground_m, clutter_m=0.0, zone=INLAND, **changes):
    profiles = Profiles(distance_km=distance_km, ground_m=ground_m, clutter_m=clutter_m, zone=zone)
    usual = {
        "frequency_mhz": 600,
        "distance_km": np.asarray(distance_km)[..., -1],
        "tx_height_m": 100,
        "rx_height_m": 10,
        "tx_latitude_deg": 50,
        "bearing_deg": 0,
    }
    return Paths(profiles=profiles, **usual | changes)


def reference(shared, name, **changes):
    text = (shared / "reference/p1812/validation_profiles" / name).read_text("latin-1")
    rows = text.split("Number of Points:")[1].split("{End")[0].splitlines()[1:]
    x, z, _, clutter_m, zone = np.loadtxt(rows, delimiter=",", usecols=range(5)).T
    return over(x, z, clutter_m, zone, **changes)


def test_location_variability_equals_the_reference_programs(shared):
    paths = reference(shared, "b2iseac_rural_land_10km.csv", frequency_mhz=95.3, time_pct=1)
    paths = replace(paths, tx_height_m=60, rx_height_m=7, tx_latitude_deg=53.1833, bearing_deg=60)
    found = p1812.loss_db(replace(paths, n0=326.08, location_pct=[10, 90], area_width_m=100))
    assert found == pytest.approx([116.9184, 118.3767], abs=0.001)


def test_a_clear_path_is_free_space():
    paths = over(np.linspace(0, 2, 21), 0, tx_height_m=300, rx_height_m=300)
    assert p1812.loss_db(paths) == pytest.approx(92.4 + 20 * np.log10(0.6 * 2), abs=1e-6)
    assert p1812.field_dbuvm(paths) == pytest.approx(106.96 - 20 * np.log10(2), abs=1e-6)


def test_a_path_does_not_depend_on_its_batch_padding_or_threads():
    generator = np.random.default_rng(1)
    ground_m = 900 + generator.normal(0, 12, (9000, 60)).cumsum(axis=1)
    last = generator.integers(4, 60, 9000)
    index = np.minimum(np.arange(60), last[:, None])
    paths = over(index * 0.5, np.take_along_axis(ground_m, index, axis=1), time_pct=10)
    together = p1812.loss_db(paths, threads=3)
    assert (together == p1812.loss_db(paths, threads=1)).all()
    for i in range(0, 9000, 300):
        alone = over(np.arange(last[i] + 1) * 0.5, ground_m[i, : last[i] + 1], time_pct=10)
        assert p1812.loss_db(alone) == together[i]


def test_loss_rises_with_time_and_is_never_below_free_space_at_the_median():
    generator = np.random.default_rng(2)
    distance_km = generator.uniform(0.25, 900, (300, 1)) * np.linspace(0, 1, 40)
    ground_m = generator.uniform(0, 1, (300, 40)) * generator.uniform(0, 5000, (300, 1))
    loss_db = p1812.loss_db(over(distance_km, ground_m, time_pct=[[1], [10], [50]]))
    assert (np.diff(loss_db, axis=0) > -1e-6).all()
    assert (loss_db[2] >= 92.4 + 20 * np.log10(0.6 * distance_km[:, -1]) - 1e-9).all()


def test_low_land_near_the_sea_is_coastal():
    x = np.arange(201.0)
    ground_m = np.select([x < 80, (x > 100) & (x < 105)], [0, 120], 5)
    by_rule = np.select([x < 80, (x <= 129) & (ground_m < 100)], [SEA, COASTAL], INLAND)
    stated, derived, inland = (
        p1812.loss_db(over(x, ground_m, zone=zone, time_pct=1))
        for zone in (by_rule, np.where(x < 80, SEA, LAND), np.where(x < 80, SEA, INLAND))
    )
    assert derived == stated != inland


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        (over(np.linspace(0, 0.2, 5), 0), "distance_km is 0.2"),
        (over(np.arange(5), [[0] * 5, [0, 0, np.nan, 0, 0]]), "profile 2: ground_m is nan .item 3"),
        (over(np.arange(5), 0, -1), "clutter_m is -1"),
        (over(np.arange(5), 0, zone=260), "zone"),
        (over([0, 2, 1, 3, 4], 0), "rise from 0"),
        (over(np.arange(5), [0, 0]), "same points"),
        (replace(over(np.arange(5), 0), distance_km=7), "ends at 4 km"),
        (over(np.arange(5), 0, time_pct=90), "time_pct"),
        (over(np.arange(5), 0, polarisation="mixed"), "H, V"),
        (replace(over(np.arange(5), 0), profiles=None), "Give profiles"),
    ],
)
def test_outside_its_range_p1812_refuses(paths, message):
    with pytest.raises(InputError, match=message):
        p1812.field_dbuvm(paths)
