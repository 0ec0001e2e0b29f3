"""Baselines that classify without listening, from duration, level and metadata."""

from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.audit.duration import matched_auc
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models.bulk import (
    held_out_scores,
    mean_scores,
    orient_features,
    threshold_results,
)
from harness.evaluation.problem import Problem
from harness.evaluation.statistics.descriptive import auc_by_row
from harness.metrics import F1, MCC, two_class_confusion
from harness.support.arrays import Array, Floats


def score_shortcuts(problem: Problem, columns: pd.DataFrame) -> pd.DataFrame:
    """Compute the AUC, F1 and MCC of each column that varies, on the features' own splits.

    A numeric column is scored like a feature. A text column stands for the share of positives that
    its value has on the training set, and its AUC is a mean over test sets. With more than two
    classes, the scores are means over one class against the rest.
    """
    names = [name for name in columns if columns[name].nunique(dropna=False) > 1]
    if not names:
        return pd.DataFrame(columns=["shortcut", "auc", "auc_matched", "f1", "mcc"])
    numeric = np.array([pd.api.types.is_numeric_dtype(columns[name]) for name in names])
    codes = np.array(
        [
            columns[name] if is_number else pd.factorize(columns[name], use_na_sentinel=False)[0]
            for name, is_number in zip(names, numeric, strict=True)
        ],
        dtype=float,
    )
    by_split = []
    by_view = []
    for part in problem.with_columns(codes).one_vs_rest():
        for split in part.splits:
            if len(np.unique(part.labels[split.test])) == 2:
                encoded = codes.copy()
                for row in np.flatnonzero(~numeric):
                    encoded[row] = _positive_share(codes[row].astype(int), part.labels, split.train)
                batch = Batch(part.with_columns(encoded), split)
                scores = held_out_scores(batch, threshold_results(batch)[0])
                by_split.append({name: scores[name] for name in ("auc", "f1", "mcc")})
        for split in part.design.descriptive_splits:
            values, positive, _, rows = orient_features(part, split)
            matched = matched_auc(values, positive, part.durations[rows])
            by_view.append({"auc": auc_by_row(values, positive), "auc_matched": matched})
    tested = mean_scores(by_split)
    whole = mean_scores(by_view)
    table = {
        "shortcut": names,
        "auc": np.where(numeric, whole["auc"], tested["auc"]),
        "auc_matched": np.where(numeric, whole["auc_matched"], np.nan),
        "f1": tested["f1"],
        "mcc": tested["mcc"],
    }
    return pd.DataFrame(table).sort_values("auc", ascending=False, kind="stable", ignore_index=True)


def source_shortcut(problem: Problem) -> dict[str, Any]:
    """Score a model that knows only each row's source, with every source weighing the same."""
    rows = np.flatnonzero(problem.labels >= 0)
    by_class = []
    sources, weights = problem.source_numbers[rows], problem.weights(rows)
    for part in problem.one_vs_rest():
        hits = np.bincount(sources, weights * part.labels[rows])
        alarms = np.bincount(sources, weights) - hits
        order = np.argsort(-hits, kind="stable")  # as each weighs the same, by share of positives
        tp, fp = np.r_[0, hits[order].cumsum()], np.r_[0, alarms[order].cumsum()]
        confusions = two_class_confusion(tp, fp, tp[-1], fp[-1])
        auc = np.trapezoid(tp / tp[-1], fp / fp[-1])
        best = {one.name: np.asarray(one.formula(confusions).max()) for one in (F1, MCC)}
        by_class.append({"auc": np.asarray(auc), **best})
    means = mean_scores(by_class)
    return {"shortcut": "source", **{name: float(means[name]) for name in ("auc", "f1", "mcc")}}


def _positive_share(codes: Array, labels: Array, train: Array) -> Floats:
    """Encode each value by its share of positives in training, smoothed by one row at the overall share."""
    size = codes.max() + 1
    positives = np.bincount(codes[train], labels[train], size) + labels[train].mean()
    return np.asarray((positives / (np.bincount(codes[train], minlength=size) + 1))[codes])
