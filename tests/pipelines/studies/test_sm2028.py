"""Each mechanism and placement against its closed form."""

import math
import re

import numpy as np
import pytest
from scipy import stats

from drivetest import InputError
from drivetest.propagation import Paths
from drivetest.propagation.models import MODELS

PCT = "interference_probability_pct"
FREE = {"model": "free-space"}
AT_1_KM_DB = 92.44  # free space at 1000 MHz


def uniform(low, high):
    return {"distribution": "uniform", "min": low, "max": high}


def placed(power_dbm=0, antenna=None, **placement):
    own = {"power_dbm": power_dbm, "height_m": 10, "antenna": antenna}
    return {"transmitter": own, "placement": placement, "path": FREE}


def tied(distance_km=1, **keys):
    return placed(mode="tied", distance_km=distance_km, **keys)


def level(result, name="interference"):
    return result.events[f"{name}_dbm"].to_numpy()


def km(levels_dbm):
    """Where 0 dBm in free space gives these levels."""
    return 10 ** ((-levels_dbm - AT_1_KM_DB) / 20)


@pytest.mark.parametrize(
    ("criterion", "criterion_db", "tolerated_dbm"),
    [
        ("C/I", 28, -108),
        ("C/(N+I)", 28, 10 * math.log10(10**-10.8 - 10**-11)),
        ("I/N", -6, -116),
        ("(N+I)/N", 1, -110 + 10 * math.log10(10**0.1 - 1)),
    ],
)
def test_each_criterion(simulate, near, criterion, criterion_db, tolerated_dbm):
    victim = {"criterion": criterion, "criterion_db": criterion_db}
    found = simulate({"received_dbm": uniform(-120, -100)}, victim=victim).summary
    assert near(found[PCT], (-100 - tolerated_dbm) / 20)
    exact = stats.binomtest(found["events_interfered"], 40_000).proportion_ci()
    assert found["interval_pct"] == pytest.approx([100 * exact.low, 100 * exact.high], rel=1e-5)


@pytest.mark.parametrize(
    ("given", "above"),
    [
        ({"distribution": "constant", "value": -89}, 1),
        ({"distribution": "normal", "mean": -93, "sd": 3}, stats.norm.sf(1)),
        (
            {"distribution": "normal", "mean": -93, "sd": 3, "min": -96, "max": -87},
            stats.truncnorm.sf(1, -1, 2),
        ),
        ({"distribution": "rayleigh", "sigma": 4, "min": -95}, stats.rayleigh.sf(1.25)),
        ({"distribution": "discrete", "values": [-80, -99], "weights": [1, 3]}, 0.25),
        ({"distribution": "discrete", "min": -95, "max": -87, "step": 2}, 0.4),
        ({"distribution": "user", "values": [-99, -91, -87], "cumulative": [0, 0.6, 1]}, 0.3),
    ],
)
def test_each_distribution(simulate, near, given, above):
    assert near(simulate({"received_dbm": given}).summary[PCT], above)


def test_interferers_add_in_power_and_only_events_above_sensitivity_count(simulate, near):
    result = simulate(
        {"received_dbm": -110, "count": 9},
        {"received_dbm": -110},
        victim={"wanted_dbm": uniform(-120, -80)},
    )
    assert level(result) == pytest.approx(-100)
    assert near(result.summary["above_sensitivity"]["probability_pct"], 0.5)
    assert near(result.summary[PCT], 0.5, 20_000)


def test_density_spreads_interferers_evenly_out_to_rsimu(simulate):
    keys = {"density_per_km2": 4, "transmit_pct": 50, "activity_pct": 10, "protection_km": 0.5}
    found_km = km(level(simulate(placed(mode="density", **keys))))
    assert stats.kstest(math.pi * 0.2 * (found_km**2 - 0.25), "uniform").pvalue > 0.001
    many = simulate(placed(mode="density", **keys) | {"count": 20})
    outer2 = 20 / (math.pi * 0.2) + 0.25
    # Campbell's theorem for an inverse-square law.
    mean = math.pi * 0.2 * math.log(outer2 / 0.25)
    assert np.mean(km(level(many)) ** -2) == pytest.approx(mean, rel=0.02)


