"""The results of a run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

import pandas as pd

from harness.results.record import RunRecord
from harness.support.arrays import Frame
from harness.support.signatures import checked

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
    subgroups: Frame
    summary: Frame
    missing: Frame
    skipped: Frame
    warnings: Frame  # the names that the reports' warnings leave out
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
        """Each has a `kind`, a `message`, and a `summary` that names no patient and no folder."""
        return list(self.info["warnings"])

    @property
    def title(self) -> str:
        """What a message calls the run."""
        return str(self.folder or f"The run on {self.info['data']}")

    @checked
    def score(
        self,
        metric: str | Callable[[Any, Any], float] | None = None,
        model: str = RECOMMENDED,
        by: str | Iterable[str] | None = None,
        versus: str | None = None,
    ) -> Frame:
        """A model's held-out score: `value`, `low` and `high`, on so many `events` and `patients`.

        `metric` is a name, by default the run's, or a function of the labels, as 0 and 1, and the
        scores. `model` is one of the predictions' models. With `versus`, another one, the value is the
        paired gain over that. `by` names metadata columns, and gives a row for each of their groups.
        """
        from harness.pipeline.rescore import score_table

        return score_table(self, metric or self.info["metric"], model, by, versus)

    @checked
    def write_paper(self, folder: str | Path) -> Path:
        """Write the tables, figures, methods and references for LaTeX. Returns the path of main.tex."""
        from harness.report.paper import write_paper

        return write_paper(self, self.info["metric"], Path(folder))

    def __repr__(self) -> str:
        from harness.report.notebook import summary_text

        return summary_text(self)

    def _repr_html_(self) -> str:
        from harness.report.notebook import summary_html

        return summary_html(self)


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
