import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivetest.errors import InputError
from drivetest.sm1875 import channel_type, sigma_sp_db
from instruments.analysers import Setup, load_families
from instruments.analysers.ranging import Ranger
from instruments.bench.model import models
from instruments.errors import SettingError

FAMILIES = load_families()
PROCEDURES = [(key, name) for key, family in FAMILIES.items() for name in family.procedures]


def sigma_db(sweep):
    return sigma_sp_db(sweep.trace_dbm, span_mhz=sweep.span_mhz, flat_mhz=7.6)


def test_every_family_is_simulated_and_says_that_it_is_untried():
    assert set(FAMILIES) == set(models())
    assert all("never run on hardware" in family.provenance for family in FAMILIES.values())


@pytest.mark.parametrize(("family", "procedure"), PROCEDURES)
def test_recovers_the_planted_power_and_leaves_no_trace(make_van, connect, family, procedure):
    van = make_van(-42.0, family=family)
    before = dict(van.analyser.state)
    analyser = connect(van, procedure=procedure)
    assert analyser.family == FAMILIES[family]
    assert "SIMULATED" in analyser.identity
    samples = [analyser.sample() for _ in range(20)]
    assert np.median([each.level_dbm for each in samples]) == pytest.approx(-42, abs=0.3)
    assert analyser.spectrum().level_dbm == pytest.approx(-42, abs=0.3)
    assert not any(s.overloaded or s.near_noise or s.uncalibrated for s in samples)
    analyser.verify()
    assert analyser.close() == []
    assert van.analyser.state == before
    assert van.analyser.rejected == []


@pytest.mark.parametrize("family", FAMILIES)
def test_built_in_channel_power_agrees(make_van, connect, family):
    van = make_van(-42.0, family=family)
    analyser = connect(van)
    assert analyser.cross_check() == pytest.approx((-42, -42), abs=0.3)
    assert analyser.spectrum().level_dbm == pytest.approx(-42, abs=0.3)
    analyser.verify()
    assert van.analyser.rejected == []


def test_follows_the_true_power_through_fading_and_shadows(make_van, connect):
    van = make_van(rice_k_db=-math.inf, shadow_db=5.5)
    analyser = connect(van)
    van.analyser.truths.clear()
    levels = np.array([analyser.sample().level_dbm for _ in range(400)])
    truths = van.analyser.truths
    assert np.median(levels) == pytest.approx(np.median([t.channel_dbm for t in truths]), abs=0.3)
    assert np.std(levels - [t.swept_dbm for t in truths]) < 0.4 < 2 < np.std(levels)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("rice_k_db", "kind"), [(math.inf, "gaussian"), (10, "rice"), (-math.inf, "rayleigh")]
)
def test_sigma_sp_tells_the_channels_apart(make_van, connect, family, rice_k_db, kind):
    analyser = connect(make_van(family=family, rice_k_db=rice_k_db))
    assert channel_type(np.median([sigma_db(analyser.spectrum()) for _ in range(9)])) == kind


@pytest.mark.parametrize(
    ("procedure", "fixed_point", "sample_s", "spectrum_s"),
    [
        ("rms", False, 0.02, [0.2]),
        ("sample", False, 0.02, [0.01] * 20),
        ("fft", False, 0.001, [0.02]),
        ("rms", True, 0.5, [2.0]),
        ("sample", True, 0.5, [0.01] * 200),
    ],
)
def test_sweeps_as_the_standard_says_in_one_message_each(
    make_van, connect, procedure, fixed_point, sample_s, spectrum_s
):
    van = make_van()
    analyser = connect(van, procedure=procedure, fixed_point=fixed_point)
    van.analyser.truths.clear()
    van.analyser.server.messages = 0
    sample, _, _ = analyser.sample(), analyser.spectrum(), analyser.sample()
    assert [t.sweep_s for t in van.analyser.truths] == [sample_s, *spectrum_s, sample_s]
    assert van.analyser.server.messages == len(spectrum_s) + 2
    assert sample.end_s - sample.start_s == pytest.approx(sample_s + van.analyser.model.overhead_s)


@pytest.mark.parametrize(
    ("family", "words"),
    [("siglent", "sweeps in 40 ms"), ("siglent", "cannot report overload"), ("fieldfox", "own")],
)
def test_says_what_an_analyser_cannot_do(make_van, connect, family, words):
    assert any(words in text for text in connect(make_van(family=family)).warnings)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_stored_offset_is_noticed_not_applied_and_put_back(make_van, connect, family):
    van = make_van(family=family)
    van.analyser.store_offset(22)
    for role, value in {"transducer": True, "unit": "DBUV", "trace_mode": "MAXH"}.items():
        if role in van.analyser.state and family != "spike":
            van.analyser.state[role] = value
    before = dict(van.analyser.state)
    analyser = connect(van)
    assert analyser.spectrum().level_dbm == pytest.approx(-50, abs=0.3)
    assert any("stored correction" in text for text in analyser.warnings)
    analyser.close()
    assert van.analyser.state == before


