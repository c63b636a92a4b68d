"""Field strengths against the tables of BT.1368 and the figures of GE06 and SM.1875."""

import math

import pytest

from drivetest.criteria.budget import Receiver
from drivetest.criteria.figures import USER
from drivetest.criteria.merit import antenna_temperature_k, system_temperature_k
from drivetest.criteria.planning import planning_field
from drivetest.criteria.systems import service_mode
from drivetest.errors import InputError
from drivetest.sm1875.thresholds import threshold

C2 = service_mode("DVB-T", "64-QAM", "2/3", 8)
B2 = service_mode("DVB-T", "16-QAM", "2/3", 8)
DVBH = service_mode("DVB-H", "QPSK", "1/2", 8, mpe_fec_rate="3/4")
ISDBT = service_mode("ISDB-T", "QPSK", "1/2", 6, "2k")
T2 = service_mode("DVB-T2", "256-QAM", "2/3", 8)
DTMB = service_mode("DTMB", "16-QAM", "0.4")
ATSC = service_mode("ATSC")

TABLE_14 = {69: 35, 194: 33, 615: 39}
TABLE_53 = {200: (27, 33, 39), 550: (33, 39, 45), 700: (35, 41, 47)}
# At 500 MHz it prints 33, 39 and 45, which are Table 53's values for 550 MHz.
TABLE_98 = {65: (17, 23, 29), 200: (27, 33, 39), 500: (31.9, 37.9, 43.9), 700: (35, 41, 47)}
ISDBT_MODES = (("DQPSK", "1/2"), ("QPSK", "1/2"), ("16-QAM", "3/4"), ("64-QAM", "7/8"))
TABLES_84_85 = {
    (6, 100): (20.7, 19.4, 29.1, 36.5),
    (6, 200): (24.7, 23.4, 33.1, 40.5),
    (6, 600): (30.2, 28.9, 38.6, 46.0),
    (8, 100): (21.9, 20.6, 30.3, 37.7),
    (8, 200): (25.9, 24.6, 34.3, 41.7),
    (8, 600): (31.4, 30.1, 39.8, 47.2),
}


def e_min(mode, frequency_mhz, reception="fixed", overrides=None, **choices):
    receiver = Receiver(mode, frequency_mhz, overrides or {}, **choices)
    return planning_field(receiver, reception).e_min_dbuvm


@pytest.mark.parametrize(("frequency_mhz", "printed"), TABLE_14.items())
def test_table_14(frequency_mhz, printed):
    assert e_min(ATSC, frequency_mhz) == pytest.approx(printed, abs=0.5)


@pytest.mark.parametrize(
    ("frequency_mhz", "feeder_db", "antenna_k", "system_k"),
    [(69, 1.1, 9972.1, 9552.6), (194, 1.9, 569.1, 1176.8)],
)
def test_the_temperatures_of_table_14(frequency_mhz, feeder_db, antenna_k, system_k):
    assert antenna_temperature_k(frequency_mhz) == pytest.approx(antenna_k, rel=1e-3)
    assert system_temperature_k(
        frequency_mhz,
        balun_loss_db=0.5,
        lna_noise_figure_db=5,
        lna_gain_db=20,
        feeder_loss_db=feeder_db,
        noise_figure_db=5,
    ) == pytest.approx(system_k, rel=1e-3)


@pytest.mark.parametrize(("frequency_mhz", "printed"), TABLE_53.items())
def test_table_53(frequency_mhz, printed):
    modes = [service_mode("DVB-T", name, "2/3", 8) for name in ("QPSK", "16-QAM", "64-QAM")]
    found = [e_min(mode, frequency_mhz, figures="BT.1368") for mode in modes]
    assert found == pytest.approx(printed, abs=0.5)


@pytest.mark.parametrize(("frequency_mhz", "printed"), TABLE_98.items())
def test_table_98(frequency_mhz, printed):
    found = [e_min(DTMB, frequency_mhz, overrides={"cn_rice_db": cn}) for cn in (8, 14, 20)]
    assert found == pytest.approx(printed, abs=0.5)


@pytest.mark.parametrize(("case", "printed"), TABLES_84_85.items())
def test_tables_84_and_85(case, printed):
    width_mhz, frequency_mhz = case
    modes = [service_mode("ISDB-T", *pair, width_mhz) for pair in ISDBT_MODES]
    assert [e_min(mode, frequency_mhz) for mode in modes] == pytest.approx(printed, abs=0.2)


