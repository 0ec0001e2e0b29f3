"""The known features' scores, which are kept from one edit of a new feature to the next."""

import dataclasses
import functools
import hashlib
import itertools
import pickle
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

import harness.evaluation
from harness.evaluation.choice.ranking import Ranking
from harness.evaluation.metrics.rank_tests import q_values
from harness.evaluation.search.combinations import as_members, best_of, singles
from harness.results.model import model_metric
from harness.support.arrays import Array, Frame
from harness.support.store import remembered


@functools.cache
def _code() -> tuple[bytes, str, str]:
    files = [Path(__file__), *sorted(Path(harness.evaluation.__file__).parent.rglob("*.py"))]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()
    return digest, np.__version__, scipy.__version__


def _among(ranking: Ranking, numbers: list[int]) -> Ranking:
    problem = ranking.problem.among(numbers)
    return dataclasses.replace(
        ranking, problem=problem, names=[ranking.names[n] for n in numbers], costs={}
    )


def _kept(work: Callable[..., Any], cached: bool, ranking: Ranking, *more: Any) -> Any:
    """`work(ranking, *more)`, keyed by all that it reads."""
    if not cached:
        return work(ranking, *more)
    problem = [getattr(ranking.problem, one.name) for one in dataclasses.fields(ranking.problem)]
    digest = hashlib.sha256(pickle.dumps((problem, ranking.names, ranking.metric, more))).digest()
    return remembered("scores", (work.__name__, digest, _code()), lambda: work(ranking, *more))


def _singles(ranking: Ranking, first: Array) -> Any:
    table, choices = ranking.features(first)
    return table.to_dict("list"), [(one.merit, ranking.title(one.members)) for one in choices]


def single_scores(ranking: Ranking, own: list[str], first: Array, cached: bool) -> Frame:
    """The table of `Ranking.features`, of which only the `own` features are scored afresh."""
    parts = []
    for is_own in (False, True):
        if numbers := [n for n, name in enumerate(ranking.names) if (name in own) == is_own]:
            parts.append(_kept(_singles, cached and not is_own, _among(ranking, numbers), first))
    table = pd.concat(pd.DataFrame(columns) for columns, _ in parts)
    table = table.set_index("feature", drop=False).loc[ranking.names].reset_index(drop=True)
    chosen = zip(*(choices for _, choices in parts), strict=True)
    wins = Counter(max(options, key=lambda one: one[0])[1] for options in chosen)
    return table.assign(
        wins=[wins[name] for name in ranking.names],
        q_value=q_values(table["p_value"].to_numpy()),
        **{name: cost.of(singles(len(table))) for name, cost in ranking.costs.items()},
    )


def _pair(ranking: Ranking) -> list[int]:
    pairs = as_members(list(itertools.combinations(range(len(ranking.names)), 2)))
    metric, title = model_metric(ranking.metric), "Finding the best known pair"
    return list(best_of(ranking.problem, pairs, metric, ranking.pool, title)[0][:2].tolist())


def best_pair(ranking: Ranking, known: list[int], cached: bool) -> list[int]:
    """The best pair of the `known` features."""
    return sorted(known[place] for place in _kept(_pair, cached, _among(ranking, known)))