@pytest.mark.parametrize("protection_km", [0, 0.4])
def test_the_closest_is_rayleigh_beyond_the_protection_distance(simulate, protection_km):
    result = simulate(placed(mode="closest", density_per_km2=2, protection_km=protection_km))
    rayleigh = stats.rayleigh(scale=(2 * math.pi * 2) ** -0.5)
    shares = rayleigh.sf(km(level(result))) / rayleigh.sf(protection_km)
    assert stats.kstest(shares, "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("around", "places", "expected_km"),
    [
        ("victim_receiver", "transmitter", 4),
        ("victim_transmitter", "transmitter", 5),
        ("victim_receiver", "receiver", 3),
        ("victim_transmitter", "receiver", 18**0.5),
    ],
)
def test_tied_geometry(simulate, around, places, expected_km):
    victim = {
        "wanted_dbm": None,
        "transmitter": {"power_dbm": 30, "height_m": 10},
        "path": FREE,
        "distance_km": 3,
        "bearing_deg": 0,
    }
    source = tied(4, bearing_deg=90, around=around, places=places)
    source["receiver"] = {"height_m": 10, "distance_km": 1, "bearing_deg": 90}
    result = simulate(source, victim=victim, events=10)
    assert km(level(result)) == pytest.approx(expected_km)
    assert km(level(result, "wanted") - 30) == pytest.approx(3)


@pytest.mark.parametrize(
    ("cell", "radius_km"),
    [
        ({"radius_km": 2}, 2),
        (
            {"channels": 10, "users_per_channel": 8, "users_per_km2": 5, "cluster": 4},
            2 / math.pi**0.5,
        ),
        ({}, 10 ** ((130 - AT_1_KM_DB - 1.6449 * 8) / 20)),
    ],
)
def test_each_cell_radius(simulate, near, cell, radius_km):
    victim = {
        "wanted_dbm": None,
        "transmitter": {"power_dbm": 30, "height_m": 10},
        "path": FREE | {"sigma_db": 0 if cell else 8},
        "cell": cell or {"area": "edge"},
    }
    result = simulate({"received_dbm": -100}, victim=victim)
    assert result.summary["derived"]["victim.cell.radius_km"] == pytest.approx(radius_km, 1e-4)
    if cell:
        areas = (km(level(result, "wanted") - 30) / radius_km) ** 2
        assert stats.kstest(areas, "uniform").pvalue > 0.001
    else:
        assert near(result.summary["above_sensitivity"]["probability_pct"], 0.95)


@pytest.mark.parametrize(("threshold_dbm", "gain_db"), [(-90, 0), (-100, -6), (-140, -20)])
def test_power_control(simulate, threshold_dbm, gain_db):
    control = {"threshold_dbm": threshold_dbm, "range_db": 20, "step_db": 3}
    own = {"height_m": 10, "distance_km": 1, "path": FREE, "power_control": control}
    result = simulate(tied() | {"receiver": own}, events=10)
    assert level(result) == pytest.approx(gain_db - AT_1_KM_DB)


ACROSS, UPRIGHT = [[-180, 36], [0, 0], [180, 18]], [[-90, 90], [0, 0], [90, 45]]


@pytest.mark.parametrize(
    ("antenna", "loss_db"),
    [
        ({"horizontal": ACROSS, "azimuth_deg": 140}, 4),
        ({"horizontal": ACROSS, "azimuth_deg": 220}, 8),
        ({"vertical": UPRIGHT, "azimuth_deg": 180, "tilt_deg": 10}, 5),
        ({"vertical": UPRIGHT, "azimuth_deg": 0, "tilt_deg": 10}, 10),  # behind, the beam rises
        ({"spherical": [[0, 0], [180, 18]], "azimuth_deg": 135, "tilt_deg": 45}, 6),
        ({"horizontal": ACROSS, "vertical": [[-90, 9], [90, 9]], "azimuth_deg": 140}, 9),
        (
            {"horizontal": ACROSS, "vertical": [[-90, 6], [90, 6]], "azimuth_deg": 140},
            -5 * math.log10((10**-0.8 + 10**-1.2) / 2),
        ),
        (
            {
                "horizontal": ACROSS,
                "vertical": [[-90, 6], [90, 6]],
                "azimuth_deg": 140,
                "cuts": "sum",
            },
            10,
        ),
        ({"pattern_file": "pattern.csv", "azimuth_deg": 90}, 7),
    ],
)
def test_a_transmitting_pattern(simulate, write, antenna, loss_db):
    write("pattern.csv", {"azimuth_deg": [0, 90, 180, 270], "attenuation_db": [0, 7, 20, 9]})
    source = tied(bearing_deg=0, antenna=antenna | {"gain_dbi": 12})  # the victim is to its south
    assert level(simulate(source, events=4)) == pytest.approx(12 - loss_db - AT_1_KM_DB, abs=0.01)


@pytest.mark.parametrize(("bearing_deg", "loss_db"), [(180, 0), (220, 8), (0, 16)])
def test_a_roof_antenna_points_at_its_transmitter(simulate, bearing_deg, loss_db):
    victim = {"antenna": {"gain_dbi": 9, "pattern": "BT.419"}, "bearing_deg": 0}
    result = simulate(tied(bearing_deg=bearing_deg), victim=victim, events=4)
    assert level(result) == pytest.approx(9 - loss_db - AT_1_KM_DB, abs=0.01)


