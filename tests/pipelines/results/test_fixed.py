"""Fixed points from a table, worked by hand.

The service is 16-QAM 2/3 at 498 MHz. Its threshold is Emin + Cl = 47.29 − 10 dBd + 3 dB of feeder
+ 9.05 = 49.34 dBµV/m, and Cσ = 1.7 × (σsp − 3). From the point at 50° N, 8° E, Ours lies due north,
Second due east and Theirs due south. Theirs is 100 km away, with a protection ratio of 20 dB;
RISE is what P.1546 adds to it for 1 % of the time.
"""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri

import pipelines
from drivetest import InputError
from drivetest.discrimination import discrimination_db
from drivetest.sm1875.fixed import homogeneity, maxima_deg, next_spacing_m

THRESHOLD = 49.34
# ITU's tables at 100 km, 150 m and 600 MHz: 29.36 dBµV/m for 1 % of the time, 17.06 for 50 %;
# at 100 MHz: 35.14 and 23.20. At 498 MHz the second pair weighs ln(600/498) / ln 6 = 0.104.
RISE = 0.896 * (29.36 - 17.06) + 0.104 * (35.14 - 23.20)
MAST = '[[transmitter]]\nname = "{}"\nlatitude = {}\nlongitude = {}\nheight_m = 150\nerp_kw = 10\n'
OURS = 'kind = "fixed"\n' + MAST.format("Ours", 50.3, 8)
SECOND = MAST.format("Second", 50, 8.3)
THEIRS = MAST.format("Theirs", 49.101, 8) + 'role = "unwanted"\n'
NETWORK = OURS + THEIRS + "protection_ratio_db = 20\n"


@pytest.fixture
def decide(campaign):
    def run(rows, settings=NETWORK, out=None, **columns):
        log = pd.DataFrame(rows, columns=["transmitter", "field_dbuvm", "azimuth_deg"])
        log = log.assign(
            **{"latitude": 50, "longitude": 8, "point": "A", "sigma_sp_db": 2} | columns
        )
        return pipelines.run(campaign(log, settings), out)

    return run


@pytest.mark.parametrize(
    ("wanted_deg", "unwanted_deg", "case"),
    [(15, 180, "a"), (345, 196, "b"), (16, 165, "c"), (100, 300, "d")],
)
@pytest.mark.parametrize(
    ("wanted", "unwanted", "margin", "limit"),
    [
        # 60 + 1.7 = 61.7 against 49.34; the interferer needs only 10 + RISE + 20.
        (60, 10, 61.7 - THRESHOLD, "noise"),
        # 45 + 1.7 = 46.7 is under the threshold.
        (45, 6, 46.7 - THRESHOLD, "noise"),
        # 71.7 against 35 + RISE + 20. The interferer is not corrected for σsp.
        (70, 35, 71.7 - 55 - RISE, "interference"),
        # 71.7 against 45 + RISE + 20.
        (70, 45, 71.7 - 65 - RISE, "interference"),
    ],
)
def test_the_four_cases(decide, wanted_deg, unwanted_deg, case, wanted, unwanted, margin, limit):
    result = decide([("Ours", wanted, wanted_deg), ("Theirs", unwanted, unwanted_deg)])
    site = result.sites.iloc[0]
    if unwanted + RISE < wanted + 1.7 - 30:  # it is ignored, and so is its direction
        case = "a" if case in "ab" else "c"
    assert (site.case, site.limited_by) == (case, limit)
    assert site.margin_fixed_db == pytest.approx(margin, abs=0.15)
    assert site.covered == (margin > 0 and case in "ab")
    assert site["repeat"] == (case in "cd")
    assert result.summary["coverage"]["fixed"]["samples_pct"] == 100 * site.covered


def test_a_reflection_may_count_where_nothing_is_guaranteed(decide):
    result = decide([("Ours", 90, 100)], OURS + "[fixed]\nguaranteed = false")
    assert (result.sites.case[0], result.sites.covered[0]) == ("c", True)
    # Indoors it never mattered: 91.7 is over 47.3 + 24.3 (Table 9) + 16 of height loss.
    indoors = decide([("Ours", 90, 100)], OURS).summary["coverage"]["portable_indoor"]
    assert indoors["samples_pct"] == 100


@pytest.mark.parametrize(("below", "ignored"), [(30.3, True), (29.7, False)])
def test_the_30_db_rule(decide, below, ignored):
    rows = [("Ours", 80, 0), ("Theirs", 81.7 - below - RISE, 180)]
    result = decide(rows, NETWORK.replace("= 20", "= 35"))
    assert (result.pairs.ignored[0], result.sites.covered[0]) == (ignored, ignored)


def test_the_ratio_is_that_of_the_rayleigh_channel(decide):
    rows = [("Ours", 70, 0), ("Theirs", 40, 180)]
    # BT.1368 Table 15, 16-QAM 2/3: 16 dB in a Rayleigh channel.
    assert decide(rows, OURS + THEIRS).pairs.protection_ratio_db[0] == 16


def test_the_best_wanted_transmitter_meets_every_interferer(decide):
    rows = [("Ours", 60, 0), ("Second", 70, 90), ("Theirs", 30, 180), ("Theirs", 38, 250)]
    result = decide(rows, NETWORK + SECOND)
    assert len(result.pairs) == 4
    site = result.sites.iloc[0]
    assert (site.wanted, site.case) == ("Second", "b")
    assert site.margin_fixed_db == pytest.approx(71.7 - 58 - RISE, abs=0.15)
    assert result.summary["coverage"]["fixed"]["samples"] == 1


