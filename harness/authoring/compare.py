"""One feature against the known ones."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

from harness.authoring import findings
from harness.authoring.findings import Facts
from harness.authoring.rivals import rivals
from harness.authoring.tuning import grid_facts
from harness.evaluation.choice.answer import best_by_size, recommendation
from harness.evaluation.choice.benchmark import Benchmark, HeldOut
from harness.evaluation.choice.nested import Chosen, best_of_each
from harness.pipeline.benchmark import benchmark_of, with_embeddings
from harness.pipeline.measure import Values, measure, with_costs
from harness.pipeline.opening import Given
from harness.pipeline.plan import (
    MAIN,
    Plan,
    check_names,
    check_search_size,
    chosen_features,
    embedded_outputs,
)
from harness.pipeline.read import Cohort, read
from harness.pipeline.record import provenance
from harness.pipeline.score import Compared, score
from harness.pipeline.settings import Services, Settings
from harness.pipeline.split import Splits, split
from harness.pipeline.study import conclude
from harness.plugin.decorators import Plugin
from harness.plugin.kit import worker_starting
from harness.plugin.registry import Registry
from harness.results.folder import plain
from harness.results.model import Results
from harness.studies.model import Study
from harness.support.errors import InputError, Noted, as_records, listed


class Subject(NamedTuple):
    """Names: the feature's `outputs` at its default settings, those of its grid, and its rivals."""

    name: str
    plugin: Plugin | None
    outputs: list[str]
    points: list[str]
    known: list[str]


class Alone(NamedTuple):
    """What is found of the best single output or point. An embedding has none."""

    nearest: list[Facts]
    predicted: Facts | None
    added: list[Facts]
    leaders: list[Facts]
    tuned: Facts | None


@dataclass(frozen=True)
class Comparison:
    """The scores of a comparison, as `--json` prints them. docs/results.md describes each.

    `new` and `versus` are of the default settings. With a grid, `nearest`, `predicted`, `added`
    and `leaders` are of the tuned ones.
    """

    outputs: int
    features: int
    new: Facts
    best: Facts
    versus: Facts
    nearest: list[Facts]
    predicted: Facts | None
    added: list[Facts]
    leaders: list[Facts]
    learnt_from_data: bool
    tuned: Facts | None
    together: Facts | None
    backgrounds: list[Facts] | None


def compare_feature(
    name: str,
    sources: list[Given],
    study: Study,
    settings: Settings,
    services: Services,
    with_run: bool,
) -> tuple[Facts, Results | None]:
    """The facts on the feature `name`. `with_run`, also a run of it among the known ones."""
    registry = services.registry
    with worker_starting(services.kit, [given.source for given in sources]):
        cohort, on_input = read(sources, study, settings, services.pool, name)
        splits, on_splits = split(cohort, study, settings)
    subject, on_plan = _subject(name, cohort, study, registry)
    ranked = subject.known + subject.outputs
    max_size = study.largest_set(len(splits.classes))
    if with_run and splits.problem.is_binary:
        check_search_size(len(ranked) - len(embedded_outputs(ranked, registry)), max_size)
    plan = Plan(ranked + subject.points, {MAIN: study.preprocess}, max_size)
    values, on_values = measure(cohort, plan, settings, services)
    _check_defined(subject, values)
    comparison, models = _score(subject, splits, values, study, settings, services)
    timed = _timed(comparison, subject) + (ranked if with_run else [])
    values, on_costs = with_costs(values, timed, cohort, settings, services)
    _add_times(comparison, subject, values)
    notices = on_input + on_splits + on_plan + on_values + on_costs
    facts = {key: value for key, value in vars(comparison).items() if value is not None}
    facts |= {
        "rms_us": values.timing.get("rms_us"),
        "event_seconds": values.timing.get("event_seconds"),
        "run": provenance(cohort, splits, values, study, settings, registry.outside),
        "warnings": as_records(registry.problems + notices),
    }
    if not with_run:
        return dict(plain(facts)), None

    values = values.among(ranked)
    shown = [row["feature"] for row in (comparison.new, comparison.best) if row["rank"]]
    if not splits.unit.keeps_every_size:
        models = {title: models[title] for title in ("new", "best_known")}
    compared = Compared(shown, {title: model.predictions for title, model in models.items()})
    scores, on_scores = score(splits, values, plan, study, settings, services, compared)
    notices += on_scores
    results = conclude(sources, cohort, splits, values, scores, notices, study, settings, services)
    return dict(plain(facts)), results


def _subject(feature: str, cohort: Cohort, study: Study, registry: Registry) -> Noted[Subject]:
    plugin = registry.plugins["feature"].get(feature.lower())
    outputs = registry.select("feature", [feature], cohort.ready_features)
    check_names(outputs, cohort)
    points = [name for point in plugin.points for name in point.outputs] if plugin else []
    if not cohort.is_audio:
        points = [name for name in points if name in cohort.table.values]
    others, notices = chosen_features(cohort, study, registry)
    ignored = {*outputs, *points, *embedded_outputs(others, registry)}
    known = [name for name in others if name not in ignored]
    if not known:
        raise InputError(f"Nothing to compare '{feature}' with. Add others to --features.")
    return Subject(feature, plugin, outputs, points, known), notices


def _check_defined(subject: Subject, values: Values) -> None:
    missing = values.table.missing
    groups = {f"'{subject.name}' has no": subject.outputs, "No known feature has a": subject.known}
    for title, names in groups.items():
        if not set(names) & set(values.defined):
            reasons = listed(dict.fromkeys(missing["reason"][missing["feature"].isin(names)]), 3)
            raise InputError(f"{title} value for any event: {reasons}. Try `harness check`.")


