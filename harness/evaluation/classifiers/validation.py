"""Validating one classifier on one table, and the scores of its held-out answers."""

import dataclasses
import inspect
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from harness.evaluation.classifiers.training import adasyn, eliminate, evened
from harness.evaluation.design.designs import DrawnSplits
from harness.evaluation.design.splits import patient_folds, patient_holdouts
from harness.evaluation.metrics import formulas
from harness.evaluation.metrics.intervals import Sample, Spread, share_interval
from harness.evaluation.metrics.metric import LEVEL
from harness.evaluation.metrics.trials import confusion_trials
from harness.evaluation.problem import Problem
from harness.support.arrays import Array, Floats

_DRAWS = 300


@dataclass(frozen=True)
class Trial:
    """A problem whose splits test no event twice. `keep` asks for backward elimination."""

    problem: Problem
    classes: int
    oversample: bool = False
    keep: int | None = None


@dataclass
class Answers:
    """For each tested event: its truth, group, source, answer and score per class. And per fold, the rest."""

    truth: list[int] = field(default_factory=list)
    groups: list[int] = field(default_factory=list)
    sources: list[int] = field(default_factory=list)
    answers: list[int] = field(default_factory=list)
    scores: list[Floats] = field(default_factory=list)
    majority: list[int] = field(default_factory=list)
    folds: list[dict[str, float]] = field(default_factory=list)
    kept: list[Array] = field(default_factory=list)
    declined: bool = False


def as_published(trial: Trial, folds: int, test_share: float | None) -> Trial:
    """The papers' validation, which leaks: oversample first, then split rows whatever the patient."""
    problem = trial.problem
    values, labels = problem.filled(np.arange(len(problem.labels))).T, problem.labels
    if trial.oversample:
        values, labels, _ = adasyn(values, labels, problem.seed)
    rows = np.arange(len(labels))
    if test_share is None:
        splits = patient_folds(labels, rows, folds, problem.seed)
    else:
        splits = patient_holdouts(labels, rows, 1, problem.seed, test_share)
    return dataclasses.replace(
        trial,
        problem=Problem(values.T, labels, rows, DrawnSplits.of(splits, len(rows)), problem.seed),
        oversample=False,
    )


def validate(trial: Trial, make: Callable[[int], Any]) -> Answers:
    """Train and test on each split. `make` gives a new estimator for a number of features."""
    import sklearn

    problem, found = trial.problem, Answers()
    for split in problem.splits:
        values = problem.filled(split.train).T
        train, labels, test = values[split.train], problem.labels[split.train], values[split.test]
        weights = problem.weights(split.train)
        found.majority += [int(np.bincount(labels, weights).argmax())] * len(test)
        options = _weighing(make(train.shape[1]), weights) if np.ptp(weights) else {}
        if np.ptp(weights) and (not options or trial.keep or trial.oversample):
            even, options = _resampled(make(train.shape[1]), weights, problem.seed), {}
            train, labels = train[even], labels[even]
        if trial.keep:
            found.kept.append(eliminate(train, labels, trial.keep))
            train, test = train[:, found.kept[-1]], test[:, found.kept[-1]]
        if trial.oversample:
            train, labels, declined = adasyn(train, labels, problem.seed)
            found.declined |= declined
        estimator, present = make(train.shape[1]), np.unique(labels)
        start = time.perf_counter()
        # An ensemble would check its settings again for every learner of every fold.
        with sklearn.config_context(skip_parameter_validation=bool(found.folds)):
            estimator.fit(train, labels, **options)
        fitted = time.perf_counter()
        answers = np.asarray(estimator.predict(test))
        times = {
            "fit_ms": (fitted - start) * 1e3,
            "predict_ms": (time.perf_counter() - fitted) * 1e3,
        }
        if answers.shape != (len(test),) or not np.isin(answers, present).all():
            raise ValueError(
                f"predict gave shape {answers.shape} or unknown classes for {len(test)} rows"
            )
        scores = np.full((len(test), trial.classes), np.nan)
        scores[:, present] = _class_scores(estimator, test, len(present))
        truth = problem.labels[split.test]
        aucs = [formulas.auc_rows(scores[None, :, one], truth == one)[0] for one in present]
        known = (
            [auc for auc in aucs if not np.isnan(auc)]
            if np.isfinite(scores[:, present]).all()
            else []
        )
        found.folds.append({"auc": np.mean(known) if known else np.nan, **times})
        found.truth += truth.tolist()
        found.groups += problem.groups[split.test].tolist()
        found.sources += problem.source_numbers[split.test].tolist()
        found.answers += answers.astype(int).tolist()
        found.scores += list(np.nan_to_num(scores))
    return found


