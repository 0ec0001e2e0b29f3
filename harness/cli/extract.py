"""`harness extract`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli import options as o
from harness.studies.options import EXTRACT_OPTIONS, RunOptions


@o.with_run_options(EXTRACT_OPTIONS)
def command(
    data: o.DataOrDemo = None,
    *,
    out: Annotated[Path, Option(metavar="FILE.parquet|csv", help="The table to write.")],
    options: RunOptions,
) -> None:
    """Write the feature values of every event, whatever its label, as a table."""
    from harness.data.tables.features import table_output, write_feature_table
    from harness.pipeline.context import RunContext
    from harness.pipeline.run import extract_table

    output = table_output(out)
    with RunContext(options) as context:
        table = extract_table(data, context)
    write_feature_table(table, output)
    for notice in dict.fromkeys(context.warnings):
        print(f"{notice.kind}: {notice.message}", file=sys.stderr)
    kind = "synthetic events" if table.synthetic else "events"
    print(f"Wrote {table.values.shape[1]} features of {len(table):,} {kind} to {out}")
