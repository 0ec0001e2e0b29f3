"""How often the 95% intervals hold, on synthetic patients.

Usage: python benchmarks/intervals.py [TRIALS]

Each patient has an offset in every feature, a share of positives, a strength of the signal and a
number of events of their own. The truth is the score on 10,000 fresh patients: of eight training
sides' models ("halves"), and of the commonest choice fitted on every patient ("final").
"""

import sys

import joblib
import numpy as np
import pandas as pd

from harness.evaluation import metrics
from harness.evaluation.combinations import search
from harness.evaluation.costs import Cost
from harness.evaluation.models import fit_model
from harness.evaluation.paired import gain, held_out
from harness.evaluation.problem import Problem
from harness.evaluation.ranking import Ranking
from harness.evaluation.selected import selections, summary
from harness.evaluation.singles import split_scores
from harness.evaluation.splits import Split, patient_holdouts
from harness.evaluation.tallies import Judge
from harness.parallel.pool import Pool

SHIFTS = np.array([1.6, 1.1, 0.7, 0.3, 0, 0, 0, 0])
REPEATS = 20


def patients(count, signal, rng):
    """Columns, labels and groups."""
    groups = np.repeat(np.arange(count), 3 + rng.geometric(1 / 9, count))
    shares = rng.beta(2, 2, count) * (np.arange(count) % 3 > 0)
    labels = (rng.random(len(groups)) < shares[groups]).astype(np.int64)
    strength = rng.gamma(6, 1 / 6, count)[groups] * labels * signal
    offsets = 0.7 * rng.standard_normal((len(SHIFTS), count))[:, groups]
    return offsets + rng.standard_normal(offsets.shape) + SHIFTS[:, None] * strength, labels, groups


def fresh_scores(model, columns, labels):
    odds, positive = model.odds(columns), labels == 1
    found = {"auc": metrics.auc_rows(odds[None], positive)[0]}
    for name, cut in model.cuts.items():
        counts = ((odds > cut) & positive).sum(), ((odds > cut) & ~positive).sum()
        found[name] = float(metrics.from_counts(*counts, positive.sum(), (~positive).sum())[name])
    return found


def trial(count, signal, seed, given=False):
    """One row per size and score, and one per way in which `compare` could call a gain."""
    rng = np.random.default_rng([count, int(signal), seed])
    columns, labels, groups = patients(count * (1 + given), signal, rng)
    splits = patient_holdouts(labels, groups, REPEATS, seed)
    if given:
        splits = [Split(np.flatnonzero(groups < count), np.flatnonzero(groups >= count))]
    problem = Problem(columns, labels, groups, splits, seed, given, np.full(len(labels), np.nan))
    fresh, rows, pool = patients(10_000, signal, rng)[:2], [], Pool()
    ranking = Ranking(problem, list("abcdefgh"), {"time_us": Cost([None] * 8, {})}, "mcc", pool)
    choices = split_scores(problem, "mcc", pool, "")[1]
    choices += search(problem, "mcc", 3, np.zeros(8, int), pool).choices
    sized = selections(ranking, [one for one in choices if len(one.members) != 2], Judge())
    for size, chosen in sized.items():
        said = summary(ranking, chosen, Judge())
        models = [fit_model(problem, one.split, one.members) for one in chosen.choices[:8]]
        halves = pd.DataFrame([fresh_scores(model, *fresh) for model in models]).mean()
        final = fresh_scores(fit_model(problem, None, chosen.favourites(given)[0][0]), *fresh)
        for name in ("mcc", "f1", "auc"):
            low, high = said[f"{name}_low"], said[f"{name}_high"]
            covered = {"halves": low <= halves[name] <= high, "final": low <= final[name] <= high}
            errors = {"error": said[name] - halves[name], "final_error": said[name] - final[name]}
            rows.append({"size": size, "score": name, "width": high - low} | covered | errors)
    # The last feature is useless. Its rivals are the best of the others, as in `compare`.
    order = np.argsort(-split_scores(problem, "mcc", pool, "")[0]["mcc"][:-1]).tolist()
    known = [held_out(problem, order[:n], "mcc") for n in (1, 1, 2)]
    added = [held_out(problem, [*order[:n], 7], "mcc") for n in (0, 1, 2)]
    called = any(gain(new, old)["low"] > 0 for new, old in zip(added, known, strict=True))
    return [row | {"false_gain": called} for row in rows]


def table(count, signal, trials, given=False, jobs=2):
    """Coverage, and the mean width over that of the narrowest interval that covers 95%."""
    work = (joblib.delayed(trial)(count, signal, seed, given) for seed in range(trials))
    rows = pd.DataFrame([row for some in joblib.Parallel(jobs)(work) for row in some])
    grouped = rows.groupby(["size", "score"])
    found = grouped[["halves", "final", "width", "false_gain"]].mean()
    needed = grouped["final_error"].agg(lambda errors: 2 * errors.abs().quantile(0.95))
    return found.assign(over_needed=found["width"] / needed)


if __name__ == "__main__":
    for given in (False, True):
        for count in (20, 40, 250):
            for signal in (0, 1):
                print(
                    f"\n{count} patients, signal {signal}, {'given' if given else 'drawn'} splits"
                )
                found = table(count, signal, int(sys.argv[1]) if sys.argv[1:] else 200, given)
                print(found.round(3).to_string(), flush=True)