def _settings(estimator: Any, name: str) -> list[Any]:
    """The values of a parameter, in the estimator and all that it holds."""
    known = estimator.get_params() if hasattr(estimator, "get_params") else {}
    return [value for key, value in known.items() if key.rpartition("__")[2] == name]


def _weighing(estimator: Any, weights: Floats) -> dict[str, Floats]:
    """The arguments of `fit` that weigh the rows, if every step and every learner within heeds them.

    Bagging takes weights as chances to be drawn, which mean nothing where every row is.
    """
    steps = [(f"{name}__", step) for name, step in getattr(estimator, "steps", [])]
    steps = [pair for pair in steps if hasattr(pair[1], "fit")] or [("", estimator)]
    learners = [step for _, step in steps] + [
        one for one in _settings(estimator, "estimator") if one is not None
    ]
    heeded = all("sample_weight" in inspect.signature(one.fit).parameters for one in learners)
    if heeded and all(_settings(estimator, "bootstrap")):
        return {f"{prefix}sample_weight": weights for prefix, _ in steps}
    return {}


def _resampled(estimator: Any, weights: Floats, seed: int) -> Array:
    """Rows in place of weights. A repeated row is no nearer a neighbour, so for those, large
    sources are thinned.
    """
    neighbours = _settings(estimator, "n_neighbors")
    fewest = max(round(weights.sum() / weights.max()), *neighbours) if neighbours else len(weights)
    return evened(weights, seed, min(fewest, len(weights)))


def _class_scores(estimator: Any, test: Floats, classes: int) -> Floats:
    if hasattr(estimator, "decision_function") and (
        classes == 2 or not hasattr(estimator, "predict_proba")
    ):
        scores = np.asarray(estimator.decision_function(test), dtype=float)
        return np.column_stack([-scores, scores]) if scores.ndim == 1 else scores
    if hasattr(estimator, "predict_proba"):
        return np.asarray(estimator.predict_proba(test), dtype=float)
    return np.full((len(test), classes), np.nan)


def confusion(truth: Any, answers: Any, classes: int) -> Array:
    """Counts by truth (rows) and answer (columns)."""
    cells = np.asarray(truth, dtype=int) * classes + np.asarray(answers, dtype=int)
    return np.bincount(cells, minlength=classes**2).reshape(classes, classes)


def _votes(found: Answers, classes: int) -> Array:
    """The confusion with one vote per patient and true class. The mean score settles a tie."""
    units, place = np.unique(
        np.column_stack([found.groups, found.truth]), axis=0, return_inverse=True
    )
    votes, scores = np.zeros((2, len(units), classes))
    np.add.at(votes, (place.ravel(), np.array(found.answers)), 1)
    np.add.at(scores, place.ravel(), np.array(found.scores))
    answers = np.where(votes == votes.max(axis=1, keepdims=True), scores, -np.inf).argmax(axis=1)
    return confusion(units[:, 1], answers, classes)


def _of_source(found: Answers, source: int) -> Answers:
    rows = np.flatnonzero(np.equal(found.sources, source))
    names = ("truth", "groups", "sources", "answers", "scores", "majority")
    own: dict[str, Any] = {name: [getattr(found, name)[row] for row in rows] for name in names}
    return dataclasses.replace(found, **own)


