"""`harness extract`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli import options as o
from harness.support import limits
from harness.support.loading import loading


def command(
    data: o.DataOrDemo = None,
    *,
    out: Annotated[Path, Option(metavar="FILE.parquet|csv", help="The table to write.")],
    study: o.Study = "wheeze",
    features: o.Features = None,
    plugin: o.Plugins = None,
    label: o.Label = None,
    jobs: o.Jobs = None,
    channel: o.Channel = 1,
    encoding: o.Encoding = None,
    read_as: o.ReadAs = None,
    tier: o.Tier = None,
    strict: o.Strict = False,
    no_cache: o.NoCache = False,
    time_limit: o.TimeLimit = limits.PLUGIN_SECONDS,
) -> None:
    """Write the feature values of every event, whatever its label, as a table."""
    with loading():
        from harness.data.values import table_output, write_feature_table
        from harness.pipeline.opening import open_source
        from harness.pipeline.settings import Settings, open_services
        from harness.pipeline.study import extract_table
        from harness.plugin.readers import Reading
        from harness.studies.options import adjusted_study

    output = table_output(out)
    chosen = adjusted_study(study, features=features, label=label)
    settings = Settings(
        jobs=jobs, channel=channel, strict=strict, cache=not no_cache, time_limit=time_limit
    )
    with open_services(chosen, settings, plugin or (), progress=True) as services:
        source = open_source(data, chosen, services.registry, Reading(encoding, read_as, tier))
        table, notices = extract_table(source, chosen, settings, services)
    write_feature_table(table, output)
    for notice in dict.fromkeys(notices):
        print(f"{notice.kind}: {notice.message}", file=sys.stderr)
    kind = "synthetic events" if table.synthetic else "events"
    print(f"Wrote {table.values.shape[1]} features of {len(table):,} {kind} to {out}")
