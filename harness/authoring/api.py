"""`harness.compare`."""

from pathlib import Path
from typing import Any

from harness.authoring.compare import compare_feature
from harness.authoring.compare_classifier import compare_classifier, is_classifier
from harness.pipeline.classifiers.trials import prepare_workers
from harness.pipeline.opening import open_sources
from harness.pipeline.settings import Settings, open_services
from harness.plugin.arguments import (
    Features,
    Names,
    Plugins,
    PluginSource,
    plugin_list,
    split_classifiers,
    split_features,
)
from harness.plugin.decorators import plugin_of
from harness.plugin.kit import registry_here
from harness.report.comparison import comparison
from harness.report.notebook import Findings
from harness.results.folder import check_run_folder
from harness.studies.files import GivenStudy
from harness.studies.options import adjusted_study
from harness.support import limits
from harness.support.errors import InputError
from harness.support.signatures import checked, shown


@checked
def compare(
    feature_or_classifier: Any,
    data: Any = None,
    *,
    study: GivenStudy = "wheeze",
    metric: str | None = None,
    features: Features = None,
    plugins: Plugins = (),
    positive: Names = None,
    negative: Names = None,
    label: str | None = None,
    test: Any = None,
    cv: Any = None,
    split_by: str | None = None,
    match: str | None = None,
    background: str | Path | None = None,
    repeats: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    out: str | Path | None = None,
    channel: int = 1,
    encoding: str | None = None,
    read_as: str | None = None,
    tier: str | None = None,
    strict: bool = False,
    cache: bool = True,
    time_limit: float = limits.PLUGIN_SECONDS,
    progress: bool = False,
) -> Findings:
    """Say whether a feature or a classifier beats the known ones. The keywords are those of `run`.

    It is given as a name, a marked function or a scikit-learn estimator. The `facts` of what is
    returned are what `harness compare --json` prints. With `out`, it also runs the study with the
    newcomer among the known ones, and writes that run, which is then the `results`.
    """
    name, own = _subject(feature_or_classifier)
    titles, functions = split_features(features)
    chosen = adjusted_study(
        study,
        features=titles,
        positive=positive,
        negative=negative,
        label=label,
        metric=metric,
        repeats=repeats,
        has_splitter=cv is not None,
    )
    settings = Settings(
        seed,
        jobs,
        channel,
        match,
        strict=strict,
        cache=cache,
        time_limit=time_limit,
        background=background and Path(background).absolute(),
        split_by=split_by,
        cv=cv,
        encoding=encoding,
        read_as=read_as,
        tier=tier,
    )
    if out is not None:
        check_run_folder(Path(out))
    loaded = list(dict.fromkeys([*plugin_list(plugins), *functions, *own]))
    with open_services(chosen, settings, loaded, progress) as services:
        if name.lower() in services.registry.plugins["classifier"]:
            prepare_workers(services)
        sources = open_sources(data, test, chosen, services.registry, settings.reading)
        work = compare_feature
        if is_classifier(name, sources, services.registry):
            name, work = name.lower(), compare_classifier
        facts, results = work(name, sources, chosen, settings, services, out is not None)
    if results and out is not None:
        from harness.pipeline.saving import save  # it loads matplotlib, which takes a second

        results.info["comparison"] = {
            k: v for k, v in facts.items() if k not in ("run", "warnings")
        }
        results = save(results, Path(out), ["compare", name], sources, chosen, settings, services)
    return Findings(facts, comparison, results)


def _subject(given: Any) -> tuple[str, list[PluginSource]]:
    """Its name, and the plugin to load for it, if any."""
    if isinstance(given, str):
        return given, []
    if hasattr(given, "fit") and not isinstance(given, type):
        _, (given,) = split_classifiers(given, lambda: registry_here([]).plugins["classifier"])
    plugin = plugin_of(given)
    if plugin is None or plugin.kind not in ("feature", "classifier"):
        raise InputError(
            f"compare: cannot compare {shown(given)}. Give a name, a function marked with "
            "@harness.feature or @harness.classifier, or an estimator such as SVC()."
        )
    return plugin.name, [given]
