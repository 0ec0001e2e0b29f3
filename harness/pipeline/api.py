"""`harness.load` and `harness.run`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from harness.data.demo import demo
from harness.data.values import Source
from harness.pipeline.opening import open_sources
from harness.pipeline.saving import save
from harness.pipeline.settings import Settings, open_services
from harness.pipeline.study import run_study
from harness.plugin.arguments import (
    Features,
    Names,
    Plugins,
    names,
    plugin_list,
    split_classifiers,
    split_features,
)
from harness.plugin.kit import load_plugins, registry_here
from harness.plugin.readers import Reading, read_source
from harness.results.folder import check_run_folder
from harness.results.model import Results
from harness.studies.files import GivenStudy
from harness.studies.options import adjusted_study
from harness.support import limits
from harness.support.signatures import checked


@checked
def load(
    path: str | Path | None = None,
    *,
    plugins: Plugins = (),
    encoding: str | None = None,
    read_as: str | None = None,
    tier: str | None = None,
) -> Source:
    """Read a database folder, a manifest, a folder per label, or a table of ready values.

    Audio gives a Dataset, whose samples are not read yet. With no path, it is the synthetic demo.
    `read_as` is `values` or a reader's name, and `tier` the tier of label files that have several.
    """
    if path is None:
        return demo()
    return read_source(Path(path), load_plugins(plugins)[0], Reading(encoding, read_as, tier))


@checked
def run(
    data: Any = None,
    *,
    study: GivenStudy = "wheeze",
    metric: str | None = None,
    features: Features = None,
    plugins: Plugins = (),
    positive: Names = None,
    negative: Names = None,
    test: Any = None,
    repeats: int | None = None,
    max_size: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    out: str | Path | None = None,
    label: str | None = None,
    classifiers: Any = None,
    validation: str | None = None,
    cv: Any = None,
    split_by: str | None = None,
    by: str | Iterable[str] | None = None,
    protocol: str | None = None,
    match: str | None = None,
    channel: int = 1,
    encoding: str | None = None,
    read_as: str | None = None,
    tier: str | None = None,
    strict: bool = False,
    target: str | None = None,
    stress: bool = False,
    noise: str | Path | None = None,
    background: str | Path | None = None,
    false_alarms: float | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    time_limit: float = limits.PLUGIN_SECONDS,
    progress: bool = False,
) -> Results:
    """Run a study. The arguments are those of `harness run`; None keeps the study's own value.

    `data` and `test` are paths, DataFrames of ready values, what `load` returned, or lists of
    these. `study` may be a dict with the keys of a study file.
    `plugins` and `features` may hold marked functions, and `classifiers` scikit-learn
    estimators too. `cv` is a scikit-learn splitter, which gets the patients as groups. Files are
    written only if `out` is given. Bad input raises InputError.
    """
    titles, functions = split_features(features)
    classifiers, estimators = split_classifiers(
        classifiers, lambda: registry_here([]).plugins["classifier"]
    )
    chosen = adjusted_study(
        study,
        features=titles,
        positive=positive,
        negative=negative,
        label=label,
        classifiers=classifiers,
        validation=validation,
        metric=metric,
        repeats=repeats,
        max_size=max_size,
        false_alarms=false_alarms,
        has_splitter=cv is not None,
    )
    settings = Settings(
        seed,
        jobs,
        channel,
        match,
        protocol,
        target,
        scheduler,
        strict,
        cache,
        time_limit,
        stress or bool(noise),
        noise,
        background and Path(background).absolute(),
        split_by,
        cv,
        by=names(by) or (),
        encoding=encoding,
        read_as=read_as,
        tier=tier,
    )
    if out is not None:
        check_run_folder(Path(out))
    loaded = [*plugin_list(plugins), *functions, *estimators]
    with open_services(chosen, settings, loaded, progress) as services:
        sources = open_sources(data, test, chosen, services.registry, settings.reading)
        results = run_study(sources, chosen, settings, services)
    if out is None:
        return results
    return save(results, Path(out), ["run"], sources, chosen, settings, services)
