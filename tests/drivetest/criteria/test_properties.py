"""What must hold throughout the tables, whatever their values."""

from fractions import Fraction
from itertools import pairwise, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivetest.criteria.budget import Receiver
from drivetest.criteria.modes import CHANNELS, SYSTEMS
from drivetest.criteria.planning import PLANNED_RECEPTIONS, planning_field
from drivetest.criteria.protection import Options, aclr_corrected_db, protection_ratio
from drivetest.criteria.protection.cells import all_cells
from drivetest.criteria.systems import service_mode, variants
from drivetest.errors import InputError

quick = settings(derandomize=True, max_examples=60, deadline=None)
RANK = {"4-QAM-NR": 1, "4-QAM": 2, "QPSK": 2, "DQPSK": 2, "8-VSB": 3}
RANK |= {"16-QAM": 4, "32-QAM": 5, "64-QAM": 6, "256-QAM": 8}
C2 = service_mode("DVB-T", "64-QAM", "2/3", 8)
# Against a co-channel analogue carrier, DQPSK is printed as needing more than coherent modes.
TABLE_72_AS_PRINTED = {
    (0, channel, *pair)
    for channel in CHANNELS
    for pair in (
        ("DQPSK 1/2", "16-QAM 1/2"),
        ("DQPSK 1/2", "64-QAM 1/2"),
        ("DQPSK 2/3", "16-QAM 2/3"),
    )
}


def modes(system, width_mhz=None):
    width_mhz = width_mhz or (6 if system in ("ATSC", "ISDB-T") else 8)
    mpe_rates = ("1/2", "2/3", "3/4", "5/6", "7/8") if system == "DVB-H" else (None,)
    return [
        service_mode(system, *variant.split(), width_mhz, mpe_fec_rate=mpe)
        for variant in variants(system)
        for mpe in mpe_rates
    ]


def more_robust(one, other):
    """No denser a modulation and no higher a code rate."""
    (name, *rates), (other_name, *other_rates) = one.variant.split(), other.variant.split()
    pairs = [pair for pair in zip(rates, other_rates, strict=True) if pair[0] != "MPE-FEC"]
    simpler = name == other_name or RANK[name] < RANK[other_name]
    return simpler and all(Fraction(rate) <= Fraction(its) for rate, its in pairs)


def inversions(candidates, need):
    """The pairs in which the more robust mode needs more, among the modes that have a value."""
    found = []
    for mode in candidates:
        try:
            found.append((mode, need(mode)))
        except InputError:
            continue
    return {
        (one.variant, other.variant)
        for (one, one_db), (other, other_db) in permutations(found, 2)
        if one_db > other_db + 1e-9 and more_robust(one, other)
    }


@quick
@given(
    st.sampled_from(SYSTEMS),
    st.sampled_from(PLANNED_RECEPTIONS),
    st.floats(474, 806),
    st.floats(50, 99.9),
)
def test_a_more_robust_mode_never_needs_more_field(system, reception, frequency_mhz, pct):
    def need(mode):
        receiver = Receiver(mode, frequency_mhz)
        return planning_field(receiver, reception, probability_pct=pct).e_med_dbuvm

    assert not inversions(modes(system), need)


@quick
@given(
    st.sampled_from(["CW", "fixed-link", "CDMA-1X", "CDMA-3X", "PAL-G", "PAL-B", "DTMB"]),
    st.floats(-8, 8),
    st.sampled_from(CHANNELS),
)
def test_nor_a_higher_ratio_along_a_curve(unwanted, offset_mhz, channel):
    def need(mode):
        return protection_ratio(mode, channel, unwanted, offset_mhz).protection_ratio_db

    assert not inversions(modes("DVB-T"), need)


def neighbours():
    """Each digital system and width, against each signal that it has a row for."""
    found = {
        (system, width_mhz, unwanted)
        for cell in all_cells()
        if "channels_away" in cell.when
        for system in set(cell.when["wanted"]) & set(SYSTEMS)
        for width_mhz in cell.when.get("wanted_mhz", [6 if system == "ATSC" else 8])
        for unwanted in cell.when["unwanted"]
    }
    # The other 625-line systems share every table with one of these.
    twins = {"PAL-B1", "PAL-D1", "PAL-H", "PAL-K", "SECAM-B", "SECAM-K"}
    return sorted(case for case in found if case[2] not in twins)


@pytest.mark.parametrize(("system", "width_mhz", "unwanted"), neighbours())
def test_nor_a_higher_ratio_in_any_table(system, width_mhz, unwanted):
    candidates = modes(system, width_mhz)
    found = {
        (away, channel, *pair)
        for away in (-1, 0, 1)
        for channel in CHANNELS
        for pair in inversions(
            candidates,
            lambda mode, away=away, channel=channel: (
                protection_ratio(mode, channel, unwanted, away * width_mhz).protection_ratio_db
            ),
        )
    }
    assert found == (TABLE_72_AS_PRINTED if (system, unwanted) == ("ISDB-T", "NTSC-M") else set())


@pytest.mark.parametrize("system", ["DVB-T", "DVB-T2", "DTMB"])
def test_a_harsher_channel_never_needs_less(system):
    for mode in modes(system):
        values = [mode.cn_db[channel].value for channel in CHANNELS if channel in mode.cn_db]
        assert values == sorted(values)


@quick
@given(st.floats(-60, -5), st.lists(st.floats(10, 100), min_size=2, max_size=4))
def test_less_leakage_never_needs_more(ratio_db, aclrs_db):
    values = [
        aclr_corrected_db(ratio_db, co_channel_db=18.7, assumed_aclr_db=88, aclr_db=aclr_db)
        for aclr_db in sorted(aclrs_db)
    ]
    assert all(one >= other for one, other in pairwise(values))


def lte(unwanted, offset_mhz, **options):
    found = protection_ratio(C2, "gaussian", unwanted, offset_mhz, Options(**options))
    return found.protection_ratio_db, found.overload_dbm


def worst(cases):
    ratios, overloads = zip(*cases, strict=True)
    return max(ratios), min(overloads)


@pytest.mark.parametrize("offset_mhz", range(10, 75, 8))
def test_the_lte_tables_summarise_one_another(offset_mhz):
    """Table 38B is the worst of Tables 36 to 38A, and 36 and 37 the worst of 64 to 66."""
    tuners = ("can", "silicon")
    for unwanted in ("LTE-BS", "LTE-UE"):
        parts = (lte(unwanted, offset_mhz, tuner=tuner) for tuner in tuners)
        assert lte(unwanted, offset_mhz) == worst(parts)
    for options in ({"tuner": t, "percentile": p} for t in tuners for p in (50, 90)):
        parts = (lte("LTE-BS", offset_mhz, load_pct=load, **options) for load in (0, 50, 100))
        assert lte("LTE-BS", offset_mhz, **options) == worst(parts)


def test_every_curve_is_in_order():
    for cell in all_cells():
        assert all(one[0] < other[0] for one, other in pairwise(cell.curve))
