"""Protection ratios against the printed tables and the equations beside them."""

import math

import pytest

from drivetest.criteria.figures import USER
from drivetest.criteria.protection import (
    Options,
    aclr_corrected_db,
    nuisance_field,
    protection_ratio,
    sensitivity_allowance_db,
)
from drivetest.criteria.systems import service_mode
from drivetest.errors import InputError

C2 = "DVB-T 64-QAM 2/3 8"
C2_7 = "DVB-T 64-QAM 2/3 7"
ATSC = "ATSC 8-VSB 2/3 6"


def ask(wanted, unwanted, offset_mhz=0, channel="gaussian", **options):
    if " " in wanted:
        *keys, width_mhz = wanted.split()
        wanted = service_mode(*keys, float(width_mhz))
    return protection_ratio(wanted, channel, unwanted, offset_mhz, Options(**options))


def ratio(*request, **options):
    return ask(*request, **options).protection_ratio_db


# fmt: off
PRINTED = [
    ("3", ATSC, "ATSC", 0, {}, 15),
    ("4", ATSC, "ATSC", 6, {}, -26),
    ("4", ATSC, "ATSC", -6, {"wanted_dbm": -28}, -20),
    ("5", ATSC, "ATSC", -30, {"wanted_dbm": -53}, -42),
    ("6", ATSC, "M/NTSC", 0, {}, 7),
    ("6", ATSC, "NTSC", 0, {"comb_filter": True}, 2),
    ("6", "ATSC 8-VSB 1/2 6", "PAL B", 0, {}, 3),
    ("7", ATSC, "NTSC-M", -6, {}, -48),
    ("8", ATSC, "NTSC-M", 6, {}, -49),
    ("9", ATSC, "NTSC-M", 48, {}, -58),
    ("10", "NTSC-M", "ATSC", 84, {}, -33),
    ("11", "B/PAL", "ATSC", 0, {"interference": "continuous"}, 45),
    ("12", "PAL-B", "ATSC", -7, {"interference": "continuous"}, -1),
    ("13", "PAL-B", "ATSC", 7, {"interference": "continuous"}, 0),
    ("15", C2, "DVB-T", 0, {"channel": "rayleigh"}, 23),
    ("15", "DVB-T 16-QAM 3/4 6", "DVB-T", 0, {"channel": "rice"}, 15),
    ("16", "DVB-T QPSK 3/4 8", "DTMB", 0, {"channel": "rice"}, 9.3),
    ("17", C2, "DVB-T", 72, {}, -40),
    ("17", C2, "DVB-T", -72, {}, -53),
    ("17", C2_7, "DVB-T", 7, {}, -30),
    ("18", C2, "DTMB", -8, {"channel": "rice"}, -30),
    ("19", "DVB-T 16-QAM 2/3 7", "PAL-B", 0, {"channel": "rayleigh"}, 3),
    ("20", C2, "SECAM-D", -8, {"channel": "rayleigh"}, -37),
    ("21", "DVB-T QPSK 2/3 8", "SECAM-L", 8, {}, -47),
    ("22", C2, "PAL-B", -8.75, {"from_carrier": True}, -8),
    ("23", C2_7, "PAL-B", -1, {}, 4),
    ("24", C2_7, "PAL-G", -9.25, {"from_carrier": True}, -11),
    ("25", C2, "PAL-I", 5, {}, -5),
    ("26", C2, "CW", 4.5, {}, -33),
    ("27", C2_7, "FM", -3.4, {}, -3),
    ("28", C2_7, "CW", 3, {"controlled_offset": True}, -6),
    ("29", "DVB-T 64-QAM 7/8 8", "T-DAB", 0, {}, 31),
    ("29bis", C2_7, "T-DAB", 0, {"blocks": 1}, 13),
    ("29bis", C2_7, "T-DAB", 0, {"blocks": 3, "channel": "rice"}, 23.6),
    ("30", C2_7, "T-DAB", -7, {}, -30),
    ("31", C2, "fixed link", 0, {}, 4),
    ("32", C2, "CDMA-1X", -4.5, {}, -20),
    ("33", C2, "CDMA-3X", 4.5, {}, 8),
    ("34", C2, "UMTS-BS", 36.5, {}, -18.1),
    ("35", C2, "UMTS-UE", 11.5, {"percentile": 50}, -37),
    ("36", C2, "LTE-BS", 10, {"tuner": "can"}, -33),
    ("37", C2, "LTE-BS", 10, {"percentile": 50}, -32),
    ("38", C2, "LTE-UE", 26, {"tuner": "Can"}, -40),
    ("38A", C2, "LTE-UE", 26, {"tuner": "silicon"}, -22),
    ("38B", C2, "LTE-BS", 18, {}, -22),
    ("38B", C2, "LTE-UE", 0, {}, 19),
    ("38B", C2, "LTE-UE", 0, {"tuner": "silicon"}, 19),
    ("38B", C2, "LTE-BS", 0, {"tuner": "can"}, 18),
    ("38B", C2, "LTE-BS", 0, {"load_pct": 50}, 18),
    ("38B", C2, "AWGN", 0, {}, 18.7),
    ("39", "PAL-I", "DVB-T", 0, {}, 37),
    ("40", "SECAM-B", "DVB-T", 0, {"interference": "continuous"}, 41),
    ("41", "SECAM-L", "DVB-T", -8, {}, -5),
    ("42", "PAL-B", "DVB-T", 7, {}, -8),
    ("43", "SECAM-K", "DVB-T", 64, {}, -16),
    ("44", "PAL-B", "DVB-T", 77, {}, -22),
    ("45", "PAL-B", "DVB-T", -6, {}, 13),
    ("46", "PAL-G", "DVB-T", 8.75, {"from_carrier": True}, 5),
    ("47", "NICAM-L", "DVB-T", 0, {"unwanted_bandwidth_mhz": 7}, 12),
    ("48", "FM-sound", "DVB-T", 3.58, {"unwanted_bandwidth_mhz": 7, "from_carrier": True}, -22),
    ("48", "FM-sound", "DVB-T", -3.08, {"unwanted_bandwidth_mhz": 7, "from_carrier": True}, 6),
    ("49", "AM-sound", "DVB-T", 4.416, {"unwanted_bandwidth_mhz": 8, "from_carrier": True}, -4),
    ("51", "T-DAB", "DVB-T", 4.2, {"unwanted_bandwidth_mhz": 8}, -1),
    ("52", "T-DAB", "DVB-T", 0, {"unwanted_bandwidth_mhz": 7}, 2),
    ("62", C2, "UMTS-BS", 6.5, {"tuner": "Si-E"}, -47),
    ("63", C2, "UMTS-UE", 6.5, {"tuner": "silicon"}, -16),
    ("64", C2, "LTE-BS", 18, {"tuner": "can", "load_pct": 0}, -49),
    ("65", C2, "LTE-BS", 34, {"load_pct": 50}, -46),
    ("66", C2, "LTE-BS", 66, {"tuner": "silicon", "load_pct": 100}, -51),
    ("67", "ISDB-T 64-QAM 3/4 6", "ISDB-T", 0, {"channel": "rice"}, 21),
    ("68", "ISDB-T QPSK 2/3 8", "DVB-T", 0, {}, 7),
    ("68", C2, "ISDB-T", 0, {}, 19),
    ("69", "ISDB-T 64-QAM 7/8 6", "ISDB-T", -6, {}, -24),
    ("70", "ISDB-T DQPSK 1/2 6", "ISDB-T", 6, {}, -30),
    ("71", "ISDB-T 16-QAM 1/2 8", "ISDB-T", 8, {}, -30),
    ("72", "ISDB-T QPSK 1/2 6", "NTSC-M", 0, {}, -16),
    ("73", "ISDB-T 64-QAM 3/4 8", "PAL-G", 0, {}, 5),
    ("74", "ISDB-T 64-QAM 5/6 6", "NTSC-M", -6, {}, -29),
    ("75", "ISDB-T 64-QAM 1/2 8", "PAL-I", -8, {}, -38),
    ("76", "ISDB-T 64-QAM 7/8 6", "NTSC-M", 6, {}, -31),
    ("77", "ISDB-T 16-QAM 2/3 8", "PAL-I", 8, {}, -43),
    ("78", "NTSC-M", "ISDB-T", 0, {"interference": "continuous"}, 44),
    ("78", "NTSC-sound", "ISDB-T", 6, {"interference": "continuous"}, -3),
    ("79", "PAL-G", "ISDB-T", 0, {}, 34),
    ("80", "PAL-I", "ISDB-T", -8, {}, -9),
    ("81", "PAL-I", "ISDB-T", 8, {}, -8),
    ("82", "NTSC-sound", "ISDB-T", 0, {}, 39),
    ("83", "FM-sound", "ISDB-T", 0, {"unwanted_bandwidth_mhz": 8}, 5),
    ("88", "DTMB 64-QAM 0.8 8", "DTMB", 0, {"channel": "rayleigh"}, 29),
    ("89", "DTMB 4-QAM-NR 0.8 8", "DTMB", -8, {"channel": "rice"}, -35),
    ("90", "DTMB 64-QAM 0.4 8", "PAL-D", 0, {}, -4),
    ("91", "DTMB 32-QAM 0.8 8", "PAL-D", -8, {"channel": "rayleigh"}, -33),
    ("92", "DTMB 4-QAM 0.8 8", "PAL-D", 8, {}, -50),
    ("93", "PAL-D", "DTMB", 0, {}, 34),
    ("94", "SECAM-D", "DTMB", -8, {}, -13),
    ("95", "PAL-D", "DTMB", 8, {}, -8),
    ("96", "PAL-D", "DTMB", 72, {}, -19),
    ("97", "PAL-D", "DTMB", -7, {}, 5),
]
# fmt: on


