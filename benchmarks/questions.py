"""How well the answers to reviewers' questions hold, on the synthetic patients of intervals.py.

Usage: python benchmarks/questions.py [TRIALS]

The truth is the score, on 3,000 fresh patients, of the same features fitted on every training patient.
"""

import sys

import numpy as np
from intervals import diagnosed, drawn, lopsided, rare, shares

from harness.evaluation.models.logistic import BINARY
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.statistics.descriptive import auc_by_row
from harness.metrics import AUC
from harness.parallel.pool import Pool
from harness.pipeline.stored.rescore import score_or_gain

FEWER, MORE = [0], [0, 1]


def sensitivity(labels, scores):
    """At 90% specificity."""
    negatives = np.sort(scores[labels == 0])
    return np.mean(scores[labels == 1] > negatives[int(0.9 * len(negatives))])


def benchmark_of(population, count, seed):
    rng = np.random.default_rng([count, seed, 2])
    problem = drawn(*population(count, 1, rng), seed)
    return Benchmark(problem, BINARY, {}, Pool())


def coverage_trial(population, count, seed):
    benchmark = benchmark_of(population, count, seed)
    columns, labels, _ = population(3000, 1, np.random.default_rng([seed, 3]))
    fewer, more = (
        benchmark.final_model(features).positive_scores(columns) for features in (FEWER, MORE)
    )
    subgroup = benchmark.problem.groups < count // 2
    model, baseline = benchmark.evaluate(MORE), benchmark.evaluate(FEWER)
    checks = {
        "own metric": (score_or_gain(model, None, sensitivity), sensitivity(labels, more)),
        "its gain": (
            score_or_gain(model, baseline, sensitivity),
            sensitivity(labels, more) - sensitivity(labels, fewer),
        ),
        "subgroup's AUC": (
            score_or_gain(model.restrict_to_rows(subgroup), None, AUC),
            auc_by_row(more[None], labels == 1)[0],
        ),
    }
    held = {name: score.low <= truth <= score.high for name, (score, truth) in checks.items()}
    return held | {"unbounded": np.isinf(checks["own metric"][0].low)}


def gain_facts(population, count, seed):
    benchmark = benchmark_of(population, count, seed)
    return benchmark.evaluate(MORE).compare(benchmark.evaluate(FEWER), AUC)


def power_trial(population, count, seed):
    return {"shown": gain_facts(population, count, seed)["low"] > 0}


def main(trials=100):
    trials = int(trials)
    for population in (diagnosed, lopsided, rare):
        for count in (30, 100):
            held = shares(coverage_trial, trials, population, count).round(2).to_dict()
            print(population.__name__, count, held, flush=True)
    # The number holds if the true gain is the measured one, so each is scaled to the true gain.
    for population in (diagnosed, lopsided, rare):
        truth = gain_facts(population, 3000, 0)["gain"]
        pilots = [gain_facts(population, 30, seed) for seed in range(trials)]
        needed = [
            pilot["patients_needed"] * (pilot["gain"] / truth) ** 2
            for pilot in pilots
            if pilot["patients_needed"]
        ]
        count = int(np.median(needed))
        power = shares(power_trial, trials, population, count)["shown"]
        print(
            f"{population.__name__}: 30 patients ask for {count}, which have a power of {power:.0%}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
