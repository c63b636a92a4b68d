"""Numbers and names as people read them."""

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


def reception_name(key: str) -> str:
    return (
        key.replace("_from_fixed", " (from fixed points)")
        .replace("sigma_sp", "σsp")
        .replace("_", " ")
    )


def reception_title(key: str) -> str:
    name = _TITLES.get(key, reception_name(key))
    return name[0].upper() + name[1:]
