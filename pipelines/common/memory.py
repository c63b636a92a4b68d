"""Handing freed memory back between the stages of a run."""

import ctypes
import sys

_M_ARENA_MAX = -8  # of glibc's mallopt


def release_unused() -> None:
    """Each library and thread keeps what it has freed, where no other can use it."""
    import pyarrow as pa  # it starts threads, and `share_one_heap` must come before those

    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def share_one_heap() -> None:
    """Let every thread reuse what another has freed. It holds for the rest of the process."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)
