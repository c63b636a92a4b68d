import re

import numpy as np
import pytest
from pyproj import Geod
from scipy import stats

from drivetest import InputError
from drivetest.montecarlo.fading import exceeded_pct
from drivetest.propagation import Paths
from drivetest.propagation.models import choose_model
from pipelines.jobs.study import study

WGS84 = Geod(ellps="WGS84")
LINK = {
    "frequency_mhz": 2000,
    "bandwidth_mhz": 10,
    "eirp_dbw": 20,
    "transmitter": {"latitude": 50.2, "longitude": 8, "height_m": 50},
    "receiver": {"latitude": 50, "longitude": 8, "height_m": 50},
    "antenna": {"gain_dbi": 30, "spherical": [[0, 0], [20, 35], [180, 35]]},
    "feeder_loss_db": 2,
    "receiver_temperature_k": 710,
    "multipath_occurrence_pct": 0,
    "objectives": [{"ratio_db": 30, "time_pct": 1}],
}
ONE_POINT = {"south": 49.499, "north": 49.501, "west": 7.999, "east": 8.001}
NOISE_DBW = -228.6 + 30 + 60
UNFADED_DBW = 10 - (98.468 + 20 * np.log10(WGS84.inv(8, 50, 8, 50.2)[2] / 1000)) + 30 - 2


@pytest.fixture
def share(study_file):
    def run(*areas, link=None, **keys):
        keys = {"events": 48_000, "stations": {"eirp_dbw": 5, "grid_km": 5}} | keys
        links = [LINK | (link or {})]
        file = study_file(
            method="M.1469", terrain={"flat": True}, link=links, area=list(areas), **keys
        )
        return study(file, vectors=True)

    return run


def p452_db(time_pct):
    paths = Paths(
        frequency_mhz=2000,
        distance_km=WGS84.inv(8, 50, 8, 49.5)[2] / 1000,
        tx_height_m=50,
        rx_height_m=1.5,
        time_pct=time_pct,
        tx_latitude_deg=50,
        bearing_deg=180,
        polarisation="V",
    )
    return choose_model("P.452").loss(paths, tx_gain_dbi=-5).median_db


def test_fading_alone_follows_the_deep_fade_law(share, near):
    objectives = [{"ratio_db": UNFADED_DBW - NOISE_DBW - 30, "time_pct": t} for t in (0.3, 0.9)]
    link = {"multipath_occurrence_pct": 500, "objectives": objectives}
    found = share(ONE_POINT | {"busy_hour_carriers": 0}, link=link, events=240_000)
    own = found.summary["links"][0]
    assert own["unfaded_dbw"] == pytest.approx(UNFADED_DBW, abs=0.01)
    assert own["noise_dbw"] == pytest.approx(NOISE_DBW, abs=0.01)
    assert near(own["objectives"][0]["all_deployments"]["probability_pct"], 0.005, 240_000)
    assert [item["verdict"] for item in own["objectives"]] == ["not met", "met"]
    fades_db = UNFADED_DBW - found.events["wanted_dbw"]
    assert stats.kstest(exceeded_pct(fades_db, 500) / 100, "uniform").statistic < 0.005


def test_one_station_follows_p452_and_its_extension_past_the_median(share, near):
    events = share(ONE_POINT | {"busy_hour_carriers": 1}).events
    loss_db = 5 - 5 - 2 - events["interference_dbw"]
    for time_pct in (0.5, 10, 40):
        assert near(100 * np.mean(loss_db < p452_db(time_pct)), time_pct / 100)
    assert near(100 * np.mean(loss_db < 2 * p452_db(50) - p452_db(10)), 0.9)
    total_w = 10 ** (NOISE_DBW / 10) + 10 ** (events["interference_dbw"] / 10)
    expected_db = UNFADED_DBW - 10 * np.log10(total_w.to_numpy())
    assert events["ratio_db"].to_numpy() == pytest.approx(expected_db, abs=0.01)


def test_stations_add_in_power(share):
    area = ONE_POINT | {"busy_hour_carriers": 10, "stations": 10}
    events = share(area, climate={"common_time": True}).events
    assert events["interference_dbw"].quantile(0.7) == pytest.approx(10 - 2 - p452_db(30), abs=0.2)


def test_traffic_follows_sub_areas_and_working_hours(share):
    whole = {"south": 49.5, "north": 49.9, "west": 7.6, "east": 8.4}
    town = {"south": 49.5, "north": 49.7, "west": 7.6, "east": 8.0}
    result = share(
        whole | {"busy_hour_carriers": 2, "hours": [22, 6], "stations": 4},
        town | {"busy_hour_carriers": 3, "hourly_pct": [0] * 12 + [100, 50] + [0] * 10},
        deployments=3,
    )
    active = result.events.groupby("hour")["active"]
    expected = [2] * 6 + [0] * 6 + [3, 1.5] + [0] * 8 + [2] * 2
    assert active.mean().tolist() == pytest.approx(expected, abs=0.08)
    assert active.var()[0] == pytest.approx(4 * 0.5 * 0.5, abs=0.08)  # binomial
    night = result.events[result.events["hour"] < 6]
    assert np.ptp(night.groupby("deployment")["interference_dbw"].median()) > 1


@pytest.mark.parametrize(
    ("area", "keys", "words"),
    [
        ({"busy_hour_carriers": 2}, {}, "area[1].busy_hour_carriers"),
        ({"south": 10}, {"stations": {"eirp_dbw": 0, "grid_km": 0.02}}, "stations.grid_km"),
        ({}, {"deployments": 2}, "deployments would all be alike"),
        ({}, {"link": {"multipath_occurrence_pct": None}}, "link[1]: a link without"),
    ],
)
def test_bad_input_names_its_key(share, area, keys, words):
    with pytest.raises(InputError, match=re.escape(words)):
        share(ONE_POINT | {"busy_hour_carriers": 1} | area, **keys)