def test_a_sloping_mask_its_side_its_floor_and_the_least_coupling_loss(simulate):
    # The victim lies 5 MHz below the carrier, where the mask falls 10 dB in each MHz.
    mask = [[-6, -60, 0.1], [-4, -40, 0.1], [0, 0, 0.1], [9, 0, 0.1]]
    source = tied(power_dbm=20) | {"frequency_mhz": 1005, "emission_mask": mask}
    path_db = AT_1_KM_DB + 20 * math.log10(1.005)
    in_band_dbm = 20 + 10 * math.log10((10**-3.5 - 10**-4.5) / math.log(10))
    assert level(simulate(source, events=4)) == pytest.approx(in_band_dbm - path_db)
    source |= {"emission_floor": [[-9, -13, 0.5], [9, -13, 0.5]], "min_coupling_loss_db": 100}
    assert level(simulate(source, events=4)) == pytest.approx(-13 + 3.0103 - 100, abs=1e-4)


def test_a_flat_spectrum_counts_by_its_overlap(simulate):
    source = {"received_dbm": -50, "frequency_mhz": 1005, "bandwidth_mhz": 10}
    assert level(simulate(source, events=4)) == pytest.approx(-50 + 10 * math.log10(0.05))


@pytest.mark.parametrize(
    ("mode", "response", "attenuation_db"),
    [("attenuation", 60, 60), ("protection_ratio", 60, 73), ("sensitivity", -30, 80)],
)
def test_each_blocking_mode(simulate, mode, response, attenuation_db):
    curve = [[-10, 0], [4, response - 2], [6, response + 2]]
    result = simulate(
        {"received_dbm": -20, "frequency_mhz": 1005, "aclr_db": 70},
        victim={"blocking": {"mode": mode, "response": curve}},
        events=4,
    )
    assert level(result, "blocking") == pytest.approx(-20 - attenuation_db)
    assert level(result, "unwanted") == pytest.approx(-90)
    assert level(result) == pytest.approx(10 * math.log10(1e-9 + 10 ** (-2 - attenuation_db / 10)))


@pytest.mark.parametrize(
    ("near_db", "far_db", "far_mhz", "over_noise_db"),
    [(0, 0, 1020, 0), (5, 0, 1020, 10), (0, 5, 1020.4, 5), (0, 0, 1020.6, math.nan)],
)
def test_intermodulation_meets_the_noise_floor_at_the_test_levels(
    simulate, near_db, far_db, far_mhz, over_noise_db
):
    test_dbm = -100 + 3 + 65
    result = simulate(
        {"received_dbm": test_dbm + near_db, "frequency_mhz": 1010},
        {"received_dbm": test_dbm + far_db, "frequency_mhz": far_mhz},
        victim={"intermodulation_db": 65},
        events=4,
    )
    assert level(result, "intermodulation") == pytest.approx(-110 + over_noise_db, nan_ok=True)


def test_overload_adds_only_what_shares_a_frequency(simulate, near):
    channels = {"distribution": "discrete", "values": [1010, 1020, 1030, 1040]}
    source = {"received_dbm": -12, "frequency_mhz": channels, "count": 2}
    found = simulate(source, victim={"overload_dbm": -10}).summary
    assert near(found[PCT], 0.25)
    assert found["mechanisms"]["overload"]["probability_pct"] == found[PCT]


@pytest.mark.parametrize(("parameter", "sign"), [("power", 1), ("blocking", -1)])
def test_translation(simulate, near, parameter, sign):
    found = simulate(
        {"received_dbm": uniform(-50, -30), "frequency_mhz": 1010},
        victim={"blocking": {"mode": "attenuation", "response": 50}},
        translation={"parameter": parameter, "from_db": -8, "to_db": 8, "step_db": 4},
    ).summary["translation"]["points"]
    assert [point["change_db"] for point in found] == [-8, -4, 0, 4, 8]
    assert all(near(p["probability_pct"], 0.5 + sign * p["change_db"] / 20) for p in found)


def test_translation_of_one_interferer_leaves_the_other(simulate):
    change = {"parameter": "power", "interferer": 2, "from_db": 0, "to_db": 15, "step_db": 5}
    found = simulate({"received_dbm": -93}, {"received_dbm": -105}, translation=change, events=9)
    points = found.summary["translation"]["points"]
    assert [point["probability_pct"] for point in points] == [0, 0, 0, 100]


def test_indoor_ends_share_a_building_by_chance(simulate, near):
    indoors = {"tx_indoor": True, "rx_indoor": True, "wall_loss_db": 50}
    path = {"model": "extended-hata", "sigma_db": 0, "options": indoors}
    found = level(simulate(tied(0.04) | {"path": path}))
    assert near(100 * np.mean(found > -140), 1 / 3)


