"""The known features' scores and selections, which are kept from one edit of a new feature to the next."""

import dataclasses
import functools
import hashlib
import pickle
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import harness.evaluation
from harness.evaluation.choice.benchmark import Benchmark
from harness.evaluation.choice.nested import Selections, select_everywhere
from harness.evaluation.choice.select import Selection
from harness.evaluation.choice.tables import feature_table
from harness.support.arrays import Array, Frame
from harness.support.code import source_digest
from harness.support.store import remembered


class Rivals(NamedTuple):
    """The known features' table, and what `harness run` would select among them."""

    table: Frame
    selections: Selections


def rivals(known: Benchmark, first: Array, max_size: int, cached: bool) -> Rivals:
    """Those of a benchmark of the `known` features. `first` marks the rows of the rank tests."""
    score = functools.partial(_score, known, first, max_size)
    stored = remembered("scores", _key(known, first, max_size), score) if cached else score()
    final, *by_split = map(_restored, stored["selections"])
    return Rivals(pd.DataFrame(stored["table"]), Selections(final, by_split))


def _score(known: Benchmark, first: Array, max_size: int) -> dict[str, Any]:
    selections = select_everywhere(known, known.search(max_size))
    return {
        "table": feature_table(known, first).to_dict("list"),
        "selections": [vars(selection) | {"models": None} for selection in selections.sides],
    }


def _restored(stored: dict[str, Any]) -> Selection:
    """JSON has neither tuples nor numbers as keys. The models are not kept."""
    return Selection(
        best={int(size): tuple(features) for size, features in stored["best"].items()},
        passed_over={
            int(size): tuple(features) for size, features in stored["passed_over"].items()
        },
        recommended=tuple(stored["recommended"]),
        reason=stored["reason"],
        objection=stored["objection"],
    )


def _key(known: Benchmark, first: Array, max_size: int) -> object:
    """All that `_score` reads, its code too."""
    problem = [getattr(known.problem, field.name) for field in dataclasses.fields(known.problem)]
    inputs = problem, known.task, known.names, known.metric, first, max_size
    code = source_digest(Path(__file__), Path(harness.evaluation.__file__).parent)
    return hashlib.sha256(pickle.dumps(inputs)).digest(), code
