"""`harness run`."""

import datetime
import uuid
from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli import options as o
from harness.support import limits
from harness.support.loading import loading


def command(
    data: o.Sources = None,
    study: o.Study = "wheeze",
    metric: o.Metric = None,
    features: o.Features = None,
    plugin: o.Plugins = None,
    positive: o.Positive = None,
    negative: o.Negative = None,
    test: o.Test = None,
    repeats: o.Repeats = None,
    max_size: Annotated[
        int | None,
        Option(metavar="N", help="The largest set: up to 3 for two classes, and 12 for more."),
    ] = None,
    seed: o.Seed = 0,
    jobs: o.Jobs = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="By default a new folder under reports/.")
    ] = None,
    label: o.Label = None,
    classifiers: Annotated[
        str | None,
        Option(metavar="NAMES|none", help="Score only these classifiers, on all features too."),
    ] = None,
    validation: Annotated[
        str | None,
        Option(metavar="splits|kfold|holdout|official", help="How classifiers are validated."),
    ] = None,
    split_by: o.SplitBy = None,
    by: Annotated[
        str | None,
        Option(metavar="COLUMNS", help="Also score the answer in each group, as in age,sex,site."),
    ] = None,
    protocol: Annotated[
        str | None, Option(metavar="paper", help="Add the papers' leaky validation beside ours.")
    ] = None,
    match: o.Match = None,
    channel: o.Channel = 1,
    encoding: o.Encoding = None,
    read_as: o.ReadAs = None,
    tier: o.Tier = None,
    strict: o.Strict = False,
    target: o.Target = None,
    stress: Annotated[
        bool, Option("--stress", help="Also score the leaders on noisy and spoiled test audio.")
    ] = False,
    noise: Annotated[
        Path | None, Option(metavar="DIR", help="Stress with your own recordings of a room, too.")
    ] = None,
    background: o.Background = None,
    false_alarms: Annotated[
        float | None,
        Option(metavar="PER_HOUR", help="With --study detect: the rate that sets the threshold."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    no_cache: o.NoCache = False,
    time_limit: o.TimeLimit = limits.PLUGIN_SECONDS,
) -> None:
    """Rank every feature, pair, triple and classifier, and write the reports."""
    with loading():
        from harness.pipeline.api import run
        from harness.report.run import document
        from harness.report.terminal import show

    stamp = f"{datetime.datetime.now():%Y-%m-%d-%H%M%S}-{Path(study).stem}-{uuid.uuid4().hex[:4]}"
    folder = out or Path("reports", stamp)
    results = run(
        data,
        study=study,
        metric=metric,
        features=features,
        plugins=plugin or (),
        positive=positive,
        negative=negative,
        test=test,
        repeats=repeats,
        max_size=max_size,
        seed=seed,
        jobs=jobs,
        out=folder,
        label=label,
        classifiers=classifiers,
        validation=validation,
        split_by=split_by,
        by=by,
        protocol=protocol,
        match=match,
        channel=channel,
        encoding=encoding,
        read_as=read_as,
        tier=tier,
        strict=strict,
        target=target,
        stress=stress,
        noise=noise,
        background=background,
        false_alarms=false_alarms,
        scheduler=scheduler,
        cache=not no_cache,
        time_limit=time_limit,
        progress=True,
    )
    show(document(results, results.info["metric"], brief=True))
    print(f"\nReport: {folder / 'report.html'}")
