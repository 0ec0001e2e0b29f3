"""A model's outcomes on test rows, summed by patient, and the scores that follow from them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harness.evaluation.designs import Design
from harness.evaluation.statistics import intervals
from harness.evaluation.statistics.intervals import Influence, Sample
from harness.metrics import (
    AUC,
    F1,
    MCC,
    PLACEMENTS,
    RANKING_METRICS,
    Metric,
    Sums,
    trials_of_mean,
)
from harness.support.arrays import Array, Floats, nanmean, ratio
from harness.support.limits import FEWEST_PATIENTS

CONFIDENCE = 0.95


class Score(NamedTuple):
    """A mean over the splits, with its confidence interval."""

    value: float
    low: float
    high: float

    def columns(self, name: str) -> dict[str, float]:
        """Return the score as the columns NAME, NAME_low and NAME_high."""
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


NO_SCORE = Score(np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class Counts:
    """The sums of each split, with a first axis over the patients.

    The splits are grouped into `populations`. The splits of one population draw their test sets
    from the same patients.
    """

    populations: list[list[Sums]]

    @classmethod
    def combine(cls, by_split: Sequence[Sums], design: Design) -> "Counts":
        """Group the sums of a design's splits, or pool them if the design does."""
        return cls(
            [[_pool_folds(by_split)]] if design.pools_splits else design.populations(by_split)
        )

    @property
    def splits(self) -> list[Sums]:
        """The sums of every split, in one list."""
        return [sums for population in self.populations for sums in population]

    @cached_property
    def totals(self) -> Sums:
        """The sums over all patients, with a first axis over the splits."""
        splits = self.splits
        return {name: np.array([one[name].sum(axis=0) for one in splits]) for name in splits[0]}

    def by_split(self, metric: Metric) -> Floats:
        """Return the metric's value on each split."""
        return metric.value(self.totals)

    def mean(self, metric: Metric) -> float:
        """Return the metric's mean over the splits on which it is defined."""
        return float(nanmean(self.by_split(metric)))

    def score(
        self, metric: Metric, level: float = CONFIDENCE, *, of_final_model: bool = True
    ) -> Score:
        """Return the metric's mean with its interval.

        The interval is for one model that is fitted on all training patients. With
        `of_final_model=False`, it is for the average model of the training procedure.
        """
        if np.isnan(value := self.mean(metric)):
            return NO_SCORE
        spread = intervals.jackknife(self._influences(metric), of_final_model)
        sample = self._sample(metric)
        if np.isinf(metric.highest):  # a number of events per hour
            if sample.patients < FEWEST_PATIENTS:
                return Score(value, 0.0, np.inf)
            return Score(value, *intervals.rate_interval(value, sample.trials, spread, level))
        width = metric.highest - metric.lowest
        proportion = (value - metric.lowest) / width
        low, high = intervals.proportion_interval(proportion, spread.scaled(width), sample, level)
        return Score(value, metric.lowest + width * low, metric.lowest + width * high)

    def score_columns(self, metrics: Iterable[Metric]) -> dict[str, float]:
        """Return each metric's score as the columns NAME, NAME_low and NAME_high."""
        columns: dict[str, float] = {}
        for metric in metrics:
            columns |= self.score(metric).columns(metric.name)
        return columns

    def gain_over(self, baseline: "Counts", metric: Metric) -> Score:
        """Return the difference from a baseline on the same splits, with its paired interval."""
        width = metric.highest - metric.lowest
        value = self.mean(metric) - baseline.mean(metric)
        pairs = zip(self._influences(metric), baseline._influences(metric), strict=True)
        differences = [
            Influence(ours.scores - theirs.scores, ours.by_patient - theirs.by_patient, ours.tested)
            for ours, theirs in pairs
        ]
        spread = intervals.jackknife(differences).scaled(width)
        margin = width * intervals.difference_margin(spread, self._sample(metric), CONFIDENCE)
        return Score(value, max(value - margin, -width), min(value + margin, width))

    def patients_needed(self, gain: Score, metric: Metric) -> int | None:
        """Return how many patients would show a gain whose interval holds 0, or else None."""
        if self._sample(metric).patients < FEWEST_PATIENTS or not gain.low <= 0 <= gain.high:
            return None
        n_patients = sum(_was_tested(sums).shape[1] for sums in self._stacked)
        margin = max(gain.high - gain.value, gain.value - gain.low)
        return intervals.patients_needed(gain.value, margin, n_patients, CONFIDENCE)

    @property
    def secondary_metrics(self) -> list[Metric]:
        """The metrics besides AUC, F1 and MCC that these sums allow. Some need a normal class."""
        others = (metric for metric in RANKING_METRICS.values() if metric not in (AUC, F1, MCC))
        return [metric for metric in others if metric.key in self.splits[0]]

    @cached_property
    def _stacked(self) -> list[Sums]:
        """Each population's sums, with first axes over its splits and its tested patients."""
        stacked = []
        for splits in self.populations:
            sums = {name: np.array([one[name] for one in splits]) for name in splits[0]}
            is_tested = _was_tested(sums).any(axis=0)
            stacked.append({name: values[:, is_tested] for name, values in sums.items()})
        return stacked

    @cached_property
    def _each_patient_once(self) -> list[Sums]:
        """Each population's total, with a patient's sums averaged over the splits that tested them."""
        totals = []
        for sums in self._stacked:
            weights = 1 / _was_tested(sums).sum(axis=0)
            totals.append({name: np.tensordot(weights, sums[name].sum(axis=0), 1) for name in sums})
        return totals

    def _influences(self, metric: Metric) -> list[Influence]:
        """Leave out each patient in turn, in every population on which the metric is defined."""
        influences = []
        for sums in self._stacked:
            totals = {name: values.sum(axis=1, keepdims=True) for name, values in sums.items()}
            if not np.isnan(scores := metric.value(totals)).all():
                without = metric.value({name: totals[name] - sums[name] for name in sums})
                influences.append(Influence(scores[:, 0], without - scores, _was_tested(sums)))
        return influences

    def _sample(self, metric: Metric) -> Sample:
        patients = sum(metric.sizes(sums).any(axis=0).sum(axis=0) for sums in self._stacked)
        sources = [sums for sums in self._each_patient_once if metric.sizes(sums).all()]
        if not sources:
            return Sample(0, 0, 0)
        rows = sum(metric.sizes(sums) for sums in sources)
        trials = trials_of_mean([metric.effective_trials(sums) for sums in sources])
        return Sample(int(np.min(patients)), float(np.min(rows)), trials)