@pytest.mark.parametrize(("number", "wanted", "unwanted", "offset_mhz", "more", "printed"), PRINTED)
def test_a_printed_value(number, wanted, unwanted, offset_mhz, more, printed):
    found = ask(wanted, unwanted, offset_mhz, **more)
    assert found.protection_ratio_db == pytest.approx(printed)
    assert found.source.replace(",", "").split()[1:3] == ["Table", number]


def test_every_table_is_among_them():
    numbers = [*range(3, 14), *range(15, 50), 51, 52, *range(62, 84), *range(88, 98)]
    assert {case[0] for case in PRINTED} == {*map(str, numbers), "29bis", "38A", "38B"}


def test_figures_outside_the_tables():
    assert ratio("NTSC-sound", "ATSC", 6) == -12
    found = ask("DVB-T2 256-QAM 2/3 8", "DVB-T2", channel="rice")
    assert (found.protection_ratio_db, "second-hand" in found.source) == (20, True)


@pytest.mark.parametrize(
    ("unwanted", "offset_mhz", "options", "overload_dbm"),
    [
        ("DVB-T", 24, {}, -22.6),
        ("DVB-T", 8, {}, None),
        ("CW", 0, {}, None),
        ("UMTS-BS", 6.5, {}, -12.4),
        ("UMTS-BS", 6.5, {"percentile": 50}, -8),
        ("UMTS-UE", 6.5, {"tuner": "Si-E"}, None),
        ("UMTS-UE", 11.5, {"tuner": "silicon"}, -41),
        ("LTE-BS", 18, {}, -32),
        ("LTE-BS", 34, {"tuner": "can"}, -19),
    ],
)
def test_overload_is_the_same_for_every_mode(unwanted, offset_mhz, options, overload_dbm):
    for wanted, channel in ((C2, "gaussian"), ("DVB-T QPSK 1/2 8", "mobile")):
        assert ask(wanted, unwanted, offset_mhz, channel, **options).overload_dbm == overload_dbm


