"""`harness inspect`."""

import json

from harness.cli import options as o


def command(
    data: o.DataOrDemo = None,
    study: o.Study = "wheeze",
    label: o.Label = None,
    plugin: o.Plugins = None,
    channel: o.Channel = 1,
    as_json: o.Json = False,
) -> None:
    """Show what is understood of DATA, and what would be skipped, before a long run."""
    from harness.report.inspection import inspection
    from harness.report.terminal import show
    from harness.running.inspection import inspect_data
    from harness.running.settings import Settings, adjusted_study, open_context

    chosen = adjusted_study(study, label=label)
    with open_context(chosen, Settings(channel=channel), plugin or (), progress=True) as context:
        facts = inspect_data(data, context)
    if as_json:
        print(json.dumps(facts, indent=1))
    else:
        show(inspection(facts))
