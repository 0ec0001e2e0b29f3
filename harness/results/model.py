"""The results of a run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

FORMAT = 1


@dataclass(repr=False, eq=False)
class Results:
    """A run's tables as DataFrames, and the content of its run.json as `info`.

    `tables` has every table by the stem of its file. docs/results.md lists the columns.
    """

    info: dict[str, Any]
    tables: dict[str, Any] = field(default_factory=dict)
    folder: Path | None = None

    @property
    def features(self) -> Any:
        """One row per feature, best first."""
        return self.tables["features"]

    @property
    def combinations(self) -> Any:
        """The best pairs and triples, best first within each size."""
        return self.tables["combinations"]

    @property
    def classifiers(self) -> Any:
        """One row per classifier and feature group; empty if no classifier ran."""
        return self.tables.get("classifiers", pd.DataFrame())

    @property
    def values(self) -> Any:
        """One row per event: its ids, label, metadata and every feature."""
        return self.tables["values"]

    @property
    def selected(self) -> dict[str, dict[str, Any]]:
        """By size ("1", "2", "3"), the scores of choosing on the training side: the ones to quote."""
        return dict(self.info["selected"])

    @property
    def warnings(self) -> list[dict[str, str]]:
        """Each has a `kind` and a `message`."""
        return list(self.info["warnings"])

    def __repr__(self) -> str:
        return (
            f"Results({self.info['data']!r}: {self.info['events']} events, "
            f"{len(self.features)} features, {len(self.warnings)} warnings)"
        )


def model_metric(metric: str) -> str:
    """The metric by which fitted models rank. For them, the effect size is the AUC."""
    return "auc" if metric == "effect" else metric
