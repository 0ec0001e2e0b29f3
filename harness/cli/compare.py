"""`harness compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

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
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Also write a run folder, with a report and figures."),
    ] = None,
    channel: o.Channel = 1,
    encoding: o.Encoding = None,
    read_as: o.ReadAs = None,
    tier: o.Tier = None,
    strict: o.Strict = False,
    no_cache: o.NoCache = False,
    time_limit: o.TimeLimit = limits.PLUGIN_SECONDS,
    as_json: o.Json = False,
) -> None:
    """Say whether a feature or a classifier beats the known ones."""
    with loading():
        from harness.authoring.api import compare
        from harness.report.terminal import answer

    found = compare(
        name,
        data,
        study=study,
        metric=metric,
        features=features,
        plugins=plugin or (),
        positive=positive,
        negative=negative,
        label=label,
        test=test,
        split_by=split_by,
        match=match,
        background=background,
        repeats=repeats,
        seed=seed,
        jobs=jobs,
        out=out,
        channel=channel,
        encoding=encoding,
        read_as=read_as,
        tier=tier,
        strict=strict,
        cache=not no_cache,
        time_limit=time_limit,
        progress=True,
    )
    answer(found.facts, found.describe, as_json)
    if out and not as_json:
        print(f"\nReport: {out / 'report.html'}")
