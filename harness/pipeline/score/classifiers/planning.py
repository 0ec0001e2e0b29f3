"""Which classifier is scored on which features, rows and splits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from harness.evaluation.classifiers.task import TrainingOptions, Trial
from harness.evaluation.classifiers.validation import (
    restrict_to_subset,
    split_as_published,
    split_into_folds,
    used_rows,
)
from harness.evaluation.designs import Design
from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.selection.benchmark import Choices
from harness.evaluation.splits import subsample_training_set
from harness.metrics import F1, MCC
from harness.pipeline.context import RunContext
from harness.pipeline.measure import Values
from harness.pipeline.plan import MAIN, Plan
from harness.pipeline.split import Splits
from harness.results.model import ALL, RECOMMENDED
from harness.studies.model import Validation
from harness.support import limits
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError, Notices, listed


@dataclass(frozen=True, eq=False)
class ClassifierPlan:
    """One row of classifiers.csv, before it is fitted.

    `choices` has the features of each split, and `features` those of the final model. With a
    `sample_size`, the classifier is trained on only about that many rows. Each of `degraded` holds other
    values of the features, by name, on which it is also tested.
    """

    classifier: str
    group: str
    subset: str
    preprocessing: str
    problem: Problem
    choices: Choices
    features: FeatureSet
    options: TrainingOptions
    sample_size: int | None = None
    degraded: Sequence[Mapping[str, Floats]] = ()

    @property
    def is_main(self) -> bool:
        """Whether it uses all events, with the study's own preprocessing."""
        return (self.subset, self.preprocessing) == (ALL, MAIN)

    @property
    def key_columns(self) -> dict[str, str]:
        """The columns that identify its rows in a table."""
        return {
            "classifier": self.classifier,
            "features": self.group,
            "subset": self.subset,
            "preprocessing": self.preprocessing,
        }

    @property
    def name(self) -> str:
        """Return the plan's `model` name in the table of predictions."""
        return "/".join(list(self.key_columns.values())[: 2 if self.is_main else 4])

    @property
    def feature_names(self) -> list[str]:
        """The names of the features that any split uses."""
        used = dict.fromkeys(feature for features in self.choices.values() for feature in features)
        return [self.problem.names[feature] for feature in used]

    def trial(self, index: int) -> Trial:
        """Return the job for one split, with no more data than a worker needs for it."""
        problem = self.problem.select_features(self.choices[index])
        split = problem.splits[index]
        if self.sample_size:
            split = subsample_training_set(split, problem.labels, self.sample_size, problem.seed)
        degraded = [np.array([values[name] for name in problem.names]) for values in self.degraded]
        return Trial(replace(problem, design=Design([split], split)), self.options, degraded)


# The problems on which classifiers are scored, by subset and preprocessing.
Problems = dict[tuple[str, str], Problem]


def plan_problems(
    main: Problem,
    splits: Splits,
    values: Values,
    subsets: Mapping[str, Array],
    validation: Validation,
    warnings: Notices,
) -> Problems:
    """Use the run's splits, unless they were drawn and the study asks for folds of its own."""
    by_preprocessing = {MAIN: main}
    for title, frame in values.variants.items():
        variant = splits.problem.with_columns(frame[list(main.names)].to_numpy().T)
        by_preprocessing[title] = replace(variant, names=main.names)
    has_folds = validation.has_folds and not main.design.is_fixed
    problems: Problems = {}
    for preprocessing, whole in by_preprocessing.items():
        for subset, rows in subsets.items():
            try:
                if has_folds:
                    problem = split_into_folds(
                        whole, rows, validation.folds, validation.held_out_share
                    )
                elif (subset, preprocessing) == (ALL, MAIN):
                    problem = whole
                else:
                    problem = restrict_to_subset(whole, rows)
                problems[subset, preprocessing] = problem
            except InputError as error:
                if subset == ALL:
                    raise
                warnings.add("subsets", f"No classifiers on the subset {subset}: {error}")
    if has_folds and validation.scheme == "kfold":
        wanted = validation.folds
        counts = {subset: len(problem.splits) for (subset, _), problem in problems.items()}
        if fewer := [f"{count} for {subset}" for subset, count in counts.items() if count < wanted]:
            message = (
                f"A class has fewer patients than {wanted} folds. Folds used: {listed(fewer, 4)}."
            )
            warnings.add("fewer_folds", message)
    return problems


