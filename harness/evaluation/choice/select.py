"""Choosing features from training rows: the best of each size, the one recommended, and why."""

import functools
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from harness.evaluation.audit.duration import leaning_features, leaning_regressions
from harness.evaluation.audit.missingness import leaning_on_missingness
from harness.evaluation.choice.size import choose_size
from harness.evaluation.design.splits import Split
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.metric import RANKED_BY
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.search.best import LONG, SHORT, Search
from harness.evaluation.tasks.events import EVENTS
from harness.evaluation.tasks.task import TOO_FEW_PATIENTS, Task
from harness.support.arrays import Array, Floats

# A set that fails a check gives way to the next, among the best so many of its size.
_MOST_TRIES = 8
_ALL_BARRED = (
    "Every candidate leans on event duration or on missing values, or learnt from these data."
)


@dataclass(frozen=True)
class Selection:
    """What one training side chooses.

    `best` has the best set of each size that may be recommended. `passed_over` has the best of all,
    for the sizes where that may not. `recommended` is one of `best`, or empty if there is none.
    If it does not beat chance even on its training rows, `objection` says so. `models` has those of
    `best`, which were fitted for that check.
    """

    best: dict[int, FeatureSet]
    passed_over: dict[int, FeatureSet]
    recommended: FeatureSet
    reason: str
    objection: str = ""
    models: dict[FeatureSet, Any] = field(default_factory=dict, compare=False)

    @property
    def best_of_all(self) -> dict[int, FeatureSet]:
        """The best set of each size, whether or not it may be recommended."""
        return self.best | self.passed_over


def select(
    problem: Problem,
    task: Task[Any],
    split: Split,
    search: Search,
    fits: Callable[[FeatureSet], bool] = lambda _: True,
) -> Selection:
    """Choose on the training side of `split`. `fits` has the last word on a set's cost."""
    leaning = leaning_features(problem, split.train)
    barred = leaning_on_missingness(problem, split.train)
    if problem.leaked is not None:
        barred |= problem.leaked
    if barred[search.features].all():
        passed_over = {size: sets[0] for size, sets in search.run(problem, split, LONG).items()}
        return Selection({}, passed_over, (), _ALL_BARRED)
    search = search.without(barred)
    passed_over = _leaning_winners(problem, split, search, leaning)
    search = replace(search.without(leaning), avoids_duration=True)
    ranked = search.run(problem, split, LONG)
    if not ranked:
        return Selection({}, passed_over, (), _ALL_BARRED)

    model = functools.cache(functools.partial(task.fit, problem, split))

    @functools.cache
    def objection(features: FeatureSet) -> str:
        return task.objection(_training_counts(problem, task, split, model(features)))

    best: dict[int, FeatureSet] = {}
    failed: set[FeatureSet] = set()
    for size, sets in ranked.items():
        if winner := _first_that_passes(sets[:_MOST_TRIES], fits, objection):
            best[size] = winner
            failed.update(sets[: sets.index(winner)])
    if not best:
        return Selection({}, passed_over, (), "No choice fits the budget when it is built.")

    sizes = [size for size in best if not objection(best[size])] or list(best)
    # Windows are compared one by one, before any smoothing.
    by_rows = EVENTS if problem.is_binary else task
    fold_scores = _cross_validate(problem, by_rows, split, search, sizes, failed)
    size, reason = choose_size(sizes, fold_scores, RANKED_BY[search.metric].name)
    models = {features: model(features) for features in best.values()}
    return Selection(best, passed_over, best[size], reason, objection(best[size]), models)


def _leaning_winners(
    problem: Problem, split: Split, search: Search, leaning: Array
) -> dict[int, FeatureSet]:
    """The best set of each size, where that leans on duration. `leaning` marks the features that do."""
    if not leaning[search.features].any():
        return {}
    if not problem.is_binary:  # each larger set would only repeat its first feature
        search = replace(search, max_size=1)
    winners = {}
    for size, (winner, *_) in search.run(problem, split, LONG).items():
        leans = leaning[list(winner)].any()
        if size > 1 and not leans:
            batch = Batch(problem.among(winner), split.without_test())
            leans = leaning_regressions(batch, np.arange(size)[None])[0]
        if leans:
            winners[size] = winner
    return winners


def _first_that_passes(
    sets: list[FeatureSet],
    fits: Callable[[FeatureSet], bool],
    objection: Callable[[FeatureSet], str],
) -> FeatureSet:
    """The first that fits and is not seen to fail against chance; else the first that fits, if any."""
    for features in filter(fits, sets):
        if objection(features) in ("", TOO_FEW_PATIENTS):
            return features
    return next(filter(fits, sets), ())


def _training_counts(problem: Problem, task: Task[Any], split: Split, model: Any) -> Counts:
    """A model's outcomes on the rows that it was fitted on."""
    by_source = []
    for rows in problem.by_source(problem.unmixed(split.whole.train)):
        on_itself = Split(split.whole.train, rows).narrowed(split.train, problem.labelled(rows))
        by_source.append(task.count(problem, on_itself, model).splits)
    return Counts(by_source)


def _cross_validate(
    problem: Problem,
    task: Task[Any],
    split: Split,
    search: Search,
    sizes: list[int],
    failed: Collection[FeatureSet],
) -> Floats:
    """A row for each fold within the training side: the test score of its best set of each size.

    Each fold searches afresh, or else the best of many triples would keep its luck.
    """
    folds = problem.inner_design(split).splits if len(sizes) > 1 else []
    scores = np.full((len(folds), len(sizes)), np.nan)
    for row, fold in enumerate(folds):
        ranked = search.run(problem, fold, SHORT)
        for column, size in enumerate(sizes):
            if sets := [features for features in ranked.get(size, ()) if features not in failed]:
                counts = task.held_out(problem, fold, sets[0])
                scores[row, column] = RANKED_BY[search.metric].mean(counts)
    return scores
