"""Numbers and names as people read them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pipelines.common.language import N_, NC_, _, grouped, pgettext
from pipelines.common.language import joined as joined
from pipelines.common.terms import term

UNKNOWN = "–"
_RECEPTIONS = {  # as in "{reception} reception"
    "portable_outdoor": NC_("reception", "portable outdoor"),
    "portable_indoor": NC_("reception", "portable indoor"),
    "mobile": NC_("reception", "mobile"),
    "fixed": NC_("reception", "fixed"),
}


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
    return _("{low} to {high}", low=f"{ends_pct[0]:.1f}", high=f"{ends_pct[1]:.1f} %")


def signed(value: float | None, unit: str = "") -> str:
    """A change with its sign, as in "+3.0 dB"."""
    if value is None:
        return UNKNOWN
    return f"{round(value, 1) + 0.0:+.1f} {unit}".strip()


def signed_interval(ends: Sequence[float] | None, unit: str) -> str:
    """A change's interval, as in "-1.0 to +3.0 dB"."""
    if not ends:
        return UNKNOWN
    return _("{low} to {high}", low=signed(ends[0]), high=signed(ends[1], unit))


def typeset(text: str) -> str:
    """A true minus sign, and no line break between a number and its unit."""
    text = re.sub(r"(?<![^\W\d_])-|-(?=\d)", "−", text)  # but a hyphen within a word stays
    return re.sub(r" (?=%|dB)", "\N{NO-BREAK SPACE}", text)


def printed(value: float | None, unit: str = "", decimals: int = 1) -> str:
    """As `number`, but typeset for a report."""
    return typeset(number(value, unit, decimals))


def printed_pct(share_pct: float | None) -> str:
    """As `percent`, but typeset for a report."""
    return typeset(percent(share_pct))


def capitalised(text: str) -> str:
    """A text for the start of a line, in a script that has capitals."""
    return text[:1].upper() + text[1:]


def area_name(area: str | None) -> str:
    """What to call an obligation's area, which has no name if it is just the measured cells."""
    return area or _("The measured cells")


def obligation_title(obligation: Mapping[str, Any]) -> str:
    """What an obligation asks, from its entry in the summary.json of this or an earlier release."""
    reception = _("{reception} reception", reception=reception_name(obligation["reception"]))
    if obligation.get("evidence") == "decoded":
        reception = _("{reception} by decoding", reception=reception)
    text = _BASES.get(obligation["basis"], _BASES["roads"])
    area = area_name(obligation["area"])
    return _(text, area=area, reception=reception, required=obligation["required_pct"])


def reception_name(key: str) -> str:
    """A reception mode's key in words, as in "portable outdoor"."""
    if match := re.fullmatch(r"(.+)_at_(.+)_m", key):
        return _("{reception} at {height} m", reception=reception_name(match[1]), height=match[2])
    if (rest := key.removesuffix("_without_sigma_sp")) != key:
        return _("{reception} without σsp", reception=reception_name(rest))
    if (rest := key.removesuffix("_from_fixed")) != key:
        return _("{reception} (from fixed points)", reception=reception_name(rest))
    return term(_RECEPTIONS.get(key, key.replace("_", " ")))


def reception_title(key: str) -> str:
    """A reception mode's name for the start of a line or a table's row."""
    if key == "fixed":
        return _("Fixed (roof antenna)")
    return capitalised(reception_name(key))


_BASES = {
    "area": N_("{area}, {reception} for {required:g} % of the area"),
    "population": N_("{area}, {reception} for {required:g} % of the population"),
    "roads": N_("{area}, {reception} for {required:g} % of the road length"),
}
_LAYERS = {
    "field_dbuvm": N_("median field strength"),
    "operator_dbuvm": N_("median field strength"),
    "best_server": N_("best server"),
    "sfn_gain_db": N_("SFN gain"),
    "self_interference_db": N_("self-interference over useful power"),
    "too_near": N_("too near a mast for the model"),
    "sd_db": N_("uncertainty (one standard deviation)"),
}


def layer_title(name: str) -> str:
    """The title of a map's layer, from its file's name. It begins with whose figure it is."""
    whose = layer_origin(name)
    if name.endswith("_pct"):
        reception = chance_name(name.removesuffix("_pct"))
        return _("{whose}: chance of {reception}", whose=whose, reception=reception)
    quantity = _LAYERS[name.removeprefix("fitted_").removeprefix("fixed_")]
    if name.startswith("fixed_"):
        return _("{whose}: {quantity}, roof antenna", whose=whose, quantity=quantity)
    return labelled(whose, quantity)


def layer_origin(name: str) -> str:
    """Whose figure a map's layer is."""
    if "fitted_" in name:
        return pgettext("map layer", "Fitted")
    if "operator_" in name:
        return pgettext("map layer", "Operator's")
    return pgettext("map layer", "Predicted")


def labelled(name: str, value: str) -> str:
    """A value after its name and a colon, before which some languages set a space."""
    return _("{name}: {value}", name=name, value=value)


def chance_name(key: str) -> str:
    """What a layer gives the chance of, as in "mobile reception with interference"."""
    reception = reception_name(re.sub("^(fitted|operator)_|_with_interference", "", key))
    if "_with_" in key:
        return _("{reception} reception with interference", reception=reception)
    return _("{reception} reception", reception=reception)
