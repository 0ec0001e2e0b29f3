"""What results show of themselves in a notebook or at Python's prompt."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from harness.report.blocks import Document
from harness.report.formats import html
from harness.report.run import summary
from harness.report.terminal import plain_text
from harness.results.model import Results


@dataclass(frozen=True, repr=False, eq=False)
class Findings:
    """What a command found. `facts` is what its --json prints, and `results` any run that it wrote."""

    facts: dict[str, Any]
    describe: Callable[[dict[str, Any]], Document]
    results: Results | None = None

    def __repr__(self) -> str:
        return plain_text(self.describe(self.facts))

    def _repr_html_(self) -> str:
        return html(self.describe(self.facts), "notebook.html")


def summary_text(results: Results) -> str:
    """The answer and the warnings."""
    return plain_text(summary(results))


def summary_html(results: Results) -> str:
    """The same with the answer's figures."""
    # matplotlib takes a second to load, which a command that draws nothing must not pay.
    from harness.report.answer_figures import answer_figures
    from harness.report.canvas import styled

    with styled():
        pictures = list(answer_figures(results))
    return html(summary(results, pictures), "notebook.html")
