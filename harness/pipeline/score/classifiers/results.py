"""The evaluations of a run's classifiers: the best of them, and their tables."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from harness.evaluation.classifiers.scores import class_rates, detailed_scores, total_confusion
from harness.evaluation.models.evaluation import Evaluation, select_best
from harness.evaluation.problem import Problem
from harness.evaluation.selection.costs import Cost
from harness.evaluation.statistics.counts import NO_SCORE, Score
from harness.metrics import ACCURACY, AUC, F1, MCC
from harness.pipeline.score.classifiers.planning import ClassifierPlan
from harness.results.model import FLAGS, Tables
from harness.results.record import BestClassifier, ClassifierRecord
from harness.support.arrays import Row, nanmean


@dataclass(frozen=True)
class Classifiers:
    """Every classifier of a run, by its name in the table of predictions.

    `rows` has the columns of classifiers.csv that the ranking needs. Only classifiers that neither
    failed nor were skipped have `evaluations`. Gains are over `recommended`, and the classifier named
    `same_as_recommended` is that very model. `cost` is the features' time, if they were timed.
    """

    plans: dict[str, ClassifierPlan]
    evaluations: dict[str, Evaluation]
    rows: dict[str, Row]
    problem: Problem
    recommended: Evaluation | None
    same_as_recommended: str
    cost: Cost | None

    @property
    def candidates(self) -> list[Evaluation]:
        """The evaluations that may be called the best: those on all events that have no flag."""
        return [one for one in self._main if not any(map(self.rows[one.name].get, FLAGS))]

    @property
    def _main(self) -> list[Evaluation]:
        return [one for name, one in self.evaluations.items() if self.plans[name].is_main]

    @cached_property
    def best(self) -> Evaluation | None:
        """The nested evaluation of choosing the best of the candidates."""
        rivals = self._rivals(self.candidates)
        return select_best(rivals) if rivals else None

    @cached_property
    def passed_over(self) -> Evaluation | None:
        """The nested evaluation of choosing the best of all, if that one has a flag."""
        candidates = {one.name for one in self.candidates}
        if len(candidates) == len(self._main) or not (rivals := self._rivals(self._main)):
            return None
        best = select_best(rivals)
        return None if best.name in candidates else best

    def _rivals(self, evaluations: Iterable[Evaluation]) -> list[Evaluation]:
        return [one for one in evaluations if one.name != self.same_as_recommended]

    @property
    def leaders(self) -> list[ClassifierPlan]:
        """The classifiers that the answer may name."""
        return [self.plans[best.name] for best in (self.best, self.passed_over) if best]

    def record(self, groups: dict[str, list[str]]) -> ClassifierRecord:
        """Describe the classifiers for run.json."""
        record = ClassifierRecord(
            folds=len(self.problem.splits),
            on_run_splits=not self.problem.design.pools_splits,
            groups=groups,
            candidates=len(self._rivals(self.candidates)),
            selected={},
        )
        if self.best:
            counts = self.best.counts
            metrics = [AUC, F1, MCC, ACCURACY, *counts.secondary_metrics]
            record["selected"] = counts.score_columns(metrics)
            record["best"] = self._best_record(self.best, record["candidates"])
        if self.passed_over:
            record["passed_over"] = self._best_record(
                self.passed_over, len(self._rivals(self._main))
            )
        return record

    def _best_record(self, best: Evaluation, n_candidates: int) -> BestClassifier:
        gain = self._gain(best)
        return BestClassifier(
            classifier=self.plans[best.name].classifier,
            features=self.plans[best.name].group,
            candidates=n_candidates,
            choices={str(index + 1): result.name for index, result in best.results.items()},
            gain=gain.value,
            gain_low=gain.low,
            gain_high=gain.high,
            # The answer quotes the predicted classes, so those must beat chance as well as the scores.
            beats_chance=not best.task.objection(best.counts) and best.score(MCC).low > 0,
        )

    def _gain(self, evaluation: Evaluation) -> Score:
        if evaluation.name == self.same_as_recommended:
            return Score(0.0, 0.0, 0.0)
        if not self.recommended or not self.plans[evaluation.name].is_main:
            return NO_SCORE
        return evaluation.gain_over(self.recommended, self.problem.ranking_metric)

    def times(self, name: str) -> dict[str, float]:
        """Return a classifier's time to fit, and to classify one event with and without its features."""
        plan, results = self.plans[name], self.evaluations[name].results
        diagnostics = [result.diagnostics for result in results.values()]
        seconds = np.array([one.predict_seconds for one in diagnostics])
        n_rows = [len(plan.problem.splits[index].test) for index in results]
        predict_us = 1e6 * float(np.median(seconds / n_rows))
        used = [one.features for one in results.values()] if plan.options.keep else [plan.features]
        features_us = float(np.mean(list(map(self.cost.of_set, used)))) if self.cost else 0.0
        return {
            "time_us": features_us + predict_us,
            "predict_us": predict_us,
            "fit_ms": 1e3 * float(np.mean([one.fit_seconds for one in diagnostics])),
            "predict_ms": 1e3 * seconds.mean(),
        }

    def table(self, detailed: Collection[str]) -> pd.DataFrame:
        """Return classifiers.csv, unsorted. Only the `detailed` rows get intervals, gains and times."""
        return pd.DataFrame(
            row | self._details(name) if name in detailed else row
            for name, row in self.rows.items()
        )

    def _details(self, name: str) -> Row:
        evaluation = self.evaluations[name]
        matched = [result.diagnostics.auc_matched for result in evaluation.results.values()]
        row = detailed_scores(evaluation) | self.times(name)
        return (
            row | {"auc_matched": float(nanmean(matched))} | self._gain(evaluation).columns("gain")
        )

    def tables(self) -> Tables:
        """Return classifiers.csv, each class's rates, the confusions, and what elimination kept."""
        rows: dict[str, list[Row]] = defaultdict(list)
        for name, evaluation in self.evaluations.items():
            plan = self.plans[name]
            keys, classes = plan.key_columns, plan.options.class_names
            confusion = total_confusion(evaluation.counts)
            rates = class_rates(confusion)
            for number, title in enumerate(classes):
                own = {rate: values[number] for rate, values in rates.items()}
                rows["classes"].append({**keys, "class": title, **own})
            for (truth, predicted), events in np.ndenumerate(confusion):
                cell = {"truth": classes[truth], "answer": classes[predicted], "events": events}
                rows["confusion"].append({**keys, **cell})
            if plan.options.keep:
                rows["elimination"] += [{**keys, **row} for row in _kept_features(evaluation)]
        details = cast(Tables, {name: pd.DataFrame(table) for name, table in rows.items()})
        return Tables(classifiers=self.table(self.evaluations)) | details


def _kept_features(evaluation: Evaluation) -> Iterator[Row]:
    """Yield how often backward elimination kept each feature, most often first."""
    times = Counter(feature for kept in evaluation.choices.values() for feature in kept)
    for feature in sorted(evaluation.features, key=lambda feature: -times[feature]):
        share = times[feature] / len(evaluation.results)
        yield {"feature": evaluation.problem.names[feature], "share_of_folds": share}
