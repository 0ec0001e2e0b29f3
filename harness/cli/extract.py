"""`harness extract`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from harness import limits
from harness.cli import options as o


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
    strict: o.Strict = False,
    no_cache: o.NoCache = False,
    time_limit: o.TimeLimit = limits.PLUGIN_SECONDS,
) -> None:
    """Write the feature values of every event, whatever its label, as a table."""
    from harness.data.values import check_table_target, write_feature_table
    from harness.running.events import gather
    from harness.running.layout import arrange
    from harness.running.measure import chosen_features, measure
    from harness.running.settings import Settings, adjusted_study, open_context

    check_table_target(out)
    chosen = adjusted_study(study, features=features, label=label)
    settings = Settings(
        jobs=jobs, channel=channel, strict=strict, cache=not no_cache, time_limit=time_limit
    )
    with open_context(chosen, settings, plugin or (), progress=True) as context:
        events = gather(data, None, context, every_label=True)
        arrange(events, context)
        names = chosen_features(events, context, asked=features is not None)
        table = measure(events, names, context, variants=False).table
    write_feature_table(table, out)
    for notice in context.notices:
        print(f"{notice.kind}: {notice.message}", file=sys.stderr)
    print(
        f"Wrote {len(names)} features of {len(table):,} {'synthetic ' * table.synthetic}events to {out}"
    )
