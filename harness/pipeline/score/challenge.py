"""Our entries to a challenge, beside its baselines and the published ones."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.evaluation.designs import GivenTestSets
from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.models.model import Predictions
from harness.evaluation.problem import Problem
from harness.evaluation.selection.answer import Answer
from harness.evaluation.selection.benchmark import Benchmark
from harness.metrics import CHALLENGE_RATES, RANKING_METRICS, Metric
from harness.pipeline.context import RunContext
from harness.pipeline.score.classifiers.results import Classifiers
from harness.results.model import RECOMMENDED, Tables
from harness.studies.model import Challenge
from harness.support.errors import Notice, counted

_COLUMNS = [
    *("entry", "kind", "sensitivity", "specificity", "score", "score_low", "score_high", "source"),
    *(
        "new_patients",
        "new_patients_low",
        "new_patients_high",
        "leans_on_duration",
        "us_per_second",
    ),
]


class _Entry(NamedTuple):
    """One of our rows in the table. `source` says which model it is."""

    entry: str
    kind: str
    source: str
    evaluation: Evaluation
    leans_on_duration: bool = False
    time_us: float = np.nan


def challenge_tables(
    benchmark: Benchmark,
    answer: Answer,
    classifiers: Classifiers | None,
    timed_seconds: float | None,
    context: RunContext,
) -> Tables:
    """Rank our entries with the published ones. Features were timed on an event of `timed_seconds`."""
    problem, challenge = benchmark.problem, context.study.challenge
    assert challenge
    if problem.normal is None:
        context.warnings.add("unofficial_split", f"{challenge.name} needs a normal class.")
        return Tables()
    entries = [
        *_recommendation(benchmark, answer),
        *(_classifiers(classifiers) if classifiers else ()),
        *_baselines(benchmark, problem.normal),
    ]
    metric = RANKING_METRICS[challenge.metric]
    rows = [_row(entry, metric, timed_seconds or np.nan) for entry in entries]
    rows += [dataclasses.asdict(one) | {"kind": "published"} for one in challenge.published]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(
        {"sensitivity": float, "specificity": float}
    )
    table["leans_on_duration"] = table["leans_on_duration"].eq(True)
    context.warnings += _split_warning(challenge, problem)
    return Tables(
        challenge=table.sort_values("score", ascending=False, kind="stable", ignore_index=True)
    )


def _recommendation(benchmark: Benchmark, answer: Answer) -> Iterator[_Entry]:
    """Yield the recommendation. If there is none, the row has the score that ruled it out."""
    if recommended := answer.recommended:
        time_us = benchmark.costs["time_us"].of_set(recommended.features)
        source = answer.objection or recommended.title
        yield _Entry(RECOMMENDED, "ours", source, recommended, time_us=time_us)


def _classifiers(classifiers: Classifiers) -> Iterator[_Entry]:
    """Yield the best classifier, which may use event length as published ones do, and the best without."""

    def entry(title: str, best: Evaluation) -> _Entry:
        leans = any(
            classifiers.rows[one.name]["leans_on_duration"] for one in best.results.values()
        )
        return _Entry(
            title, "ours", best.name, best, leans, classifiers.times(best.name)["time_us"]
        )

    has_leak = any(row.get("learnt_from_data") for row in classifiers.rows.values())
    highest = classifiers.best if has_leak else classifiers.passed_over or classifiers.best
    if highest:
        yield entry("best classifier", highest)
    if classifiers.best and classifiers.best is not highest:
        yield entry("best classifier without a shortcut", classifiers.best)


def _baselines(benchmark: Benchmark, normal: int) -> Iterator[_Entry]:
    problem = benchmark.problem
    constant = {}
    for index, split in enumerate(problem.splits):
        predicted = np.full(len(split.test), normal)
        constant[index] = Predictions(split.test, {normal: 0.0 * predicted}, predicted, predicted)
    yield _Entry("always normal", "baseline", "", Evaluation.from_predictions(problem, constant))
    if (problem.durations > 0).any():
        lengths = np.log(np.where(problem.durations > 0, problem.durations, np.nan))
        by_length = problem.select_features([0]).with_columns(lengths[None])
        evaluation = dataclasses.replace(benchmark, problem=by_length).evaluate([0])
        yield _Entry("duration", "baseline", "the length alone", evaluation, leans_on_duration=True)


def _row(entry: _Entry, metric: Metric, timed_seconds: float) -> dict[str, Any]:
    evaluation = entry.evaluation
    problem = evaluation.problem
    of_new_patients = {}
    for index, predictions in evaluation.predictions.items():
        trained = problem.groups[problem.splits[index].train]
        if (is_new := ~np.isin(problem.groups[predictions.rows], trained)).any():
            of_new_patients[index] = predictions.take(is_new)
    return {
        **entry._asdict(),
        **{rate.name: evaluation.counts.mean(rate) for rate in CHALLENGE_RATES},
        **evaluation.score(metric).columns("score"),
        **Evaluation.from_predictions(problem, of_new_patients)
        .score(metric)
        .columns("new_patients"),
        "us_per_second": entry.time_us / timed_seconds,
    }


def _split_warning(challenge: Challenge, problem: Problem) -> Iterator[Notice]:
    """Warn if the split is not the official one, which is recognised by the sizes of its two sets."""
    split = problem.splits[0]
    sizes = len(split.train), len(split.test)
    if not isinstance(problem.design, GivenTestSets) or len(problem.splits) > 1:
        found = "was not trained on its training set and tested on its test set"
    elif sizes != (challenge.train, challenge.test):
        found = f"trains on {sizes[0]:,} and tests on {sizes[1]:,}"
    else:
        return
    yield Notice(
        "unofficial_split",
        f"These scores do not compare with the published ones. The official split of {challenge.name} "
        f"trains on {counted(challenge.train, 'event')} and tests on {challenge.test:,}, and this run "
        f"{found}. Give the whole database, or its test set with --test.",
    )