@pytest.mark.parametrize("family", ["fsw", "rigol-dsa", "spike"])
@pytest.mark.parametrize("level_dbm", [-140, -20])
def test_measures_its_noise_floor_under_any_signal(make_van, connect, family, level_dbm):
    van = make_van(level_dbm, family=family)
    sample = connect(van, attenuation_db=10).sample()
    floor_dbm = van.analyser.model.noise_dbm_hz + 10 + 10 * math.log10(8e6)
    assert sample.noise_dbm == pytest.approx(floor_dbm, abs=1)
    assert sample.near_noise == (level_dbm < floor_dbm)


@pytest.mark.parametrize("family", ["fsw", "x-series", "siglent", "spike"])
def test_attenuation_follows_a_drive_to_the_mast_and_back(make_van, connect, family):
    planted = [-55.0]
    analyser = connect(make_van(lambda *_: planted[0], family=family))
    used_db = []
    for planted[0] in [*range(-55, -4, 2), *range(-5, -56, -2)]:
        sweep = analyser.spectrum()
        assert sweep.level_dbm == pytest.approx(planted[0], abs=0.3)
        assert not sweep.overloaded
        used_db.append(sweep.attenuation_db)
        analyser.follow_level()
    assert [value for value, _ in itertools.groupby(used_db)] == [0, 10, 20, 30, 20, 10, 0]


@pytest.mark.parametrize("family", ["fsv", "x-series", "fieldfox", "fsh"])
def test_overload_from_outside_the_channel_is_flagged_and_cured(make_van, connect, family):
    van = make_van(family=family)
    analyser = connect(van)
    van.analyser.outside_dbm = -5
    assert analyser.sample().overloaded
    assert analyser.follow_level()
    assert analyser.sample().overloaded is False


def test_a_passing_overload_does_not_bury_the_channel_for_long(make_van, connect):
    van = make_van(-70.0)
    analyser, buried = connect(van), []
    for second in range(12):
        van.analyser.outside_dbm = 60 if second < 3 else -math.inf
        buried.append(analyser.sample().near_noise)
        analyser.follow_level()
    assert any(buried)
    assert not any(buried[6:])  # three steps up, and three down


def test_a_lasting_overload_is_tried_again_only_twice_a_minute():
    ranger, used_db = Ranger(50), [0]
    for _ in range(300):
        used_db.append(ranger.next_db(used_db[-1], -80, used_db[-1] < 20, buried=True))
    assert 5 <= sum(each_db < 20 for each_db in used_db) <= 3 + 300 // 30


def test_overload_is_unknown_where_it_is_not_reported(make_van, connect):
    assert connect(make_van(family="siglent")).sample().overloaded is None


def test_a_sweep_too_fast_for_its_span_is_flagged(make_van, connect):
    assert connect(make_van(), bandwidth_mhz=20).sample().uncalibrated


@settings(derandomize=True, deadline=None)
@given(st.floats(-70, 10), st.lists(st.floats(-2.4, 2.4), min_size=1, max_size=60))
def test_a_ripple_within_the_hysteresis_never_brings_the_attenuator_down(level_dbm, ripple_db):
    ranger, used_db = Ranger(50), [0]
    for each_db in ripple_db:
        used_db.append(ranger.next_db(used_db[-1], level_dbm + each_db, False))
        assert level_dbm + each_db - used_db[-1] <= -30 + 1e-9
    assert used_db == sorted(used_db)


def test_a_silently_clamped_setting_is_refused_and_the_rest_put_back(make_van, connect):
    van = make_van(family="siglent")
    before = dict(van.analyser.state)
    with pytest.raises(SettingError, match="FREQ:CENT reads back 3000000000 instead of 498000"):
        connect(van, frequency_mhz=4980)
    assert van.analyser.state == before


def test_a_procedure_that_the_family_lacks(make_van, connect):
    with pytest.raises(SettingError, match=r"no fft procedure.*rms, sample"):
        connect(make_van(family="fsl"), procedure="fft")


@pytest.mark.parametrize(
    "bad", [{"frequency_mhz": 498e6}, {"bandwidth_mhz": math.nan}, {"procedure": "RMS;*RST"}]
)
def test_bad_setup(bad):
    with pytest.raises(InputError):
        Setup(**{"frequency_mhz": 498, "bandwidth_mhz": 8} | bad)