def test_antenna_discrimination_is_an_option(decide):
    rows = [("Ours", 70, 0), ("Theirs", 45, 180)]
    aimed = decide(rows, NETWORK + "[fixed]\nantenna_discrimination = true").sites
    assert aimed.margin_fixed_db[0] == pytest.approx(71.7 - 65 - RISE + 16, abs=0.15)
    assert discrimination_db([20, 40, -60, 180], 498) == pytest.approx([0, 8, 16, 16])


def test_the_prediction_has_the_roof_antennas_directivity(decide):
    free = '[prediction]\nmodel = "free-space"\nsigma_db = 0\n'
    points = decide([("Ours", 60, 0)], OURS + MAST.format("Twin", 49.7, 8) + free).points
    # 10 kW at 33.37 km, and as much again from behind, less 16 dB.
    expected = 116.9 - 20 * np.log10(33.37) + 10 * np.log10(1 + 10**-1.6)
    assert points.predicted_dbuvm[0] == pytest.approx(expected, abs=0.02)


def test_a_point_is_predicted_covered_if_either_transmitter_would_do(decide):
    # Both masts are set to give the threshold, and the one behind adds 0.1 dB: 1 − 0.48².
    erp_kw = 10 ** ((THRESHOLD - 106.9) / 10) * 33.37**2
    masts = (OURS + MAST.format("Twin", 49.7, 8)).replace("erp_kw = 10", f"erp_kw = {erp_kw}")
    result = decide(
        [("Ours", 50, 0), ("Twin", 52, 180)], masts + '[prediction]\nmodel = "free-space"'
    )
    assert result.summary["coverage"]["fixed"]["predicted_pct"] == pytest.approx(77, abs=3)


def test_a_substitute_is_corrected_for_power_and_frequency(decide):
    rows = [("Ours", 70, 0), ("Theirs", 30, 180)]
    pairs = decide(rows, NETWORK + "substitute = { frequency_mhz = 600, erp_kw = 1 }").pairs
    assert pairs.substitute_db[0] == pytest.approx(10 + 0.104 * (23.20 - 17.06), abs=0.1)


def test_repeated_measurements_are_judged_one_by_one(decide):
    rows = [("Ours", 70, 0), ("Theirs", 45, 180), ("Ours", 70, 0), ("Theirs", 20, 180)]
    result = decide(rows)
    assert list(result.pairs.margin_db > 0) == [False, True]
    site = result.sites.iloc[0]
    assert (site.visits, site.covered_visits, site.covered) == (2, 1, False)


def test_what_was_not_measured_is_not_guessed(decide):
    result = decide([("Ours", 70, None)])
    site = result.sites.iloc[0]
    assert (site.case, site.covered, site.not_measured) == ("", True, "Theirs")
    assert any("was not measured" in text for text in result.summary["warnings"])


def test_an_unknown_transmitter_names_its_row(decide):
    with pytest.raises(InputError, match=r"row 3: 'Thiers'.*Did you mean 'Theirs'"):
        decide([("Ours", 70, 0), ("Thiers", 45, 180)], signal=["wanted", "unwanted"])


def test_table_5():
    spacing = next_spacing_m([0.5, 2.9, 2.9, 3, np.nan], [10, 10, 9.9, 30, 30])
    assert list(spacing) == [1000, 1000, 500, 250, 500]


def test_homogeneity():
    normal = ndtri(np.linspace(0.01, 0.99, 50))
    two_levels = np.repeat([50.0, 58], 25) + normal[::-1] / 10
    samples = 60 + 3 * normal, 60 + 8 * normal, two_levels, 60 + 8 * normal[::5]
    verdicts = [homogeneity(sample, 5.5).verdict for sample in samples]
    assert verdicts == ["homogeneous", "broad", "not normal", "too few points"]


def test_a_broad_area_gets_the_250_m_grid_and_its_report(decide, tmp_path, page):
    fields = 60 + 9 * ndtri(np.linspace(0.02, 0.98, 24))
    names = [f"<i>{n}" for n in range(24)]
    rows = [("Ours", field, 0) for field in fields]
    decide(rows, OURS, tmp_path, point=names, latitude=50 + np.arange(24) / 220)
    sites = pd.read_csv(tmp_path / "sites.csv", dtype={"covered": str})
    assert list(sites.point) == names
    assert list(sites.covered) == ["true" if f + 1.7 > THRESHOLD else "false" for f in fields]
    assert set(sites.next_spacing_m) == {250}
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator(".card svg").count() == 24
    assert page.locator(".card i").count() == 0
    assert "broad: measure on a 250 m grid" in page.text_content("main")
    assert not page.faults


@given(st.floats(0, 360), st.floats(120, 240), st.sampled_from([10, 30]))
def test_a_search_finds_both_lobes(main_deg, apart_deg, step_deg):
    around = np.arange(0.0, 360, step_deg)
    lobes = [
        loss + discrimination_db(around - main_deg - d, 498) for loss, d in ((0, 0), (5, apart_deg))
    ]
    found = maxima_deg(around, 10 * np.log10(np.sum(10 ** (-np.array(lobes) / 10), axis=0)), 3)
    off = (np.array(found) - main_deg - [0, apart_deg] + 180) % 360 - 180
    assert np.abs(off).max() <= step_deg / 2 + 0.5
