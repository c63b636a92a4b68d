import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from drivetest.montecarlo import fading, m1469, tally
from drivetest.montecarlo.mechanisms import Response, overloaded


@given(st.lists(st.floats(-120, 0), min_size=3, max_size=8), st.floats(-3, 3), st.floats(0.01, 4))
def test_a_masks_integral_is_the_sum_of_thin_slices(levels_db, centre_mhz, width_mhz):
    mask = Response("mask", np.linspace(-5, 5, len(levels_db)), np.array(levels_db))
    along_mhz = centre_mhz + width_mhz * np.linspace(-0.5, 0.5, 20_001)
    slices = 10 ** (np.interp(along_mhz, mask.offset_mhz, levels_db) / 10)
    found = mask.power_in(np.array(centre_mhz), np.array(width_mhz))
    assert found == pytest.approx(np.trapezoid(slices, along_mhz), rel=1e-4, abs=0)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 12)), min_size=1, max_size=9))
def test_overload_is_the_largest_sum_on_a_frequency(signals):
    offsets, eighths = np.array(signals, float).T
    expected = any(eighths[offsets == offset].sum() > 8 for offset in offsets)
    assert overloaded(eighths[:, None] / 8, offsets[:, None]).item() == expected


@given(st.floats(-3, 3.3))
def test_the_fade_distribution_falls_without_a_jump(log_p0):
    p0 = 10**log_p0
    # The standard's two laws of enhancement meet at 10 dB only as well as its rounded constants.
    for depths_db in (np.arange(-20, -10.01, 0.05), np.arange(-10, 60, 0.05)):
        assert (np.diff(fading.exceeded_pct(depths_db, p0)) <= 0).all()
    large, small = 100 - fading.exceeded_pct([-10 - 1e-7, -10 + 1e-7], p0)
    assert large == pytest.approx(small, rel=0.05)
    assert (np.diff(fading.Fade(p0).quantile(np.geomspace(1e-8, 0.99, 2000))) >= 0).all()
    for joint_db in (0, 25 + 1.2 * log_p0):
        sides = fading.exceeded_pct([joint_db - 1e-7, joint_db + 1e-7], p0)
        assert sides[0] == pytest.approx(sides[1], rel=1e-3)
    assert fading.exceeded_pct(0, p0) == pytest.approx(100 * (1 - np.exp(-1)))
    assert fading.Fade(p0).quantile(np.array(1 - p0 / 1e6)) == pytest.approx(40, abs=0.01)
    # An enhancement of 17 dB, from the law for those above 10 dB.
    rarely_pct = 10 ** ((-1.7 + 2 * (log_p0 + 2) - 17) / 3.5)
    assert fading.Fade(p0).quantile(np.array(rarely_pct / 100)) == pytest.approx(-17, abs=0.01)


def test_the_occurrence_factor_of_a_level_path_at_the_neutral_clearance():
    # The clearance is 147 m, so only K, distance, frequency and altitude remain.
    ends = {"tx_altitude_m": 247 + 40**2 / 102, "rx_altitude_m": 247 + 40**2 / 102}
    found = fading.occurrence_pct(
        frequency_mhz=2000, distance_km=40, terrain_m=100, geoclimatic_factor=1e-5, dn75=0, **ends
    )
    assert found == pytest.approx(1e-5 * 40**3.51 * 17**0.447 * 10 ** (-0.00027 * 262.686), 1e-4)


def test_a_dish_of_20_wavelengths():
    gain_dbi = 7.7 + 20 * np.log10(20)
    found = gain_dbi - m1469.dish_loss_db([0, 2, 4, 10, 90], gain_dbi)
    assert found == pytest.approx([gain_dbi, gain_dbi - 4, 21.515, 13.99, -3.01], abs=0.01)


def test_the_stability_tests_agree_with_scipy_and_see_a_drift():
    values = np.random.default_rng(1).normal(-70, 6, 20_000).round(1)
    assert tally.chi_squared(tally.histogram(values)) > 0.99
    values[-2000:] += 3
    expected = stats.ks_2samp(values[:-2000].round(1), values.round(1), method="asymp").pvalue
    assert expected < 0.01
    assert tally.kolmogorov_smirnov(tally.histogram(values)) == pytest.approx(expected, rel=0.1)
    two = np.r_[np.tile([0.0, 9.0], 900), np.zeros(200)]
    assert tally.chi_squared(tally.histogram(two)) == pytest.approx(
        stats.chisquare([1100, 900]).pvalue
    )


def test_correlation_adds_up_over_batches():
    x, noise = np.random.default_rng(1).normal(-70, 6, (2, 1000))
    sums = tally.moments(x[:300], (x + noise)[:300]) + tally.moments(x[300:], (x + noise)[300:])
    assert tally.correlation(sums) == pytest.approx(np.corrcoef(x, x + noise)[0, 1])