def summary(found: Answers, classes: int, normal: int | None) -> dict[str, float]:
    """Scores of the pooled answers; AUC and times are means over folds, and all over sources.

    With a `normal` class there are the challenge scores, whose sensitivity counts an abnormal event
    only if its own class is named.
    """
    if len(sources := np.unique(found.sources)) > 1:
        each = [summary(_of_source(found, one), classes, normal) for one in sources]
        means = {name: float(np.mean([one[name] for one in each])) for name in each[0]}
        return means | {"mcc_worst": min(one["mcc"] for one in each)}
    counts = confusion(found.truth, found.answers, classes)
    scores: dict[str, Any] = formulas.from_confusion(counts)
    for name in found.folds[0]:
        known = [fold[name] for fold in found.folds if not np.isnan(fold[name])]
        scores[name] = np.mean(known) if known else np.nan
    voted = formulas.from_confusion(_votes(found, classes))
    scores |= {f"patient_{name}": voted[name] for name in ("accuracy", "balanced_accuracy", "mcc")}
    scores["baseline_accuracy"] = np.mean(np.equal(found.truth, found.majority))
    if normal is not None and counts[normal].sum():
        specificity = counts[normal, normal] / counts[normal].sum()
        sensitivity = (counts.trace() - counts[normal, normal]) / (
            counts.sum() - counts[normal].sum()
        )
        mean = (sensitivity + specificity) / 2
        harmonic = sensitivity * specificity / mean if mean else 0.0
        scores |= {"icbhi_score": mean, "sprsound_score": (mean + harmonic) / 2}
    return {name: float(value) for name, value in scores.items()}


def class_rates(counts: Array) -> formulas.Scores:
    """Each class against the rest. `accuracy` is what Nabi 2019 calls PPR."""
    tp, truth = counts.diagonal(), counts.sum(axis=1)
    fp = counts.sum(axis=0) - tp
    rates = formulas.from_counts(tp, fp, truth, counts.sum() - truth)
    return {name: rates[name] for name in ("sensitivity", "specificity", "ppv")} | {
        "fnr": 1 - rates["sensitivity"],
        "fdr": 1 - rates["ppv"],
        "accuracy": 1 - (fp + truth - tp) / counts.sum(),
    }


def corrected_best(
    candidates: Sequence[Answers], classes: int, metric: str, seed: int
) -> dict[str, float]:
    """What to expect of the best of several classifiers, without the optimism of picking it.

    In each resampling of the patients, the best on the drawn ones is scored on the others
    (bootstrap bias correction, Tsamardinos et al. 2018). Draws are within each patient's class.
    """
    _, first, place = np.unique(candidates[0].groups, return_index=True, return_inverse=True)
    _, sources, sizes = np.unique(candidates[0].sources, return_inverse=True, return_counts=True)
    counts = np.zeros((len(first), len(candidates), len(sizes), classes, classes))
    for number, found in enumerate(candidates):
        cells = place, sources, np.array(found.truth), np.array(found.answers)
        np.add.at(counts[:, number], cells, 1)
    rng = np.random.default_rng([seed, 6])
    kinds = (np.array(candidates[0].truth) + classes * sources)[first]
    strata = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
    outside = []
    for _ in range(_DRAWS):
        drawn = np.bincount(
            np.concatenate([rng.choice(s, len(s)) for s in strata]), minlength=len(first)
        )
        on_drawn = formulas.from_confusion(np.tensordot(drawn, counts, 1))[metric].mean(axis=1)
        outside.append(counts[drawn == 0, np.nanargmax(on_drawn)].sum(axis=0))
    if not np.sum(outside, axis=(0, 2, 3)).all():
        return {}
    scores = formulas.from_confusion(np.sum(outside, axis=0))
    corrected = {name: float(value.mean()) for name, value in scores.items()}
    if whole := [one for one in outside if one.sum(axis=-1).all()]:
        by_class = np.count_nonzero(counts[:, 0].sum(axis=(1, 3)), axis=0)
        patients = int(by_class[by_class > 0].min())
        confusion = counts.sum(axis=0).mean(axis=(0, 1))
        rows = confusion.sum(axis=1)
        for name, draws in formulas.from_confusion(np.array(whole)).items():
            least = -1 if name == "mcc" else 0
            width = 1 - least
            spread = Spread(draws.mean(axis=1).var() / width**2, patients - 1)
            sample = Sample(patients, rows[rows > 0].min(), confusion_trials(confusion, name))
            low, high = share_interval((corrected[name] - least) / width, spread, sample, LEVEL)
            corrected[f"{name}_low"] = least + width * low
            corrected[f"{name}_high"] = least + width * high
    return corrected