def feature_groups(plan: Plan) -> dict[str, list[str]]:
    """Return the plan's groups of features, and the one from which backward elimination starts."""
    groups = dict(plan.groups)
    if plan.elimination and plan.elimination.group in groups:
        groups[plan.elimination.title] = groups[plan.elimination.group]
    return groups


def plan_classifiers(
    problems: Problems,
    recommended: Evaluation | None,
    classes: Sequence[str],
    plan: Plan,
    context: RunContext,
) -> list[ClassifierPlan]:
    """Plan every classifier on the recommended features, and the requested ones on each group."""
    registry, elimination = context.registry, plan.elimination
    groups = feature_groups(plan)
    pairs = [(name, group) for name in plan.requested_classifiers for group in plan.groups]
    if elimination and elimination.title in groups:
        wanted = registry.select("classifier", elimination.classifiers)
        names = [name for name in plan.requested_classifiers if name in wanted]
        pairs += [(name, elimination.title) for name in names or plan.requested_classifiers]
    on_recommended = []
    if recommended and RECOMMENDED not in plan.groups:
        on_recommended = [(name, RECOMMENDED) for name in plan.classifiers]

    plans = []
    for scope, problem in problems.items():
        is_main = scope == (ALL, MAIN)
        # In a study's own folds, multiclass estimators keep their own rule, as in the papers.
        keeps_own_rule = problem.design.pools_splits and problem.decision_metric in (MCC, F1)
        options = TrainingOptions(
            tuple(np.unique(problem.labels[used_rows(problem)]).tolist()),
            tuple(classes),
            # Out-of-fold scores tune the decision rule, and choose the best of the main rows.
            cross_validates=problem.is_binary or is_main or not keeps_own_rule,
            keeps_own_rule=keeps_own_rule,
            oversamples=plan.validation.oversample == "adasyn",
        )
        sample_size = _sample_size(problem)
        for name, group in [*on_recommended, *pairs] if is_main else pairs:
            if recommended and group not in groups:
                features, choices = recommended.features, recommended.choices
            else:
                features = problem.feature_numbers(groups[group])
                choices = dict.fromkeys(range(len(problem.splits)), features)
            keep = elimination.keep if elimination and group == elimination.title else None
            size = None if registry.get("classifier", name).linear_time else sample_size
            own = replace(options, keep=keep)
            plans.append(ClassifierPlan(name, group, *scope, problem, choices, features, own, size))
    return plans


def _sample_size(problem: Problem) -> int | None:
    """Bound the product of training and test rows, to which a kernel method's time is proportional."""
    size = max(limits.CLASSIFIER_ROWS**2 // len(used_rows(problem)), limits.SMALLEST_SAMPLE)
    return size if any(len(split.train) > size for split in problem.splits) else None


def as_published(plan: ClassifierPlan, rows: Array, validation: Validation) -> ClassifierPlan:
    """Return the plan under the papers' leaky protocol, in which no decision rule is tuned."""
    problem = split_as_published(
        plan.problem.select_features(plan.features),
        rows,
        plan.options.oversamples,
        validation.folds,
        validation.held_out_share,
    )
    features = tuple(range(len(plan.features)))
    return replace(
        plan,
        problem=problem,
        choices=dict.fromkeys(range(len(problem.splits)), features),
        features=features,
        options=replace(plan.options, cross_validates=False, oversamples=False, rescales=False),
    )
