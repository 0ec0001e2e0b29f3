"""`harness report`."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli import options as o


def command(
    folder: o.RunFolder,
    metric: Annotated[
        str | None, Option(metavar="NAME", help="The metric to rank by; by default the run's.")
    ] = None,
    paper: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Write LaTeX tables, PDF figures, methods and references instead."
        ),
    ] = None,
) -> None:
    """Render a run's reports and figures again, or its parts for a paper, without recomputing."""
    from harness.report.files import render
    from harness.report.formats.terminal import show
    from harness.report.pages.run import document
    from harness.report.paper import write_paper
    from harness.results.folder import as_stored_run, write_documents
    from harness.results.order import rank_tables
    from harness.studies.model import Study, check_value

    results = as_stored_run(folder)
    order = metric or results.info["metric"]
    check_value(Study, "metric", order, "--metric")
    results.tables = rank_tables(results.tables, order)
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
