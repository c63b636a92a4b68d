"""Running a study's batches on threads or on a Dask cluster, always adding them up in order."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from drivetest.errors import InputError
from drivetest.montecarlo.tally import Tally
from pipelines.remarks import Progress

_BATCHES_IN_A_TASK = 8
_CONNECT_S = 10

Submit = Callable[[int], Any]  # from a task's first event to its future


@dataclass(frozen=True)
class Work:
    simulate: Callable[[Any, int, int, bool], Tally]
    model: Any  # a Scenario or a Sharing
    events: int  # at most
    vectors: bool

    @property
    def starts(self) -> range:
        return range(0, self.events, self.model.batch * _BATCHES_IN_A_TASK)


def _task(work: Work, first: int) -> Tally:
    tally, batch = Tally(), work.model.batch
    for start in range(first, min(first + work.starts.step, work.events), batch):
        tally.add(work.simulate(work.model, start, min(batch, work.events - start), work.vectors))
    return tally


@contextmanager
def _threads(work: Work, threads: int) -> Iterator[tuple[Submit, int]]:
    pool = ThreadPoolExecutor(threads)
    try:
        yield partial(pool.submit, _task, work), threads
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(work: Work, address: str) -> Iterator[tuple[Submit, int]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with: pip install "drivetest[cluster]"'
        ) from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        if not (threads := sum(client.nthreads().values())):
            raise InputError(
                f"--scheduler: {address} has no worker. Start one with `dask worker {address}`."
            )
        # Sent once, and as a task, so that the cluster can make it again if a worker is lost.
        shared = client.submit(partial(_same, work), pure=False)
        yield partial(client.submit, _task, shared, pure=False), threads


def _same(work: Work) -> Work:
    return work


def run(
    work: Work,
    *,
    enough: Callable[[Tally], bool],
    threads: int,
    scheduler: str | None,
    progress: Progress,
) -> Tally:
    """`enough` is asked after each task in turn, so where it stops depends on the seed alone."""
    total, starts = Tally(), iter(work.starts)
    with _cluster(work, scheduler) if scheduler else _threads(work, threads) as (submit, workers):
        # Few tasks are ever under way, which keeps memory flat.
        waiting = deque(submit(start) for _, start in zip(range(2 * workers), starts, strict=False))
        while waiting:
            total.add(waiting.popleft().result())
            progress("Drawing events", total.sums["events"] / work.events)
            if enough(total):
                break
            if (start := next(starts, None)) is not None:
                waiting.append(submit(start))
    return total
