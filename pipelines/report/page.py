"""report.html: one file that needs no network."""

import base64
import re
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from drivetest.statistics.intervals import BLOCK_M
from pipelines import flags
from pipelines.compare import compared
from pipelines.evaluate import Judgement
from pipelines.fixed.sites import Decision
from pipelines.readers.columns import UNITS
from pipelines.readings import counted
from pipelines.report import figures, wording
from pipelines.report.fixed import point_cards
from pipelines.report.leaflet import leaflet_asset
from pipelines.report.map_layers import map_data


def _typeset(text: str) -> str:
    """A true minus sign, and no line break between a number and its unit."""
    return re.sub(r" (?=%|dB)", "\N{NO-BREAK SPACE}", text.replace("-", "−"))


def _shared_calibrations(logs: list[dict[str, Any]]) -> list[tuple[dict[str, Any], list[str]]]:
    """Each distinct calibration, with the logs that have it."""
    groups: dict[str, tuple[dict[str, Any], list[str]]] = {}
    for log in logs:
        for calibration in log["calibrations"]:
            groups.setdefault(repr(calibration), (calibration, []))[1].append(log["name"])
    return list(groups.values())


def report_html(
    readings: pd.DataFrame,
    judgements: list[Judgement],
    decision: Decision | None,
    summary: dict[str, Any],
) -> str:
    environment = Environment(
        loader=PackageLoader("pipelines.report"),
        autoescape=True,
        undefined=StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {
        "number": lambda *given: _typeset(wording.number(*given)),
        "percent": lambda value: _typeset(wording.percent(value)),
        "interval": lambda ends: _typeset(wording.interval(ends)),
        "count": "{:,}".format,
        "g": lambda value: _typeset(f"{value:g}"),
        "reception": wording.reception_title,
        "base64": lambda data: base64.b64encode(data).decode(),
    }
    used = readings.loc[counted(readings), ["kind", "corrected_dbuvm"]]
    distributions = {
        kind: figures.distribution_plots(
            part.to_numpy(), [item for item in judgements if item.kind == kind]
        )
        for kind, part in used.groupby("kind", observed=True)["corrected_dbuvm"]
    }
    comparison = summary["comparison"]
    plots = figures.comparison_plots(compared(readings), comparison) if comparison["n"] else []
    return environment.get_template("report.html").render(
        **summary,
        calibrations=_shared_calibrations(summary["logs"]),
        distributions=distributions,
        comparison_plots=plots,
        cards=point_cards(decision, readings),
        map=map_data(readings, judgements, summary["criteria"]["cell_size_m"]),
        meanings={flags.label(flag): text for flag, text in flags.MEANINGS.items()},
        units=UNITS,
        block_m=BLOCK_M,
        leaflet=leaflet_asset,
    )
