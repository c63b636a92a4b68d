"""The quick chances, against closed forms and against plain draws."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

from drivetest.criteria.modes import Symbol
from drivetest.montecarlo.chances import chances, standard_error
from drivetest.montecarlo.coverage import Network, Shadowing, coverage
from drivetest.montecarlo.sfn import lost_shares, window_weights

SYMBOL = Symbol(useful_us=896, guard_us=224)
USUAL = {"shadowing": Shadowing(), "model_error_db": 9, "trials": 1000, "seed": 1}


def network(places, wanted, unwanted, window="best"):
    generator = np.random.default_rng(wanted)
    return Network(
        generator.uniform(45, 75, (places, 1)) + generator.normal(0, 9, (places, wanted)),
        generator.uniform(5, 35, (places, unwanted)),
        generator.uniform(0, 400, (places, wanted)),
        SYMBOL,
        window,
    )


def test_one_transmitter_has_its_closed_form():
    medians = np.arange(20.0, 90, 5)[:, None]
    found = chances(Network(medians), [47.3, 58.2], 20, **USUAL)
    assert found.noise_limited == pytest.approx(ndtr((medians - [47.3, 58.2]) / np.hypot(5.5, 9)))
    assert (found.with_interference == found.noise_limited).all()


@pytest.mark.parametrize("sigma_db", [2, 5.5, 10])
@pytest.mark.parametrize("weaker_dbuvm", [50, 44, 31])
def test_two_transmitters_follow_the_convolution(sigma_db, weaker_dbuvm):
    def both_short(normal):
        left = 10**5.3 - 10 ** ((weaker_dbuvm + sigma_db * normal) / 10)
        return np.exp(-(normal**2) / 2) * ndtr((10 * np.log10(left) - 50) / sigma_db)

    short = quad(both_short, -8, (53 - weaker_dbuvm) / sigma_db)[0] / np.sqrt(2 * np.pi)
    given = {"shadowing": Shadowing(sigma_db), "trials": 1000, "seed": 1}
    found = chances(Network(np.array([[weaker_dbuvm, 50.0]])), 53, 20, **given)
    assert found.noise_limited[0, 0] == pytest.approx(1 - short, abs=0.0005)


@pytest.mark.parametrize(
    ("wanted", "unwanted", "window", "shadowing", "error_db", "overload_dbuvm"),
    [
        (1, 2, "best", Shadowing(), 9, 40),
        (2, 0, "best", Shadowing(), 0, np.inf),
        (3, 1, "first", Shadowing(8, 0.5), 4, 45),
        (4, 1, "strongest", Shadowing(3), 0, np.inf),
        (6, 2, "best", Shadowing(), 9, np.inf),
        (3, 1, "best", Shadowing(5.5, 1), 9, np.inf),
        (3, 1, "best", Shadowing(0), 0, np.inf),
    ],
)
def test_chances_are_those_of_plain_draws(
    wanted, unwanted, window, shadowing, error_db, overload_dbuvm
):
    case = network(6, wanted, unwanted, window), [47, 58], [6, 17]
    given = {"shadowing": shadowing, "model_error_db": error_db, "overload_dbuvm": overload_dbuvm}
    ours = chances(*case, **given, trials=1000, seed=1)
    plain = coverage(*case, **given, trials=300_000, seed=1)
    assert ours.noise_limited == pytest.approx(plain.noise_limited, abs=0.005)
    assert ours.with_interference == pytest.approx(plain.with_interference, abs=0.005)


def test_the_spread_between_seeds_is_within_the_stated_error():
    case = network(20, 4, 2), 50, 16
    runs = [chances(*case, **USUAL | {"seed": seed}).with_interference for seed in range(20)]
    assert 0 < np.std(runs, axis=0).max() < standard_error(1000) == 0.0015
    assert all(standard_error(10**power) < 0.5 / 10 ** (power / 2) for power in range(8))


def test_a_place_depends_on_no_other_place_and_on_no_silent_transmitter():
    whole = network(60, 5, 2)
    whole.wanted_dbuvm[:20, 3:] = whole.unwanted_dbuvm[:20, 1] = whole.wanted_dbuvm[59] = -np.inf
    part = Network(
        whole.wanted_dbuvm[:20, :3],
        whole.unwanted_dbuvm[:20, :1],
        whole.arrival_us[:20, :3],
        SYMBOL,
    )
    many, few = chances(whole, 50, 16, threads=2, **USUAL), chances(part, 50, 16, **USUAL)
    assert few.with_interference == pytest.approx(many.with_interference[:20], abs=1e-5)
    assert few.noise_limited == pytest.approx(many.noise_limited[:20], abs=1e-5)
    assert many.noise_limited[59] == many.with_interference[59] == 0


def test_interference_and_a_higher_threshold_never_help():
    found = chances(network(300, 4, 1), [50, 50.01], 16, **USUAL)
    assert (found.with_interference <= found.noise_limited).all()
    assert (np.diff([found.noise_limited, found.with_interference]) <= 0).all()


@pytest.mark.parametrize("window", ["best", "first", "strongest"])
def test_lost_shares_are_what_the_weights_leave(window):
    case = network(50, 5, 0)
    given = case.wanted_dbuvm, case.arrival_us, SYMBOL, window
    assert lost_shares(*given) == pytest.approx(1 - window_weights(*given), abs=1e-6)
