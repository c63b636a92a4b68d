"""Headers and units, without the ways in which their spelling varies."""

import re
import unicodedata

MHZ_PER = {"hz": 1e-6, "khz": 1e-3, "mhz": 1.0, "ghz": 1e3}
_UNIT = re.compile(
    r"(?<![a-z/])(db[ (]*(?:[um]?v(?:[ /_]*m)?|k?w|m|i|d|1?/m)?|[um]?v[/_]?m|[kmg]?hz|[km]?w|"
    r"watts?|k?m|ft|feet|[umn]s|utc|gmt)[\])\s]*$"
)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKD", text).casefold().replace("μ", "u")


def plain(header: str) -> str:
    """A header without case, accents, punctuation or spaces: "Level [dBµV]" is "leveldbuv"."""
    return re.sub(r"[\W_]", "", _folded(header))


def unit_of(header: str) -> str:
    """The unit that ends a header, as `plain` spells it. dB/m is "db/m", to keep it from dBm."""
    match = _UNIT.search(_folded(header[-40:]))
    if match is None:
        return ""
    unit = "db/m" if re.fullmatch(r"db[ (]*1?/m", match[1]) else plain(match[1])
    return {"watt": "w", "watts": "w", "feet": "ft"}.get(unit, unit)
