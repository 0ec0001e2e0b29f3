"""`harness compare`."""

from typing import Annotated

from typer import Argument

from harness.cli import options as o
from harness.support import limits
from harness.support.loading import loading


def command(
    name: Annotated[str, Argument(metavar="FEATURE_OR_CLASSIFIER", help="Its name.")],
    data: o.Sources = None,
    plugin: o.Plugins = None,
    study: o.Study = "wheeze",
    metric: o.Metric = None,
    features: o.Features = None,
    positive: o.Positive = None,
    negative: o.Negative = None,
    label: o.Label = None,
    test: o.Test = None,
    split_by: o.SplitBy = None,
    match: o.Match = None,
    background: o.Background = None,
    repeats: o.Repeats = None,
    seed: o.Seed = 0,
    jobs: o.Jobs = None,
    channel: o.Channel = 1,
    encoding: o.Encoding = None,
    strict: o.Strict = False,
    no_cache: o.NoCache = False,
    time_limit: o.TimeLimit = limits.PLUGIN_SECONDS,
    as_json: o.Json = False,
) -> None:
    """Say whether a feature or a classifier beats the known ones."""
    with loading():
        from harness.authoring.compare import compare
        from harness.authoring.compare_classifier import compare_classifier, is_classifier
        from harness.pipeline.classifiers.trials import prepare_workers
        from harness.pipeline.opening import open_sources
        from harness.pipeline.settings import Settings, open_services
        from harness.report.classifier_comparison import classifier_comparison
        from harness.report.comparison import comparison
        from harness.report.terminal import answer
        from harness.studies.options import adjusted_study

    chosen = adjusted_study(
        study,
        features=features,
        positive=positive,
        negative=negative,
        label=label,
        metric=metric,
        repeats=repeats,
    )
    settings = Settings(
        seed,
        jobs,
        channel,
        match,
        strict=strict,
        cache=not no_cache,
        time_limit=time_limit,
        background=background,
        split_by=split_by,
    )
    with open_services(chosen, settings, plugin or (), progress=True) as services:
        if name.lower() in services.registry.plugins["classifier"]:
            prepare_workers(services)
        sources = open_sources(data, test, chosen, services.registry, encoding)
        if is_classifier(name, sources, services.registry):
            facts = compare_classifier(name.lower(), sources, chosen, settings, services)
        else:
            facts = compare(name, sources, chosen, settings, services)
    answer(facts, classifier_comparison if "classifier" in facts else comparison, as_json)