def _score(
    subject: Subject,
    splits: Splits,
    values: Values,
    study: Study,
    settings: Settings,
    services: Services,
) -> tuple[Comparison, dict[str, HeldOut]]:
    """The comparison, and its models by their names among the predictions.

    The known features come first, so they have the same numbers alone as among all.
    """
    in_use = benchmark_of(splits, values, study.metric, services.pool)
    benchmark = with_embeddings(in_use, values)
    n_known = len(_numbers(benchmark, subject.known))
    outputs = _numbers(benchmark, subject.outputs)
    points = _numbers(benchmark, subject.points)
    is_embedding = set(subject.outputs) <= set(values.embedded)

    max_size = study.largest_set(len(splits.classes))
    known = rivals(in_use.among(range(n_known)), splits.first, max_size, settings.cache)
    table = findings.joint_table(benchmark, known, [] if is_embedding else outputs, splits.first)
    by_size = best_by_size(benchmark, known.selections)
    best = by_size[1]
    advice = recommendation(benchmark, known.selections)
    is_binary = benchmark.problem.is_binary
    baselines = {"best_known": best}
    if is_binary and 2 in by_size:
        baselines["known_pair"] = by_size[2]
    elif not is_binary and advice and len(advice.features) > 1:
        baselines["known_set"] = advice
    models = {name: baseline.nested for name, baseline in baselines.items()}

    if is_embedding:
        new = Chosen(tuple(outputs), benchmark.fixed(outputs))
        new_row: Facts = {"feature": subject.name, "rank": None, "leans_on_duration": False}
        new_row |= new.nested.scores()
        alone = Alone(nearest=[], predicted=None, added=[], leaders=[], tuned=None)
    else:
        new, tuned = best_of_each(benchmark, [outputs, points or outputs])
        new_row = table.loc[benchmark.title(new.features)].to_dict()
        nearest, predicted = findings.likeness(benchmark, tuned.features[0], n_known)
        models |= {f"{name}+new": findings.joined(tuned, one) for name, one in baselines.items()}
        models |= {"tuned": tuned.nested} if points else {}
        alone = Alone(
            nearest=nearest,
            predicted=predicted,
            added=[findings.addition(tuned, baseline) for baseline in baselines.values()],
            leaders=findings.leaders(benchmark, tuned.features[0], known.table)
            if is_binary
            else [],
            tuned=_tuned(subject, tuned, points, best),
        )

    together = None
    if is_embedding or len(outputs) > 1:
        together = _together(subject, outputs, best, advice)
        models["together"] = benchmark.fixed(outputs)
    backgrounds = None
    if values.mixed:
        detectors = dataclasses.replace(benchmark, task=in_use.task)
        backgrounds = findings.under_backgrounds(
            detectors, new.features, new_row["feature"], best.features
        )
    comparison = Comparison(
        outputs=len(subject.outputs),
        features=len(table),
        new=new_row,
        best=table.loc[benchmark.title(best.features)].to_dict(),
        versus=findings.gain(new.nested, best.nested),
        **alone._asdict(),
        learnt_from_data=subject.outputs[0] in values.leaked,
        together=together,
        backgrounds=backgrounds,
    )
    return comparison, {"new": new.nested} | models


def _numbers(benchmark: Benchmark, names: list[str]) -> list[int]:
    """The numbers of those of the features that have any value."""
    wanted = set(names)
    return [number for number, name in enumerate(benchmark.names) if name in wanted]


def _tuned(subject: Subject, tuned: Chosen, points: list[int], best: Chosen) -> Facts | None:
    """The score of choosing a point of a grid, or else an output of a vector."""
    if not points and len(subject.outputs) == 1:
        return None
    benchmark = tuned.nested.benchmark
    facts = tuned.record()
    facts["choice"] = benchmark.title(tuned.features)
    facts["versus"] = findings.gain(tuned.nested, best.nested)
    if subject.plugin and points:
        facts |= grid_facts(benchmark, subject.plugin, points, tuned.features[0])
    return facts


def _together(subject: Subject, outputs: list[int], best: Chosen, advice: Chosen | None) -> Facts:
    """The score of all outputs in one regression, and what they add to the recommended features."""
    whole = Chosen(tuple(outputs), best.nested.benchmark.fixed(outputs))
    facts = whole.record()
    facts["choice"] = subject.name
    facts["versus"] = findings.gain(whole.nested, best.nested)
    if advice:
        facts["added"] = findings.addition(whole, advice)
    return facts


def _additions(comparison: Comparison) -> list[Facts]:
    if comparison.together and "added" in comparison.together:
        return [*comparison.added, comparison.together["added"]]
    return comparison.added


def _timed(comparison: Comparison, subject: Subject) -> list[str]:
    """Only the features that the comparison names are timed."""
    names = [subject.outputs[0], comparison.best["feature"]]
    return names + [name for added in _additions(comparison) for name in added["features"]]


def _add_times(comparison: Comparison, subject: Subject, values: Values) -> None:
    def time_of(names: list[str]) -> float:
        return values.costs(names)["time_us"].of_set(range(len(names)))

    comparison.new["time_us"] = time_of(subject.outputs[:1])
    comparison.best["time_us"] = time_of([comparison.best["feature"]])
    for added in _additions(comparison):
        added["extra_us"] = time_of(added["features"]) - time_of(added["to"].split("+"))
