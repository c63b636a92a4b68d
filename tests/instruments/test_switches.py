import pytest

from drivetest.errors import InputError
from instruments.errors import InstrumentError, SettingError
from instruments.switches import KINDS, Switch

NOWHERE = "TCPIP::127.0.0.1::5025::SOCKET"  # never opened
PLANTED_DBM = {"H": -45.0, "V": -55.0}


@pytest.fixture
def rig(make_van, stack, clock):
    def make(kind, mechanical=False, **options):
        van = make_van(lambda *place: PLANTED_DBM[place[2]], switch=kind, mechanical=mechanical)
        options = {"mechanical": mechanical, "clock": clock, "timeout_s": 20} | options
        switch = Switch(van.switch.server.address, kind, van.switch.paths, **options)
        return van, stack.enter_context(switch)

    return make


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("mechanical", [False, True])
def test_each_plane_reaches_the_analyser(rig, connect, kind, mechanical):
    van, switch = rig(kind, mechanical)
    analyser = connect(van)
    for plane in "HVVH":
        switch.select(plane)
        assert analyser.spectrum().level_dbm == pytest.approx(PLANTED_DBM[plane], abs=0.3)
    assert van.switch.operations == 3
    assert van.switch.rejected == []
    assert "SIMULATED" in switch.identity
    assert bool(switch.warnings) == mechanical


def test_the_bench_punishes_too_little_settling(rig, connect):
    van, switch = rig("osp", mechanical=True, settle_s=0.001)
    analyser = connect(van)
    switch.select("V")
    assert analyser.sample().near_noise


def test_the_warning_gives_the_wear():
    # 5 million cycles at 22 a second.
    assert "63 hours" in Switch(NOWHERE, "keysight", {"H": "101", "V": "102"}).warnings[0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_stuck_relay(rig, kind):
    van, switch = rig(kind)
    van.switch.stuck = True
    with pytest.raises(SettingError, match="select V and reads back H"):
        switch.select("V")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fault", [lambda s: s.pull_cable(0), lambda s: s.reply_garbage()])
def test_faults(rig, kind, fault):
    van, switch = rig(kind)
    fault(van.switch.server)
    with pytest.raises(InstrumentError, match="the switch at"):
        switch.select("V")
    switch.connect()
    switch.select("V")
    assert van.switch.antenna() == "V"


def test_the_analysers_address_is_no_switch(make_van):
    address = make_van().analyser.server.address
    with pytest.raises(SettingError, match="not a switch"):
        Switch(address, "keysight", {"H": "101", "V": "102"}, timeout_s=20).connect()


@pytest.mark.parametrize(
    ("kind", "paths"),
    [
        ("keysight", {"H": "101);*RST", "V": "102"}),
        ("keysight", {"H": "101\n", "V": "102"}),
        ("mini-circuits", {"H": "A1", "V": "A1"}),
        ("osp", {"H": "F01M01(0001)"}),
        ("minicircuit", {"H": "A1", "V": "A2"}),
    ],
)
def test_bad_settings(kind, paths):
    with pytest.raises(InputError):
        Switch(NOWHERE, kind, paths)
