"""The metrics, each defined once with its name, title and formula.

To add a metric for `--metric`, write its formula for confusion matrices and add it to
`RANKING_METRICS`. In a confusion matrix, the last two axes are the true and the predicted class.
Formulas keep any leading axes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from harness.support.arrays import Floats, nanmean, ratio

# A model's outcomes as named arrays that can be added up over patients.
Sums = dict[str, Floats]

# The keys of Sums. CONFUSION is at the decision rule that was tuned for the run's metric, or for MCC
# if that metric is F1 or AUC. F1_CONFUSION is at the threshold that was tuned for F1.
CONFUSION = "confusion"
F1_CONFUSION = "f1_confusion"
AGAINST_NORMAL = "against_normal"
PLACEMENTS = "placements"

_DERIVATIVE_STEP = 1e-3


def _class_sizes(sums: Sums) -> Floats:
    return sums[PLACEMENTS][..., 0].reshape(*sums[PLACEMENTS].shape[:-3], -1)


@dataclass(frozen=True)
class Metric:
    """A score that is computed by `formula` from the array `key` of a model's sums.

    `sizes` and `trials` serve the confidence interval. `sizes` returns the number of rows in each
    class that the formula needs. `trials` returns the number of Bernoulli trials whose success rate
    would vary as much as the score does on independent rows; by default, that is the smallest size.

    `definition` explains a less known metric in the methods of a report. With two classes, the
    threshold maximises `threshold_criterion`, which is a key of `kernels.exact.CRITERIA`.
    """

    name: str
    title: str
    formula: Callable[[Floats], Floats]
    key: str = CONFUSION
    sizes: Callable[[Sums], Floats] = _class_sizes
    trials: Callable[[Floats], float] | None = None
    lowest: float = 0.0
    highest: float = 1.0
    definition: str = ""
    threshold_criterion: str = "mcc"

    def value(self, sums: Sums) -> Floats:
        """Compute the metric, keeping the leading axes of the sums."""
        return self.formula(sums[self.key])

    def effective_trials(self, sums: Sums) -> float:
        """Return the equivalent number of Bernoulli trials for the sums of one source."""
        return self.trials(sums[self.key]) if self.trials else float(self.sizes(sums).min())


class ConfusionMetric(Metric):
    """A metric of a whole confusion matrix. It is NaN unless the test set has two classes."""

    def value(self, sums: Sums) -> Floats:
        has_two_classes = (sums[PLACEMENTS][..., 0] > 0).all(axis=-1).any(axis=-1)
        return np.where(has_two_classes, super().value(sums), np.nan)

    def effective_trials(self, sums: Sums) -> float:
        """Apply the delta method. One more row of each class keeps the result finite."""
        n_classes = len(sums[self.key])
        cells = sums[self.key] + 1 / n_classes
        value = self.formula(cells)
        nudged = cells + _DERIVATIVE_STEP * np.eye(n_classes**2).reshape(-1, n_classes, n_classes)
        slopes = (self.formula(nudged) - value) / _DERIVATIVE_STEP
        return float((value - self.lowest) * (self.highest - value) / (cells.ravel() @ slopes**2))


def two_class_confusion(tp: Any, fp: Any, positives: Any, negatives: Any) -> Floats:
    """Build confusion matrices from the true and false positives and the class sizes."""
    cells = np.array([[negatives - fp, fp], [positives - tp, tp]], dtype=float)
    return np.moveaxis(cells, (0, 1), (-2, -1))


def against_normal(confusion: Floats, normal: int, poor_quality: int | None) -> Floats:
    """Reduce confusion matrices to normal against adventitious, as the challenges count them.

    An adventitious row is correct only if its own class is predicted. Rows of poor quality do not
    count.
    """
    hits = _hits(confusion)
    misses = confusion.sum(axis=-1) - hits
    others = [number for number in range(hits.shape[-1]) if number not in (normal, poor_quality)]
    of_normal = hits[..., normal], misses[..., normal]
    of_others = misses[..., others].sum(axis=-1), hits[..., others].sum(axis=-1)
    return np.stack([np.stack(of_normal, axis=-1), np.stack(of_others, axis=-1)], axis=-2)


def _hits(confusion: Floats) -> Floats:
    return np.diagonal(confusion, axis1=-2, axis2=-1)


def _accuracy(confusion: Floats) -> Floats:
    return ratio(_hits(confusion).sum(axis=-1), confusion.sum(axis=(-2, -1)))


def _balanced_accuracy(confusion: Floats) -> Floats:
    return nanmean(ratio(_hits(confusion), confusion.sum(axis=-1)), axis=-1)


def _f1(confusion: Floats) -> Floats:
    """Return the positive class's F1 for two classes, and the macro average for more."""
    by_class = ratio(2 * _hits(confusion), confusion.sum(axis=-1) + confusion.sum(axis=-2))
    return by_class[..., 1] if by_class.shape[-1] == 2 else nanmean(by_class, axis=-1)


def _mcc(confusion: Floats) -> Floats:
    """Return the Matthews correlation coefficient, which is 0 if only one class is predicted."""
    true, predicted = confusion.sum(axis=-1), confusion.sum(axis=-2)
    total = true.sum(axis=-1)
    covariance = _hits(confusion).sum(axis=-1) * total - (true * predicted).sum(axis=-1)
    variances = (total**2 - (true**2).sum(axis=-1)) * (total**2 - (predicted**2).sum(axis=-1))
    return np.asarray(covariance / np.sqrt(np.where(variances > 0, variances, np.inf)) + 0.0)


