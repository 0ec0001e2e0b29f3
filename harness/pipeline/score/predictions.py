"""The tables from which a user can repeat any score: the held-out predictions, and the splits."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.splits import Split
from harness.pipeline.split import Splits
from harness.support.arrays import Array

_IDS = ("event", "patient", "source")
_SIDES = ("train", "test")


def prediction_table(
    evaluations: Mapping[str, Evaluation], rows: pd.DataFrame, splits: Splits
) -> pd.DataFrame:
    """Return a row for each model, split and tested event. `predicted` is for the run's metric."""
    models = {name: evaluation.predictions for name, evaluation in evaluations.items()}
    parts = [part for by_split in models.values() for part in by_split.values()]
    sizes = [len(part.rows) for part in parts]
    tested = np.concatenate([part.rows for part in parts])
    indices = np.array([index for by_split in models.values() for index in by_split], np.int32)
    numbers = np.arange(len(models), dtype=np.int16).repeat(list(map(len, models.values())))

    def classes(codes: Array) -> pd.Categorical:
        return pd.Categorical.from_codes(codes.astype(np.int8), splits.classes)

    def predicted(served: str) -> pd.Categorical:
        return classes(np.concatenate([part.for_metric(served) for part in parts]))

    def scores(number: int) -> Array:
        """Return the scores for one class, which are NaN in a subset that lacks it."""
        return np.concatenate(
            [part.scores.get(number, np.full(len(part.rows), np.nan)) for part in parts]
        )

    table = _ids(rows, tested)
    table["split"] = indices.repeat(sizes) + 1
    table["model"] = pd.Categorical.from_codes(numbers.repeat(sizes), list(models))
    table["label"] = classes(splits.problem.labels[tested])
    if splits.problem.is_binary:
        table["score"] = scores(1)
        table["predicted"] = predicted(splits.problem.metric)
        table |= {f"predicted_{served}": predicted(served) for served in ("mcc", "f1")}
    else:
        given = predicted("mcc")
        by_class = np.array([scores(number) for number in range(len(splits.classes))])
        table["score"] = by_class[given.codes, np.arange(len(tested))]
        table["predicted"] = given
        table |= {f"score_{name}": row for name, row in zip(splits.classes, by_class, strict=True)}
    table["in_rank_test"] = splits.in_rank_test[tested]
    table["row"] = tested.astype(np.int32)
    return pd.DataFrame(table, copy=False)


def _ids(rows: pd.DataFrame, numbers: Array) -> dict[str, object]:
    """Return the rows' identifiers as categoricals, since each occurs many times."""
    return {
        name: pd.Categorical(rows[name]).rename_categories(str).take(numbers)
        for name in rows.filter(_IDS)
    }


def split_table(splits: Sequence[Split], rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each split and each event in its training or test set."""
    sides = [side for split in splits for side in (split.full.train, split.full.test)]
    numbers = np.concatenate(sides)
    indices = np.arange(len(sides), dtype=np.int32).repeat(list(map(len, sides)))
    table = _ids(rows, numbers)
    table["split"] = indices // 2 + 1
    table["side"] = pd.Categorical.from_codes(indices % 2, _SIDES)
    table["row"] = numbers.astype(np.int32)
    return pd.DataFrame(table)
