"""What lets a run use a second core, while Python itself can use only one."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module

# NumPy needs Python's lock back after each call, and by default waits 5 ms for it.
_TURN_S = 0.0002
# None of these is imported by a stage, so no two threads import one package.
_FOR_REPORTS = ("matplotlib.figure", "matplotlib.backends.backend_svg", "jinja2", "typst")


@contextmanager
def side_by_side() -> Iterator[None]:
    """Within this block, threads take short turns, and the report's libraries load meanwhile."""
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(min(usual_s, _TURN_S))
    try:
        with ThreadPoolExecutor(1) as beside:
            beside.map(import_module, _FOR_REPORTS)  # a failure comes again where one is used
            yield
    finally:
        if usual_s > _TURN_S:
            sys.setswitchinterval(usual_s)
