"""Why a model loses on a new source, and what resetting its threshold there wins back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from harness.evaluation import metrics
from harness.evaluation.models import fit_model
from harness.evaluation.problem import Problem
from harness.support.arrays import Array, Floats

PATIENTS, _TRIES = 6, 40
# A loss of this much AUC or MCC counts. Below the floor, a feature does not separate.
_LOSS, _FLOOR = 0.1, 0.6


def _mcc(called: Array, positive: Array) -> float:
    counts = (called & positive).sum(), (called & ~positive).sum()
    return float(metrics.from_counts(*counts, positive.sum(), (~positive).sum())["mcc"])


def _best_cut(odds: Floats, positive: Array) -> float:
    """Halfway between the two scores at which MCC is highest."""
    levels, place = np.unique(-odds, return_inverse=True)
    fp, tp = (np.bincount(place, weights).cumsum() for weights in (~positive, positive))
    best = int(metrics.from_counts(tp, fp, tp[-1], fp[-1])["mcc"].argmax())
    return float(-levels[best : best + 2].mean())


def _reset(odds: Floats, positive: Array, groups: Array, cut: float, seed: int) -> Floats:
    """Mean MCC on the other patients, before and after the cut-off is set on a few."""
    rng, ill = np.random.default_rng([seed, 7]), np.unique(groups[positive])
    others = np.setdiff1d(groups, ill)
    found = []
    for _ in range(_TRIES):
        few = rng.permutation(ill)[: min(PATIENTS // 2, len(ill) // 2)]
        rest = np.r_[rng.permutation(others), rng.permutation(np.setdiff1d(ill, few))]
        used = np.isin(groups, np.r_[few, rest[: PATIENTS - len(few)]])
        if all(0 < positive[side].sum() < side.sum() for side in (used, ~used)):
            cuts = cut, _best_cut(odds[used], positive[used])
            found.append([_mcc(odds[~used] > one, positive[~used]) for one in cuts])
    return np.asarray(np.mean(found, axis=0) if found else [np.nan, np.nan])


def transfer(problem: Problem, item: tuple[int, Sequence[int]]) -> dict[str, Any]:
    """One model's scores on its training sources and on the tested one, with a verdict."""
    number, members = item
    split, model = problem.splits[number], fit_model(problem, number, members)
    every, cut = model.odds(problem.columns), model.cuts["mcc"]

    def scores(odds: Floats, rows: Array) -> tuple[float, float]:
        positive = problem.labels[rows] == 1
        return metrics.auc_rows(odds[None], positive)[0], _mcc(odds > cut, positive)

    trained = [scores(every[rows], rows) for rows in problem.by_source(split.train)]
    train_auc, train_mcc = np.mean(trained, axis=0)
    odds, rows = problem.pooled(every[split.test], split.test)
    (auc, mcc), positive = scores(odds, rows), problem.labels[rows] == 1
    reachable = _mcc(odds > _best_cut(odds, positive), positive)
    if auc < max(train_auc - _LOSS, _FLOOR):
        verdict = "stops separating" if train_auc >= _FLOOR else "never separates"
    else:
        verdict = "threshold moves" if reachable - mcc > _LOSS and mcc < train_mcc else "holds"
    before, after = _reset(odds, positive, problem.groups[rows], cut, problem.seed)
    return {
        "auc": auc,
        "mcc": mcc,
        "train_auc": train_auc,
        "train_mcc": train_mcc,
        "verdict": verdict,
        "mcc_before_reset": before,
        "mcc_reset": after,
    }
