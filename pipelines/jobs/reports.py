"""A job's report as its two files, in the reader's language."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from pipelines.common.language import speaking

if TYPE_CHECKING:
    from pipelines.report.blocks import Report


def drawn(make_report: Callable[[], "Report"], language: str) -> tuple[str, bytes]:
    """The content of report.html and of report.pdf. `make_report` is called in that language."""
    # matplotlib is slow to import.
    from pipelines.report.html import as_html
    from pipelines.report.pdf import as_pdf

    with speaking(language):
        report = make_report()
        return as_html(report), as_pdf(report)