@pytest.mark.parametrize(
    ("wanted", "unwanted", "offset_mhz", "channel", "expected_db"),
    [
        ("DVB-T 16-QAM 2/3 8", "LTE-BS", 18, "rayleigh", -22 - 2.0),
        ("DVB-T 16-QAM 1/2 8", "CW", 0, "rayleigh", -3 - 4.6),  # misprinted as -3.6
        ("DVB-T 16-QAM 5/6 8", "DVB-T", 0, "rayleigh", 19 + 1.0),
        (C2, "DVB-T", 0, "mobile", 23 + 6.4 - 3.4),
        ("DVB-T 64-QAM 7/8 8", "PAL-G", 0, "rice", 20 + 5.3 - 3.9),
        ("DVB-T QPSK 1/2 8", "DTMB", 8, "gaussian", -30 - 13.5 - 1.1),
        (C2, "PAL-G", -8, "mobile", -35 + 3),
    ],
)
def test_table_50_fills_the_gaps(wanted, unwanted, offset_mhz, channel, expected_db):
    found = ask(wanted, unwanted, offset_mhz, channel)
    assert found.protection_ratio_db == pytest.approx(expected_db)
    assert "Table 50" in found.source


def test_a_filled_gap_never_undercuts_a_more_robust_mode():
    found = ask("DVB-T QPSK 3/4 8", "PAL-G", -8)
    assert [step.value_db for step in found.steps] == pytest.approx([-35, -10.5, 1.5])
    assert found.steps[-1].source.startswith("ours")


