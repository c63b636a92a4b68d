import contextlib
import math

import numpy as np
import pytest

from drivetest.geodesy import Plane
from instruments.analysers import Analyser, Setup
from instruments.bench.air import Scene
from instruments.bench.route import Route
from instruments.bench.van import Van
from instruments.clock import SimulatedClock


@pytest.fixture
def stack():
    with contextlib.ExitStack() as opened:
        yield opened


@pytest.fixture
def clock():
    return SimulatedClock(1000.0)


@pytest.fixture
def make_van(stack, clock):
    """A van that drives due east from 50° N 8° E, by default in a steady field without echoes."""

    def make(level=-50.0, *, rice_k_db=math.inf, speed_m_s=13.0, shadow_db=0.0, **options):
        route = Route(np.array([0, 1e4]), np.array([0, 1e4 * speed_m_s]), np.zeros(2))
        scene = Scene(
            level if callable(level) else lambda *_: level,
            route,
            Plane(50, 8),
            rice_k_db=rice_k_db,
            shadow_sigma_db=shadow_db,
        )
        return stack.enter_context(Van(scene, **{"clock": clock} | options))

    return make


@pytest.fixture
def connect(stack, clock):
    """The real driver on a van's analyser. The long timeout is for a loaded machine."""

    def make(van, *, families=None, clock=clock, **setup):
        analyser = Analyser(
            van.analyser.server.address,
            Setup(**{"frequency_mhz": 498, "bandwidth_mhz": 8} | setup),
            families=families,
            timeout_s=20,
            clock=clock,
        )
        return stack.enter_context(analyser)

    return make
