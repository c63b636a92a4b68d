"""Numbers and names as people read them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pipelines.common.language import grouped

UNKNOWN = "–"
_TITLES = {"fixed": "Fixed (roof antenna)"}


def number(value: float | None, unit: str = "", decimals: int = 1) -> str:
    """A rounded number with its unit, as in "1,234.5 m". None gives a dash."""
    if value is None:
        return UNKNOWN
    figure = grouped(f"{round(value, decimals) + 0.0:,.{decimals}f}")
    return f"{figure} {unit}".strip()


def whole(count: float) -> str:
    """A count, as in "1,234"."""
    return grouped(f"{count:,}")


def percent(value: float | None) -> str:
    """A share to a tenth of a per cent. Rounding never makes all or nothing out of nearly that."""
    if value is not None and 99.95 <= value < 100:
        return "> 99.9 %"
    if value is not None and 0 < value < 0.05:
        return "< 0.1 %"
    return number(value, "%")


def interval(ends_pct: Sequence[float] | None) -> str:
    """A share's interval, as in "91.2 to 95.0 %"."""
    if not ends_pct:
        return UNKNOWN
    return f"{ends_pct[0]:.1f} to {ends_pct[1]:.1f} %"


def signed(value: float | None, unit: str = "") -> str:
    """A change with its sign, as in "+3.0 dB"."""
    if value is None:
        return UNKNOWN
    return f"{round(value, 1) + 0.0:+.1f} {unit}".strip()


def signed_interval(ends: Sequence[float] | None, unit: str) -> str:
    """A change's interval, as in "-1.0 to +3.0 dB"."""
    if not ends:
        return UNKNOWN
    return f"{signed(ends[0])} to {signed(ends[1], unit)}"


def typeset(text: str) -> str:
    """A true minus sign, and no line break between a number and its unit."""
    return re.sub(r" (?=%|dB)", "\N{NO-BREAK SPACE}", text.replace("-", "−"))


def printed(value: float | None, unit: str = "", decimals: int = 1) -> str:
    """As `number`, but typeset for a report."""
    return typeset(number(value, unit, decimals))


def printed_pct(share_pct: float | None) -> str:
    """As `percent`, but typeset for a report."""
    return typeset(percent(share_pct))


def joined(texts: Iterable[str | None], separator: str = " ") -> str:
    """The texts that are not empty, one after the other."""
    return separator.join(filter(None, texts))


def area_name(area: str | None) -> str:
    """What to call an obligation's area, which has no name if it is just the measured cells."""
    return area or "The measured cells"


def obligation_title(obligation: Mapping[str, Any]) -> str:
    """What an obligation asks, from its entry in the summary.json of this or an earlier release."""
    reception = f"{reception_name(obligation['reception'])} reception"
    if obligation.get("evidence") == "decoded":
        reception += " by decoding"
    return (
        f"{area_name(obligation['area'])}, {reception} for "
        f"{obligation['required_pct']:g} % of the {obligation['basis']}"
    )


def reception_name(key: str) -> str:
    """A reception mode's key in words, as in "portable outdoor"."""
    return (
        key.replace("_from_fixed", " (from fixed points)")
        .replace("sigma_sp", "σsp")
        .replace("_", " ")
    )


def reception_title(key: str) -> str:
    """A reception mode's name for the start of a line or a table's row."""
    name = _TITLES.get(key, reception_name(key))
    return name[0].upper() + name[1:]


_LAYERS = {
    "field_dbuvm": "median field strength",
    "operator_dbuvm": "median field strength",
    "best_server": "best server",
    "sfn_gain_db": "SFN gain",
    "self_interference_db": "self-interference over useful power",
    "too_near": "too near a mast for the model",
    "sd_db": "uncertainty (one standard deviation)",
}


def layer_title(name: str) -> str:
    """The title of a map's layer, from its file's name. It begins with whose figure it is."""
    whose = "Predicted"
    if "fitted_" in name:
        whose = "Fitted"
    elif "operator_" in name:
        whose = "Operator's"
    if name.endswith("_pct"):
        return f"{whose}: chance of {chance_name(name.removesuffix('_pct'))}"
    quantity = _LAYERS[name.removeprefix("fitted_").removeprefix("fixed_")]
    if name.startswith("fixed_"):
        return f"{whose}: {quantity}, roof antenna"
    return f"{whose}: {quantity}"


def chance_name(key: str) -> str:
    """What a layer gives the chance of, as in "mobile reception with interference"."""
    reception = re.sub("^(fitted|operator)_|_with_interference", "", key)
    if "_with_" in key:
        return f"{reception_name(reception)} reception with interference"
    return f"{reception_name(reception)} reception"
