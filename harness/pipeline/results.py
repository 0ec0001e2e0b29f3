"""The results of a run as users get them: a stored run that can be scored and displayed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from harness.pipeline.stored.rescore import score_table
from harness.report.notebook import summary_html, summary_text
from harness.results.folder import read_run
from harness.results.model import RECOMMENDED, StoredRun
from harness.support.arguments import Many, checked, parse_names


class Results(StoredRun):
    """The tables of a run as DataFrames, and the content of its run.json as `info`.

    `tables` has every table by the stem of its file. docs/results.md lists the columns.
    """

    @checked
    def score(
        self,
        metric: str | Callable[[Any, Any], float] | None = None,
        model: str = RECOMMENDED,
        by: str | Many[str] | None = None,
        versus: str | None = None,
    ) -> pd.DataFrame:
        """Return a model's held-out score: `value`, `low` and `high`, with its `events` and `patients`.

        `metric` is a name, by default the run's, or a function of the labels, as 0 and 1, and the
        scores. `model` is one of the predictions' models. With `versus`, another model, the value is
        the paired gain over that one. `by` names metadata columns, and gives a row for each group.
        """
        return score_table(
            self, metric or self.info["metric"], model, parse_names(by) or (), versus
        )

    @checked
    def write_paper(self, folder: str | Path) -> Path:
        """Write the tables, figures, methods and references for LaTeX. Return the path of main.tex."""
        from harness.report.paper import write_paper  # it loads matplotlib, which takes a second

        return write_paper(self, self.info["metric"], Path(folder))

    def __repr__(self) -> str:
        return summary_text(self)

    def _repr_html_(self) -> str:
        return summary_html(self)


@checked
def open_results(folder: str | Path) -> Results:
    """Open the folder of an earlier run."""
    return read_run(Path(folder), Results)
