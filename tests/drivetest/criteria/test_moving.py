"""The speed limits, recomputed from the Doppler shifts."""

import pytest

from drivetest.criteria.moving import speed_limits
from drivetest.criteria.systems import service_mode

# Printed speeds in km/h, by FFT size and then by frequency.
TABLE_54 = {
    "QPSK 1/2": (1398, 559, 349, 349, 140, 87),
    "QPSK 2/3": (1207, 483, 302, 286, 114, 71),
    "16-QAM 1/2": (985, 394, 246, 254, 102, 64),
    "16-QAM 2/3": (794, 318, 199, 191, 76, 48),
    "64-QAM 1/2": (635, 254, 159, 159, 64, 40),
    "64-QAM 2/3": (349, 140, 87, 95, 38, 24),
}
TABLE_55 = {
    "QPSK 1/2": (2795, 1118, 699, 699, 280, 175),
    "QPSK 2/3": (2414, 966, 604, 572, 229, 143),
    "16-QAM 1/2": (1969, 788, 492, 508, 203, 127),
    "16-QAM 2/3": (1588, 635, 397, 381, 152, 95),
    "64-QAM 1/2": (1271, 508, 318, 318, 127, 79),
    "64-QAM 2/3": (699, 280, 175, 191, 76, 48),
}
TABLE_61 = {
    "QPSK 1/2 1/2": (911, 579, 456, 290, 228, 145),
    "QPSK 1/2 2/3": (911, 579, 456, 290, 228, 145),
    "QPSK 1/2 3/4": (911, 579, 456, 290, 228, 145),
    "QPSK 1/2 5/6": (911, 579, 456, 290, 228, 145),
    "QPSK 1/2 7/8": (911, 579, 456, 290, 228, 145),
    "QPSK 2/3 2/3": (911, 579, 456, 290, 228, 145),
    "QPSK 2/3 3/4": (911, 579, 456, 290, 228, 145),
    "QPSK 2/3 5/6": (911, 579, 456, 290, 228, 145),
    "QPSK 2/3 7/8": (911, 579, 456, 290, 228, 145),
    "16-QAM 1/2 2/3": (911, 579, 456, 290, 228, 145),
    "16-QAM 1/2 3/4": (911, 579, 456, 290, 228, 145),
    "16-QAM 1/2 5/6": (911, 579, 456, 290, 228, 145),
    "16-QAM 1/2 7/8": (911, 579, 456, 290, 228, 145),
    "16-QAM 2/3 2/3": (866, 550, 433, 275, 216, 138),
    "16-QAM 2/3 3/4": (866, 550, 433, 275, 216, 138),
    "16-QAM 2/3 5/6": (866, 550, 433, 275, 216, 138),
    "16-QAM 2/3 7/8": (866, 550, 433, 275, 216, 138),
    "64-QAM 1/2 5/6": (456, 290, 228, 145, 114, 73),
    "64-QAM 1/2 7/8": (456, 290, 228, 145, 114, 73),
    "64-QAM 2/3 2/3": (273, 174, 137, 87, 68, 43),
    "64-QAM 2/3 3/4": (273, 174, 137, 87, 68, 43),
    "64-QAM 2/3 5/6": (273, 174, 137, 87, 68, 43),
}
TABLE_87A = {
    "QPSK 1/2": (827, 505, 391, 238, 205, 125),
    "QPSK 2/3": (712, 435, 322, 196, 170, 104),
    "16-QAM 1/2": (620, 379, 299, 182, 154, 94),
    "16-QAM 2/3": (460, 281, 230, 140, 115, 70),
    "64-QAM 1/2": (414, 252, 205, 125, 97, 59),
    "64-QAM 2/3": (253, 154, 138, 84, 64, 39),
    "64-QAM 3/4": (230, 140, 113, 69, 53, 32),
}
TABLE_87B = {
    "QPSK 1/2": (965, 589, 483, 295, 230, 140),
    "QPSK 2/3": (896, 547, 437, 266, 221, 135),
    "16-QAM 1/2": (804, 491, 391, 238, 195, 119),
    "16-QAM 2/3": (643, 393, 322, 196, 161, 98),
    "64-QAM 1/2": (529, 323, 253, 154, 131, 80),
    "64-QAM 2/3": (414, 252, 209, 128, 99, 60),
    "64-QAM 3/4": (368, 224, 182, 111, 87, 53),
}
TABLE_99 = {
    "4-QAM 0.4": (2692, 875, 350, 250),
    "16-QAM 0.4": (2226, 724, 290, 207),
    "4-QAM 0.6": (2459, 799, 320, 228),
    "16-QAM 0.6": (1927, 626, 251, 179),
    "4-QAM-NR 0.8": (2692, 875, 350, 250),
    "4-QAM 0.8": (2044, 664, 266, 190),
}
TABLES = {
    "54": (TABLE_54, "DVB-T", 8, False, ("2k", "8k"), (200, 500, 800)),
    "55": (TABLE_55, "DVB-T", 8, True, ("2k", "8k"), (200, 500, 800)),
    "61": (TABLE_61, "DVB-H", 8, False, ("2k", "4k", "8k"), (474, 746)),
    "87a": (TABLE_87A, "ISDB-T", 6, False, ("2k", "4k", "8k"), (470, 770)),
    "87b": (TABLE_87B, "ISDB-T", 6, True, ("2k", "4k", "8k"), (470, 770)),
    "99": (TABLE_99, "DTMB", 8, False, (None,), (65, 200, 500, 700)),
}


def speeds(number):
    """Each printed speed of a table, with our limit and the rounding of both."""
    rows, system, width_mhz, diversity, ffts, frequencies_mhz = TABLES[number]
    cases = [(fft, frequency_mhz) for fft in ffts for frequency_mhz in frequencies_mhz]
    for name, row in rows.items():
        modulation, rate, *mpe = name.split()
        for (fft, frequency_mhz), printed_kmh in zip(cases, row, strict=True):
            mode = service_mode(
                system, modulation, rate, width_mhz, fft, mpe_fec_rate=next(iter(mpe), None)
            )
            (limit,) = speed_limits(mode, frequency_mhz, diversity=diversity)
            half_a_hertz_kmh = 0.5 * 3.6 * 300 / frequency_mhz
            yield printed_kmh, limit, half_a_hertz_kmh + 0.5


@pytest.mark.parametrize("number", TABLES)
def test_printed_speeds(number):
    for printed_kmh, limit, rounding_kmh in speeds(number):
        assert limit.speed_kmh == pytest.approx(printed_kmh, abs=rounding_kmh)
        assert f"Table {number}" in limit.source


def test_without_an_fft_each_size_is_given():
    limits = speed_limits(service_mode("DVB-T", "QPSK", "1/2", 8), 500)
    assert [(limit.fft, limit.doppler_hz) for limit in limits] == [("2k", 259), ("8k", 65)]


@pytest.mark.parametrize(
    "keys", [("DVB-T", "QPSK", "7/8", 8), ("DVB-T", "QPSK", "1/2", 7), ("DVB-T2", "QPSK", "1/2", 8)]
)
def test_no_speed_is_guessed(keys):
    assert speed_limits(service_mode(*keys), 500) == ()
