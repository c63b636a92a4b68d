import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivetest import InputError
from drivetest.criteria.budget import Receiver
from drivetest.criteria.modes import dvbt_mode
from drivetest.sm1875 import channel_type, location_correction_db, sigma_correction_db, sigma_sp_db
from drivetest.sm1875.thresholds import threshold
from drivetest.units import antenna_factor_db, dbm_to_dbuv_db

# GE06's C/N for the code rates 1/2 to 7/8, in a Rayleigh and in a Rice channel.
RATES = ("1/2", "2/3", "3/4", "5/6", "7/8")
GE06 = {
    "QPSK": ((8.1, 10.2, 11.5, 12.8, 13.9), (5.9, 7.9, 9.1, 10.3, 11.3)),
    "16-QAM": ((13.8, 16.4, 18.1, 19.4, 20.1), (11.6, 14.1, 15.7, 16.9, 17.5)),
    "64-QAM": ((19.4, 21.8, 23.6, 25.2, 26.3), (17.2, 19.5, 21.2, 22.7, 23.7)),
}


def field(reception, kind="drive", mhz=498, mode=("16-QAM", "2/3", 8), **options):
    return threshold(Receiver(dvbt_mode(*mode), mhz), reception, kind, **options).field_dbuvm


def test_worked_example():
    assert field("portable_outdoor") == pytest.approx(47.3, abs=0.05)
    assert field("portable_indoor", probability_pct=70) == pytest.approx(58.2, abs=0.05)


@pytest.mark.parametrize(("percent", "printed"), [(70, 2.9), (95, 9.0), (99, 12.8)])
def test_table_7(percent, printed):
    assert location_correction_db(percent) == pytest.approx(printed, abs=0.05)


@pytest.mark.parametrize(
    ("kind", "mhz", "printed"),
    [
        ("fixed", 200, (12.3, 19.3, 23.7)),
        ("fixed", 498, (15.2, 24.3, 29.9)),
        ("drive", 200, (10.6, 13.9, 16.0)),
        ("drive", 498, (10.9, 17.0, 20.8)),
    ],
)
def test_tables_9_and_10(kind, mhz, printed):
    indoors = [
        field("portable_indoor", kind, mhz, probability_pct=p, height_m=1.5) for p in (70, 95, 99)
    ]
    added = np.array(indoors) - field("portable_outdoor", mhz=mhz)
    assert added == pytest.approx(printed, abs=0.15)


def test_a_fixed_point_at_10_m_adds_the_height_loss():
    low, high = (field("portable_indoor", "fixed", height_m=h) for h in (1.5, 10))
    assert high - low == pytest.approx(16)


@pytest.mark.parametrize("modulation", GE06)
@pytest.mark.parametrize(("width", "occupied"), [(6, 5.71), (7, 6.66), (8, 7.61)])
def test_every_mode_gives_ge06s_fields(modulation, width, occupied):
    # At 500 MHz and 95 %, GE06 tabulates C/N + 33 for fixed reception, and C/N + 56 for portable
    # reception, of which 16 dB is height loss and 9 dB location correction.
    narrower = 10 * np.log10(occupied / 7.61)
    for rate, rayleigh, rice in zip(RATES, *GE06[modulation], strict=True):
        given = {"mhz": 500, "mode": (modulation, rate, width)}
        assert field("portable_outdoor", **given) == pytest.approx(
            rayleigh + 31 + narrower, abs=0.1
        )
        assert field("mobile", **given) == pytest.approx(rayleigh + 34 + narrower, abs=0.1)
        for corrected, cn in ((True, rayleigh), (False, rice)):
            fixed = field("fixed", "fixed", corrected=corrected, **given)
            assert fixed == pytest.approx(cn + 33 + narrower, abs=0.1)


def test_fixed_reception_is_never_judged_from_a_drive():
    with pytest.raises(InputError, match=r"§3\.2\.4"):
        field("fixed", "drive")


def test_channel_classes_include_their_limits():
    kinds = channel_type([0, 1, 1.01, 2.99, 3, np.nan])
    assert list(kinds) == ["gaussian", "gaussian", "rice", "rice", "rayleigh", ""]


def test_sigma_correction_is_not_clamped():
    c_sigma = sigma_correction_db([0, 3, 5, 9], cn_gauss_db=13, cn_rayleigh_db=16.4)
    assert c_sigma == pytest.approx([-5.1, 0, 3.4, 10.2])


@given(st.floats(-120, 60), st.floats(0, 10))
def test_sigma_sp_of_a_ripple_ignores_level_and_skirts(level, ripple):
    offset = np.linspace(-5, 5, 334)
    inside = np.abs(offset) <= 3.8
    trace = np.where(inside, level + ripple * (-1) ** np.arange(334), level - 40)
    n = inside.sum()
    found = sigma_sp_db(trace, span_mhz=10, flat_mhz=7.6)
    assert found == pytest.approx(ripple * np.sqrt(n / (n - 1)), abs=1e-6)


def test_points_finer_than_the_rbw_are_merged_in_power():
    trace = np.tile(10 * np.log10([0.5, 1.5, 0.2, 1.8]), 250)
    assert sigma_sp_db(trace, span_mhz=7.6, flat_mhz=7.6) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("points", "span"), [(20, 8), (501, 5)])
def test_a_coarse_or_narrow_trace_is_refused(points, span):
    with pytest.raises(InputError):
        sigma_sp_db(np.zeros(points), span_mhz=span, flat_mhz=7.6)


@pytest.mark.parametrize(("ohm", "dbuv", "constant"), [(50, 106.99, 29.774), (75, 108.75, 31.535)])
def test_unit_conversions(ohm, dbuv, constant):
    assert dbm_to_dbuv_db(ohm) == pytest.approx(dbuv, abs=0.005)
    assert antenna_factor_db(1000, 6, ohm) == pytest.approx(60 - 6 - constant, abs=0.005)
