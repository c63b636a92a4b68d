"""report.html: one file that needs no network."""

import base64

from jinja2 import Environment, PackageLoader, StrictUndefined

from pipelines import flags
from pipelines.evaluation import Evaluation
from pipelines.readers.columns import UNITS
from pipelines.report import fixed, licence, recorded, technical, wording
from pipelines.report.leaflet import leaflet_asset
from pipelines.report.map_layers import map_data, outlines
from pipelines.report.pictures import Pictures
from pipelines.report.wording import typeset


def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("pipelines.report"),
        autoescape=True,
        undefined=StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {
        "number": lambda *given: typeset(wording.number(*given)),
        "percent": lambda value: typeset(wording.percent(value)),
        "interval": lambda ends: typeset(wording.interval(ends)),
        "count": "{:,}".format,
        "g": lambda value: typeset(f"{value:g}"),
        "reception": wording.reception_title,
        "base64": lambda data: base64.b64encode(data).decode(),
    }
    return environment


def report_html(evaluation: Evaluation, pictures: Pictures) -> str:
    summary, cell_m = evaluation.summary, evaluation.campaign.criteria.cell_size_m
    page = templates().get_template("report.html")
    return page.render(
        **summary,
        sections={
            "verdicts": licence.verdicts(summary),
            "grounds": licence.grounds(summary, pictures.obligations),
            "parties": licence.parties(summary) + licence.instruments(summary),
            "fixed": fixed.overview(summary),
            "protection": recorded.protection(summary),
            "recording": recorded.recording(summary),
            "uncertainty": licence.uncertainty(summary),
        },
        standards=technical.STANDARDS,
        assumptions=technical.assumptions(summary),
        censoring=technical.censoring(summary["comparison"]),
        calibrations=technical.shared_calibrations(summary["logs"]),
        distributions=pictures.distributions,
        comparison_plots=pictures.comparison,
        map=map_data(evaluation.readings, evaluation.judgements, cell_m),
        cards=fixed.point_cards(evaluation.decision, evaluation.readings),
        outlines=outlines(evaluation.findings),
        meanings={flags.label(flag): text for flag, text in flags.MEANINGS.items()},
        units=UNITS,
        leaflet=leaflet_asset,
    )
