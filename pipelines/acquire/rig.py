"""The van's instruments, connected together."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, Self, cast

from drivetest.errors import InputError
from instruments.analysers import Analyser, Setup
from instruments.analysers.family import Procedure
from instruments.clock import Clock
from instruments.gps import Gps
from instruments.rotators import Rotator
from instruments.switches import Switch
from pipelines.campaign.service import Service
from pipelines.campaign.van import Van

_FLAT_SHARE = 0.95  # of a channel whose system is not named


def planes_of(service: Service) -> list[str]:
    """The polarisations to measure; "" where the campaign names none."""
    return ["H", "V"] if service.polarisation == "mixed" else [service.polarisation or ""]


def tuning(service: Service) -> dict[str, float]:
    if service.width_mhz is None:
        raise InputError("measuring needs the channel's width. Set bandwidth_mhz under [service].")
    return {
        "frequency_mhz": service.centre_mhz,
        "bandwidth_mhz": service.width_mhz,
        "flat_mhz": service.mode.flat_mhz if service.mode else _FLAT_SHARE * service.width_mhz,
    }


def rotator_of(van: Van, clock: Clock) -> Rotator | None:
    if van.rotator is None:
        return None
    link: dict[str, Any] = {"baud": van.rotator_baud, "timeout_s": van.timeout_s, "clock": clock}
    return Rotator(van.rotator, limits_deg=van.rotator_limits_deg, **link)


class Rig:
    """Making one opens nothing. As a context it connects, and puts the analyser back at the end."""

    def __init__(self, service: Service, van: Van, clock: Clock, *, fixed: bool = False) -> None:
        if van.analyser is None or van.gps is None:
            raise InputError(
                "measuring needs the addresses of the analyser and the GPS receiver. Set analyser "
                "and gps under [van], or try it out with --simulate."
            )
        self.clock, self.planes, tuned = clock, planes_of(service), tuning(service)
        link: dict[str, Any] = {"visa": van.visa, "timeout_s": van.timeout_s, "clock": clock}
        setup = Setup(
            tuned["frequency_mhz"],
            tuned["bandwidth_mhz"],
            procedure=cast(Procedure | None, van.procedure),
            fixed_point=fixed,
            attenuation_db=van.attenuation_db,
            preamplifier=van.preamplifier,
        )
        self._analyser_for = partial(Analyser, van.analyser, families=van.families, **link)
        self.analyser = self._analyser_for(setup=setup)
        self.rotator = rotator_of(van, clock) if fixed else None
        self.gps = Gps(van.gps, baud=van.gps_baud, clock=clock)
        self.switch = None
        if van.switch and van.switch_kind and van.switch_paths:
            if not service.polarisation:
                raise InputError("the van has a switch, so set polarisation under [service].")
            self.switch = Switch(
                van.switch,
                van.switch_kind,
                van.switch_paths,
                mechanical=van.switch_mechanical,
                settle_s=van.switch_settle_s,
                **link,
            )
        elif len(self.planes) == 2 and not fixed:
            raise InputError(
                "a drive with mixed polarisation needs a switch between the two antennas. Set "
                "switch, switch_kind and switch_paths under [van]."
            )
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self.gps)
            if self.switch:
                stack.enter_context(self.switch).select(self.planes[0])
            if self.rotator:
                stack.enter_context(self.rotator)
            stack.callback(lambda: self.analyser.close())  # whichever it is by then
            self.analyser.connect()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def select(self, plane: str) -> None:
        if self.switch:
            self.switch.select(plane)

    def retune(self, frequency_mhz: float, bandwidth_mhz: float | None) -> None:
        """To another channel, whose noise floor and attenuation are found afresh."""
        old = self.analyser.setup
        new = replace(
            old, frequency_mhz=frequency_mhz, bandwidth_mhz=bandwidth_mhz or old.bandwidth_mhz
        )
        if new != old:
            self.analyser.close()
            self.analyser = self._analyser_for(setup=new)
            self.analyser.connect()

    def reconnect(self) -> None:
        """Whatever has lost its link; a fault always closes the link."""
        if self.switch and not self.switch.link.is_open:
            self.switch.connect()
        if not self.analyser.link.is_open:
            self.analyser.connect()

    def wait_for_time(self, most_s: float) -> bool:
        """Until GPS has told the time and has a fix."""
        end_s = self.clock.monotonic() + most_s
        while self.gps.utc_s(end_s) is None or self.gps.latest() is None:
            if self.clock.monotonic() >= end_s:
                return False
            self.clock.sleep(0.1)
        return True

    @property
    def warnings(self) -> list[str]:
        worn = self.switch.warnings if self.switch and len(self.planes) == 2 else []
        return [text[0].upper() + text[1:] for text in (*self.analyser.warnings, *worn)]

    def instruments(self) -> list[dict[str, str]]:
        analyser = self.analyser
        driver = f"{analyser.procedure} procedure. {analyser.family.provenance}"
        found = [{"role": "analyser", "identity": analyser.identity, "driver": driver}]
        if self.switch:
            driver = f"{self.switch.kind}. Never run on hardware."
            found.append({"role": "switch", "identity": self.switch.identity, "driver": driver})
        if self.rotator:
            driver = "never run on hardware."
            found.append({"role": "rotator", "identity": self.rotator.identity, "driver": driver})
        return found
