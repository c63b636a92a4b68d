"""After each fault: an InstrumentError and no reading, then a right one after `connect`."""

import contextlib
import socket
import struct
import threading

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from drivetest.errors import InputError
from instruments.analysers import Analyser, Setup
from instruments.analysers.panel import same
from instruments.bench.model import models
from instruments.bench.server import Server
from instruments.errors import InstrumentError, LinkError, ReplyError, SettingError
from instruments.link import Link

FAMILIES = ["fsw", "anritsu", "siglent"]  # joined and binary, polled, and text


def assert_recovers(analyser):
    with pytest.raises(LinkError, match="not connected"):
        analyser.sample()
    analyser.connect()
    assert analyser.spectrum().level_dbm == pytest.approx(-50, abs=0.3)
    analyser.verify()


def block(values, order="<"):
    data = np.asarray(values, f"{order}f4").tobytes()
    return b"0;0;0;#4%04d%s\n" % (len(data), data)


@pytest.mark.parametrize("family", FAMILIES)
def test_late_reply(make_van, connect, clock, family):
    van = make_van(family=family)
    analyser = connect(van)
    van.analyser.server.reply_late()
    analyser.link.timeout_s, start_s = 0.3, clock.monotonic()
    with pytest.raises(LinkError, match=r"the analyser at TCPIP.*no answer within.*Check"):
        analyser.sample()
    assert clock.monotonic() - start_s == pytest.approx(0.3, abs=0.05)  # and at most one sweep
    analyser.link.timeout_s = 20
    assert_recovers(analyser)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("reboot", [False, True])
def test_pulled_cable_and_reboot(make_van, connect, clock, family, reboot):
    van = make_van(family=family)
    van.analyser.state["centre"] = 100e6
    before = dict(van.analyser.state)
    analyser = connect(van)
    (van.analyser.reboot if reboot else van.analyser.server.pull_cable)(30)
    for attempt in (analyser.sample, analyser.connect):
        with pytest.raises(LinkError, match="connection failed"):  # not a timeout: no spinning
            attempt()
    clock.sleep(30)
    assert_recovers(analyser)
    analyser.close()
    assert van.analyser.state == before


@pytest.mark.parametrize("family", FAMILIES)
def test_garbage(make_van, connect, family):
    van = make_van(family=family)
    analyser = connect(van)
    van.analyser.server.reply_garbage()
    with pytest.raises(ReplyError):
        analyser.sample()
    assert_recovers(analyser)


RIPPLE = -70 + np.arange(268) % 8 / 4


@pytest.mark.parametrize(
    "reply",
    [
        b"0;0;0;#0\n",
        block(RIPPLE[:-1]),
        block(RIPPLE, ">"),
        block(np.r_[RIPPLE[1:], 9.91e37]),
        block(np.r_[RIPPLE[1:], -999]),
        block(np.r_[RIPPLE[1:], np.nan]),
        block(RIPPLE)[2:],
        block(RIPPLE)[:-1] + b"more\n",
        b"9.91E37" + block(RIPPLE)[1:],
    ],
    ids=["none", "short", "swapped", "9.91e37", "-999", "nan", "field", "long", "status"],
)
def test_a_spoilt_trace_is_no_reading(make_van, connect, reply):
    van = make_van()
    analyser = connect(van)
    van.analyser.server.reply_garbage(reply)
    with pytest.raises(ReplyError):
        analyser.sample()


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_line_feeds_inside_a_block_are_data(make_van, connect, end):
    van = make_van()
    analyser = connect(van)
    values = RIPPLE.copy()
    values[::3] = struct.unpack("<f", b"\n\n\x8c\xc2")
    van.analyser.server.reply_garbage(block(values)[:-1] + end)
    assert analyser.sample().trace_dbm.tolist() == values.tolist()
    analyser.verify()


@settings(
    derandomize=True,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.binary(min_size=1, max_size=200).filter(bytes.strip), st.sampled_from(["fsv", "fsh"]))
