import datetime as dt
import os
import socket
import subprocess
import time
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivetest.errors import InputError
from instruments.bench.receiver import LATENCY_S, epoch, sentence
from instruments.errors import LinkError
from instruments.gps import Gps
from instruments.gps.tracker import Tracker
from instruments.nmea import parse_sentence

NEW_YEAR = dt.datetime(2027, 1, 1, tzinfo=dt.UTC)
MIDNIGHT_S = NEW_YEAR.timestamp()


def at(second, position=(50.0, 8.0)):
    return epoch(NEW_YEAR + dt.timedelta(seconds=second), position)


def feed(tracker, data, received_s):
    for line in data.split():
        tracker.add(parse_sentence(line), received_s)


def wait_for(condition, each_time=lambda: None):
    deadline_s = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline_s
        each_time()
        time.sleep(0.05)


@pytest.fixture
def drive(make_van, stack, clock):
    van = make_van(start_utc=NEW_YEAR - dt.timedelta(seconds=5))
    return van, stack.enter_context(Gps(van.gps.address, clock=clock))


def test_time_and_place_across_midnight(drive, clock):
    van, gps = drive
    assert gps.latest() is None and gps.utc_s(clock.monotonic()) is None
    clock.sleep(10.5)
    assert gps.latest() == pytest.approx((*van.scene.position(10), MIDNIGHT_S + 5), abs=1e-6)
    for drive_s in (2.25, 4.5, 7.75):
        true_s = drive_s - LATENCY_S
        place = (*van.scene.position(true_s), MIDNIGHT_S - 5 + true_s)
        assert gps.position_at(van.start_s + drive_s) == pytest.approx(place, abs=1e-6)
    assert gps.position_at(clock.monotonic()) is None
    stamps_s = [each.monotonic_s - van.start_s for each in gps.take_sentences()]
    assert stamps_s == pytest.approx([line // 2 + LATENCY_S for line in range(22)])
    assert gps.take_sentences() == []


@pytest.mark.parametrize(
    ("fault", "lines", "notices"),
    [
        (lambda gps: gps.tunnel(60), 120, 0),
        (lambda gps: gps.tunnel(60, silent=True), 0, 0),
        (lambda gps: gps.pull_cable(60), 0, 2),
    ],
    ids=["void", "silent", "cable"],
)
def test_a_gap_has_a_time_but_no_place(drive, clock, fault, lines, notices):
    van, gps = drive
    clock.sleep(3.5)
    gps.take_sentences()
    fault(van.gps)
    clock.sleep(60)
    assert gps.latest() is None
    assert len(gps.take_sentences()) == lines
    assert gps.utc_s(van.start_s + 60) == pytest.approx(MIDNIGHT_S + 55 - LATENCY_S, abs=1e-3)
    clock.sleep(1)
    assert gps.latest()[:2] == pytest.approx(van.scene.position(64), abs=1e-6)
    assert gps.position_at(van.start_s + 30) is None
    assert len(gps.take_notices()) == notices


def test_damaged_sentences_are_counted_and_still_handed_over(drive, clock):
    van, gps = drive
    van.gps.send_garbage()
    clock.sleep(0.5)
    assert (gps.damaged, len(gps.take_sentences()), gps.latest()) == (2, 2, None)


def test_a_date_1024_weeks_behind_is_told(make_van, clock):
    van = make_van(start_utc=NEW_YEAR - dt.timedelta(weeks=1024))
    with Gps(van.gps.address, clock=clock) as gps:
        clock.sleep(3)
        assert ["1024 weeks" in notice.text for notice in gps.take_notices()] == [True]


def test_a_cold_receivers_date_and_time_are_not_believed():
    tracker = Tracker()
    for second in range(5):
        guess = f"0000{second + 3:02d}.00"
        feed(tracker, sentence(f"GPRMC,{guess},V,,,,,,,060180,,,N"), second)
        feed(tracker, sentence(f"GPZDA,{guess},06,01,1980,00,00"), second)
    assert tracker.utc_s(5) is None and tracker.latest(4) is None
    for second in (5, 6):
        feed(tracker, at(second), second)
    assert tracker.utc_s(6) == tracker.latest(6).utc_s == MIDNIGHT_S + 6


def test_gga_takes_its_date_from_zda_and_carries_it_over_midnight():
    tracker = Tracker()
    feed(tracker, at(-2).split()[0], 0)
    assert tracker.latest(0) == (50, 8, None)
    feed(tracker, sentence("GPZDA,235958.00,31,12,2026,00,00"), 0)
    for second in (-1, 0, 1):
        feed(tracker, at(second).split()[0], second + 2)
    assert tracker.latest(3).utc_s == tracker.utc_s(3) == MIDNIGHT_S + 1


def test_a_backlog_a_repeat_and_a_stray_time_move_nothing():
    tracker = Tracker()
    feed(tracker, b"".join(at(second) for second in range(-20, -10)), 0)
    assert tracker.utc_s(0) is None
    for second in range(1, 6):
        feed(tracker, at(second), second)
        feed(tracker, at(second - 1 or 1), second + 0.5)
    assert tracker.latest(5.5).utc_s == MIDNIGHT_S + 5
    feed(tracker, at(3600), 6)
    assert tracker.utc_s(6) == MIDNIGHT_S + 6
    assert tracker.latest(6) is None


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.floats(0, 8), max_size=15), st.floats(0, 1e6), st.integers(-20, 5))
def test_delays_never_shift_the_time(delays_s, boot_s, first):
    tracker, received_s = Tracker(), 0
    for index, delay_s in enumerate([0, 0, *delays_s]):
        received_s = max(received_s, boot_s + index + delay_s)
        feed(tracker, at(first + index), received_s)
    assert tracker.utc_s(boot_s) == pytest.approx(MIDNIGHT_S + first, abs=1e-3)


