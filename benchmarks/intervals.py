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

from harness.evaluation.choice.nested import Selection, by_size
from harness.evaluation.choice.ranking import Ranking
from harness.evaluation.design.designs import DrawnSplits, GivenTestSets
from harness.evaluation.design.splits import Split, patient_holdouts
from harness.evaluation.metrics.metric import MCC
from harness.evaluation.problem import Problem
from harness.evaluation.search.combinations import search
from harness.evaluation.search.singles import score_singles
from harness.evaluation.tasks.events import EVENTS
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
    rows = np.arange(len(labels))
    problem = Problem(columns, labels, 0 * rows, DrawnSplits.of([], len(rows)))
    counts = EVENTS.count(problem, Split(rows, rows), model)
    return {metric.name: metric.mean(counts) for metric in EVENTS.metrics}


def trial(count, signal, seed, given=False):
    """One row per size and score, and one per way in which `compare` could call a gain."""
    rng = np.random.default_rng([count, int(signal), seed])
    columns, labels, groups = patients(count * (1 + given), signal, rng)
    design = DrawnSplits.of(patient_holdouts(labels, groups, REPEATS, seed), len(labels))
    if given:
        split = Split(np.flatnonzero(groups < count), np.flatnonzero(groups >= count))
        design = GivenTestSets([split], split, ["test"])
    problem = Problem(columns, labels, groups, design, seed, np.full(len(labels), np.nan))
    fresh, rows, pool = patients(10_000, signal, rng)[:2], [], Pool()
    ranking = Ranking(problem, EVENTS, list("abcdefgh"), {}, "mcc", pool)
    singles, choices = score_singles(problem, "mcc", pool)
    choices += search(problem, "mcc", 3, np.zeros(8, int), pool).choices
    for size, chosen in by_size(ranking, [one for one in choices if len(one.members) != 2]).items():
        said = chosen.scores()
        models = [
            EVENTS.fit(problem, design.splits[c.split], c.members) for c in chosen.choices[:8]
        ]
        halves = pd.DataFrame([fresh_scores(model, *fresh) for model in models]).mean()
        final = fresh_scores(EVENTS.fit(problem, design.final, chosen.commonest[0][0]), *fresh)
        for name in ("mcc", "f1", "auc"):
            low, high = said[f"{name}_low"], said[f"{name}_high"]
            covered = {"halves": low <= halves[name] <= high, "final": low <= final[name] <= high}
            errors = {"error": said[name] - halves[name], "final_error": said[name] - final[name]}
            rows.append({"size": size, "score": name, "width": high - low} | covered | errors)
    # The last feature is useless. Its rivals are the best of the others, as in `compare`.
    order = np.argsort(-singles["mcc"][:-1]).tolist()
    known = [Selection.fixed(ranking, order[:n]).counts for n in (1, 1, 2)]
    added = [Selection.fixed(ranking, [*order[:n], 7]).counts for n in (0, 1, 2)]
    called = any(MCC.gain(new, old).low > 0 for new, old in zip(added, known, strict=True))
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
