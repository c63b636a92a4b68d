import numpy as np
import pytest
from pyproj import Geod

from drivetest import InputError
from pipelines.jobs.study import study

PCT = "interference_probability_pct"
MODE = {"frequency_mhz": 498, "bandwidth_mhz": 8, "modulation": "16-QAM", "code_rate": "2/3"}


@pytest.mark.parametrize(("i_n_db", "table_pct"), [(-20, 0.086), (-10, 0.869), (-6, 2.22)])
def test_table_1(study_file, near, i_n_db, table_pct):
    victim = {
        "frequency_mhz": 650,
        "bandwidth_mhz": 7.61,
        "noise_dbm": -98,
        "sensitivity_dbm": -78,
        "criterion": "C/(N+I)",
        "criterion_db": 20,
        "cell": {"area": "edge"},
    }
    sources = [{"received_dbm": -98 + i_n_db}]
    file = study_file(method="BT.2136", events=4_000_000, victim=victim, interferer=sources)
    found = study(file).summary
    assert near(found[PCT], table_pct / 100, 3_800_000)
    for limit in found["limits"]:
        if limit["i_n_db"] != i_n_db:
            assert limit["verdict"] == ("met" if limit["i_n_db"] > i_n_db else "not met")


def test_a_duty_cycle_does_not_help_the_viewer(simulate, near):
    source = {"received_dbm": -80, "duty_cycle_pct": 10}
    assert near(simulate(source).summary[PCT], 0.1)
    assert simulate(source, method="BT.2136").summary[PCT] == 100


def test_only_one_interferer_at_a_time_is_at_full_power(simulate, near):
    # Each is harmless alone, and both are on for a quarter of the time.
    source = {"received_dbm": -92, "duty_cycle_pct": 50, "count": 2}
    assert near(simulate(source, method="BT.2136").summary[PCT], 0.25)


def test_a_varying_power_needs_a_highest_value(simulate):
    power = {"distribution": "normal", "mean": -20, "sd": 2}
    source = {
        "transmitter": {"power_dbm": power, "height_m": 10},
        "placement": {"mode": "tied", "distance_km": 1},
        "path": {"model": "free-space"},
    }
    with pytest.raises(InputError, match="full_power_dbm"):
        simulate(source, method="BT.2136")
    assert simulate(source | {"full_power_dbm": 2}, method="BT.2136").summary[PCT] == 0
    assert simulate(source | {"full_power_dbm": 3}, method="BT.2136").summary[PCT] == 100


def test_disruption_counts_states_of_the_moving_interferers_alone(simulate):
    def harmful(share):
        return {"distribution": "discrete", "values": [-80, -150], "weights": [share, 1 - share]}

    moving = {"received_dbm": harmful(0.01), "moving": True, "count": 2}
    speeds = [{"share_pct": 25, "speed_kmh": 3.6, "decorrelation_m": 100}]
    keys = {"method": "BT.2136", "movement": {"terminals": 6, "speeds": speeds}, "events": 200_000}
    found = simulate(moving, **keys).summary
    assert found["disruption"]["states"] == pytest.approx(6 / 2 + 3600 * 0.25 / 100)
    expected_pct = 100 * (1 - (1 - found[PCT] / 100) ** 12)
    assert found["disruption"]["probability_pct"] == pytest.approx(expected_pct, rel=1e-5)
    both = simulate(moving, {"received_dbm": harmful(0.2)}, **keys).summary["disruption"]
    assert both["interval_pct"][0] < 100 * (1 - 0.8 * 0.99**24) < both["interval_pct"][1]


def test_a_broadcast_mode_takes_bt1368s_figures(study_file, near):
    victim = {"service": MODE, "reception": "portable_outdoor", "cell": {"area": "edge"}}
    noise_dbm = 10 * np.log10(1.38e-23 * 290 * 7.61e6) + 30 + 7
    sources = [{"received_dbm": noise_dbm - 6}]
    found = study(study_file(method="BT.2136", victim=victim, interferer=sources)).summary
    assert found["derived"]["victim.noise_dbm"] == pytest.approx(noise_dbm, abs=0.01)
    assert found["derived"]["victim.antenna.gain_dbi"] == pytest.approx(2.15, abs=0.01)
    assert near(found[PCT], 0.0222, 95_000)