def test_curves_are_interpolated():
    found = ask(C2, "CW", 4.2)
    assert found.protection_ratio_db == pytest.approx((-3 - 33) / 2)
    assert "interpolated" in found.source


def test_a_transmitter_may_stand_a_little_off_its_raster():
    found = ask(C2, "DVB-T", 8 - 1 / 6)
    assert found.protection_ratio_db == -30
    assert "read as the row for 8 MHz" in found.notes[0]


@pytest.mark.parametrize(
    ("number", "wanted", "unwanted", "centres_mhz", "carrier_mhz", "printed"),
    [
        ("19", "DVB-T 16-QAM 7/8 8", "PAL-G", 0, -2.75, 16),
        ("19", C2_7, "PAL-B", 0, -2.25, 3),
        ("20", C2, "PAL-I", -8, -10.75, -34),
        ("21", "DVB-T QPSK 2/3 8", "PAL-G", 8, 5.25, -47),
        ("41", "PAL-G", "DVB-T", -8, -5.25, -9),
        ("43", "PAL-G", "DVB-T", 72, 74.75, -19),
        ("95", "PAL-D", "DTMB", 8, 10.75, -8),
    ],
)
def test_a_printed_row_wins_however_the_offset_is_counted(
    number, wanted, unwanted, centres_mhz, carrier_mhz, printed
):
    found = ask(wanted, unwanted, carrier_mhz, from_carrier=True)
    assert (found.protection_ratio_db, found.source) == (printed, f"BT.1368-10 Table {number}")
    assert found == ask(wanted, unwanted, centres_mhz)


@pytest.mark.parametrize(
    ("wanted", "unwanted", "offset_mhz", "options", "expected_db", "note"),
    [
        ("NTSC-M", "ATSC", 6, {}, -17, "−12 dB"),
        ("DVB-T 64-QAM 7/8 8", "T-DAB", 8, {}, -30, "names no mode"),
        ("DVB-T 64-QAM 7/8 8", "ISDB-T", 8, {}, -30, "names no mode"),
        ("DVB-T 16-QAM 7/8 8", "PAL-G", 0.5, {}, 1 - 2.3, "Table 50 can fall short"),
        (C2, "DVB-T", 7.5, {"unwanted_bandwidth_mhz": 7}, -30, "Ours: the floor applies"),
        ("DVB-T 64-QAM 7/8 8", "DVB-T", 7.63, {}, -30, "can ask for more"),
    ],
)
def test_a_ratio_that_may_be_too_low_says_so(
    wanted, unwanted, offset_mhz, options, expected_db, note
):
    found = ask(wanted, unwanted, offset_mhz, **options)
    assert found.protection_ratio_db == pytest.approx(expected_db)
    assert note in " ".join(found.notes)


