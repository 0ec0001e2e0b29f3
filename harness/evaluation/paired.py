"""Comparing two models on the same patients, and a quick search among given combinations."""

import numpy as np
import scipy.stats

from harness.evaluation import metrics
from harness.evaluation.combinations import for_kernel, score_exactly
from harness.evaluation.kernels import exact
from harness.evaluation.problem import Problem, Sides
from harness.evaluation.resampling import Bootstrap, interval
from harness.evaluation.screening import Ranked
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats

_SCREENED_SPLITS, _FINALISTS = 2, 25


def _screen(shared: tuple[Problem, Array, str], number: int) -> Floats:
    problem, members, metric = shared
    return np.asarray(
        Sides(problem, number)
        .screen(for_kernel(members, len(problem.columns)), metric)
        .mean(axis=1)
    )


def best_of(
    problem: Problem, members: Array, metric: str, pool: Pool, title: str
) -> tuple[Array, float]:
    """The best row of `members` and its score: all are screened on a few splits, the best on all."""
    count = min(_SCREENED_SPLITS, len(problem.splits))
    merits = np.sum(
        list(pool.map(title, _screen, (problem, members, metric), range(count))), axis=0
    )
    finalists = Ranked(members, merits).best(_FINALISTS).combinations
    used, inverse = np.unique(np.r_[-1, finalists.ravel()], return_inverse=True)
    narrow = problem.with_columns(problem.columns[used[1:]])
    scores = score_exactly(narrow, inverse[1:].reshape(-1, 3) - 1, pool)[metric]
    return finalists[scores.argmax()], float(scores.max())


class HeldOut:
    """One model's mean test score, and that score in each resampling of the patients.

    Each event counts by its mean outcome over the splits that had it on the test side.
    """

    def __init__(
        self, problem: Problem, members: list[int], metric: str, bootstrap: Bootstrap
    ) -> None:
        narrow = problem.with_columns(problem.columns[members])
        rows = for_kernel(np.array([[*range(len(members)), -1, -1][:3]]), len(members))
        outcome, tested = np.zeros((2, len(problem.labels)))
        scores = []
        for number in range(len(problem.splits)):
            sides = Sides(narrow, number)
            results, weights = sides.fit(rows)
            odds = sides.predict(rows, weights)[0]
            cut = metrics.tuned_for(results, metric)[0, exact.CUT]
            outcome[sides.test] += (
                scipy.stats.rankdata(odds) / len(odds) if metric == "auc" else odds > cut
            )
            tested[sides.test] += 1
            scores.append(metrics.held_out_scores(sides, results)[metric][0])
        seen, positive = tested > 0, problem.labels == 1
        outcome[seen] /= tested[seen]
        self.score = float(np.mean(scores))
        if metric == "auc":
            self.draws = bootstrap.aucs(outcome, positive, seen)
        else:
            parts = (outcome * positive, outcome * ~positive, seen & positive, seen & ~positive)
            self.draws = metrics.from_counts(*map(bootstrap.totals, parts))[metric]

    def over(self, other: "HeldOut") -> dict[str, float]:
        """The gain over another model, with its paired 95% interval."""
        gain, draws = self.score - other.score, self.draws - other.draws
        low, high = interval(draws - np.nanmedian(draws) + gain)
        scores = {"score": self.score, "baseline": other.score, "gain": gain}
        return scores | {"low": low, "high": high}
