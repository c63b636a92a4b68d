"""The mode of any system, from the keys of a campaign's [service]."""

from dataclasses import replace
from fractions import Fraction

from drivetest.criteria.figures import Figure, table
from drivetest.criteria.modes import (
    SYSTEMS,
    Mode,
    Symbol,
    choose,
    choose_variant,
    dvbt_mode,
    ofdm_mode,
    untimed_mode,
    width_row,
)
from drivetest.criteria.moving import moving_cn_db
from drivetest.errors import InputError

_FILES = {
    "DVB-T": "dvbt",
    "DVB-T2": "dvbt2",
    "DVB-H": "dvbt",
    "ISDB-T": "isdbt",
    "DTMB": "dtmb",
    "ATSC": "atsc",
}


def service_mode(
    system: str,
    modulation: str | None = None,
    code_rate: str | float | None = None,
    bandwidth_mhz: float | None = None,
    fft: str | None = None,
    guard_interval: str | None = None,
    *,
    mpe_fec_rate: str | None = None,
    extended_carriers: bool = False,
) -> Mode:
    """A mode of one of SYSTEMS. Its `cn_db` has only the channels that a source gives.

    ATSC needs no more than its name, and DTMB no bandwidth. `mpe_fec_rate` belongs to DVB-H and
    `extended_carriers` to DVB-T2.
    """
    system = choose("system", system, SYSTEMS)
    for key, given, applies in (
        ("mpe_fec_rate", mpe_fec_rate, system == "DVB-H"),
        ("extended_carriers", extended_carriers, system == "DVB-T2"),
        ("fft", fft, system not in ("ATSC", "DTMB")),
        ("guard_interval", guard_interval, system != "ATSC"),
    ):
        if given and not applies:
            raise InputError(f"{system} takes no {key}. Remove it.")
    if system == "ATSC":
        modulation, code_rate = modulation or "8-VSB", code_rate or "2/3"
    widths = list(table(_FILES[system])["bandwidth"])
    if bandwidth_mhz is None and len(widths) == 1:
        bandwidth_mhz = float(widths[0])
    pairs = [variant.split() for variant in variants(system)]
    if modulation is None:
        raise _missing(system, "modulation", [pair[0] for pair in pairs])
    if code_rate is None:
        raise _missing(system, "code_rate", [pair[1] for pair in pairs])
    if bandwidth_mhz is None:
        raise _missing(system, "bandwidth_mhz", widths)

    if system == "DVB-T":
        return dvbt_mode(modulation, str(code_rate), bandwidth_mhz, fft, guard_interval)
    variant = choose_variant(modulation, str(code_rate), variants(system))
    if system == "DVB-T2":
        mode = _dvbt2(variant, bandwidth_mhz, fft, guard_interval)
        if extended_carriers:
            return _extended(mode)
        return mode
    if system == "ATSC":
        return _without_fft(system, variant, _fixed_cn_db(system, variant), bandwidth_mhz)
    if system == "DVB-H":
        mode = _dvbh(variant, mpe_fec_rate, bandwidth_mhz, fft, guard_interval)
    elif system == "DTMB":
        mode = _dtmb(variant, bandwidth_mhz, guard_interval)
    else:
        cn_db = _fixed_cn_db(system, variant)
        mode = ofdm_mode(system, variant, cn_db, table("isdbt"), bandwidth_mhz, fft, guard_interval)
    return replace(mode, cn_db={**mode.cn_db, **moving_cn_db(mode)})


def variants(system: str) -> list[str]:
    """Every pair of modulation and code rate that a system has, written as "16-QAM 2/3"."""
    data = table(_FILES[system])
    if system == "ISDB-T":
        return [f"{name} {rate}" for name in data["modulations"] for rate in data["code_rates"]]
    section, key = {
        "DVB-T2": ("cn", "db"),
        "DTMB": ("gaussian", "cn_db"),
        "ATSC": ("fixed", "cn_db"),
    }.get(system, ("cn", "correction_db"))
    return list(data[section][key])