def test_a_nearby_row_does_not_hide_a_steep_curve():
    assert ratio(C2, "PAL-G", -7.75) == pytest.approx((-35 - 12) / 2)


@pytest.mark.parametrize(
    ("wanted", "unwanted", "offset_mhz", "options", "expected_db"),
    [
        (C2, "DVB-T", -7.11, {}, 20 + 10 * math.log10(0.5 / 7.61)),
        (C2, "DVB-T", 7.60999, {}, -30),
        (C2, "DVB-T", 7.5, {"unwanted_bandwidth_mhz": 7}, -30),
        (C2_7, "DVB-T", 7, {"unwanted_bandwidth_mhz": 8}, 20 + 10 * math.log10(0.135 / 6.66)),
        ("DVB-T 64-QAM 2/3 6", "DVB-T", 5.68, {}, 20 + 10 * math.log10(0.03 / 5.71)),
        (C2, "DTMB", 4, {}, 20 + 10 * math.log10((0.855784 * 4 + 1.153725) / 8)),
        (C2, "DTMB", 7.95, {}, -30),
    ],
)
def test_overlapping_channels(wanted, unwanted, offset_mhz, options, expected_db):
    assert ratio(wanted, unwanted, offset_mhz, "rice", **options) == pytest.approx(expected_db)


def test_the_allowance_near_sensitivity():
    assert sensitivity_allowance_db(3) == pytest.approx(3, abs=0.03)
    assert sensitivity_allowance_db(40) == pytest.approx(0, abs=0.001)
    assert ratio(C2, "LTE-BS", 10, above_sensitivity_db=3) == pytest.approx(-26 + 3, abs=0.03)


@pytest.mark.parametrize(
    ("signal_to_noise_db", "expected_db"),
    [(16, 23), (20, 15 + 10 * math.log10(1 / (1 - 10**-0.481))), (28, 15)],
)
def test_atsc_near_its_threshold(signal_to_noise_db, expected_db):
    assert ratio(ATSC, "ATSC", signal_to_noise_db=signal_to_noise_db) == pytest.approx(expected_db)


def test_the_aclr_correction():
    acs_db = -10 * math.log10(10 ** (-(18.7 + 5) / 10) - 10 ** (-25.2 / 10))
    expected_db = 18.7 + 10 * math.log10(10 ** (-acs_db / 10) + 10 ** (-50 / 10))
    assert ratio(C2, "LTE-UE", 10, aclr_db=50) == pytest.approx(expected_db)
    assert ratio(C2, "LTE-UE", 10, "rice", aclr_db=50) == pytest.approx(expected_db + 1.1)
    for offset_mhz, assumed_db, printed_db in ((10, 25.2, -5), (18, 32.2, -11), (26, 88, -22)):
        assert ratio(C2, "LTE-UE", offset_mhz, aclr_db=assumed_db) == pytest.approx(printed_db)
    with pytest.raises(InputError, match="cannot have been measured"):
        aclr_corrected_db(-30, co_channel_db=18.7, assumed_aclr_db=25.2, aclr_db=50)


def test_a_mix_of_tuners_is_their_weighted_mean():
    found = ask(C2, "LTE-BS", 18, can_share_pct=25)
    assert found.protection_ratio_db == pytest.approx(0.25 * -42 + 0.75 * -22)
    assert found.overload_dbm == pytest.approx(0.25 * -8 + 0.75 * -32)


