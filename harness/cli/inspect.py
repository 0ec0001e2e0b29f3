"""`harness inspect`."""

from harness.cli import options as o
from harness.studies.options import INSPECT_OPTIONS, RunOptions


@o.with_run_options(INSPECT_OPTIONS)
def command(data: o.DataOrDemo = None, *, as_json: o.Json = False, options: RunOptions) -> None:
    """Show what is understood of DATA, and what would be skipped, before a long run."""
    from harness.pipeline.context import RunContext
    from harness.pipeline.read.inputs import open_source
    from harness.pipeline.read.inspection import inspect_source
    from harness.report.formats.terminal import answer
    from harness.report.pages.inspection import inspection

    with RunContext(options) as context:
        facts = inspect_source(open_source(data, context), context)
    answer(facts, inspection, as_json)
