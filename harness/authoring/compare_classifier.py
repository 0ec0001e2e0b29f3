"""One classifier against logistic regression and the best known classifier."""

import dataclasses
from collections.abc import Sequence

from harness.authoring.findings import Facts
from harness.data.values import FeatureTable
from harness.evaluation.choice.answer import recommendation
from harness.evaluation.classifiers.best import Best, best_of
from harness.evaluation.classifiers.entry import Tried
from harness.evaluation.metrics.metric import RANKED_BY
from harness.pipeline.benchmark import benchmark_of
from harness.pipeline.classifiers.score import REGRESSION, Classifiers, score_classifiers
from harness.pipeline.measure import measure, with_costs
from harness.pipeline.opening import Given
from harness.pipeline.plan import (
    MAIN,
    Plan,
    check_search_size,
    chosen_features,
    embedded_outputs,
    usual_classifiers,
)
from harness.pipeline.read import read
from harness.pipeline.record import provenance
from harness.pipeline.score import score
from harness.pipeline.selections import selections_of
from harness.pipeline.settings import Services, Settings
from harness.pipeline.split import split
from harness.pipeline.study import conclude
from harness.pipeline.subsets import subsets
from harness.plugin.registry import Registry
from harness.results.folder import plain
from harness.results.model import ALL, Results
from harness.results.order import in_order
from harness.studies.model import Study
from harness.support.errors import InputError, as_records


def is_classifier(name: str, sources: list[Given], registry: Registry) -> bool:
    """Whether `name` is a classifier's. If a feature has it too, it means the feature."""
    if name.lower() not in registry.plugins["classifier"]:
        return False
    source = sources[0].source
    features = source.values if isinstance(source, FeatureTable) else registry.columns()
    return name.lower() not in (*features, *registry.features)


def compare_classifier(
    name: str,
    sources: list[Given],
    study: Study,
    settings: Settings,
    services: Services,
    with_run: bool,
) -> tuple[Facts, Results | None]:
    """The facts on the classifier `name`, on the run's splits. `with_run`, also the whole run."""
    registry = services.registry
    validation = dataclasses.replace(study.validation, scheme="splits")
    cohort, on_input = read(sources, study, settings, services.pool)
    splits, on_splits = split(cohort, study, settings)
    study = dataclasses.replace(
        study, validation=validation, elimination=None, subsets=(), statistics=()
    )
    features, on_plan = chosen_features(cohort, study, registry)
    every, asked = usual_classifiers(registry)
    asked = list(dict.fromkeys([*asked, name]))
    max_size = study.largest_set(len(splits.classes))
    if with_run and splits.problem.is_binary:
        check_search_size(len(features) - len(embedded_outputs(features, registry)), max_size)
    chains = {MAIN: study.preprocess}
    plan = Plan(features, chains, max_size, classifiers=every, asked_classifiers=asked)
    values, on_values = measure(cohort, plan, settings, services)
    plan = dataclasses.replace(plan, groups={ALL: values.defined})
    notices = on_input + on_splits + on_plan + on_values

    results = None
    if with_run:
        values, on_costs = with_costs(values, values.defined, cohort, settings, services)
        scores, on_scores = score(splits, values, plan, study, settings, services)
        notices += on_costs + on_scores
        results = conclude(
            sources, cohort, splits, values, scores, notices, study, settings, services
        )
        assert scores.classifiers
        classifiers = scores.classifiers
    else:
        benchmark = benchmark_of(splits, values, study.metric, services.pool)
        recommended = recommendation(benchmark, selections_of(benchmark, max_size, settings.cache))
        parts, _ = subsets(values.table.rows, splits, ())
        classifiers, on_scores = score_classifiers(
            benchmark, recommended, splits, parts, values, plan, study, settings, services
        )
        notices += on_scores
    facts = _comparison(name, classifiers, study.metric) | {
        "run": provenance(cohort, splits, values, study, settings, registry.outside),
        "warnings": as_records(registry.problems + notices),
    }
    return dict(plain(facts)), results


def _comparison(name: str, classifiers: Classifiers, metric: str) -> Facts:
    own_keys = [key for key in classifiers.tried if key.classifier == name]
    own = [classifiers.tried[key] for key in own_keys]
    table = in_order(classifiers.table(own_keys), metric, []).drop(columns="time_us")
    if not own:
        reason = table["reason"][table["classifier"] == name].iloc[0]
        raise InputError(f"'{name}' has no score: {reason}. Try `harness check`.")
    candidates = list(classifiers.candidates.values())
    # If every row of it has a flag, it is still compared, and the verdict says so.
    new = best_of([tried for tried in own if tried in candidates] or own)
    others = [tried for tried in candidates if tried.entry.classifier != name]
    regressions = [tried for tried in others if tried.entry.classifier == REGRESSION.classifier]
    return {
        "classifier": name,
        "features": new.named.entry.features,
        "rows": table[table["classifier"] == name].to_dict("records"),
        "ranked": len(classifiers.tried),
        "versus_regression": _versus(new, regressions),
        "versus": _versus(new, others),
    }


def _versus(new: Best, known: Sequence[Tried]) -> Facts | None:
    """The paired gain of the new one over each training side's best of the `known`."""
    if not known:
        return None
    best = best_of(known)
    entry = best.named.entry
    places = [place for place in new.choices if place in best.choices]
    both = [entry.ground.joined({k: way.split_counts[k] for k in places}) for way in (new, best)]
    return {
        "classifier": entry.classifier,
        "features": entry.features,
        "candidates": len(known),
        **RANKED_BY[entry.metric].comparison(*both),
    }