@pytest.mark.parametrize(
    ("rare_dbuvm", "field_dbuvm", "interference"),
    [(34, 80, "continuous"), (36, 80, "tropospheric"), (45, 89, "tropospheric")],
)
def test_the_nuisance_field(rare_dbuvm, field_dbuvm, interference):
    found = nuisance_field(30, rare_dbuvm, erp_dbkw=10, continuous_db=40, tropospheric_db=34)
    assert (found.field_dbuvm, found.interference) == (field_dbuvm, interference)


def test_the_user_may_replace_or_supply_a_value():
    own = {"protection_ratio_db": -20}
    found = ask(C2, "LTE-BS", 18, "rayleigh", overrides=own)
    assert (found.protection_ratio_db, found.source, found.overload_dbm) == (-20, USER, -32)
    assert ratio(C2, "DVB-T2", 3, overrides=own) == -20
    found = ask(C2, "LTE-BS", 18, overrides={"overload_dbm": -9})
    assert (found.protection_ratio_db, found.overload_dbm, found.overload_source) == (-22, -9, USER)


@pytest.mark.parametrize(
    ("wanted", "unwanted", "offset_mhz", "options", "message"),
    [
        (C2, "LTE-BS", 14, {}, "at 0, 10, 18, 26, 34, 42, 50, 58, 66, 74 MHz"),
        (C2, "LTE-BS", -10, {}, "at 0, 10, 18"),
        (C2, "DVB-T", 12, {}, "-16, -8, 0, 8, 16"),
        (C2, "DVB-T", 4, {}, "less than 1 MHz"),
        (C2, "CW", 12.5, {}, "from -12 to 12 MHz"),
        (C2, "DVB-T2", 0, {}, "ratios against DVB-T, DTMB, T-DAB"),
        (C2, "5G", 0, {}, "Choose from:.*LTE-BS"),
        (C2_7, "LTE-BS", 10, {}, "DVB-T in 8 MHz"),
        (C2, "LTE-BS", 10, {"load_pct": 30}, "load_pct = 0, 50, 100"),
        (C2, "CW", 0, {"tuner": "can"}, "depends on tuner"),
        (C2, "CW", 0, {"aclr_db": 40}, "only for"),
        (C2, "CW", 0, {"from_carrier": True}, "Remove from_carrier"),
        (C2, "CW", math.nan, {}, "offset_mhz is nan"),
        (C2, "CW", 0, {"above_sensitivity_db": 0}, "above 0"),
        (C2, "CW", 0, {"channel": "urban"}, "gaussian, rice, rayleigh, mobile"),
        (C2, "CW", 0, {"overrides": {"ratio": 3}}, "protection_ratio_db"),
        (C2, "LTE-BS", 10, {"can_share_pct": 120}, "0 to 100"),
        (ATSC, "ATSC", 0, {"signal_to_noise_db": 15.5}, "starts at 16"),
        ("ISDB-T QPSK 1/2 6", "ISDB-T", 0, {}, "Table 67 has DQPSK 7/8"),
        ("ISDB-T QPSK 1/2 8", "ISDB-T", 0, {"channel": "rice"}, "channel types: gaussian"),
        ("DTMB 4-QAM 0.4 8", "DTMB", 0, {"channel": "mobile"}, "gaussian, rice, rayleigh"),
        ("NTSC-M", "ATSC", 0, {"interference": "continuous"}, "interference: tropospheric"),
        ("PAL-I", "DVB-T", 72, {}, "at -8, 0, 8 MHz"),
        ("NICAM-I", "DVB-T", 0, {}, "NICAM-I as the wanted signal"),
        ("T-DAB", "DVB-T", 0, {}, "needs unwanted_bandwidth_mhz. Choose from: 7, 8"),
        ("DVB-T", "DVB-T", 0, {}, "needs its mode"),
    ],
)
def test_nothing_is_guessed(wanted, unwanted, offset_mhz, options, message):
    with pytest.raises(InputError, match=message):
        ask(wanted, unwanted, offset_mhz, **options)
