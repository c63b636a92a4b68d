"""Many pieces of one job, on this machine's threads or on a Dask cluster."""

import ctypes
import os
import platform
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from itertools import islice
from typing import Any, TypeVar

from drivetest import __version__
from drivetest.errors import InputError
from drivetest.extras import library
from pipelines.common.messages import Message, message

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h
_CONNECT_S = 10
_FIRST_WORKER_S = 60


def spread(
    work: Callable[[_Item], _Result], items: Sequence[_Item], scheduler: str | None, threads: int
) -> Generator[tuple[_Item, _Result], None, None]:
    """Each item with its result, as they finish. Few are under way, so memory stays flat."""
    if not items:
        return
    workers = _threads(threads)
    if scheduler:
        workers = _cluster(scheduler)
    with workers as (pool, at_once):
        waiting = iter(items)
        running: dict[Future[_Result], _Item] = {}
        try:
            while True:
                for item in islice(waiting, max(0, at_once() - len(running))):
                    running[pool.submit(_checked, __version__, work, item)] = item
                if not running:
                    return
                for done in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(done), done.result()
        finally:
            for future in running:
                future.cancel()


def in_order(
    work: Callable[[_Item], _Result], items: Sequence[_Item], scheduler: str | None, threads: int
) -> Generator[_Result, None, None]:
    """The results in the items' order. `work` may be large: a cluster is sent it only once."""
    submit: Callable[[_Item], Any]
    with ExitStack() as stack:
        if scheduler:
            client = stack.enter_context(_client(scheduler))
            # As a task, so that the cluster can make it again if a worker is lost.
            shared = client.submit(partial(_same, work), pure=False)
            submit = partial(client.submit, _checked, __version__, shared, pure=False)
            threads = sum(client.nthreads().values())
        else:
            pool = ThreadPoolExecutor(threads)
            stack.callback(pool.shutdown, cancel_futures=True)
            submit = lambda item: pool.submit(work, item)  # noqa: E731
        waiting = iter(items)
        running = deque(map(submit, islice(waiting, 2 * max(threads, 1))))
        while running:
            result = running.popleft().result()
            running.extend(map(submit, islice(waiting, 1)))
            yield result


def _same(value: _Item) -> _Item:
    return value


def _checked(version: str, work: Callable[[_Item], _Result], item: _Item) -> _Result:
    if version != __version__:
        raise InputError(message("cluster.other_version", theirs=__version__, ours=version))
    _reuse_freed_memory()
    return work(item)


@cache
def _reuse_freed_memory() -> None:
    """Dask has glibc hand each freed array back to the system, which then clears it anew."""
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 2**25)
        libc.mallopt(_M_TRIM_THRESHOLD, 2**27)


@contextmanager
def _threads(count: int) -> Iterator[tuple[Executor, Callable[[], int]]]:
    with ThreadPoolExecutor(count) as pool:
        yield pool, lambda: count


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    with _client(address, message("cluster.work_kept")) as client:
        yield client.get_executor(pure=False), lambda: 2 * sum(client.nthreads().values()) + 1


@contextmanager
def _client(address: str, comfort: Message | None = None) -> Iterator[Any]:
    distributed = library("cluster", "distributed", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(message("cluster.no_scheduler", address=address, error=error)) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise InputError(message("cluster.no_worker", address=address)) from None
        try:
            yield client
        except (distributed.KilledWorker, distributed.CancelledError, ConnectionError) as error:
            raise InputError(
                message("cluster.failed", address=address, error=error, comfort=comfort)
            ) from None