def _correct_share(number: int, axis: int, confusion: Floats) -> Floats:
    """Return a class's recall for `axis=-1`, and its precision for `axis=-2`."""
    return ratio(confusion[..., number, number], confusion.sum(axis=axis)[..., number])


def _icbhi_score(confusion: Floats) -> Floats:
    return (SENSITIVITY.formula(confusion) + SPECIFICITY.formula(confusion)) / 2


def _sprsound_score(confusion: Floats) -> Floats:
    mean = _icbhi_score(confusion)
    product = SENSITIVITY.formula(confusion) * SPECIFICITY.formula(confusion)
    return (mean + np.nan_to_num(ratio(product, mean))) / 2


def auc_from_placements(placements: Floats) -> Floats:
    """Compute the AUC from sums of `counts.placements`."""
    return np.asarray(ratio(placements[..., 1], placements[..., 0]).sum(axis=-1))


def _macro_auc(placements: Floats) -> Floats:
    return nanmean(auc_from_placements(placements), axis=-1)


def auc_trials(placements: Floats) -> float:
    """Return the AUC's equivalent trials, by Newcombe's form of Hanley and McNeil's variance."""
    by_class = placements.reshape(-1, 2, 2)
    negatives, positives = by_class[..., 0].T
    auc = auc_from_placements(by_class).clip(0, 1)
    shared = ((positives + negatives) / 2 - 1) * ((1 - auc) / (2 - auc) + auc / (1 + auc))
    return trials_of_mean(positives * negatives / (1 + shared))


def trials_of_mean(trials: Sequence[float] | Floats) -> float:
    """Return the equivalent trials of the mean of independent scores, each with its own."""
    return float(len(trials) ** 2 / np.sum(1 / np.asarray(trials)))


def _commonest_class_and_rest(sums: Sums) -> Floats:
    """Return two sizes, since a rare class among many hardly moves the MCC."""
    sizes = sums[CONFUSION].sum(axis=-1)
    commonest = sizes[..., sizes.reshape(-1, sizes.shape[-1]).sum(axis=0).argmax()]
    return np.stack([commonest, sizes.sum(axis=-1) - commonest], axis=-1)


def _normal_and_adventitious(sums: Sums) -> Floats:
    return np.asarray(sums[AGAINST_NORMAL].sum(axis=-1))


def _rate_denominator(number: int, axis: int, sums: Sums) -> Floats:
    return np.asarray(sums[CONFUSION].sum(axis=axis)[..., number, None])


def _rate(name: str, title: str, number: int, axis: int) -> Metric:
    formula = partial(_correct_share, number, axis)
    return Metric(name, title, formula, sizes=partial(_rate_denominator, number, axis))


AUC = Metric("auc", "AUC", _macro_auc, PLACEMENTS, trials=auc_trials)
F1 = ConfusionMetric("f1", "F1", _f1, F1_CONFUSION)
MCC = ConfusionMetric("mcc", "MCC", _mcc, sizes=_commonest_class_and_rest, lowest=-1)
ACCURACY = ConfusionMetric("accuracy", "accuracy", _accuracy)
BALANCED_ACCURACY = ConfusionMetric(
    "balanced_accuracy",
    "balanced accuracy",
    _balanced_accuracy,
    definition="the mean over the classes of the share that is named rightly",
    threshold_criterion="mean_rate",
)
SENSITIVITY = _rate("sensitivity", "sensitivity", 1, axis=-1)
SPECIFICITY = _rate("specificity", "specificity", 0, axis=-1)
RATES = SENSITIVITY, SPECIFICITY, _rate("ppv", "PPV", 1, axis=-2), _rate("npv", "NPV", 0, axis=-2)
F1_RATES = tuple(replace(rate, name=f"f1_{rate.name}", key=F1_CONFUSION) for rate in RATES)
CHALLENGE_RATES = tuple(replace(rate, key=AGAINST_NORMAL) for rate in (SENSITIVITY, SPECIFICITY))

# The values of `--metric`. For a fitted model, the rank-sum effect size is the AUC.
RANKING_METRICS: dict[str, Metric] = {
    "mcc": MCC,
    "f1": F1,
    "auc": AUC,
    "effect": AUC,
    "balanced_accuracy": BALANCED_ACCURACY,
    "icbhi_score": ConfusionMetric(
        "icbhi_score",
        "ICBHI score",
        _icbhi_score,
        AGAINST_NORMAL,
        _normal_and_adventitious,
        definition="the mean of sensitivity and specificity (Rocha et al. 2019)",
        threshold_criterion="mean_rate",
    ),
    "sprsound_score": ConfusionMetric(
        "sprsound_score",
        "SPRSound score",
        _sprsound_score,
        AGAINST_NORMAL,
        _normal_and_adventitious,
        definition="the mean of the arithmetic and harmonic means of sensitivity and specificity "
        "(Zhang et al. 2022)",
        threshold_criterion="mean_and_harmonic_rate",
    ),
}
CHALLENGE_METRICS = {
    name: metric for name, metric in RANKING_METRICS.items() if metric.key == AGAINST_NORMAL
}


def main_metrics(metric: str) -> list[Metric]:
    """Return the metrics of every ranked table: AUC, F1, MCC and the run's own."""
    return list(dict.fromkeys([AUC, F1, MCC, RANKING_METRICS[metric]]))


def model_metric(metric: str) -> str:
    """Return the name of the score by which a `--metric` ranks fitted models."""
    return RANKING_METRICS[metric].name


def metric_title(metric: str) -> str:
    """Return a metric's name as it is written in a sentence."""
    if metric == "effect":
        return "effect size"
    return RANKING_METRICS[metric].title if metric in RANKING_METRICS else metric.upper()
