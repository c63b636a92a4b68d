"""The pieces of a section, as plain data that blocks.html and report.typ both lay out.

Every string is shown as it is, never read as markup.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # matplotlib is slow to import, and a page without plots needs none
    from pipelines.report.figures import Plot

Block = dict[str, Any]


def heading(text: str, level: int = 1) -> Block:
    return {"type": "heading", "text": text, "level": level}


def paragraph(text: str, style: str = "text") -> Block:
    """`style` is text, note or headline."""
    return {"type": style, "text": text}


def bullets(items: Iterable[str], style: str = "list") -> Block:
    """`style` is list or warnings."""
    return {"type": style, "texts": list(items)}


def facts(values: Mapping[str, str]) -> Block:
    return table([], [[name, value] for name, value in values.items()], "tw")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], columns: str) -> Block:
    """A letter for each column: text, wide text, number, verdict or code."""
    return {"type": "table", "header": header, "rows": list(rows), "columns": list(columns)}


def figures(plots: Sequence["Plot"], across: int = 2) -> Block:
    return {"type": "figures", "plots": plots, "across": across}
