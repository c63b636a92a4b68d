import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from drivetest.criteria.modes import Symbol, dvbt_mode
from drivetest.montecarlo.coverage import (
    Network,
    Shadowing,
    coverage,
    network_gain_db,
    sampling_error,
)
from drivetest.montecarlo.sfn import echo_weight

SYMBOL = Symbol(useful_us=896, guard_us=224)


def simulate(wanted, thresholds, ratio=20, *, sigma=5.5, rho=0, trials=200_000, seed=1, **more):
    own = {"unwanted_ratios_db": more.pop("unwanted_ratios_db", None)}
    arrays = {k: np.atleast_2d(v) if isinstance(v, list) else v for k, v in more.items()}
    network = Network(np.atleast_2d(np.array(wanted, float)), **arrays)
    shadowing = Shadowing(sigma, rho)
    return coverage(
        network, thresholds, ratio, shadowing=shadowing, trials=trials, seed=seed, **own
    )


def test_one_transmitter_gives_the_normal_distribution():
    medians = np.arange(35.0, 66, 5)[:, None]
    result = simulate(medians, [47.3, 58.2])
    assert result.noise_limited == pytest.approx(ndtr((medians - [47.3, 58.2]) / 5.5), abs=0.004)
    assert (result.with_interference == result.noise_limited).all()


@pytest.mark.parametrize(
    ("medians", "level"),
    [([60, 60], 57.6), ([60] * 3, 60.9), ([60, 54, 48], 56.0), ([60] * 6, 66.0)],
)
def test_sfn_level_at_95_percent_of_locations(medians, level):
    # The levels come from an independent simulation of two million draws.
    below, above = simulate(medians, [level - 0.1, level + 0.1], trials=10**6).noise_limited[0]
    assert below > 0.95 > above


def test_fully_correlated_signals_add_like_their_medians():
    chance = simulate([60, 60], [58], rho=1).noise_limited[0, 0]
    assert chance == pytest.approx(ndtr((63.01 - 58) / 5.5), abs=0.004)


@pytest.mark.parametrize("rho", [0, 0.5])
def test_an_interferer_far_above_noise_gives_the_closed_form(rho):
    result = simulate([100], [0], unwanted_dbuvm=[75.0], rho=rho)
    assert result.noise_limited[0, 0] == 1
    spread = 5.5 * np.sqrt(2 * (1 - rho))
    assert result.with_interference[0, 0] == pytest.approx(ndtr(5 / spread), abs=0.004)


def test_each_interferer_has_its_own_protection_ratio():
    # Nuisance fields of 57 and 57 sum to 60.01, those of 57 and 56 to 59.54.
    result = simulate(
        [60],
        [0, 0],
        unwanted_dbuvm=[40.0, 87.0],
        unwanted_ratios_db=[[17, -30], [17, -31]],
        sigma=0,
    )
    assert list(result.with_interference[0]) == [0, 1]


def test_an_echo_far_outside_the_guard_interval_interferes_in_full():
    result = simulate([100, 75], [0], arrival_us=[0, 400.0], symbol=SYMBOL, window="strongest")
    assert result.with_interference[0, 0] == pytest.approx(ndtr(5 / 5.5 / 2**0.5), abs=0.004)
    inside = simulate([100, 75], [0], arrival_us=[0, 224.0], symbol=SYMBOL)
    assert inside.with_interference[0, 0] == 1


def test_echo_weights():
    weights = echo_weight([-40, -30, 0, 224, 250, 262], SYMBOL)
    assert weights == pytest.approx([0, (866 / 896) ** 2, 1, 1, (870 / 896) ** 2, 0])


def test_symbol_timing():
    assert dvbt_mode("QPSK", "1/2", 8, "8k", "1/4").symbol == SYMBOL
    assert dvbt_mode("QPSK", "1/2", 7, "2k", "1/32").symbol == Symbol(256, 8)


def test_the_stated_sampling_error_is_the_spread_between_seeds():
    medians = np.linspace(40, 55, 30)[:, None]
    runs = [simulate(medians, [47], trials=200, seed=seed).noise_limited for seed in range(200)]
    spread = np.std([run.mean() for run in runs])
    assert sampling_error(runs[0], 200) == pytest.approx(spread, rel=0.15)
    assert (runs[7] == simulate(medians, [47], trials=200, seed=7).noise_limited).all()


def test_threads_do_not_change_the_result():
    network, given = Network(np.full((500, 2), 45.0)), {"trials": 1000, "seed": 1}
    one, four = (
        coverage(network, 47, 20, shadowing=Shadowing(), threads=n, **given) for n in (1, 4)
    )
    assert (one.noise_limited == four.noise_limited).all()


@pytest.mark.parametrize("medians", [[60, 60], [60, 54, 48], [60] * 6])
def test_network_gain_gives_the_median_of_the_sum(medians):
    powers = 10 ** (np.random.default_rng(2).normal(medians, 5.5, (400_000, len(medians))) / 10)
    true_db = 10 * np.log10(np.median(powers.sum(1)) / np.sum(10 ** (np.array(medians) / 10)))
    gain_db = network_gain_db(np.array([medians], float), Shadowing())
    assert gain_db[0] == pytest.approx(true_db, abs=0.1)


@given(st.lists(st.tuples(st.floats(20, 90), st.floats(0, 600)), min_size=1, max_size=5))
def test_interference_and_a_higher_threshold_never_help(signals):
    fields, delays = map(list, zip(*signals, strict=True))
    result = simulate(
        fields, [45, 55], unwanted_dbuvm=[25.0], arrival_us=delays, symbol=SYMBOL, trials=300
    )
    assert (result.with_interference <= result.noise_limited).all()
    assert result.noise_limited[0, 1] <= result.noise_limited[0, 0]
