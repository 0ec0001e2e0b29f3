"""The answer of a run: the features chosen on all training patients, and their nested scores."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.models.task import TOO_FEW_PATIENTS
from harness.evaluation.problem import FeatureSet
from harness.evaluation.records import ChoiceRecord, Recommendation, SelectedSet
from harness.evaluation.search.best import Search
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.selection.nested import Selections, inner_benchmark, select_on_every_split


@dataclass(frozen=True)
class Answer:
    """The best set of each size, and the recommendation.

    `by_size` has the best set that may be recommended, or the best of all if none may. Where a
    better set leans on duration, that is in `passed_over`. With an `objection`, nothing is
    recommended, and `recommended` only holds the score that led to it.
    """

    by_size: dict[int, Evaluation]
    passed_over: dict[int, Evaluation]
    recommended: Evaluation | None
    reason: str
    objection: str

    @property
    def features_to_use(self) -> FeatureSet:
        """The recommended features; empty if there are none."""
        return self.recommended.features if self.recommended and not self.objection else ()

    @property
    def wins(self) -> Counter[FeatureSet]:
        """The number of splits that chose each set as the best of its size."""
        return Counter(
            features for best in self.by_size.values() for features in best.choices.values()
        )

    @property
    def named_sets(self) -> set[FeatureSet]:
        """Every set that the answer names."""
        return {chosen.features for chosen in (*self.by_size.values(), *self.passed_over.values())}

    def selected_record(self) -> dict[str, SelectedSet]:
        """Return `selected` for run.json."""
        records: dict[str, SelectedSet] = {}
        for size, best in self.by_size.items():
            records[str(size)] = cast(SelectedSet, self._record(self.passed_over.get(size, best)))
            if size in self.passed_over:
                records[str(size)]["without_duration"] = self._record(best)
        return records

    def recommended_record(self) -> Recommendation:
        """Return `recommended` for run.json. Without any model, its scores are None."""
        record = cast(ChoiceRecord, {})
        if self.recommended:
            record = self._record(self.recommended)
        elif self.by_size:
            record = cast(
                ChoiceRecord, dict.fromkeys(self._record(self.by_size[min(self.by_size)]))
            )
        if self.objection:
            return {**record, "features": [], "wins": 0, "size": 0, "reason": self.objection}
        return {**record, "size": len(record["features"]), "reason": self.reason}

    def _record(self, chosen: Evaluation) -> ChoiceRecord:
        return chosen.record(self.wins[chosen.features])


def find_answer(benchmark: Benchmark, search: Search, selections: Selections) -> Answer:
    """Evaluate the selections of a `search`, and decide whether the recommendation beats chance."""
    final = selections.final
    by_size = best_by_size(benchmark, selections)
    passed_over = {}
    for size in final.passed_over.keys() & by_size.keys():
        leaning = _evaluate_choices(
            benchmark, [selection.best_of_all.get(size) for selection in selections.all_selections]
        )
        if leaning and leaning.features != by_size[size].features:
            passed_over[size] = leaning
    recommended = recommendation(benchmark, selections)
    if not final.recommended:
        objection = final.reason
    elif benchmark.problem.design.may_choose_on_tests:
        objection = _objection(recommended) or final.objection
    else:
        if not benchmark.problem.is_binary:  # growing further would take most of the run's time
            search = replace(search, max_size=len(final.recommended))
        objection = _objection_within_training(benchmark, search) or final.objection
    return Answer(by_size, passed_over, recommended, final.reason, objection)


def best_by_size(benchmark: Benchmark, selections: Selections) -> dict[int, Evaluation]:
    """Evaluate each size's best set that may be recommended, or the best of all if none may."""
    by_size = {}
    for size in sorted(selections.final.best_of_all):
        best = _evaluate_choices(
            benchmark, [selection.best.get(size) for selection in selections.all_selections]
        )
        best = best or _evaluate_choices(
            benchmark, [selection.best_of_all.get(size) for selection in selections.all_selections]
        )
        if best:
            by_size[size] = best
    return by_size


def recommendation(benchmark: Benchmark, selections: Selections) -> Evaluation | None:
    """Evaluate the choice of the smallest good set, without checking it against chance."""
    return _evaluate_choices(
        benchmark, [selection.recommended for selection in selections.all_selections]
    )


def _evaluate_choices(
    benchmark: Benchmark, by_training_set: Sequence[FeatureSet | None]
) -> Evaluation | None:
    """Evaluate the final choice followed by each split's. A split without a choice gets no score."""
    final, *by_split = by_training_set
    choices = {index: features for index, features in enumerate(by_split) if features}
    return benchmark.evaluate_choices(choices, final) if final and choices else None


def _objection(recommended: Evaluation | None) -> str:
    if recommended is None:
        return TOO_FEW_PATIENTS
    return recommended.task.objection(recommended.counts)


def _objection_within_training(benchmark: Benchmark, search: Search) -> str:
    """Test the selection against chance on folds of the training set, as a given test set has no say."""
    folds = inner_benchmark(benchmark)
    return _objection(recommendation(folds, select_on_every_split(folds, search)))
