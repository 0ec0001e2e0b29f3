"""A metric turns Counts into a Score."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from harness.evaluation.metrics.counts import Counts, Sums, auc_of
from harness.evaluation.metrics.formulas import from_confusion, from_counts, known_mean
from harness.evaluation.metrics.intervals import margins
from harness.support.arrays import Floats

# With one training side, the luck of its thresholds shows in no resampling of the test patients.
_WIDER_IF_GIVEN = 1.2


class Score(NamedTuple):
    """A mean over the splits, with its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Metric:
    """A `formula` of sums, whose leading axes it keeps, with its range and what guessing gives."""

    name: str
    formula: Callable[[Sums], Floats]
    least: float = 0.0
    most: float = 1.0
    chance: float = 0.0

    def by_split(self, counts: Counts) -> Floats:
        """Its value on each split."""
        return self.formula(counts.totals)

    def mean(self, counts: Counts) -> float:
        """Its mean over the splits that have a value."""
        return float(known_mean(self.by_split(counts)))

    def _draws(self, counts: Counts) -> Floats:
        draws = np.array([self.formula(one) for one in counts.resampled[0]])
        known = ~np.isnan(draws).all(axis=1)
        return np.asarray(draws[known].mean(axis=0) if known.any() else draws[0])

    def of(self, counts: Counts) -> Score:
        """The mean with its interval."""
        value, patients, drawn = (
            self.mean(counts),
            counts.resampled[1],
            len(counts.populations[0]) > 1,
        )
        below, above = margins(self.by_split(counts), self._draws(counts), patients, drawn)
        # No resampling shows a kind of patient that the sample lacks: allow for two who fail.
        unseen = 2 / (patients + 2) * (value - self.chance)
        low = value - (unseen if unseen > below else below)
        return Score(value, max(low, self.least), min(value + above, self.most))

    def gain(self, new: Counts, baseline: Counts) -> Score:
        """The difference of two models on the same splits, with its paired interval."""
        splits, drawn = self.by_split(new) - self.by_split(baseline), len(new.populations[0]) > 1
        draws, value = self._draws(new) - self._draws(baseline), float(known_mean(splits))
        below, above = margins(splits, draws, new.resampled[1], drawn) * (
            1 if drawn else _WIDER_IF_GIVEN
        )
        return Score(value, value - below, value + above)


def record(metrics: Iterable[Metric], counts: Counts) -> dict[str, float]:
    """Each metric's score as NAME, NAME_low and NAME_high."""
    return {
        metric.name + suffix: number
        for metric in metrics
        for suffix, number in zip(("", "_low", "_high"), metric.of(counts), strict=True)
    }


def _if_every_class(sums: Sums, values: Floats) -> Floats:
    return np.where((sums["mcc"].sum(axis=-1) > 0).all(axis=-1), values, np.nan)


def _auc(sums: Sums) -> Floats:
    return _if_every_class(sums, auc_of(sums["auc"]).mean(axis=-1))


def _of_confusion(name: str, sums: Sums) -> Floats:
    with np.errstate(all="ignore"):
        return _if_every_class(sums, from_confusion(sums[name])[name])


def _rate(name: str, threshold: str, sums: Sums) -> Floats:
    cells, sizes = sums[threshold], sums[threshold].sum(axis=-1)
    return from_counts(cells[..., 1, 1], cells[..., 0, 1], sizes[..., 1], sizes[..., 0])[name]


def _rates(prefix: str, threshold: str) -> tuple[Metric, ...]:
    names = "sensitivity", "specificity", "ppv", "npv"
    return tuple(Metric(prefix + name, partial(_rate, name, threshold)) for name in names)


AUC = Metric("auc", _auc, chance=0.5)
F1 = Metric("f1", partial(_of_confusion, "f1"))
MCC = Metric("mcc", partial(_of_confusion, "mcc"), least=-1)
# At the threshold that serves MCC, and at the one that serves F1.
RATES, F1_RATES = _rates("", "mcc"), _rates("f1_", "f1")
# What models are ranked by under each `--metric`. For a model, the effect size is the AUC.
RANKED_BY = {"auc": AUC, "effect": AUC, "f1": F1, "mcc": MCC}
