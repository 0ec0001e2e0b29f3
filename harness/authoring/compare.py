"""`harness.compare`: a new feature or classifier against the known ones, by the steps of a run."""

import dataclasses
from typing import Any

from harness.authoring.compare_classifier import compare_classifier
from harness.authoring.compare_feature import compare_feature
from harness.data.tables.features import FeatureTable, Source
from harness.pipeline.context import installed_classifiers
from harness.pipeline.read.inputs import open_sources
from harness.pipeline.run import conclude, read_and_split, start_run
from harness.pipeline.save import save
from harness.pipeline.stored.record import provenance
from harness.plugin.arguments import plugin_list, split_classifiers
from harness.plugin.decorators import plugin_of
from harness.plugin.registry import Registry
from harness.report.notebook import Findings
from harness.report.sections.comparison import Facts, comparison
from harness.results.folder import to_json
from harness.results.record import ClassifierComparison, FeatureComparison
from harness.studies.options import COMPARE_OPTIONS, RunOptions, option_parameters, takes_options
from harness.support.arguments import PluginSource, checked, short_repr
from harness.support.errors import InputError, as_records


@checked
@takes_options(option_parameters(COMPARE_OPTIONS))
def compare(
    feature_or_classifier: Any, data: Any = None, *, options: RunOptions
) -> Findings[Facts]:
    """Test whether a feature or a classifier beats the known ones. The keywords are those of `run`.

    It is given as a name, a decorated function or a scikit-learn estimator. The `facts` of the
    returned object are what `harness compare --json` prints. With `out`, the study is also run with
    the newcomer among the known ones, and that run is written and returned as `results`.
    """
    return compare_with_known(feature_or_classifier, data, options)


def compare_with_known(subject: Any, data: Any, options: RunOptions) -> Findings[Facts]:
    """Run the comparison, and with `options.out`, also the whole run."""
    name, plugins = _name_and_plugin(subject)
    options = dataclasses.replace(options, plugins=[*plugin_list(options.plugins), *plugins])
    with start_run(options) as context:
        if name.lower() in context.registry.plugins["classifier"]:
            context.preload_classifiers()
        inputs = open_sources(data, context)
        found: FeatureComparison | ClassifierComparison
        if _is_classifier(name, inputs[0].source, context.registry):
            name = name.lower()
            splits = read_and_split(inputs, context)
            found, values, scores = compare_classifier(name, splits, context)
        else:
            splits = read_and_split(inputs, context, name)
            found, values, scores = compare_feature(name, splits, context)
        origin = provenance(splits, values, context)
        facts = to_json({**found, "run": origin, "warnings": as_records(context.warnings)})
        if not scores:
            return Findings(facts, comparison)
        results = conclude(splits, values, scores, context)
    results.info["comparison"] = to_json(found)
    return Findings(facts, comparison, save(results, ["compare", name], splits.cohort, context))


def _name_and_plugin(subject: Any) -> tuple[str, list[PluginSource]]:
    """Return the name of what is compared, and the plugin to load for it, if any."""
    if isinstance(subject, str):
        return subject, []
    if hasattr(subject, "fit") and not isinstance(subject, type):
        _, (subject,) = split_classifiers(subject, installed_classifiers)
    plugin = plugin_of(subject)
    if plugin is None or plugin.kind not in ("feature", "classifier"):
        raise InputError(
            f"compare: cannot compare {short_repr(subject)}. Give a name, a function marked with "
            "@harness.feature or @harness.classifier, or an estimator such as SVC().",
            kind="argument",
            name="feature_or_classifier",
        )
    return plugin.name, [subject]


def _is_classifier(name: str, source: Source, registry: Registry) -> bool:
    """Return whether the name means a classifier. A feature of the same name has priority."""
    if name.lower() not in registry.plugins["classifier"]:
        return False
    features = source.values if isinstance(source, FeatureTable) else registry.columns()
    return name.lower() not in (*features, *registry.features)
