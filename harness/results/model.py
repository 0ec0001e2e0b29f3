"""The tables and the record of a finished run."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from harness.evaluation.splits import Split
from harness.results.record import RunRecord
from harness.support.arrays import Array
from harness.support.errors import NoticeRecord

# The columns that say why a feature or a combination is never recommended.
FLAGS = ("leans_on_duration", "leans_on_missingness", "learnt_from_data")
# The table `pairs` has every pair of so many features.
MAP_FEATURES = 22
# The table `roc` has the curves of so many leaders by each metric.
ROC_FEATURES = 4
# Among classifiers' features, the title of each split's recommendation; and that of every feature or event.
RECOMMENDED = "recommended"
ALL = "all"


class Tables(TypedDict, total=False):
    """Every table that a run may have, by the stem of its file."""

    features: pd.DataFrame
    combinations: pd.DataFrame
    families: pd.DataFrame
    classifiers: pd.DataFrame
    shortcuts: pd.DataFrame
    sources: pd.DataFrame
    transfer: pd.DataFrame
    stress: pd.DataFrame
    backgrounds: pd.DataFrame
    curve: pd.DataFrame
    labels: pd.DataFrame
    choices: pd.DataFrame
    recommended: pd.DataFrame
    forward: pd.DataFrame
    recommended_confusion: pd.DataFrame
    class_features: pd.DataFrame
    challenge: pd.DataFrame
    subgroups: pd.DataFrame
    summary: pd.DataFrame
    missing: pd.DataFrame
    skipped: pd.DataFrame
    warnings: pd.DataFrame  # the names that the reports' warnings leave out
    classes: pd.DataFrame
    confusion: pd.DataFrame
    elimination: pd.DataFrame
    statistics: pd.DataFrame
    manova: pd.DataFrame
    means: pd.DataFrame
    values: pd.DataFrame
    predictions: pd.DataFrame
    splits: pd.DataFrame
    roc: pd.DataFrame
    pairs: pd.DataFrame
    champions: pd.DataFrame  # the best combination of each cost
    copies: pd.DataFrame  # the recordings that got a background
    mixed: pd.DataFrame  # the values of their windows


class StoredRun:
    """A run's tables as DataFrames, and the content of its run.json as `info`.

    `tables` has every table by the stem of its file. docs/results.md lists the columns. `splitter`
    returns the run's drawn splits, given each row's class and group.
    """

    def __init__(self, info: RunRecord, tables: Tables, folder: Path | None = None) -> None:
        self.info = info
        self.tables = tables
        self.folder = folder
        self.splitter: Callable[[Array, Array], list[Split]] = self._stored_splits

    def _stored_splits(self, labels: Array, groups: Array) -> list[Split]:
        splits = []
        for number, own in self.tables["splits"].groupby("split"):
            train, test = (
                own["row"][own["side"] == x].to_numpy(np.int64) for x in ("train", "test")
            )
            splits.append(Split(train, test, number - 1))
        return splits

    @property
    def features(self) -> pd.DataFrame:
        """One row per feature, best first."""
        return self.tables["features"]

    @property
    def combinations(self) -> pd.DataFrame:
        """The best pairs and triples, best first within each size."""
        return self.tables["combinations"]

    @property
    def classifiers(self) -> pd.DataFrame:
        """One row per classifier and set of features, best first; empty if no classifier ran."""
        return self.tables.get("classifiers", pd.DataFrame())

    @property
    def predictions(self) -> pd.DataFrame:
        """One row per tested event, split and model; empty for a run that stored none."""
        return self.tables.get("predictions", pd.DataFrame())

    @property
    def values(self) -> pd.DataFrame:
        """One row per event: its ids, label, metadata and every feature."""
        return self.tables["values"]

    @property
    def selected(self) -> dict[str, dict[str, Any]]:
        """By size ("1", "2", "3"): the best `features`, and the scores of choosing so."""
        return {size: dict(best) for size, best in self.info["selected"].items()}

    @property
    def recommended(self) -> dict[str, Any]:
        """The `features` to use, their `size`, the `reason`, and their nested scores."""
        return dict(self.info["recommended"])

    @property
    def warnings(self) -> list[NoticeRecord]:
        """Each has a `kind`, a `message`, and a `summary` that names no patient and no folder."""
        return list(self.info["warnings"])

    @property
    def title(self) -> str:
        """The name of the run in messages."""
        return str(self.folder or f"The run on {self.info['data']}")


def with_singles(tables: Tables) -> pd.DataFrame:
    """Return the features as combinations of size 1, followed by the pairs and triples.

    Each `auc` is the mean over the test sets, as a combination's is.
    """
    singles = tables["features"].rename(columns={"feature": "features"})
    singles = singles.assign(size=1, auc=singles["auc_test"])
    both = pd.concat([singles, tables["combinations"]], ignore_index=True)
    return both.astype({"size": int})  # a stored table without rows has lost its types
