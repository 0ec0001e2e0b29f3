"""The tables that only a run of more than two classes has."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from harness.evaluation.audit.duration import leaning_features
from harness.evaluation.audit.missingness import leaning_on_missingness
from harness.evaluation.classifiers.scores import total_confusion
from harness.evaluation.models.bulk import orient_features
from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.search.description import feature_aucs
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.splits import Split
from harness.evaluation.statistics.descriptive import auc_by_row
from harness.support.arrays import ratio

_BEST_FOR_A_CLASS = 5


def forward_table(by_size: Mapping[int, Evaluation]) -> pd.DataFrame:
    """Tabulate the nested scores by number of features, and the feature that most splits added."""
    rows = []
    before: Mapping[int, tuple[int, ...]] = {}
    for size, best in by_size.items():
        choices = best.choices
        added = [min(set(choices[index]) - set(before.get(index, ()))) for index in choices]
        feature, times = Counter(added).most_common(1)[0]
        row = {
            "size": size,
            "most_added": best.problem.names[feature],
            "share_of_splits": times / len(choices),
        }
        rows.append(row | best.scores())
        before = choices
    return pd.DataFrame(rows)


def confusion_table(evaluation: Evaluation, classes: list[str]) -> pd.DataFrame:
    """Tabulate the events and their share for each true and predicted class, summed over the splits."""
    counts = total_confusion(evaluation.counts)
    return pd.DataFrame(
        {
            "truth": np.repeat(classes, len(classes)),
            "answer": np.tile(classes, len(classes)),
            "events": counts.ravel(),
            "share": ratio(counts, counts.sum(axis=1, keepdims=True)).ravel(),
        }
    )


def class_feature_table(benchmark: Benchmark, classes: list[str]) -> pd.DataFrame:
    """List the features that best tell each class from the rest, among those that may be
    recommended.

    They are ranked on the training set, and scored as in the table of features.
    """
    problem = benchmark.problem
    train = problem.design.final.train
    barred = leaning_features(problem, train) | leaning_on_missingness(problem, train)
    if problem.leaked is not None:
        barred |= problem.leaked
    tables = []
    for name, part in zip(classes, problem.one_vs_rest(), strict=True):
        views = [orient_features(part, Split(train, rows)) for rows in part.rows_by_source(train)]
        aucs = np.mean([auc_by_row(view.values, view.positive) for view in views], axis=0)
        order = np.argsort(-aucs, kind="stable")
        best = order[~barred[order] & ~np.isnan(aucs[order])][:_BEST_FOR_A_CLASS]
        if len(best):
            columns = {
                "class": name,
                "rank": np.arange(len(best)) + 1,
                "feature": [benchmark.names[feature] for feature in best],
                "direction": np.where(views[0].signs[best] > 0, "higher", "lower"),
            }
            tables.append(pd.DataFrame(columns).join(feature_aucs(part.select_features(best))))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
