"""What the benchmarks share."""

import time
from collections.abc import Callable


def best_s(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """Each job's shortest time. They take turns, so that a busy machine slows all alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def report(what: str, figure: str, target: str, met: bool) -> None:
    print(f"{what}: {figure} (target {target}: {'met' if met else 'MISSED'})")