def test_interpolates_across_the_date_line():
    tracker = Tracker()
    feed(tracker, at(0, (-17, 179.9999)), 0)
    feed(tracker, at(1, (-17, -179.9997)), 1)
    assert tracker.position_at(0.5).longitude == pytest.approx(-179.9999, abs=1e-7)


@pytest.fixture
def pty(stack):
    tty = pytest.importorskip("tty", reason="needs a POSIX pseudo-terminal")
    master, slave = os.openpty()
    tty.setraw(slave)
    for end in (master, slave):
        stack.callback(os.close, end)
    return master, os.ttyname(slave)


def test_a_serial_port(pty):
    master, name = pty
    with Gps(name, baud=4800) as gps:
        os.write(master, b"\xb5b\x01" + at(0)[:30])
        os.write(master, at(0)[30:])
        lines = []
        wait_for(lambda: len(lines) == 2, lambda: lines.extend(gps.take_sentences()))
    assert b"\r\n".join(line.raw for line in lines) == b"\xb5b\x01" + at(0).strip()
    assert gps.damaged == 0


def test_real_gpsd(pty, program, stack):
    master, name = pty
    Path(name).chmod(0o666)  # gpsd gives up root before it reads
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [program("gpsd"), "-N", "-n", "-b", "-S", str(port), name]
    daemon = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
    stack.callback(daemon.terminate)
    gps = Gps(f"gpsd://127.0.0.1:{port}")
    stack.callback(gps.close)

    def connects():
        try:
            gps.connect()
        except LinkError:
            return False
        return True

    wait_for(connects)
    start_s = time.perf_counter()

    def send():
        os.write(master, at(time.perf_counter() - start_s))

    wait_for(lambda: gps.utc_s(start_s) and (gps.latest() or ())[:2] == (50, 8), send)
    assert MIDNIGHT_S - 10 < gps.utc_s(start_s) <= MIDNIGHT_S + 1e-3  # a delay only makes it early
    assert {line.raw[:6] for line in gps.take_sentences()} == {b"$GPGGA", b"$GPRMC"}
    assert gps.damaged == 0


def test_a_missing_port(tmp_path):
    with pytest.raises(LinkError, match="cannot be opened"):
        Gps("COM250" if os.name == "nt" else str(tmp_path / "tty")).connect()


@pytest.mark.parametrize("address", ["", "tcp://host", "udp://host:1", "host:10110", "tcp://h:0"])
def test_bad_address(address):
    with pytest.raises(InputError, match="COM3"):
        Gps(address)
