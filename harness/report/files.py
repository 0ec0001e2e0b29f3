"""The files of a report."""

from harness.report.answer_figures import answer_figures
from harness.report.blocks import Picture
from harness.report.canvas import styled
from harness.report.field_figures import field_figures
from harness.report.figures import ranking_figures
from harness.report.formats import html, markdown
from harness.report.run import document
from harness.report.study_figures import study_figures
from harness.results.model import Results


def draw(results: Results, metric: str, for_paper: bool = False) -> list[Picture]:
    """Every figure that the results have tables for."""
    with styled(for_paper):
        return [
            *answer_figures(results),
            *field_figures(results),
            *study_figures(results),
            *ranking_figures(results, metric),
        ]


def render(results: Results, metric: str) -> dict[str, str]:
    """The text of report.md, report.html and each figure, for results ranked by `metric`."""
    pictures = draw(results, metric)
    report = document(results, metric, pictures)
    figures = {f"figures/{picture.name}.svg": picture.content.decode() for picture in pictures}
    return {"report.md": markdown(report), "report.html": html(report), **figures}
