"""Modes of every system, and channel numbers."""

import pytest

from drivetest.criteria.channels import european_channel, raster_channel
from drivetest.criteria.modes import dvbt_mode
from drivetest.criteria.systems import service_mode, variants
from drivetest.errors import InputError


def cn(mode):
    return {channel: figure.value for channel, figure in mode.cn_db.items()}


def test_dvbt_has_the_ge06_values():
    mode = service_mode("dvbt", "16qam", "2/3", 8, "8K", "1/4")
    assert mode == dvbt_mode("16-QAM", "2/3", 8, "8k", "1/4")
    assert cn(mode) == {"gaussian": 13.0, "rice": 14.1, "rayleigh": 16.4, "mobile": 19.4}


def test_a_mode_has_only_the_channels_that_a_source_gives():
    assert cn(service_mode("ATSC")) == {"rice": 19.5}
    assert cn(service_mode("ATSC", code_rate="1/4")) == {"rice": 19.5 - 9}
    assert cn(service_mode("ISDB-T", "DQPSK", "7/8", 6)) == {}
    assert cn(service_mode("ISDB-T", "QPSK", "1/2", 6, "2k")) == {
        "rice": 4.9,
        "pedestrian_indoor": 10,
        "pedestrian_outdoor": 10.5,
        "mobile": 8 + 3,
    }
    assert cn(service_mode("DVB-H", "16-QAM", "1/2", 8, "4k", mpe_fec_rate="3/4")) == {
        "pedestrian_indoor": 13,
        "pedestrian_outdoor": 14,
        "mobile": 15.5 + 3,
    }


def test_dtmb_marks_the_ratios_that_stand_in_for_its_cn():
    mode = service_mode("DTMB", "16-QAM", 0.6)
    assert cn(mode) == {"gaussian": 11, "rice": 13, "rayleigh": 15, "mobile": 17 + 3}
    assert "ours" in mode.cn_db["rayleigh"].source
    assert "ours" not in mode.cn_db["gaussian"].source


def test_dvbt2_is_marked_as_second_hand():
    mode = service_mode("DVB-T2", "256-QAM", "2/3", 8)
    assert cn(mode) == {"gaussian": 19.7, "rice": 20.0, "rayleigh": 22.1}
    assert all("second-hand" in figure.source for figure in mode.cn_db.values())
    assert len(variants("DVB-T2")) == 24


def test_without_an_fft_the_highest_cn_is_taken_and_said():
    figure = service_mode("ISDB-T", "64-QAM", "3/4", 6).cn_db["mobile"]
    assert figure.value == 27.5 + 3
    assert "no fft" in figure.source


@pytest.mark.parametrize(
    ("keys", "useful_us", "guard_us"),
    [
        (("DVB-T", "QPSK", "1/2", 8, "8k", "1/4"), 896, 224),
        (("DVB-T", "QPSK", "1/2", 7, "2k", "1/32"), 256, 8),
        (("DVB-T2", "QPSK", "1/2", 8, "32k", "1/128"), 3584, 28),
        (("DVB-T2", "QPSK", "1/2", 8, "16k", "19/128"), 1792, 266),
        (("ISDB-T", "QPSK", "1/2", 6, "8k", "1/8"), 1008, 126),
        (("ISDB-T", "QPSK", "1/2", 8, "2k", "1/4"), 189, 47.25),
        (("DTMB", "4-QAM", "0.4", 8, None, "PN945"), 500, 125),
        (("DTMB", "4-QAM", "0.4", 8, None, "1/9"), 500, 500 / 9),
    ],
)
def test_symbol_timing(keys, useful_us, guard_us):
    symbol = service_mode(*keys).symbol
    assert (symbol.useful_us, symbol.guard_us) == pytest.approx((useful_us, guard_us))


@pytest.mark.parametrize("width_mhz", [1.7, 5, 6, 7, 8, 10])
def test_dvbt2_widths_are_the_span_of_its_carriers(width_mhz):
    mode = service_mode("DVB-T2", "QPSK", "1/2", width_mhz, "8k", "1/8")
    assert mode.occupied_mhz == pytest.approx(6816 / mode.symbol.useful_us, abs=0.005)
    assert mode.flat_mhz < mode.occupied_mhz < width_mhz


@pytest.mark.parametrize(("fft", "occupied_mhz"), [("8k", 7.71), ("16k", 7.77), ("32k", 7.77)])
def test_extended_carriers(fft, occupied_mhz):
    mode = service_mode("DVB-T2", "QPSK", "1/2", 8, fft, extended_carriers=True)
    assert mode.occupied_mhz == occupied_mhz


@pytest.mark.parametrize(
    ("keys", "more", "message"),
    [
        (("DVB-S",), {}, "DVB-T, DVB-T2, DVB-H, ISDB-T, DTMB, ATSC"),
        (("DVB-T", "256-QAM", "2/3", 8), {}, "QPSK, 16-QAM, 64-QAM"),
        (("DVB-T", "QPSK", "3/5", 8), {}, "1/2, 2/3, 3/4, 5/6, 7/8"),
        (("DVB-T", "QPSK", "1/2", -8), {}, "6, 7, 8"),
        (("DVB-T", "QPSK", "1/2"), {}, "needs bandwidth_mhz"),
        (("DVB-T2",), {}, "needs modulation.*256-QAM"),
        (("DVB-T2", "QPSK", "1/2", 8, "32k", "1/4"), {}, "32k guard_interval"),
        (("DVB-T2", "QPSK", "1/2", 8, "2k"), {"extended_carriers": True}, "8k, 16k, 32k"),
        (("DTMB", "32-QAM", "0.4"), {}, "32-QAM code_rate.*Choose from: 0.8"),
        (("DVB-H", "QPSK", "1/2", 8), {}, "needs mpe_fec_rate"),
        (("DVB-T", "QPSK", "1/2", 8), {"mpe_fec_rate": "1/2"}, "takes no mpe_fec_rate"),
        (("ATSC", None, None, 6, "8k"), {}, "takes no fft"),
    ],
)
def test_a_wrong_mode_gets_the_valid_choices(keys, more, message):
    with pytest.raises(InputError, match=message):
        service_mode(*keys, **more)


@pytest.mark.parametrize(
    ("raster", "channel", "centre_mhz", "width_mhz"),
    [
        ("europe", 5, 177.5, 7),
        ("europe", "24", 498, 8),
        ("europe", 69, 858, 8),
        ("americas", 2, 57, 6),
        ("americas", 5, 79, 6),
        ("americas", 13, 213, 6),
        ("americas", 14, 473, 6),
        ("brazil", 14, 473 + 1 / 7, 6),
        ("japan", 13, 473 + 1 / 7, 6),
        ("china", 6, 171, 8),
        ("china", 24, 562, 8),
        ("china", 25, 610, 8),
        ("Australia", 6, 177.5, 7),
        ("australia", 9, 198.5, 7),
        ("australia", "9a", 205.5, 7),
        ("australia", 12, 226.5, 7),
        ("australia", 28, 529.5, 7),
    ],
)
def test_channel_numbers(raster, channel, centre_mhz, width_mhz):
    assert raster_channel(channel, raster) == pytest.approx((centre_mhz, width_mhz), abs=1e-6)


def test_a_channel_off_the_raster_gets_the_valid_ones():
    with pytest.raises(InputError, match=r"European raster \(5 to 12, 21 to 69\)"):
        european_channel(13)
    with pytest.raises(InputError, match="6 to 9, 9A, 10 to 12, 28 to 51"):
        raster_channel("10A", "australia")
