"""A metric turns Counts into a Score."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from harness.evaluation.metrics import intervals
from harness.evaluation.metrics.counts import AGAINST_NORMAL, Counts, Sums, auc_of, tested
from harness.evaluation.metrics.formulas import (
    CHALLENGE_SCORES,
    from_challenge,
    from_confusion,
    from_counts,
    known_mean,
)
from harness.evaluation.metrics.intervals import Changes, Sample, Spread
from harness.evaluation.metrics.trials import auc_trials, confusion_trials, of_mean
from harness.support.arrays import Floats
from harness.support.limits import FEWEST_PATIENTS

LEVEL = 0.95


class Score(NamedTuple):
    """A mean over the splits, with its interval."""

    value: float
    low: float
    high: float


def _class_sizes(sums: Sums) -> Floats:
    return sums["auc"][..., 0].reshape(*sums["auc"].shape[:-3], -1)


@dataclass(frozen=True)
class Metric:
    """A `formula` of sums, whose leading axes it keeps, and its range. Higher is better.

    `sizes` gives, on a last axis, how much there is of each class that the formula needs. `trials`
    gives those of a Sample, from a source's sums. Without it, the metric is a share of the one size.
    """

    name: str
    formula: Callable[[Sums], Floats]
    sizes: Callable[[Sums], Floats] = _class_sizes
    trials: Callable[[Sums], float] | None = None
    least: float = 0.0
    most: float = 1.0

    def by_split(self, counts: Counts) -> Floats:
        """Its value on each split."""
        return self.formula(counts.totals)

    def mean(self, counts: Counts) -> float:
        """Its mean over the splits that have a value."""
        return float(known_mean(self.by_split(counts)))

    def of(self, counts: Counts, level: float = LEVEL, *, of_final_model: bool = True) -> Score:
        """The mean with its interval, for the final model or for the way of choosing on average."""
        if np.isnan(value := self.mean(counts)):
            return Score(value, value, value)
        spread = intervals.jackknife(self._changes(counts), of_final_model)
        return Score(value, *self._interval(value, spread, counts, level))

    def gain(self, new: Counts, baseline: Counts) -> Score:
        """The difference of two models on the same splits, with its paired interval."""
        width = self.most - self.least
        value = self.mean(new) - self.mean(baseline)
        differences = [
            Changes(ours.scores - theirs.scores, ours.by_patient - theirs.by_patient, ours.tested)
            for ours, theirs in zip(self._changes(new), self._changes(baseline), strict=True)
        ]
        spread = self._as_share(intervals.jackknife(differences))
        margin = width * intervals.difference_margin(spread, self._sample(new), LEVEL)
        return Score(value, max(value - margin, -width), min(value + margin, width))

    def comparison(self, new: Counts, baseline: Counts) -> dict[str, float | None]:
        """Both scores and the gain, with their intervals, and the `patients_needed` to show that gain."""
        gain = self.gain(new, baseline)
        facts: dict[str, float | None] = {"gain": gain.value, "low": gain.low, "high": gain.high}
        for name, counts in (("score", new), ("baseline", baseline)):
            facts |= zip((name, f"{name}_low", f"{name}_high"), self.of(counts), strict=True)
        facts["patients_needed"] = None
        if self._sample(new).patients >= FEWEST_PATIENTS and gain.low <= 0 <= gain.high:
            n_patients = sum(tested(sums).shape[1] for sums in new.stacked)
            margin = max(gain.high - gain.value, gain.value - gain.low)
            facts["patients_needed"] = intervals.patients_needed(
                gain.value, margin, n_patients, LEVEL
            )
        return facts

    def _interval(
        self, value: float, spread: Spread, counts: Counts, level: float
    ) -> tuple[float, float]:
        width = self.most - self.least
        share = (value - self.least) / width
        low, high = intervals.share_interval(
            share, self._as_share(spread), self._sample(counts), level
        )
        return self.least + width * low, self.least + width * high

    def _as_share(self, spread: Spread) -> Spread:
        return spread._replace(variance=spread.variance / (self.most - self.least) ** 2)

    def _changes(self, counts: Counts) -> list[Changes]:
        """Those of each source that has a value."""
        sources = []
        for sums in counts.stacked:
            totals = {name: values.sum(axis=1, keepdims=True) for name, values in sums.items()}
            if not np.isnan(whole := self.formula(totals)).all():
                without = self.formula({name: totals[name] - sums[name] for name in sums})
                sources.append(Changes(whole[:, 0], without - whole, tested(sums)))
        return sources

    def _sample(self, counts: Counts) -> Sample:
        patients = sum(self.sizes(sums).any(axis=0).sum(axis=0) for sums in counts.stacked)
        sources = [sums for sums in counts.each_patient_once if self.sizes(sums).all()]
        if not sources:
            return Sample(0, 0, 0)
        rows = sum(self.sizes(sums) for sums in sources)
        trials = [self.trials(sums) if self.trials else self.sizes(sums).min() for sums in sources]
        return Sample(int(np.min(patients)), float(np.min(rows)), of_mean(trials))


@dataclass(frozen=True)
class Rate(Metric):
    """Events an hour, whose `sizes` are hours. Lower is better."""

    most: float = np.inf

    def _interval(
        self, value: float, spread: Spread, counts: Counts, level: float
    ) -> tuple[float, float]:
        patients, _, hours = self._sample(counts)
        if patients < FEWEST_PATIENTS:
            return 0.0, np.inf
        return intervals.rate_interval(value, hours, spread, level)


def record(metrics: Iterable[Metric], counts: Counts) -> dict[str, float]:
    """Each metric's score as NAME, NAME_low and NAME_high."""
    return {
        metric.name + suffix: number
        for metric in metrics
        for suffix, number in zip(("", "_low", "_high"), metric.of(counts), strict=True)
    }


