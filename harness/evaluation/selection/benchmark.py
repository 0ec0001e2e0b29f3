"""Evaluating any choice of features on a problem, with each model fitted only once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.models.task import SplitResult, Task
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.search.best import Search
from harness.evaluation.selection.costs import Cost
from harness.parallel.pool import Pool

# The features that each split uses, by the split's index.
Choices = Mapping[int, FeatureSet]


@dataclass(frozen=True)
class Benchmark:
    """A problem, the task that fits its models, and the cost of its features by column name.

    `fitted` holds models that feature selection has already fitted, by split and features.
    """

    problem: Problem
    task: Task[Any]
    costs: Mapping[str, Cost]
    pool: Pool
    fitted: dict[tuple[int, FeatureSet], Any] = field(default_factory=dict, init=False)
    _results: dict[tuple[int, FeatureSet], SplitResult] = field(default_factory=dict, init=False)
    _final_models: dict[FeatureSet, Any] = field(default_factory=dict, init=False)

    @property
    def names(self) -> Sequence[str]:
        """The names of the features."""
        return self.problem.names

    def select_features(self, features: Sequence[int]) -> "Benchmark":
        """Return the benchmark of some features, numbered from 0 again and without costs."""
        return replace(self, problem=self.problem.select_features(features), costs={})

    def search(self, max_size: int) -> Search:
        """Return a search among all features."""
        return Search(np.arange(len(self.names)), min(max_size, len(self.names)))

    def on_every_split(self, features: Sequence[int]) -> Choices:
        """Return the choices in which every split uses the same features."""
        return dict.fromkeys(range(len(self.problem.splits)), tuple(features))

    def fit_in_parallel(self, all_choices: Iterable[Choices], title: str = "") -> None:
        """Fit and test many choices at once, so that evaluating them afterwards takes no time."""
        wanted = dict.fromkeys(key for choices in all_choices for key in choices.items())
        new = [key for key in wanted if key not in self._results]
        items = [(*key, self.fitted.get(key)) for key in new]
        shared = self.problem, self.task
        results = self.pool.map(title, _test, shared, items, here=True, light=self.problem.is_small)
        self._results.update(zip(new, list(results), strict=True))

    def evaluate_choices(self, choices: Choices, final: Sequence[int]) -> Evaluation:
        """Evaluate each split's own choice. `final` is the choice on all training patients."""
        self.fit_in_parallel([choices])
        results = {index: self._results[index, features] for index, features in choices.items()}
        return Evaluation(self.problem, self.task, results, tuple(final))

    def evaluate(self, features: Sequence[int]) -> Evaluation:
        """Evaluate the same features on every split."""
        return self.evaluate_choices(self.on_every_split(features), features)

    def background_rows(self, features: Sequence[int], title: str = "") -> list[dict[str, Any]]:
        """Return the rows of backgrounds.csv for some features, which `title` may rename."""
        title = title or self.problem.title(features)
        scores = self.task.background_scores(self.evaluate(features).counts)
        return [{"background": name, "features": title} | row for name, row in scores.items()]

    def final_model(self, features: Sequence[int]) -> Any:
        """Return the model of some features that is fitted on all training patients."""
        if (key := tuple(features)) not in self._final_models:
            self._final_models[key] = self.task.fit(self.problem, self.problem.design.final, key)
        return self._final_models[key]


def _test(shared: tuple[Problem, Task[Any]], item: tuple[int, FeatureSet, Any]) -> SplitResult:
    problem, task = shared
    index, features, model = item
    split = problem.splits[index]
    return task.test(problem, split, model or task.fit(problem, split, features))
