"""Handing freed memory back between the stages of a run."""

import ctypes
import sys

import pyarrow as pa


def release_unused() -> None:
    """Each library and thread keeps what it has freed, where no other can use it."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
