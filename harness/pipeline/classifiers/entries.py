"""Which classifier is scored on which features, rows and splits."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from harness.evaluation.choice.benchmark import Benchmark, HeldOut
from harness.evaluation.classifiers.entry import Entry
from harness.evaluation.classifiers.ground import Ground
from harness.evaluation.classifiers.task import Training
from harness.pipeline.measure import Values
from harness.pipeline.plan import MAIN, Plan
from harness.pipeline.split import Splits
from harness.plugin.registry import Registry
from harness.results.model import ALL, RECOMMENDED, model_name
from harness.studies.model import Study, Validation
from harness.support import limits
from harness.support.arrays import Array
from harness.support.errors import InputError, Noted, Notice, listed


class Key(NamedTuple):
    """What tells the rows of the classifiers' table apart."""

    classifier: str
    features: str
    subset: str = ALL
    preprocessing: str = MAIN

    @property
    def is_main(self) -> bool:
        """Whether it is on all events, with the study's own preprocessing."""
        return (self.subset, self.preprocessing) == (ALL, MAIN)

    @property
    def model(self) -> str:
        """Its name in the predictions."""
        return model_name(*(self[:2] if self.is_main else self))


# By subset and preprocessing.
Grounds = dict[tuple[str, str], Ground]


def grounds(
    benchmark: Benchmark,
    splits: Splits,
    values: Values,
    subsets: Mapping[str, Array],
    validation: Validation,
) -> Noted[Grounds]:
    """The run's splits, unless they were drawn and the study has folds of its own."""
    wholes = {MAIN: Ground(benchmark.problem, benchmark.names)}
    for title, frame in values.variants.items():
        columns = frame[benchmark.names].to_numpy().T
        wholes[title] = Ground(splits.problem.with_columns(columns), benchmark.names)
    has_folds = validation.has_folds and not benchmark.problem.design.is_fixed
    found: Grounds = {}
    notices = []
    for preprocessing, whole in wholes.items():
        for subset, rows in subsets.items():
            try:
                if has_folds:
                    ground = whole.in_folds(rows, validation.folds, validation.held_out_share)
                else:
                    ground = whole if (subset, preprocessing) == (ALL, MAIN) else whole.within(rows)
                found[subset, preprocessing] = ground
            except InputError as error:
                if subset == ALL:
                    raise
                notices.append(Notice("subsets", f"No classifiers on the subset {subset}: {error}"))
    if has_folds and validation.scheme == "kfold":
        notices += _fewer_folds(found, validation.folds)
    return found, notices


def _fewer_folds(found: Grounds, wanted: int) -> Iterator[Notice]:
    counts = {subset: len(ground.problem.splits) for (subset, _), ground in found.items()}
    if fewer := [f"{count} for {subset}" for subset, count in counts.items() if count < wanted]:
        message = f"A class has fewer patients than {wanted} folds. Folds used: {listed(fewer, 4)}."
        yield Notice("fewer_folds", message)


def feature_groups(plan: Plan, study: Study) -> dict[str, list[str]]:
    """The plan's groups, and the one from which backward elimination starts."""
    groups = dict(plan.groups)
    if study.elimination and study.elimination.group in groups:
        groups[study.elimination.title] = groups[study.elimination.group]
    return groups


def entries(
    by_scope: Grounds,
    recommended: HeldOut | None,
    classes: list[str],
    plan: Plan,
    study: Study,
    registry: Registry,
) -> dict[Key, Entry]:
    """Every classifier on the recommended features, and those that were asked for on each group."""
    found = {}
    main = by_scope[ALL, MAIN]
    if recommended and not main.are_folds and RECOMMENDED not in plan.groups:
        choices = {
            place: [recommended.benchmark.names[feature] for feature in features]
            for place, features in recommended.choices.items()
        }
        for name in plan.classifiers:
            key = Key(name, RECOMMENDED)
            found[key] = _entry(key, main, choices, classes, study, registry)
    groups = feature_groups(plan, study)
    pairs = [(name, title) for name in plan.asked_classifiers for title in plan.groups]
    if study.elimination and study.elimination.title in groups:
        wanted = registry.select("classifier", study.elimination.classifiers)
        names = [name for name in plan.asked_classifiers if name in wanted]
        pairs += [(name, study.elimination.title) for name in names or plan.asked_classifiers]
    for scope, ground in by_scope.items():
        for name, title in pairs:
            key = Key(name, title, *scope)
            choices = dict.fromkeys(range(len(ground.problem.splits)), groups[title])
            found[key] = _entry(key, ground, choices, classes, study, registry)
    return found


def _entry(
    key: Key,
    ground: Ground,
    choices: Mapping[int, list[str]],
    classes: list[str],
    study: Study,
    registry: Registry,
) -> Entry:
    elimination = study.elimination
    # In folds of their own, classifiers of many classes answer as in the papers, unless asked otherwise.
    own_answers = ground.are_folds and ground.problem.tuned_for in ("mcc", "f1")
    training = Training(
        ground.classes,
        tuple(classes),
        metric="f1" if study.metric == "f1" else "mcc",
        # They tune the decision, and choose the best of the main rows.
        cross_fits=ground.problem.is_binary or key.is_main or not own_answers,
        own_answers=own_answers,
        oversamples=study.validation.oversample == "adasyn",
        keep=elimination.keep if elimination and key.features == elimination.title else None,
    )
    sample = None
    if not registry.get("classifier", key.classifier).linear_time:
        sample = _sample_size(ground)
    return Entry(key.classifier, key.features, ground, choices, training, study.metric, sample)


def is_large(ground: Ground) -> bool:
    """Whether it has too many rows for a classifier whose time grows with their square."""
    return ground.n_rows > limits.CLASSIFIER_ROWS


def _sample_size(ground: Ground) -> int | None:
    """It keeps the product of trained and scored rows, which such a classifier pays for, bounded."""
    size = max(limits.CLASSIFIER_ROWS**2 // ground.n_rows, limits.SMALLEST_SAMPLE)
    return size if any(len(split.train) > size for split in ground.problem.splits) else None


def as_published(entry: Entry, rows: Array, validation: Validation) -> Entry:
    """The same under the papers' protocol, where a classifier gives its own answers."""
    names = entry.choices[0]
    ground = entry.ground.as_published(
        rows, names, entry.training.oversamples, validation.folds, validation.held_out_share
    )
    choices = dict.fromkeys(range(len(ground.problem.splits)), names)
    training = replace(entry.training, cross_fits=False, oversamples=False, rescales=False)
    return replace(entry, ground=ground, choices=choices, training=training)
