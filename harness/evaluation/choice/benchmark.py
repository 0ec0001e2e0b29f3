"""A problem with named features, and the held-out scores of any choice of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.choice.costs import Cost
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.metric import main_metrics
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.search.best import Search
from harness.evaluation.tasks.task import Predictions, Task
from harness.parallel.pool import Pool
from harness.support.arrays import Frame

# The features for each split, by its place among the design's splits.
Choices = Mapping[int, FeatureSet]


@dataclass(frozen=True)
class Benchmark:
    """The features `names` of `problem`, to be ranked by `metric`. `costs` has each column of cost."""

    problem: Problem
    task: Task[Any]
    names: list[str]
    costs: Mapping[str, Cost]
    metric: str
    pool: Pool
    # By split and features: the models that were fitted, and their test counts.
    models: dict[tuple[int, FeatureSet], Any] = field(default_factory=dict, init=False)
    _counts: dict[tuple[int, FeatureSet], Counts] = field(default_factory=dict, init=False)
    _final_models: dict[FeatureSet, Any] = field(default_factory=dict, init=False)

    def among(self, features: Sequence[int]) -> "Benchmark":
        """That of some features, which are numbered anew and have no costs."""
        names = [self.names[feature] for feature in features]
        return replace(self, problem=self.problem.among(features), names=names, costs={})

    def search(self, max_size: int) -> Search:
        """The search among all its features."""
        return Search(np.arange(len(self.names)), self.metric, min(max_size, len(self.names)))

    def title(self, features: Sequence[int]) -> str:
        """Their names, joined by +."""
        return "+".join(self.names[feature] for feature in features)

    def on_every_split(self, features: Sequence[int]) -> Choices:
        """The same features as the choice of each split."""
        return dict.fromkeys(range(len(self.problem.splits)), tuple(features))

    def test(self, every: Sequence[Choices], title: str = "") -> list["HeldOut"]:
        """Fit each choice on its split's training side, and count its outcomes on the test side."""
        wanted = dict.fromkeys(key for choices in every for key in choices.items())
        new = [key for key in wanted if key not in self._counts]
        items = [(*key, self.models.get(key)) for key in new]
        shared = self.problem, self.task
        light = self.problem.is_light
        tested = list(self.pool.map(title, _fit_and_count, shared, items, here=True, light=light))
        for key, (model, counts) in zip(new, tested, strict=True):
            self.models[key] = model
            self._counts[key] = counts
        return [
            HeldOut(self, choices, [self._counts[key] for key in choices.items()])
            for choices in every
        ]

    def held_out(self, choices: Choices) -> "HeldOut":
        """The same for one choice on each split."""
        return self.test([choices])[0]

    def fixed(self, features: Sequence[int]) -> "HeldOut":
        """The outcomes of these very features."""
        return self.held_out(self.on_every_split(features))

    def under_backgrounds(self, features: Sequence[int], title: str = "") -> list[dict[str, Any]]:
        """The scores of these very features under each kind of background."""
        return self.task.under_backgrounds(
            self.fixed(features).counts, title or self.title(features)
        )

    def final_model(self, features: Sequence[int]) -> Any:
        """Their model on all training patients."""
        if (key := tuple(features)) not in self._final_models:
            self._final_models[key] = self.task.fit(
                self.problem, self.problem.design.final, features
            )
        return self._final_models[key]


def _fit_and_count(
    shared: tuple[Problem, Task[Any]], item: tuple[int, FeatureSet, Any]
) -> tuple[Any, Counts]:
    problem, task = shared
    place, features, model = item
    if model is None:
        model = task.fit(problem, problem.splits[place], features)
    return model, task.count(problem, problem.splits[place], model)


@dataclass(frozen=True)
class HeldOut:
    """A choice for each split, with its counts on that split's test side."""

    benchmark: Benchmark
    choices: Choices
    by_split: Sequence[Counts]

    @property
    def models(self) -> list[Any]:
        """Each split's model."""
        return [self.benchmark.models[key] for key in self.choices.items()]

    @cached_property
    def predictions(self) -> dict[int, Predictions]:
        """Each split's predictions, by its place."""
        problem = self.benchmark.problem
        return {
            place: self.benchmark.task.predict(problem, problem.splits[place], model)
            for place, model in zip(self.choices, self.models, strict=True)
        }

    @cached_property
    def counts(self) -> Counts:
        """The counts of all splits."""
        return Counts.joined(self.by_split, self.benchmark.problem.design)

    def scores(self) -> dict[str, float]:
        """The task's scores, their deviation over the splits, and the worst of several sources."""
        by_split = self.table()[["mcc", "f1", "auc"]]
        scores = self.benchmark.task.scores(self.counts)
        scores |= by_split.std().add_suffix("_sd").to_dict()
        if len(self.benchmark.problem.design.tested) > 1:
            scores |= by_split[["mcc", "auc"]].min().add_suffix("_worst").to_dict()
        return scores

    def table(self) -> Frame:
        """One row per split: its choice and its test scores."""
        rows = [
            (len(features), place + 1, self.benchmark.title(features))
            for place, features in self.choices.items()
        ]
        metrics = main_metrics(self.benchmark.metric)
        scores = {metric.name: metric.by_split(self.counts) for metric in metrics}
        return pd.DataFrame(rows, columns=["size", "split", "features"]).assign(**scores)
