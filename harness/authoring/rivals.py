"""The known features' scores and selections, which are kept from one edit of a new feature to the next."""

from typing import Any, NamedTuple

import pandas as pd

from harness.evaluation.choice.benchmark import Benchmark
from harness.evaluation.choice.nested import Selections
from harness.evaluation.choice.tables import feature_table
from harness.pipeline.selections import remembered_of, selections_of
from harness.support.arrays import Array, Frame


class Rivals(NamedTuple):
    """The known features' table, and what `harness run` would select among them."""

    table: Frame
    selections: Selections


def rivals(known: Benchmark, first: Array, max_size: int, cached: bool) -> Rivals:
    """Those of a benchmark of the `known` features. `first` marks the rows of the rank tests."""

    def score() -> Any:
        return feature_table(known, first).to_dict("list")

    selections = selections_of(known, max_size, cached)
    table = remembered_of(known, ("features", first), score) if cached else score()
    return Rivals(pd.DataFrame(table), selections)
