"""`harness inspect`."""

from harness.cli import options as o


def command(
    data: o.DataOrDemo = None,
    study: o.Study = "wheeze",
    label: o.Label = None,
    plugin: o.Plugins = None,
    channel: o.Channel = 1,
    encoding: o.Encoding = None,
    read_as: o.ReadAs = None,
    tier: o.Tier = None,
    as_json: o.Json = False,
) -> None:
    """Show what is understood of DATA, and what would be skipped, before a long run."""
    from harness.pipeline.inspection import inspect_source
    from harness.pipeline.opening import open_source
    from harness.pipeline.settings import Settings, open_services
    from harness.plugin.readers import Reading
    from harness.report.inspection import inspection
    from harness.report.terminal import answer
    from harness.studies.options import adjusted_study

    chosen = adjusted_study(study, label=label)
    with open_services(chosen, Settings(channel=channel), plugin or (), True) as services:
        source = open_source(data, chosen, services.registry, Reading(encoding, read_as, tier))
        facts = inspect_source(source, chosen, channel, services.pool, services.registry.problems)
    answer(facts, inspection, as_json)