def test_a_measured_campaign_maps_the_cells_at_risk(campaign, study_file, tmp_path, page):
    # SM.1875's example needs 47.3 dBµV/m at a C/N of 16.4 dB. The site sends 1 W e.i.r.p., which
    # is 74.8 dBµV/m at 1 km, and 30 dB less in the channel: 70 dBµV/m survives beyond 364 m.
    away_m = np.array([150, 340, 340, 390, 900, 2000.0])
    bearing_deg = np.array([0, 90, 90, 180, 270, 0.0])
    east, north, _ = Geod(ellps="WGS84").fwd(np.full(6, 8.0), np.full(6, 50.0), bearing_deg, away_m)
    fields = [70, 70, 90, 70, 70, 40]
    campaign({"latitude": north, "longitude": east, "field_dbuvm": fields})
    site = {
        "name": "<b>Site</b>",
        "transmitter": {"power_dbm": 30, "height_m": 1.5},
        "aclr_db": 30,
        "placement": {"mode": "site", "latitude": 50, "longitude": 8},
        "path": {"model": "free-space"},
    }
    victim = {"campaign": "campaign.toml", "reception": "portable_outdoor"}
    file = study_file(method="BT.2136", events=20_000, victim=victim, interferer=[site])
    result = study(file, tmp_path / "out")
    by_place = result.cells.sort_values(PCT)[PCT].tolist()
    assert by_place == pytest.approx([0, 0, 50, 100, np.nan], abs=3, nan_ok=True)
    assert result.summary["campaign"]["cells_at_risk"] == 2
    assert result.summary[PCT] == pytest.approx(100 * 1.5 / 4, abs=1)
    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert "Not covered even without it" in page.inner_text("#legend")
    assert "<b>Site</b>" in page.text_content("main")
    assert not page.faults
    assert all(url.startswith(("file:", "data:")) for url in page.fetched)


def test_a_site_behind_a_hill_does_less_harm_over_terrain(campaign, study_file):
    campaign({"latitude": [36.6], "longitude": [-84.38], "field_dbuvm": [60]})
    site = {
        "transmitter": {"power_dbm": 40, "height_m": 30},
        "placement": {"mode": "site", "latitude": 36.6, "longitude": -84.2},
        "path": {"model": "P.452", "environment": "rural"},
    }
    victim = {"campaign": "campaign.toml", "reception": "portable_outdoor"}
    keys = {"method": "SM.2028", "events": 10, "victim": victim, "interferer": [site]}
    smooth, hilly = (
        study(study_file(**keys, terrain=terrain), vectors=True).events["interference_dbm"][0]
        for terrain in (None, {"sample": True})
    )
    assert hilly < smooth - 10


def test_one_wall_lies_before_the_wanted_and_the_interfering_signal(study_file):
    victim = {"service": MODE, "reception": "portable_indoor", "cell": {"area": "edge"}}
    source = {
        "transmitter": {"power_dbm": 0, "height_m": 1.5},
        "placement": {"mode": "tied", "distance_km": 1},
        "path": {"model": "free-space"},
    }
    keys = {"method": "BT.2136", "interferer": [source]}
    events = study(study_file(victim=victim, **keys), vectors=True).events
    wanted, unwanted = events["wanted_dbm"], events["interference_dbm"]
    # SM.1875's Table 10: the wall takes 8 dB, with a spread of 5.5 dB.
    assert unwanted.mean() == pytest.approx(2.15 - 8 - 32.44 - 20 * np.log10(498), abs=0.1)
    assert wanted.std() == pytest.approx(5.5 * 2**0.5, abs=0.1)
    assert (wanted - unwanted).std() == pytest.approx(5.5, abs=0.1)
    assert events["above_sensitivity"].mean() == pytest.approx(0.95, abs=0.003)
    with pytest.raises(InputError, match="portable_antenna_gain_dbd"):
        study(study_file(victim=victim | {"antenna": {"gain_dbi": 2}}, **keys))


@pytest.mark.parametrize(("over_db", "expected_pct"), [(-0.1, 0), (0.1, 100)])
@pytest.mark.parametrize(("own", "limit_dbm"), [({}, -30), ({"overload_dbm": -35}, -35)])
def test_a_named_system_interferes_at_its_protection_ratio_or_overload(
    study_file, own, limit_dbm, over_db, expected_pct
):
    victim = {"service": MODE, "reception": "portable_outdoor", "wanted_dbm": -50}
    source = {"system": "LTE-BS", "frequency_mhz": 511, "protection_ratio_db": -20} | own
    sources = [source | {"received_dbm": limit_dbm + over_db}]
    file = study_file(method="BT.2136", events=10, victim=victim, interferer=sources)
    assert study(file).summary[PCT] == expected_pct
