"""The coverage Monte Carlo against NumPy drawing as many normals and doing nothing with them."""

import numpy as np
from timing import best_s, report

from drivetest.criteria.modes import Symbol
from drivetest.montecarlo.coverage import Network, Shadowing, coverage

PLACES, TRIALS = 10_000, 1000


def compare(title: str, wanted: int, unwanted: int, spread_us: float, correlation: float) -> None:
    generator = np.random.default_rng(1)
    network = Network(
        generator.uniform(35, 70, (PLACES, wanted)),
        generator.uniform(10, 35, (PLACES, unwanted)) if unwanted else None,
        generator.uniform(0, spread_us, (PLACES, wanted)),
        Symbol(896, 224),
    )
    block = np.empty(100 * TRIALS)

    def ours() -> None:
        thresholds, ratios = [47.3, 58.2, 50.3], [16.4, 16.4, 19.4]
        shadowing = Shadowing(5.5, correlation)
        coverage(network, thresholds, ratios, shadowing=shadowing, trials=TRIALS, seed=1)

    def draw() -> None:
        for _ in range(PLACES * (wanted + unwanted) // 100):
            generator.standard_normal(out=block)

    ours_s, draw_s = best_s(ours, draw)
    report(title, f"{ours_s / draw_s:.2f} times, {ours_s:.2f} s", "3", ours_s <= 3 * draw_s)


if __name__ == "__main__":
    compare("One transmitter", 1, 0, 0, 0)
    compare("Two in an SFN", 2, 0, 100, 0)
    compare("Six with self-interference, two unwanted, correlated", 6, 2, 500, 0.5)
