"""`harness report`."""

from harness.cli import options as o


def command(folder: o.RunFolder, metric: o.Metric = None) -> None:
    """Render a run's reports and figures again, without recomputing."""
    from harness.report.files import render
    from harness.report.run import document
    from harness.report.terminal import show
    from harness.results.folder import open_results, write_documents
    from harness.results.ranking import ranked
    from harness.studies.files import check_value

    results = open_results(folder)
    order = metric or results.info["metric"]
    check_value("metric", order, "--metric")
    results = ranked(results, order)
    write_documents(folder, render(results, order))
    show(document(results, order, brief=True))
    print(f"\nReport: {folder / 'report.html'}")