def test_urban_noise_counts_once():
    field = planning_field(Receiver(ISDBT, 200), "fixed", probability_pct=50)
    assert field.e_med_dbuvm == pytest.approx(field.e_min_dbuvm)


@pytest.mark.parametrize(
    ("reception", "printed"),
    [("fixed", 52.5), ("portable_outdoor", 77.8), ("portable_indoor", 89.5), ("mobile", 80.8)],
)
def test_ge06_planning_values(reception, printed):
    field = planning_field(Receiver(C2, 500), reception, probability_pct=95)
    assert field.e_med_dbuvm == pytest.approx(printed, abs=0.1)


def test_mobile_reception_is_planned_for_99_percent():
    field = planning_field(Receiver(C2, 500), "mobile")
    assert field.e_med_dbuvm - field.e_min_dbuvm == pytest.approx(2.33 * 5.5 + 16, abs=0.05)


def test_bt1368s_own_mobile_figures():
    ge06 = e_min(B2, 498, "mobile")
    # C/N from 19.4 to 21.5 + 3, noise figure from 7 to 5, gain from 0 to -2.
    assert e_min(B2, 498, "mobile", figures="bt.1368") - ge06 == pytest.approx(5.1)
    assert e_min(B2, 498, "mobile", diversity=True) - ge06 == pytest.approx(5.1 - 6)


@pytest.mark.parametrize(
    ("width_mhz", "frequency_mhz", "reception", "cn", "e_min_dbuvm", "e_med_dbuvm"),
    [
        (7, 200, "fixed", {}, 36.4, 47.4),
        (7, 200, "portable_outdoor", {"cn_rayleigh_db": 17.9}, 41.5, 58.5),
        (7, 200, "portable_indoor", {"cn_rayleigh_db": 18.3}, 41.9, 69.2),
        (8, 650, "fixed", {}, 45.3, 54.3),
        (8, 650, "portable_outdoor", {"cn_rayleigh_db": 17.9}, 50.1, 60.1),
        (8, 650, "portable_indoor", {"cn_rayleigh_db": 18.3}, 50.5, 75.9),
    ],
)
def test_dvbt2_reference_cases(width_mhz, frequency_mhz, reception, cn, e_min_dbuvm, e_med_dbuvm):
    extended = (width_mhz, reception) == (8, "fixed")
    mode = service_mode("DVB-T2", "256-QAM", "2/3", width_mhz, "32k", extended_carriers=extended)
    field = planning_field(Receiver(mode, frequency_mhz, cn), reception)
    assert field.e_min_dbuvm == pytest.approx(e_min_dbuvm, abs=0.1)
    # The portable cases apply at 1.5 m.
    assert field.e_med_dbuvm - field.height_loss_db == pytest.approx(e_med_dbuvm, abs=0.1)


@pytest.mark.parametrize(
    ("building", "loss_db", "sigma_db"), [("high", 7, 5), ("medium", 11, 6), ("low", 15, 7)]
)
def test_building_classes(building, loss_db, sigma_db):
    field = planning_field(Receiver(C2, 500), "portable_indoor", building=building)
    expected_db = loss_db + 1.645 * math.hypot(5.5, sigma_db) + 16
    assert field.e_med_dbuvm - field.e_min_dbuvm == pytest.approx(expected_db, abs=0.01)


def test_vehicle_loss():
    outside, inside = (
        planning_field(Receiver(C2, 500), "mobile", in_vehicle=flag) for flag in (False, True)
    )
    assert inside.e_med_dbuvm - outside.e_med_dbuvm == pytest.approx(6)


@pytest.mark.parametrize(
    ("receiver", "use", "gain_dbd"),
    [
        (Receiver(ISDBT, 200), "portable", -2),
        (Receiver(ISDBT, 600), "portable", 0),
        (Receiver(DVBH, 474), "portable", -12),
        (Receiver(DVBH, 586), "portable", -10.5),
        (Receiver(C2, 858, handheld=True), "portable", -7),
        (Receiver(DTMB, 200), "mobile", -5),
        (Receiver(DVBH, 500), "mobile", -2),
        (Receiver(ISDBT, 700), "mobile", -1),
    ],
)
def test_antenna_gains_of_annex_5(receiver, use, gain_dbd):
    assert receiver.antenna_gain_dbd(use).value == pytest.approx(gain_dbd)


def test_dvbh_in_a_car_has_its_own_antenna():
    assert Receiver(DVBH, 698).antenna_gain_dbd("mobile", in_vehicle=True).value == -9


