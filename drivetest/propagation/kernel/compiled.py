"""How the kernels are compiled and cached."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from drivetest.extras import lacking

try:
    from llvmlite.ir import FunctionType
    from numba import float64, njit
    from numba.extending import intrinsic
except ImportError:
    raise lacking("terrain", "this propagation model") from None

_F = TypeVar("_F", bound=Callable[..., Any])
# Nothing here allocates, and reference counts would cost more than some of the loops.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True}
# A call would copy every array's description.
_INNER: dict[str, Any] = _OPTIONS | {"forceinline": True}


def compiled(function: _F) -> _F:
    """With strict floating-point arithmetic."""
    return cast(_F, njit(fastmath=False, **_INNER)(function))


def vectorised(function: _F) -> _F:
    """For loops over finite points: sums and maxima may be taken several points at a time."""
    return cast(_F, njit(fastmath={"nnan", "ninf", "nsz", "reassoc"}, **_INNER)(function))


def _greater(_context: Any, a: Any, b: Any) -> Any:
    def emit(_target: Any, builder: Any, _signature: Any, values: Any) -> Any:
        maximum = builder.module.declare_intrinsic(
            "llvm.maxnum", [values[0].type], FunctionType(values[0].type, [values[0].type] * 2)
        )
        return builder.call(maximum, values, fastmath=("nnan", "nsz"))

    return float64(float64, float64), emit


# The greater of two finite numbers. LLVM vectorises a loop over this, but not one over `max`.
greater = cast(Callable[[float, float], float], intrinsic(_greater))


def entry(function: _F) -> _F:
    """Called from Python: kept on disk, and free of the interpreter's lock.

    Threads come from the caller, since numba's own pool cannot be entered by two at once.
    """
    options: dict[str, Any] = _OPTIONS | {"nogil": True, "no_cpython_wrapper": False}
    try:
        return cast(_F, njit(cache=True, **options)(function))
    except RuntimeError:  # no folder can be written, so compile in each process
        return cast(_F, njit(**options)(function))


def source_stamp() -> int:
    """For an entry to close over: numba would not notice a change in another file."""
    here = Path(__file__).parent
    files = [*sorted(here.glob("*.py")), here.parent / "profiles.py"]
    return zlib.crc32(b"".join(file.read_bytes() for file in files))
