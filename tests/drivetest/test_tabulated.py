"""P.528 and Longley-Rice against their reference results, and their tables against themselves."""

import csv
from dataclasses import replace

import numpy as np
import p528
import pytest

from drivetest.errors import InputError
from drivetest.propagation import Paths
from drivetest.propagation.models import MODELS
from drivetest.propagation.tabulated.longley_rice import CLIMATES, SITINGS, VARIABILITIES

AIR, ITM = MODELS["P.528"], MODELS["Longley-Rice"]
FLIGHT = Paths(frequency_mhz=600, distance_km=300, tx_height_m=10_000, rx_height_m=15)


@pytest.mark.parametrize(
    ("frequency_mhz", "column"),
    [(125, 2), (600, 8), (1200, 13), (600, 18)],  # the last looks downwards
)
def test_p528_tables(shared, frequency_mhz, column):
    for time_pct in (1, 5, 10, 50, 95):
        name = f"{frequency_mhz:,} MHz - Lb({time_pct / 100:.2f})_P528.csv"
        _, high_m, low_m, _, *rows = csv.reader(
            (shared / "reference" / "p528" / name).read_text().splitlines()
        )
        table = np.array(rows, float)
        paths = Paths(
            frequency_mhz=frequency_mhz,
            distance_km=table[:, 0],
            tx_height_m=float(high_m[column]),
            rx_height_m=float(low_m[column]),
            time_pct=time_pct,
        )
        assert len(table) == 1001
        assert np.abs(AIR.loss(paths).median_db - table[:, column]).max() < 0.2


@pytest.mark.parametrize("distance_km", [150, 700])
def test_p528_equals_its_package_where_gases_matter(distance_km):
    paths = replace(FLIGHT, frequency_mhz=15_000, distance_km=distance_km, polarisation="V")
    expected_db = p528.p528(distance_km, 15, 10_000, 15_000, 1, 50).A__db
    assert AIR.loss(paths).median_db == pytest.approx(expected_db, abs=0.1)


def test_p528_counts_heights_from_sea_level_at_either_end():
    turned = replace(FLIGHT, tx_height_m=5, tx_ground_m=10, rx_height_m=10_000)
    assert AIR.loss(turned) == AIR.loss(FLIGHT)


def test_longley_rice_area_cases(shared):
    cases = np.loadtxt(shared / "reference/itm/area.csv", delimiter=",", skiprows=1)
    assert len(cases) == 5
    for case in cases:
        tx_m, rx_m, dh, mode, d, tx_site, rx_site, eps, sigma, n0, f, pol, climate = case[:13]
        time_pct, location_pct, confidence_pct, expected_db = case[13:]
        paths = Paths(
            frequency_mhz=f,
            distance_km=d,
            tx_height_m=tx_m,
            rx_height_m=rx_m,
            time_pct=time_pct,
            location_pct=location_pct,
            polarisation="HV"[int(pol)],
        )
        loss = ITM.loss(
            paths,
            irregularity_m=dh,
            variability=VARIABILITIES[int(mode)],
            tx_siting=SITINGS[int(tx_site)],
            rx_siting=SITINGS[int(rx_site)],
            permittivity=eps,
            conductivity_s_m=sigma,
            refractivity=n0,
            climate=list(CLIMATES)[int(climate) - 1],
            confidence_pct=confidence_pct,
        )
        assert loss.median_db == pytest.approx(expected_db, abs=0.05)  # printed to 0.1 dB


@pytest.mark.parametrize(
    ("model", "field", "values"),
    [
        (AIR, "tx_height_m", [9000, 9500]),
        (AIR, "time_pct", [23, 27]),
        (ITM, "frequency_mhz", [474, 698]),
        (ITM, "rx_height_m", [1.7, 12]),
        (ITM, "location_pct", [15, 97]),
    ],
)
def test_an_input_that_varies_gives_nearly_what_it_gives_when_fixed(model, field, values):
    paths = replace(FLIGHT, distance_km=np.geomspace(1, 900, 200))
    paths = paths if model is AIR else replace(paths, tx_height_m=100)
    varied_db = model.loss(replace(paths, **{field: np.array(values)[:, None]})).median_db
    fixed_db = [model.loss(replace(paths, **{field: value})).median_db for value in values]
    assert np.abs(varied_db - fixed_db).max() < 0.3


def test_too_large_a_table_is_refused_at_once():
    f, high_m, low_m = np.random.default_rng(1).uniform(1000, 15_000, (3, 5000))
    paths = replace(FLIGHT, frequency_mhz=f / 2, tx_height_m=high_m, rx_height_m=low_m / 10)
    with pytest.raises(InputError, match="Fix one of these"):
        AIR.loss(paths)