def test_isdbt_diversity_on_foot():
    single = e_min(ISDBT, 600, "portable_outdoor")
    assert single - e_min(ISDBT, 600, "portable_outdoor", diversity=True) == pytest.approx(10.5 - 5)


def test_band_one_has_an_emin_but_no_emed():
    field = planning_field(Receiver(DTMB, 65), "fixed")
    assert field.e_med_dbuvm is None
    assert "man_made_noise_db" in field.missing


def test_a_replaced_figure_counts_and_is_marked():
    field = planning_field(Receiver(ATSC, 615, {"lna_gain_db": 0}), "fixed")
    assert field.e_min_dbuvm > e_min(ATSC, 615) + 5
    assert any(USER in step.source for step in field.minimum)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: Receiver(C2, 500, {"noise_figure": 5}), "Did you mean 'noise_figure_db'"),
        (lambda: Receiver(C2, 500, {"feeder_loss_db": -3}), "from 0 to 100"),
        (lambda: Receiver(C2, 500, {"cn_rice_db": math.nan}), "cn_rice_db is nan"),
        (lambda: Receiver(C2, 498e6), "frequency_mhz"),
        (lambda: Receiver(DTMB, 500, diversity=True), "DVB-T and ISDB-T"),
        (lambda: Receiver(ISDBT, 500, figures="GE06"), "no figures for ISDB-T"),
        (lambda: e_min(C2, 400), "outside Bands III"),
        (lambda: e_min(ATSC, 400), "54 to 88, 174 to 230, 470 to 862"),
        (lambda: e_min(DVBH, 200, "portable_outdoor"), "474 to 858"),
        (lambda: e_min(C2, 500, "fixed", diversity=True), "no bearing"),
        (lambda: e_min(C2, 500, "roof"), "fixed, portable_outdoor, portable_indoor, mobile"),
        (
            lambda: e_min(service_mode("DVB-T", "QPSK", "7/8", 8), 500, "mobile", diversity=True),
            "tabulated for QPSK 1/2.*cn_mobile_db",
        ),
    ],
)
def test_bad_input_names_the_cure(ask, message):
    with pytest.raises(InputError, match=message):
        ask()


def test_sm1875s_worked_example():
    receiver = Receiver(B2, 498)
    outdoor = threshold(receiver, "portable_outdoor", "drive")
    indoor = threshold(receiver, "portable_indoor", "drive", probability_pct=70)
    assert (outdoor.field_dbuvm, indoor.field_dbuvm) == pytest.approx((47.3, 58.2), abs=0.1)


@pytest.mark.parametrize(
    ("mode", "reception", "kind", "cn_db"),
    [
        (C2, "fixed", "fixed", 21.8),
        (T2, "fixed", "fixed", 22.1),
        (DTMB, "portable_outdoor", "drive", 11),
        (ATSC, "fixed", "fixed", 19.5),
        (ISDBT, "fixed", "fixed", 4.9),
        (ISDBT, "portable_outdoor", "drive", 10.5),
        (DVBH, "portable_indoor", "drive", 7),
        (DVBH, "mobile", "drive", 12.5),
    ],
)
def test_a_threshold_for_every_system(mode, reception, kind, cn_db):
    assert threshold(Receiver(mode, 600), reception, kind).cn_db == cn_db


@pytest.mark.parametrize(
    ("mode", "reception", "kind", "key"),
    [
        (T2, "mobile", "drive", "cn_mobile_db"),
        (ATSC, "portable_outdoor", "drive", "cn_rayleigh_db"),
        (DVBH, "fixed", "fixed", "cn_rice_db"),
        (service_mode("ISDB-T", "64-QAM", "3/4", 6), "fixed", "fixed", "cn_rice_db"),
    ],
)
def test_a_missing_cn_names_the_key_that_settles_it(mode, reception, kind, key):
    with pytest.raises(InputError, match=key):
        threshold(Receiver(mode, 600), reception, kind)
    assert threshold(Receiver(mode, 600, {key: 17}), reception, kind).cn_db == 17


def test_the_sigma_correction_needs_both_cn():
    modes = (C2, T2, DTMB, DVBH, ISDBT, ATSC)
    assert [Receiver(mode, 600).correctable for mode in modes] == [True] * 3 + [False] * 3
    assert not Receiver(ATSC, 600, {"cn_gaussian_db": 15}).correctable
    own = Receiver(ATSC, 600, {"cn_gaussian_db": 15, "cn_rayleigh_db": 21})
    assert own.correctable
    assert threshold(own, "fixed", "fixed").cn_db == 21
    assert threshold(own, "fixed", "fixed", corrected=False).cn_db == 19.5