def _if_two_classes(sums: Sums, values: Floats) -> Floats:
    """Of more than two, a score is over those that are present."""
    is_scored = (sums["auc"][..., 0] > 0).all(axis=-1).any(axis=-1)
    return np.where(is_scored, values, np.nan)


def _auc(sums: Sums) -> Floats:
    return known_mean(auc_of(sums["auc"]), axis=-1)


def _of_confusion(name: str, threshold: str, sums: Sums) -> Floats:
    with np.errstate(all="ignore"):
        return _if_two_classes(sums, from_confusion(sums[threshold])[name])


def _commonest_and_rest(sums: Sums) -> Floats:
    """A rare class among many hardly moves the MCC, and so does not widen its interval."""
    sizes = sums["mcc"].sum(axis=-1)
    commonest = sizes[..., sizes.reshape(-1, sizes.shape[-1]).sum(axis=0).argmax()]
    return np.stack([commonest, sizes.sum(axis=-1) - commonest], axis=-1)


def _of_challenge(name: str, sums: Sums) -> Floats:
    return from_challenge(sums[AGAINST_NORMAL])[name]


def _challenge_sizes(sums: Sums) -> Floats:
    return np.asarray(sums[AGAINST_NORMAL].sum(axis=-1))


def _challenge_metric(name: str) -> Metric:
    trials = partial(_confusion_trials, name, AGAINST_NORMAL)
    return Metric(name, partial(_of_challenge, name), _challenge_sizes, trials)


def _confusion_trials(name: str, threshold: str, sums: Sums) -> float:
    return confusion_trials(sums[threshold], name)


def _confusion_metric(name: str, threshold: str, least: float = 0) -> Metric:
    """A score of the answers at the `threshold` that serves MCC or F1."""
    trials = partial(_confusion_trials, name, threshold)
    return Metric(name, partial(_of_confusion, name, threshold), trials=trials, least=least)


def _rate(name: str, threshold: str, sums: Sums) -> Floats:
    cells, sizes = sums[threshold], sums[threshold].sum(axis=-1)
    return from_counts(cells[..., 1, 1], cells[..., 0, 1], sizes[..., 1], sizes[..., 0])[name]


def _rate_size(name: str, threshold: str, sums: Sums) -> Floats:
    """The rows of which a rate is a share: those of one class, or those with one answer."""
    cells = sums[threshold]
    totals = cells.sum(axis=-2 if name in ("ppv", "npv") else -1)
    return np.asarray(totals[..., 1:] if name in ("sensitivity", "ppv") else totals[..., :1])


def _rates(prefix: str, threshold: str) -> tuple[Metric, ...]:
    return tuple(
        Metric(prefix + name, partial(_rate, name, threshold), partial(_rate_size, name, threshold))
        for name in ("sensitivity", "specificity", "ppv", "npv")
    )


AUC = Metric("auc", _auc, trials=partial(auc_trials, "auc"))
F1 = _confusion_metric("f1", "f1")
MCC = replace(_confusion_metric("mcc", "mcc", least=-1), sizes=_commonest_and_rest)
ACCURACY = _confusion_metric("accuracy", "mcc")
BALANCED_ACCURACY = _confusion_metric("balanced_accuracy", "mcc")
# At the threshold that serves MCC, and at the one that serves F1.
RATES, F1_RATES = _rates("", "mcc"), _rates("f1_", "f1")
CHALLENGES = tuple(map(_challenge_metric, CHALLENGE_SCORES))
CHALLENGE_RATES = tuple(
    Metric(name, partial(_of_challenge, name)) for name in ("sensitivity", "specificity")
)
# What models are ranked by under each `--metric`. For a model, the effect size is the AUC.
RANKED_BY = {metric.name: metric for metric in (AUC, F1, MCC, BALANCED_ACCURACY, *CHALLENGES)}
RANKED_BY["effect"] = AUC


def main_metrics(metric: str) -> list[Metric]:
    """Those that every ranked table has, and that of the run."""
    return list(dict.fromkeys([AUC, F1, MCC, RANKED_BY[metric]]))


def further_metrics(counts: Counts) -> list[Metric]:
    """Balanced accuracy, and where there is a normal class, the challenges' scores."""
    return [BALANCED_ACCURACY, *(CHALLENGES if AGAINST_NORMAL in counts.splits[0] else ())]
