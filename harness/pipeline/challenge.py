"""Our entries to a challenge, beside its baselines and the published ones."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.evaluation.choice.answer import Answer
from harness.evaluation.choice.benchmark import Benchmark
from harness.evaluation.classifiers.best import Best
from harness.evaluation.classifiers.ground import Ground
from harness.evaluation.design.designs import GivenTestSets
from harness.evaluation.metrics.metric import CHALLENGE_RATES, RANKED_BY
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.task import Predictions
from harness.pipeline.classifiers.score import Classifiers
from harness.results.model import RECOMMENDED, Tables
from harness.studies.model import Challenge
from harness.support.errors import Noted, Notice, counted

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
    """A model's held-out predictions. `source` says what it is."""

    entry: str
    kind: str
    source: str
    ground: Ground
    predictions: Mapping[int, Predictions]
    leans_on_duration: bool = False
    time_us: float = np.nan


def challenge_tables(
    challenge: Challenge,
    benchmark: Benchmark,
    answer: Answer,
    classifiers: Classifiers | None,
    timed_seconds: float | None,
) -> Noted[Tables]:
    """The highest score first. `timed_seconds` is the length of the event on which features were timed."""
    problem = benchmark.problem
    if problem.normal is None:
        return Tables(), [Notice("unofficial_split", f"{challenge.name} needs a normal class.")]
    entries = [
        *_recommendation(benchmark, answer),
        *(_classifiers(classifiers) if classifiers else ()),
        *_baselines(benchmark, problem.normal),
    ]
    rows = [_row(entry, challenge.metric, timed_seconds or np.nan) for entry in entries]
    rows += [dataclasses.asdict(one) | {"kind": "published"} for one in challenge.published]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(
        {"sensitivity": float, "specificity": float}
    )
    table["leans_on_duration"] = table["leans_on_duration"].eq(True)
    table = table.sort_values("score", ascending=False, kind="stable", ignore_index=True)
    return Tables(challenge=table), list(_departures(challenge, problem))


def _recommendation(benchmark: Benchmark, answer: Answer) -> Iterator[_Entry]:
    """Where nothing is recommended, the row has the score that led to that."""
    if recommended := answer.recommended:
        yield _Entry(
            RECOMMENDED,
            "ours",
            answer.objection or benchmark.title(recommended.features),
            Ground(benchmark.problem, benchmark.names),
            recommended.nested.predictions,
            time_us=benchmark.costs["time_us"].of_set(recommended.features),
        )


def _classifiers(classifiers: Classifiers) -> Iterator[_Entry]:
    """Published entries were free to use an event's length, so ours is too. The best without follows."""
    keys = {tried: key for key, tried in classifiers.tried.items()}

    def entry(title: str, best: Best) -> _Entry:
        return _Entry(
            title,
            "ours",
            keys[best.named].model,
            classifiers.ground,
            {place: chosen.predictions[place] for place, chosen in best.choices.items()},
            any(chosen.leans_on_duration for chosen in best.choices.values()),
            classifiers.maker.times(best.named)["time_us"],
        )

    has_leak = any(row.get("learnt_from_data") for row in classifiers.rows.values())
    highest = classifiers.best if has_leak else classifiers.passed_over or classifiers.best
    if highest:
        yield entry("best classifier", highest)
    if classifiers.best and classifiers.best is not highest:
        yield entry("best classifier without a shortcut", classifiers.best)


def _baselines(benchmark: Benchmark, normal: int) -> Iterator[_Entry]:
    problem = benchmark.problem
    ground = Ground(problem, benchmark.names)
    constant = {
        place: Predictions.answered(
            split.test, {normal: np.zeros(len(split.test))}, np.full(len(split.test), normal)
        )
        for place, split in enumerate(problem.splits)
    }
    yield _Entry("always normal", "baseline", "", ground, constant)
    if (problem.durations > 0).any():
        lengths = np.log(np.where(problem.durations > 0, problem.durations, np.nan))
        timed = problem.among([0]).with_columns(lengths[None])
        alone = dataclasses.replace(benchmark, problem=timed, names=["duration"]).fixed([0])
        yield _Entry("duration", "baseline", "the length alone", ground, alone.predictions, True)


def _row(entry: _Entry, metric: str, timed_seconds: float) -> dict[str, Any]:
    counts = entry.ground.counts(entry.predictions)
    row: dict[str, Any] = entry._asdict()
    row |= {rate.name: rate.mean(counts) for rate in CHALLENGE_RATES}
    row |= zip(("score", "score_low", "score_high"), RANKED_BY[metric].of(counts), strict=True)
    problem = entry.ground.problem
    of_new = {}
    for place, predictions in entry.predictions.items():
        is_known = np.isin(
            problem.groups[predictions.rows], problem.groups[problem.splits[place].train]
        )
        if not is_known.all():
            of_new[place] = predictions.take(~is_known)
    if of_new:
        score = RANKED_BY[metric].of(entry.ground.counts(of_new))
        row |= zip(("new_patients", "new_patients_low", "new_patients_high"), score, strict=True)
    row["us_per_second"] = entry.time_us / timed_seconds
    return row


def _departures(challenge: Challenge, problem: Problem) -> Iterator[Notice]:
    """The official split is known by the sizes of its sides."""
    split = problem.splits[0]
    sides = len(split.train), len(split.test)
    if not isinstance(problem.design, GivenTestSets) or len(problem.splits) > 1:
        found = "was not trained on one side of it and tested on the other"
    elif sides != (challenge.train, challenge.test):
        found = f"trains on {sides[0]:,} and tests on {sides[1]:,}"
    else:
        return
    yield Notice(
        "unofficial_split",
        f"These scores do not compare with the published ones. The official split of {challenge.name} "
        f"trains on {counted(challenge.train, 'event')} and tests on {challenge.test:,}, and this run "
        f"{found}. Give the whole database, or its test set with --test.",
    )
