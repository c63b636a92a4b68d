import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j0

from drivetest.errors import InputError
from drivetest.sm1875 import sigma_sp_db, timing
from drivetest.sm1875.power import GAUSSIAN_NOISE_RATIO, channel_power_dbm
from instruments.bench.channel import FadingField
from instruments.clock import SYSTEM_CLOCK, SimulatedClock
from instruments.gps import Gps
from instruments.switches import Switch


def test_spare_time_with_mixed_polarisation_is_the_standards():
    assert timing.spare_s(timing.DRIVE["rms"], 2) == pytest.approx(0.100)
    assert timing.spare_s(timing.DRIVE["sample"], 2) == pytest.approx(0.100)
    assert timing.spare_s(timing.DRIVE["fft"], 2) == pytest.approx(0.460)
    assert 1 / timing.sample_interval_s(2) == pytest.approx(40)


@settings(derandomize=True, deadline=None)
@given(st.floats(-170, -50), st.floats(8, 16), st.integers(101, 2001))
def test_channel_power_of_a_flat_density_ignores_the_neighbours(dbm_hz, span_mhz, points):
    outside = np.abs(np.linspace(-span_mhz / 2, span_mhz / 2, points)) > 4.001
    trace = dbm_hz + 10 * math.log10(32e3) + 40 * outside
    level = channel_power_dbm(trace, span_mhz=span_mhz, channel_mhz=8, noise_bandwidth_khz=32)
    assert level == pytest.approx(dbm_hz + 10 * math.log10(8e6))


def test_channel_power_needs_the_whole_channel():
    with pytest.raises(InputError, match="does not hold"):
        channel_power_dbm(np.zeros(101), span_mhz=7, channel_mhz=8, noise_bandwidth_khz=32)


def test_gaussian_noise_bandwidth():
    offset = np.linspace(-5, 5, 2001)
    assert np.trapezoid(0.5 ** ((2 * offset) ** 2), offset) == pytest.approx(GAUSSIAN_NOISE_RATIO)


def test_fading_has_power_one_and_clarkes_correlation():
    generator = np.random.default_rng(1)
    fields = [FadingField(generator, 498) for _ in range(400)]
    turns = np.array([0, 0.1, 0.383, 0.6])
    taps = np.array([f.taps(turns * f.wavelength_m, 0 * turns, -math.inf) for f in fields])
    correlation = (taps * taps[:, :1].conj()).sum(axis=-1).mean(axis=0).real
    assert correlation == pytest.approx(j0(2 * np.pi * turns), abs=0.07)


def test_fading_stops_with_the_van(make_van, connect):
    van = make_van(rice_k_db=-math.inf, speed_m_s=0)
    connect(van).sample()
    assert np.ptp([truth.channel_dbm for truth in van.analyser.truths]) < 1e-9


def test_rice_k_may_vary_along_the_route(make_van, connect, clock):
    analyser = connect(make_van(rice_k_db=lambda _, east: math.inf if east < 8.01 else -math.inf))
    near = analyser.spectrum().trace_dbm
    clock.sleep(100)
    far = analyser.spectrum().trace_dbm
    near_db, far_db = sigma_sp_db([near, far], span_mhz=8, flat_mhz=7.6)
    assert near_db <= 1 and far_db >= 3


def test_a_mixed_drive_keeps_the_timing_and_repeats_exactly(make_van, connect):
    def drive():
        clock, log = SimulatedClock(), []
        van = make_van(clock=clock, switch="osp", rice_k_db=3, shadow_db=5.5, seed=4)
        analyser = connect(van, clock=clock)
        address, paths = van.switch.server.address, van.switch.paths
        switch = Switch(address, "osp", paths, mechanical=False, timeout_s=20, clock=clock)
        with switch, Gps(van.gps.address, clock=clock) as gps:
            for second in range(2, 8):
                for index, plane in enumerate("HV" * 10):
                    clock.sleep(second + index * timing.sample_interval_s(2) - clock.monotonic())
                    switch.select(plane)
                    sample = analyser.sample()
                    log.append((sample.start_s, sample.level_dbm, gps.latest()))
                assert sample.end_s < second + 0.5
                for plane in "VH":
                    switch.select(plane)
                    log.append(analyser.spectrum().trace_dbm.tolist())
                analyser.verify()
                analyser.follow_level()
                assert clock.monotonic() < second + 1
            return log, gps.take_sentences()

    assert drive() == drive()


def test_on_the_system_clock(make_van, connect):
    van = make_van(clock=SYSTEM_CLOCK)
    with Gps(van.gps.address) as gps:
        analyser = connect(van, clock=SYSTEM_CLOCK)
        for _ in range(100):
            spectrum = analyser.spectrum()
            if position := gps.latest():
                break
    assert spectrum.level_dbm == pytest.approx(-50, abs=0.3)
    assert position.latitude == pytest.approx(50, abs=1e-3)


def test_an_unknown_family(make_van):
    with pytest.raises(InputError, match="Did you mean 'fieldfox'"):
        make_van(family="field fox")
