"""`harness report`."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli import options as o


def command(
    folder: o.RunFolder,
    metric: o.Metric = None,
    paper: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Write LaTeX tables, PDF figures, methods and references instead."
        ),
    ] = None,
) -> None:
    """Render a run's reports and figures again, or its parts for a paper, without recomputing."""
    from harness.report.files import render
    from harness.report.paper import write_paper
    from harness.report.run import document
    from harness.report.terminal import show
    from harness.results.folder import open_results, write_documents
    from harness.results.model import Results
    from harness.results.order import ranked
    from harness.studies.files import check_value

    results = open_results(folder)
    order = metric or results.info["metric"]
    check_value("metric", order, "--metric")
    results = Results(results.info, ranked(results.tables, order))
    if paper:
        with warnings.catch_warnings(record=True) as caught:
            main = write_paper(results, order, paper)
        for warning in caught:
            print(f"Warning: {warning.message}", file=sys.stderr)
        print(
            f"Wrote {main}. In its folder, run: pdflatex main; bibtex main; pdflatex main; pdflatex main"
        )
        return
    write_documents(folder, render(results, order))
    show(document(results, order, brief=True))
    print(f"\nReport: {folder / 'report.html'}")