def test_no_line_of_noise_becomes_a_reading(make_van, connect, noise, family):
    van = make_van(family=family)
    with van, connect(van) as analyser:
        van.analyser.server.reply_garbage(noise + b"\n")
        analyser.link.timeout_s = 1
        with pytest.raises(InstrumentError):
            analyser.sample()
        analyser.link.timeout_s = 20


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("change", [lambda a: a.store_offset(3), lambda a: a.preset()])
def test_a_key_pressed_during_the_drive_is_noticed(make_van, connect, family, change):
    van = make_van(family=family)
    analyser = connect(van)
    change(van.analyser)
    with pytest.raises(SettingError, match="has changed"):
        analyser.verify()
    assert_recovers(analyser)


def test_ctrl_c_during_a_sweep_still_lets_the_settings_go_back(make_van, connect, monkeypatch):
    def interrupted(session, job, timeout_s):
        session.resource.write_raw(b"*OPC?\n")  # its reply is left on the way
        raise KeyboardInterrupt

    van = make_van()
    before = dict(van.analyser.state)
    analyser = connect(van)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("instruments.link._Session.run", interrupted)
        analyser.sample()
    assert analyser.close() == []
    assert van.analyser.state == before


def test_spellings_of_a_setting():
    assert same("SAMP", "SAMPle") and same("OFF", "0") and same("30000", "+3.000E+04")
    assert not same("DBM", "DBMV")


def test_closing_without_the_analyser_says_what_was_left(make_van, connect):
    van = make_van()
    analyser = connect(van)
    van.analyser.server.pull_cable(60)
    assert "not put back" in analyser.close()[0]


def test_another_analyser_after_a_break_is_refused(make_van, connect):
    van = make_van()
    analyser = connect(van)
    van.analyser.model = models()["fsv"]
    with pytest.raises(SettingError, match=r"FSW.*is now.*FSV"):
        analyser.connect()


def test_firmware_without_the_optional_overload_query(make_van, clock):
    van = make_van(family="fieldfox")
    model = van.analyser.model
    knows = {role: entry for role, entry in model.knows.items() if role != "overload"}
    van.analyser.model = type(model)(**vars(model) | {"knows": knows})
    with Analyser(van.analyser.server.address, Setup(498, 8), clock=clock) as analyser:
        assert analyser.sample().overloaded is None


def test_nobody_listening():
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{taken.getsockname()[1]}::SOCKET"
        with pytest.raises(LinkError, match="Check its power"):
            Analyser(address, Setup(498, 8)).connect()


def test_a_peer_that_dribbles_without_end_is_left():
    def dribble(listener):
        with contextlib.suppress(OSError), listener.accept()[0] as peer:
            while not done.wait(0.01):
                peer.sendall(b"1")

    done = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=dribble, args=(listener,), daemon=True).start()
        link = Link("analyser", f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET")
        link.open()
        link.timeout_s = 0.2
        with pytest.raises(LinkError, match="no answer"):
            link.query("*IDN?")
        done.set()


def test_an_unknown_instrument(stack, clock):
    server = Server(lambda _: b"Acme,Scope 1,SIMULATED,1\n", clock)
    stack.callback(server.close)
    with pytest.raises(SettingError, match=r"Acme.*no known family.*R&S FSW"):
        Analyser(server.address, Setup(498, 8), timeout_s=20).connect()


@pytest.mark.parametrize(
    "address", ["", "127.0.0.1:5025", "TCPIP::?*::INSTR", "TCPIP::127.0.0.1::99999::SOCKET"]
)
def test_bad_address(address):
    with pytest.raises(InputError, match="Write it like"):
        Link("analyser", address)


def test_missing_vendor_visa(tmp_path):
    with pytest.raises(InputError, match="cannot be loaded"):
        Link("analyser", "TCPIP::127.0.0.1::5025::SOCKET", visa=str(tmp_path / "visa.so"))
