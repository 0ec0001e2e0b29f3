"""How results are displayed in a notebook or at Python's prompt."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from harness.report.document import Document
from harness.report.formats.markup import html
from harness.report.formats.terminal import plain_text
from harness.report.pages.run import summary
from harness.results.model import StoredRun

RecordT = TypeVar("RecordT")


@dataclass(frozen=True, repr=False, eq=False)
class Findings(Generic[RecordT]):
    """What a command found. `facts` is what its --json prints, and `results` any run that it wrote."""

    facts: RecordT
    describe: Callable[[RecordT], Document]
    results: Any = None

    def __repr__(self) -> str:
        return plain_text(self.describe(self.facts))

    def _repr_html_(self) -> str:
        return html(self.describe(self.facts), "notebook.html")


def summary_text(results: StoredRun) -> str:
    """Return the answer and the warnings as plain text."""
    return plain_text(summary(results))


def summary_html(results: StoredRun) -> str:
    """Return the answer, its figures and the warnings as HTML."""
    # matplotlib takes a second to load, which a command that draws nothing must not pay.
    from harness.report.figures.answer import answer_figures
    from harness.report.figures.canvas import report_style

    with report_style():
        pictures = list(answer_figures(results))
    return html(summary(results, pictures), "notebook.html")
