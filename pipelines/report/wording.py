"""Numbers and names as people read them."""

import re
from typing import Any

_UNKNOWN = "–"
_TITLES = {"fixed": "Fixed (roof antenna)"}


def number(value: float | None, unit: str = "", decimals: int = 1) -> str:
    if value is None:
        return _UNKNOWN
    return f"{round(value, decimals) + 0.0:,.{decimals}f} {unit}".strip()


def percent(value: float | None) -> str:
    """Rounding never makes all or nothing out of nearly that."""
    if value is not None and 99.95 <= value < 100:
        return "> 99.9 %"
    if value is not None and 0 < value < 0.05:
        return "< 0.1 %"
    return number(value, "%")


def interval(ends_pct: list[float] | None) -> str:
    return f"{ends_pct[0]:.1f} to {ends_pct[1]:.1f} %" if ends_pct else _UNKNOWN


def signed(value: float | None, unit: str = "") -> str:
    return _UNKNOWN if value is None else f"{round(value, 1) + 0.0:+.1f} {unit}".strip()


def signed_interval(ends: list[float] | None, unit: str) -> str:
    return f"{signed(ends[0])} to {signed(ends[1], unit)}" if ends else _UNKNOWN


def typeset(text: str) -> str:
    """A true minus sign, and no line break between a number and its unit."""
    return re.sub(r" (?=%|dB)", "\N{NO-BREAK SPACE}", text.replace("-", "−"))


def area_name(obligation: dict[str, Any]) -> str:
    return str(obligation["area"] or "The measured cells")


def obligation_title(obligation: dict[str, Any]) -> str:
    return (
        f"{area_name(obligation)}, {reception_name(obligation['reception'])} reception for "
        f"{obligation['required_pct']:g} % of the {obligation['basis']}"
    )


def reception_name(key: str) -> str:
    return (
        key.replace("_from_fixed", " (from fixed points)")
        .replace("sigma_sp", "σsp")
        .replace("_", " ")
    )


def reception_title(key: str) -> str:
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
    """Of a map's layer. It begins with whose figure it is."""
    whose = "Fitted" if "fitted_" in name else "Operator's" if "operator_" in name else "Predicted"
    if name.endswith("_pct"):
        return f"{whose}: chance of {chance_name(name.removesuffix('_pct'))}"
    what = _LAYERS[name.removeprefix("fitted_").removeprefix("fixed_")]
    return f"{whose}: {what}{', roof antenna' if name.startswith('fixed_') else ''}"


def chance_name(key: str) -> str:
    plain = re.sub("^(fitted|operator)_|_with_interference", "", key)
    return f"{reception_name(plain)} reception{' with interference' * ('_with_' in key)}"


def area_headline(summary: dict[str, Any]) -> str:
    """Of a prediction: about its only named area, or else the whole map."""
    areas = summary["areas"]
    area = areas[1] if len(areas) == 2 else areas[0]
    size = number(area["area_km2"], "km²", decimals=int(area["area_km2"] < 100))
    where = f"{area['area'] or 'the map'} ({size})"
    text = f"Field strength is predicted over {where}; coverage is not judged."
    for name in list(summary["thresholds_dbuvm"])[:1]:
        key = f"{name}_with_interference"
        key = key if area["coverage"].get(key, {}).get("area_pct") is not None else name
        own = area["coverage"][key]
        text = (
            f"{chance_name(key).capitalize()} is predicted in {percent(own['area_pct'])} of {where}"
        )
        if own.get("population_pct") is not None:
            text += (
                f", and for {percent(own['population_pct'])} of its {area['people']:,.0f} people"
            )
        text += "."
        if (unknown_pct := own["area_unknown_pct"]) > 0.05:
            text += f" That leaves out the {percent(unknown_pct)} of the area that has no value."
    return f"Simulated data. {text}" if summary["simulated"] else text