def mode_choices(system: str) -> dict[str, list[str]]:
    """The values that a system offers for each key of its mode. Not all of them go together."""
    data, pairs = table(_FILES[system]), [variant.split() for variant in variants(system)]
    choices = {
        "modulation": [pair[0] for pair in pairs],
        "code_rate": [pair[1] for pair in pairs],
        "bandwidth_mhz": data["bandwidth"],
        "fft": data.get("ofdm", {}).get("fft", ()),
        "guard_interval": data.get("ofdm", {}).get("guard_intervals", ()),
    }
    if system == "DVB-H":
        choices |= {"fft": data["dvbh"]["fft"], "mpe_fec_rate": data["dvbh"]["mpe_fec_rates"]}
    if system == "DTMB":
        choices["guard_interval"] = data["frame"]["header"]
    return {key: list(dict.fromkeys(values)) for key, values in choices.items()}


def _missing(system: str, key: str, valid: list[str]) -> InputError:
    return InputError(f"{system} needs {key}. Choose from: {', '.join(dict.fromkeys(valid))}.")


def _fixed_cn_db(system: str, variant: str) -> dict[str, Figure]:
    data = table(_FILES[system])["fixed"]
    if variant not in data["cn_db"]:
        return {}
    return {"rice": Figure(data["cn_db"][variant], data["source"])}


def _without_fft(system: str, variant: str, cn_db: dict[str, Figure], bandwidth_mhz: float) -> Mode:
    width = width_row(table(_FILES[system]), bandwidth_mhz)
    return untimed_mode(system, variant, cn_db, width, bandwidth_mhz)


def _dvbt2(variant: str, bandwidth_mhz: float, fft: str | None, guard: str | None) -> Mode:
    data = table("dvbt2")
    cn = data["cn"]
    values = zip(cn["channels"], cn["db"][variant], strict=True)
    cn_db = {channel: Figure(value_db, cn["source"]) for channel, value_db in values}
    return ofdm_mode("DVB-T2", variant, cn_db, data, bandwidth_mhz, fft, guard)


def _extended(mode: Mode) -> Mode:
    """The DVB-T2 mode widened to the span of its extended carriers."""
    data = table("dvbt2")
    carriers = data["ofdm"]["extended_carriers"]
    if mode.fft not in carriers:
        raise InputError(
            f"extended_carriers needs an fft of {', '.join(carriers)}. Set one, or remove it."
        )
    period_us = Fraction(*width_row(data, mode.bandwidth_mhz)["period_us"])
    span_mhz = (carriers[mode.fft] - 1) / (data["ofdm"]["fft"][mode.fft] * period_us)
    return replace(mode, occupied_mhz=round(float(span_mhz), 2))


def _dvbh(
    variant: str, mpe_fec_rate: str | None, bandwidth_mhz: float, fft: str | None, guard: str | None
) -> Mode:
    data = table("dvbt")
    rates = data["dvbh"]["mpe_fec_rates"]
    if mpe_fec_rate is None:
        raise _missing("DVB-H", "mpe_fec_rate", rates)
    variant += f" MPE-FEC {choose('mpe_fec_rate', mpe_fec_rate, rates)}"
    with_4k = {**data, "ofdm": {**data["ofdm"], "fft": data["dvbh"]["fft"]}}
    return ofdm_mode("DVB-H", variant, {}, with_4k, bandwidth_mhz, fft, guard)


def _dtmb(variant: str, bandwidth_mhz: float, guard: str | None) -> Mode:
    data = table("dtmb")
    co_channel = next(t for t in table("protection/dtmb")["table"] if t["number"] == "88")
    _, _, rice_db, rayleigh_db = next(row for row in co_channel["rows"] if row[0] == variant)
    cn_db = {
        "gaussian": Figure(data["gaussian"]["cn_db"][variant], data["gaussian"]["source"]),
        "rice": Figure(rice_db, data["fading_source"]),
        "rayleigh": Figure(rayleigh_db, data["fading_source"]),
    }
    mode = _without_fft("DTMB", variant, cn_db, bandwidth_mhz)
    if guard is None:
        return mode
    frame, rate_mhz = data["frame"], mode.occupied_mhz
    guard = choose("guard_interval", guard, frame["header"])
    symbol = Symbol(frame["body"] / rate_mhz, frame["header"][guard] / rate_mhz)
    return replace(mode, symbol=symbol, guard_interval=guard)
