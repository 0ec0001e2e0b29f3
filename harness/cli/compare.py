"""`harness compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from harness.cli import options as o
from harness.studies.options import COMPARE_OPTIONS, RunOptions


@o.with_run_options(COMPARE_OPTIONS)
def command(
    name: Annotated[str, Argument(metavar="FEATURE_OR_CLASSIFIER", help="Its name.")],
    data: o.Sources = None,
    *,
    as_json: o.Json = False,
    options: RunOptions,
) -> None:
    """Say whether a feature or a classifier beats the known ones.

    With --out, also run the study with it among them, and write the reports.
    """
    from harness.authoring.compare import compare_with_known
    from harness.report.formats.terminal import answer

    found = compare_with_known(name, data, options)
    answer(found.facts, found.describe, as_json)
    if options.out and not as_json:
        print(f"\nReport: {Path(options.out, 'report.html')}")
