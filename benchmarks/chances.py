"""The quick chances of reception against plain draws, on random networks."""

import argparse
import time
from dataclasses import replace
from typing import Any

import numpy as np
from timing import report

from drivetest.criteria.modes import Symbol
from drivetest.montecarlo.chances import chances, standard_error
from drivetest.montecarlo.coverage import Network, Shadowing, coverage

PLACES, DRAWS, SEEDS = 25, 500_000, 20


def random_case(generator: np.random.Generator) -> dict[str, Any]:
    """Most places are in doubt, which is harder than a map."""
    wanted, unwanted = generator.choice([1, 2, 3, 4, 6, 10]), generator.choice([0, 1, 2, 4])
    level_dbuvm = generator.uniform(35, 80, (PLACES, 1))
    network = Network(
        level_dbuvm + generator.normal(0, generator.choice([3, 10, 20]), (PLACES, wanted)),
        arrival_us=generator.uniform(0, generator.choice([100, 300, 600]), (PLACES, wanted)),
        symbol=Symbol(896, generator.choice([56, 112, 224])),
        window=generator.choice(["best", "best", "first", "strongest"]),
    )
    if unwanted:
        unwanted_dbuvm = level_dbuvm + generator.uniform(-50, -15, (PLACES, unwanted))
        network = replace(network, unwanted_dbuvm=unwanted_dbuvm)
    return {
        "network": network,
        "thresholds_dbuvm": generator.uniform(40, 65, 3),
        "protection_ratios_db": generator.uniform(5, 22, 3),
        "unwanted_ratios_db": generator.uniform(5, 22, (3, unwanted)),
        "overload_dbuvm": generator.choice([np.inf, np.inf, 60]),
        "shadowing": Shadowing(generator.choice([3, 5.5, 5.5, 8]), generator.choice([0, 0, 0.5])),
        "model_error_db": generator.choice([0, 4, 9, 9]),
        "seed": int(generator.integers(1000)),
    }


def main(networks: int, seed: int) -> None:
    generator, apart, spent_s = np.random.default_rng(seed), [], 0.0
    for _ in range(networks):
        case = random_case(generator)
        ours, start = chances(**case, trials=1000), time.process_time()
        plain = coverage(**case, trials=DRAWS)
        spent_s += time.process_time() - start
        apart.append(
            [
                ours.noise_limited - plain.noise_limited,
                ours.with_interference - plain.with_interference,
            ]
        )
    points = 100 * np.array(apart)
    worst, mean = abs(points).max(), abs(points.mean(axis=2)).max()
    print(f"{points.size:,} chances against {DRAWS:,} plain draws each, which took {spent_s:.0f} s")
    print(
        f"Their own error is up to {50 / DRAWS**0.5:.2f} points; sd of the two: {points.std():.2f}"
    )
    report("The worst place", f"{worst:.2f} points", "0.5", worst <= 0.5)
    report("The worst mean over a network's places", f"{mean:.2f} points", "0.5", mean <= 0.5)


def between_seeds(networks: int, seed: int) -> None:
    """Whether the stated error holds."""
    generator, spreads = np.random.default_rng(seed), []
    for _ in range(networks):
        case = random_case(generator)
        runs = [chances(**case | {"seed": n}, trials=1000).with_interference for n in range(SEEDS)]
        spreads.append(100 * np.std(runs, axis=0, ddof=1))
    usual, rare, worst = np.percentile(spreads, [50, 99, 100])
    figure = f"median {usual:.2f}, 99 % within {rare:.2f}, worst {worst:.2f} points"
    report(f"Spread between {SEEDS} seeds", figure, "0.15", worst <= 100 * standard_error(1000))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    main(given.networks, given.seed)
    between_seeds(given.networks // 3, given.seed)
