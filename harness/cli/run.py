"""`harness run`."""

import dataclasses
import datetime
import uuid
from pathlib import Path

from harness.cli import options as o
from harness.studies.options import RunOptions


@o.with_run_options()
def command(data: o.Sources = None, *, options: RunOptions) -> None:
    """Rank every feature, pair, triple and classifier, and write the reports.

    Without --out, they go to a new folder under reports/.
    """
    import harness.report.files  # noqa: F401 (loads matplotlib while the workers start)
    from harness.pipeline.run import run_study
    from harness.report.formats.terminal import show
    from harness.report.pages.run import document

    study = Path(str(options.study)).stem
    stamp = f"{datetime.datetime.now():%Y-%m-%d-%H%M%S}-{study}-{uuid.uuid4().hex[:4]}"
    folder = Path(options.out or Path("reports", stamp))
    results = run_study(data, dataclasses.replace(options, out=folder))
    show(document(results, results.info["metric"], brief=True))
    print(f"\nReport: {folder / 'report.html'}")
