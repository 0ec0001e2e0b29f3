"""The files of a report."""

from harness.report.document import Picture
from harness.report.figures.answer import answer_figures
from harness.report.figures.canvas import report_style
from harness.report.figures.field import field_figures
from harness.report.figures.ranking import ranking_figures
from harness.report.figures.study import study_figures
from harness.report.formats.markup import html, markdown
from harness.report.pages.run import document
from harness.results.model import StoredRun


def draw(results: StoredRun, metric: str, for_paper: bool = False) -> list[Picture]:
    """Draw every figure that the results have tables for."""
    with report_style(for_paper):
        return [
            *answer_figures(results),
            *field_figures(results),
            *study_figures(results),
            *ranking_figures(results, metric),
        ]


def render(results: StoredRun, metric: str) -> dict[str, str]:
    """Return the text of report.md, report.html and each figure, for results ranked by `metric`."""
    pictures = draw(results, metric)
    report = document(results, metric, pictures)
    figures = {f"figures/{picture.name}.svg": picture.content.decode() for picture in pictures}
    return {"report.md": markdown(report), "report.html": html(report), **figures}
