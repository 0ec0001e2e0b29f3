"""How often the 95% intervals hold.

Usage: python benchmarks/intervals.py [TRIALS]          on synthetic patients
       python benchmarks/intervals.py TRIALS RUN_DIR    by halving the patients of a run on events

The method was chosen on other populations, with Gaussian patients. These only check it. The truth is
the score, on 3,000 fresh patients, of the recommended features fitted on every training patient.
"""

import dataclasses
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from harness.evaluation.designs import DrawnSplits, GivenTestSets
from harness.evaluation.detection import alarms
from harness.evaluation.models.logistic import BINARY
from harness.evaluation.problem import Problem
from harness.evaluation.selection.answer import find_answer
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.selection.nested import select_on_every_split
from harness.evaluation.splits import Split, patient_holdouts, repeated_two_fold
from harness.evaluation.statistics.counts import Counts
from harness.metrics import AUC, MCC
from harness.parallel.pool import Pool
from harness.pipeline.stored.reopen import reopen

# The last feature is useless.
SHIFTS = np.array([1.6, 1.1, 0.7, 0.3, 0, 0, 0, 0])[:, None]
REPEATS = 10


def rare(count, signal, rng):
    """One event in twenty is positive, in two patients of three. Loudness varies within a patient."""
    groups = np.repeat(np.arange(count), rng.integers(10, 40, count))
    labels = ((groups % 3 > 0) & (rng.random(len(groups)) < 0.075)).astype(np.int64)
    noise = rng.logistic(0, 0.6, (8, len(groups))) + 0.3 * rng.laplace(size=(8, count))[:, groups]
    return noise + 2 * SHIFTS * labels * signal * rng.uniform(0.3, 1.3, len(groups)), labels, groups


def diagnosed(count, signal, rng):
    """A patient has one class and three nearly equal recordings. The features are skewed."""
    groups, ill = np.repeat(np.arange(count), 3), np.arange(count) % 5 < 2
    own = rng.standard_normal((8, count)) + 0.8 * SHIFTS * ill * signal
    values = np.exp(0.6 * (own[:, groups] + 0.3 * rng.standard_normal((8, len(groups)))))
    return values, ill[groups].astype(np.int64), groups


def lopsided(count, signal, rng):
    """Few positives, a few patients with most events, heavy tails, and a fifth whose wheezes do not show."""
    groups = np.repeat(np.arange(count), 4 + rng.lognormal(2.2, 0.9, count).astype(int))
    labels = ((groups % 2 == 0) & (rng.random(len(groups)) < 0.35)).astype(np.int64)
    shows = (rng.random(count) < 0.8)[groups] * labels * signal
    noise = rng.standard_t(4, (8, len(groups))) + 0.4 * rng.standard_t(4, (8, count))[:, groups]
    return noise + 0.5 * rng.standard_normal(len(groups)) + 2 * SHIFTS * shows, labels, groups


def drawn(columns, labels, groups, seed):
    design = DrawnSplits.of(repeated_two_fold(labels, groups, REPEATS, seed), len(labels))
    return Problem(columns, labels, groups, design, seed, np.full(len(labels), np.nan))


def answer_of(problem):
    names = [f"x{n}" for n in range(len(problem.columns))]
    benchmark = Benchmark(dataclasses.replace(problem, names=names), BINARY, {}, Pool())
    search = benchmark.search(3)
    return find_answer(benchmark, search, select_on_every_split(benchmark, search))


def fresh_counts(chosen, columns, labels, groups):
    """The counts of the final model on other patients."""
    model = BINARY.fit(chosen.problem, chosen.problem.design.final, chosen.features)
    rows = np.arange(len(labels))
    fresh = Problem(columns, labels, groups, DrawnSplits.of([], 0))
    return Counts([[BINARY.test(fresh, Split(rows, rows), model).sums]])


def trial(population, count, signal, given, seed):
    """Whether each interval of the recommendation holds, and whether a useless feature is said to add to it."""
    rng = np.random.default_rng([count, signal, seed, 1])
    problem = drawn(*population(2 * count if given else count, signal, rng), seed)
    if given:
        split = Split(
            np.flatnonzero(problem.groups < count), np.flatnonzero(problem.groups >= count)
        )
        problem = dataclasses.replace(problem, design=GivenTestSets([split], split, ["test"]))
    answer = answer_of(problem)
    truth, found = fresh_counts(answer.recommended, *population(3000, signal, rng)), {}
    for metric in BINARY.metrics:
        score = answer.recommended.counts.score(metric)
        found[metric.name] = score.low <= truth.mean(metric) <= score.high
    benchmark = Benchmark(answer.recommended.problem, BINARY, {}, Pool())
    more, fewer = (benchmark.evaluate(features).counts for features in ([0, 7], [0]))
    recommends = answer.recommended_record()["size"] > 0
    return found | {"false_gain": more.gain_over(fewer, MCC).low > 0, "recommends": recommends}


def shares(work, trials, *arguments, jobs=2):
    rows = joblib.Parallel(jobs)(joblib.delayed(work)(*arguments, seed) for seed in range(trials))
    return pd.DataFrame(rows).mean()


def alarm_trial(count, scatter, seed):
    """Patients whose own rates, 30 an hour on average, are log-normal with this `scatter`."""
    rng, quiet = np.random.default_rng([count, seed]), np.zeros((count, 4, 6))
    hours = quiet[:, 0, alarms.HOURS] = rng.gamma(2, 0.012, count)
    quiet[:, 0, alarms.ALARMS] = rng.poisson(
        30 * hours * rng.lognormal(-(scatter**2) / 2, scatter, count)
    )
    score = Counts([[{"negative": quiet}]]).score(alarms.FALSE_ALARMS)
    return {"false_alarms": score.low <= 30 <= score.high}


def two_halves_trial(columns, labels, groups, seed):
    """Whether the two halves' scores differ by no more than their intervals allow together."""
    half = patient_holdouts(labels, groups, 1, 1000 + seed)[0]
    known, other = (
        (columns[:, rows], labels[rows], groups[rows]) for rows in (half.train, half.test)
    )
    selection, found = (
        answer_of(drawn(np.ascontiguousarray(known[0]), *known[1:], seed)).recommended,
        {},
    )
    for metric in (AUC, MCC):
        low, high = sorted(
            [selection.counts.score(metric), fresh_counts(selection, *other).score(metric)]
        )
        found[metric.name] = high.value - low.value <= np.hypot(
            low.high - low.value, high.value - high.low
        )
    return found


def main(trials=200, folder=None):
    trials = int(trials)
    if folder:
        run = reopen(Path(folder))
        names = run.results.features.query("not leans_on_duration")["feature"].head(12)
        columns, problem = run.values.table.values[names].to_numpy().T, run.splits.problem
        print(
            shares(two_halves_trial, trials, columns, problem.labels, problem.groups)
            .round(3)
            .to_dict()
        )
        return
    for count in (20, 60, 240):
        for scatter in (0, 1, 1.5):
            print(
                count, scatter, shares(alarm_trial, 10 * trials, count, scatter).round(3).to_dict()
            )
    for population in (diagnosed, lopsided, rare):
        for count in (30, 100):
            for signal, given in ((0, False), (1, False), (0, True), (1, True)):
                found = shares(trial, trials, population, count, signal, given).round(3).to_dict()
                print(
                    population.__name__,
                    count,
                    signal,
                    "given" if given else "drawn",
                    found,
                    flush=True,
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
