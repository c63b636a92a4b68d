"""A broadcast signal's mode: the C/N that it needs, its width and its symbol timing."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from drivetest.criteria.figures import Figure, table
from drivetest.errors import InputError, choices_hint


@dataclass(frozen=True)
class Symbol:
    """OFDM symbol timing."""

    useful_us: float
    guard_us: float


@dataclass(frozen=True)
class Mode:
    name: str
    bandwidth_mhz: float
    occupied_mhz: float
    flat_mhz: float
    cn_db: Mapping[str, Figure]  # by channel: gaussian, rice, rayleigh, mobile
    symbol: Symbol | None


def choose(what: str, given: str, valid: Iterable[str]) -> str:
    """The valid name that `given` spells, whatever its case, spaces and hyphens."""

    def plain(name: str) -> str:
        return name.casefold().replace("-", "").replace(" ", "")

    names = list(dict.fromkeys(valid))
    for name in names:
        if plain(name) == plain(given):
            return name
    raise InputError(f"{what} {given!r} is not known. {choices_hint(given, names)}")


def dvbt_mode(
    modulation: str,
    code_rate: str,
    bandwidth_mhz: float,
    fft: str | None = None,
    guard_interval: str | None = None,
) -> Mode:
    """One of the 15 non-hierarchical DVB-T modes (BT.1368 Table 50)."""
    data = table("dvbt")
    cn = data["cn"]
    pairs = [key.split() for key in cn["correction_db"]]
    modulation = choose("modulation", modulation, (pair[0] for pair in pairs))
    code_rate = choose("code_rate", code_rate, (pair[1] for pair in pairs))
    width = data["bandwidth"][choose("bandwidth_mhz", f"{bandwidth_mhz:g}", data["bandwidth"])]
    if fft is not None:
        fft = choose("fft", fft, data["ofdm"]["fft"])
    if guard_interval is not None:
        guard_interval = choose("guard_interval", guard_interval, data["ofdm"]["guard_intervals"])
    symbol = None
    if fft and guard_interval:
        useful_us = data["ofdm"]["fft"][fft] * Fraction(*width["period_us"])
        symbol = Symbol(float(useful_us), float(useful_us * Fraction(guard_interval)))
    corrections_db = cn["correction_db"][f"{modulation} {code_rate}"]
    return Mode(
        name=f"DVB-T {modulation} {code_rate}",
        bandwidth_mhz=bandwidth_mhz,
        occupied_mhz=width["occupied_mhz"],
        flat_mhz=width["flat_mhz"],
        cn_db={
            channel: Figure(round(cn["reference_db"] + correction_db, 1), cn["source"])
            for channel, correction_db in zip(cn["channels"], corrections_db, strict=True)
        },
        symbol=symbol,
    )
