"""The results of a run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

import pandas as pd

from harness.results.record import RunRecord
from harness.support.arrays import Frame

# The columns that say why a feature or a combination is never recommended.
FLAGS = ("leans_on_duration", "leans_on_missingness", "learnt_from_data")
# The table `pairs` has every pair of so many features.
MAP_FEATURES = 22
# Among classifiers' features, the title of each split's recommendation; and that of every feature or event.
RECOMMENDED = "recommended"
ALL = "all"


class Tables(TypedDict, total=False):
    """Every table that a run may have, by the stem of its file."""

    features: Frame
    combinations: Frame
    families: Frame
    classifiers: Frame
    shortcuts: Frame
    sources: Frame
    transfer: Frame
    stress: Frame
    backgrounds: Frame
    curve: Frame
    labels: Frame
    choices: Frame
    recommended: Frame
    forward: Frame
    recommended_confusion: Frame
    class_features: Frame
    challenge: Frame
    summary: Frame
    missing: Frame
    skipped: Frame
    classes: Frame
    confusion: Frame
    elimination: Frame
    statistics: Frame
    manova: Frame
    means: Frame
    values: Frame
    predictions: Frame
    splits: Frame
    roc: Frame
    pairs: Frame
    champions: Frame  # the best combination of each cost
    copies: Frame  # the recordings that got a background
    mixed: Frame  # the values of their windows


@dataclass(repr=False, eq=False)
class Results:
    """A run's tables as DataFrames, and the content of its run.json as `info`.

    `tables` has every table by the stem of its file. docs/results.md lists the columns.
    """

    info: RunRecord
    tables: Tables = field(default_factory=lambda: Tables())
    folder: Path | None = None

    @property
    def features(self) -> Frame:
        """One row per feature, best first."""
        return self.tables["features"]

    @property
    def combinations(self) -> Frame:
        """The best pairs and triples, best first within each size."""
        return self.tables["combinations"]

    @property
    def classifiers(self) -> Frame:
        """One row per classifier and set of features, best first; empty if no classifier ran."""
        return self.tables.get("classifiers", pd.DataFrame())

    @property
    def predictions(self) -> Frame:
        """One row per tested event, split and model; empty for a run that stored none."""
        return self.tables.get("predictions", pd.DataFrame())

    @property
    def values(self) -> Frame:
        """One row per event: its ids, label, metadata and every feature."""
        return self.tables["values"]

    @property
    def selected(self) -> dict[str, dict[str, Any]]:
        """By size ("1", "2", "3"): the best `features`, and the scores of choosing so."""
        return dict(self.info["selected"])

    @property
    def recommended(self) -> dict[str, Any]:
        """The `features` to use, their `size`, the `reason`, and the scores of choosing so.

        It is empty for a run before version 0.3.
        """
        return dict(self.info.get("recommended", {}))

    @property
    def warnings(self) -> list[dict[str, str]]:
        """Each has a `kind` and a `message`."""
        return list(self.info["warnings"])

    def __repr__(self) -> str:
        return (
            f"Results({self.info['data']!r}: {self.info['events']} events, "
            f"{len(self.features)} features, {len(self.warnings)} warnings)"
        )


def with_singles(tables: Tables) -> Frame:
    """The features as combinations of size 1, then the pairs and triples.

    Each `auc` is the mean over the test sides, as a combination's is.
    """
    singles = tables["features"].rename(columns={"feature": "features"})
    singles = singles.assign(size=1, auc=singles["auc_test"])
    both = pd.concat([singles, tables["combinations"]], ignore_index=True)
    return both.astype({"size": int})  # a stored table without rows has lost its types


def model_name(*parts: str) -> str:
    """What the predictions call a classifier on some features."""
    return "/".join(parts)


def model_metric(metric: str) -> str:
    """The metric by which fitted models rank. For them, the effect size is the AUC."""
    return "auc" if metric == "effect" else metric