def test_a_users_model_gets_its_options_and_its_variation_is_drawn(simulate, near, write):
    write("mine.py", "def loss(paths, per_km=0):\n    return per_km * paths.distance_km, 6\n")
    source = tied(2) | {"path": {"file": "mine.py", "options": {"per_km": 48}}}
    assert near(simulate(source).summary[PCT], stats.norm.sf(1))
    write("mine.py", "def loss(paths, per_km=0):\n    return 1 / 0\n")
    with pytest.raises(InputError, match=r"interferer\[1\].path: .*mine.py .*ZeroDivisionError"):
        simulate(source)


def test_a_mask_that_holds_more_than_the_carrier_is_pointed_out(simulate):
    def warnings(level_db):
        mask = [[-5, level_db, 1], [5, level_db, 1]]
        return str(simulate(tied() | {"emission_mask": mask}, events=4).summary["warnings"])

    assert "holds 10.0 dB more" in warnings(0)
    assert "holds" not in warnings(-10)


@pytest.mark.parametrize(
    ("model", "key", "value", "heeded"),
    [
        ("extended-hata", "time_pct", 1, False),
        ("P.1546", "time_pct", 1, True),
        ("extended-hata", "effective_height_m", 100, False),
        ("P.1546", "effective_height_m", 100, True),
        ("Longley-Rice", "environment", "urban", False),
        ("P.452", "environment", "urban", False),
        ("extended-hata", "environment", "urban", True),
    ],
)
def test_a_key_that_the_model_passes_over_is_pointed_out(simulate, model, key, value, heeded):
    paths = [{"model": model, "sigma_db": 0} | keys for keys in ({}, {key: value})]
    plain, changed = (simulate(tied(50) | {"path": path}, events=1) for path in paths)
    assert (level(plain) != level(changed)) == heeded
    assert (f"path.{key} has no effect" in str(changed.summary["warnings"])) != heeded


@pytest.mark.parametrize("model", [name for name in MODELS if name != "P.1812"])
def test_every_model_of_table_1_serves_a_study(simulate, model):
    near = model in ("extended-hata-srd", "P.1411", "IEEE-802.11-C")
    distance_km, tx_m, rx_m = (0.2, 2, 2) if near else (20, 1000 if model == "P.528" else 50, 10)
    source = tied(distance_km) | {"path": {"model": model}}
    source["transmitter"]["height_m"] = tx_m
    found = -level(simulate(source, victim={"height_m": rx_m}, events=4000))
    paths = Paths(frequency_mhz=1000, distance_km=distance_km, tx_height_m=tx_m, rx_height_m=rx_m)
    median_db, sigma_db = map(float, MODELS[model].loss(paths))
    assert [found.mean(), found.std()] == pytest.approx(
        [median_db, sigma_db], abs=sigma_db / 15 + 1e-6
    )


OFF = {"received_dbm": -50, "frequency_mhz": 1010}


@pytest.mark.parametrize(
    ("source", "victim", "words"),
    [
        (OFF | {"emission_mask": [[-10, 0, 1], [10, 0, 1]]}, {}, "interferer[1].emission_mask"),
        (OFF, {}, "interferer[1]: it lies outside"),
        (
            OFF,
            {"blocking": {"mode": "attenuation", "response": [[0, 0], [5, 9]]}},
            "victim.blocking",
        ),
        ({"received_dbm": uniform(3, 1)}, {}, "interferer[1].received_dbm: this distribution is"),
        (OFF, {"wanted_dbm": {"distribution": "normal", "mean": 0, "sd": -1}}, "victim.wanted_dbm"),
        (OFF, {"height_m": {"distribution": "normal", "mean": 3, "sd": 2}}, "victim.height_m"),
        (OFF, {"wanted_dbm": {"distribution": "normal", "mean": 0, "std": 1}}, "Did you mean 'sd'"),
        ({"received_dbm": -90}, {"wanted_dbm": -101}, "victim.sensitivity_dbm: none of"),
        ({"received_dbm": "-90 dBm"}, {}, "interferer[1].received_dbm"),
        ({"recieved_dbm": -90}, {}, "Did you mean 'received_dbm'"),
        (tied(500) | {"path": {"model": "extended-hata"}}, {}, "interferer[1].path: distance_km"),
        (tied() | {"path": {"model": "P.1812"}}, {}, "interferer[1].path: P.1812 needs [terrain]"),
        (tied(radius_km=2), {}, "radius_km has no effect"),
        (placed(mode="site", latitude=50, longitude=8), {}, "needs a victim on the map"),
        ({"received_dbm": -90, "count": 10**6}, {}, "interferer[1].count"),
    ],
)
def test_bad_input_names_its_key_and_writes_nothing(simulate, tmp_path, source, victim, words):
    with pytest.raises(InputError, match=re.escape(words)):
        simulate(source, victim=victim, events=100, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
