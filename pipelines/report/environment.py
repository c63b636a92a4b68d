"""The pages' templates and their filters."""

import base64

from jinja2 import Environment, PackageLoader, StrictUndefined

from pipelines.common.language import grouped
from pipelines.common.page_words import TEMPLATE_GLOBALS
from pipelines.report import wording
from pipelines.report.wording import typeset


def templates() -> Environment:
    """The templates of this package. Every value is escaped, and a missing one is an error."""
    environment = Environment(
        loader=PackageLoader("pipelines.report"),
        autoescape=True,
        undefined=StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "allow_nan": False,
        "default": vars,  # the map's records
    }
    environment.globals |= TEMPLATE_GLOBALS
    environment.filters |= {
        "number": lambda *given: typeset(wording.number(*given)),
        "percent": lambda value: typeset(wording.percent(value)),
        "interval": lambda ends: typeset(wording.interval(ends)),
        "count": lambda count: grouped(f"{count:,}"),
        "g": lambda value: typeset(f"{value:g}"),
        "reception": wording.reception_title,
        "base64": lambda data: base64.b64encode(data).decode(),
    }
    return environment
