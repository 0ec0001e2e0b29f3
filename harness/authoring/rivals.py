"""The known features' scores, which are kept from one edit of a new feature to the next."""

import dataclasses
import functools
import hashlib
import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

import harness.evaluation
from harness.evaluation.choice.answer import smallest_good_choices
from harness.evaluation.choice.ranking import Ranking
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.search.combinations import search
from harness.evaluation.search.screening import Space
from harness.evaluation.search.singles import Choice, best_single, score_singles
from harness.evaluation.search.training_side import quick_search
from harness.support.arrays import Array, Frame
from harness.support.store import remembered


@functools.cache
def _code() -> tuple[bytes, str, str]:
    files = [Path(__file__), *sorted(Path(harness.evaluation.__file__).parent.rglob("*.py"))]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()
    return digest, np.__version__, scipy.__version__


def among(ranking: Ranking, numbers: Sequence[int]) -> Ranking:
    """The ranking of some features, without costs."""
    names = [ranking.names[number] for number in numbers]
    return dataclasses.replace(
        ranking, problem=ranking.problem.among(numbers), names=names, costs={}
    )


def _kept(work: Callable[..., Any], cached: bool, ranking: Ranking, *more: Any) -> Any:
    """`work(ranking, *more)`, keyed by all that it reads."""
    if not cached:
        return work(ranking, *more)
    problem = [getattr(ranking.problem, one.name) for one in dataclasses.fields(ranking.problem)]
    digest = hashlib.sha256(pickle.dumps((problem, ranking.names, ranking.metric, more))).digest()
    return remembered("scores", (work.__name__, digest, _code()), lambda: work(ranking, *more))


@dataclasses.dataclass(frozen=True)
class Rivals:
    """The known features' table, and each training side's best `single` and `pair` of them."""

    table: Frame
    single: list[Choice]
    pair: list[Choice]


def rivals(ranking: Ranking, known: Sequence[int], first: Array, cached: bool) -> Rivals:
    """The scores and choices among the `known` features."""
    table, *choices = _kept(_score, cached, among(ranking, known), first)
    return Rivals(
        pd.DataFrame(table).assign(number=known), *(_renumbered(one, known) for one in choices)
    )


def _renumbered(choices: list[Any], known: Sequence[int]) -> list[Choice]:
    return [
        Choice(split, tuple(known[one] for one in members), merit)
        for split, members, merit in choices
    ]


def _score(ranking: Ranking, first: Array) -> Any:
    table, ratings = ranking.features(first)
    singles = [best_single(number, one.merits) for number, one in enumerate(ratings)]
    space = Space.unbounded(ranking.problem, ranking.metric)
    pairs = ranking.pool.map(
        "Finding the best known pair", _best_pair, space, singles if len(table) > 1 else []
    )
    return table.to_dict("list"), singles, list(pairs)


def _best_pair(space: Space, single: Choice) -> Choice:
    batch = Batch(space.problem, space.problem.splits[single.split])
    return list(quick_search(space, batch, np.array(single.members), 2, single.split))[-1][0]


def recommended(
    ranking: Ranking, known: Sequence[int], max_size: int, cached: bool
) -> list[Choice]:
    """What each training side recommends among the `known` features."""
    return _renumbered(_kept(_recommend, cached, among(ranking, known), max_size), known)


def _recommend(ranking: Ranking, max_size: int) -> list[Choice]:
    problem, metric, pool = ranking.problem, ranking.metric, ranking.pool
    space, ratings = Space.unbounded(problem, metric), score_singles(problem, metric, pool)[1]
    found = search(problem, ratings, metric, max_size, space.classes[:-1], pool, space.allowed)
    return smallest_good_choices(found.decisions)