def _pool_folds(folds: Sequence[Sums]) -> Sums:
    """Add up folds that test no patient twice.

    Scores of different models are not ranked together, so the AUC is the mean of the folds' AUCs.
    """
    sums = {name: np.array([fold[name] for fold in folds]) for name in folds[0]}
    sizes = sums[PLACEMENTS][..., :1].sum(axis=1, keepdims=True)
    mean_size = nanmean(np.where(sizes > 0, sizes, np.nan))
    sums[PLACEMENTS] *= np.nan_to_num(ratio(mean_size, sizes))
    return {name: values.sum(axis=0) for name, values in sums.items()}


def _was_tested(stacked: Sums) -> Array:
    """Return a mask over splits and patients, of those who have any outcome."""
    masks = [values.reshape(*values.shape[:2], -1).any(axis=2) for values in stacked.values()]
    return np.asarray(np.any(masks, axis=0))


def placements(scores: Floats, positive: Array, groups: Array, n_groups: int) -> Floats:
    """Sum the AUC's placement values by group (DeLong et al. 1988).

    For each group and class, the result has the number of rows, and the sum of their placements
    among the other class minus half the AUC. The two classes' means then add up to the AUC, to first
    order under any weighting of the groups.
    """
    sums = np.zeros((n_groups, 2, 2))
    if positive.any() and not positive.all():
        order = np.argsort(scores)
        scores, positive, groups = scores[order], positive[order], groups[order]
        for label, in_class in enumerate((~positive, positive)):
            own, others = scores[in_class], scores[~in_class]
            below = (others.searchsorted(own) + others.searchsorted(own, "right")) / (
                2 * len(others)
            )
            values = below if label else 1 - below
            sums[:, label, 0] = np.bincount(groups[in_class], minlength=n_groups)
            sums[:, label, 1] = np.bincount(groups[in_class], values - values.mean() / 2, n_groups)
    return sums


def confusion_matrices(
    truth: Array, predicted: Array, groups: Array, n_groups: int, n_classes: int = 2
) -> Floats:
    """Count a confusion matrix for each group."""
    cells = (groups * n_classes + truth) * n_classes + predicted
    counts = np.bincount(cells.ravel(), minlength=n_groups * n_classes**2)
    return counts.reshape(-1, n_classes, n_classes).astype(float)


def confusion_matrix(truth: Array, predicted: Array, n_classes: int = 2) -> Floats:
    """Count the rows by true and predicted class."""
    return np.asarray(confusion_matrices(truth, predicted, np.zeros(1, int), 1, n_classes)[0])
