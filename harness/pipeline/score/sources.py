"""The tables of how models do on each tested source."""

import pandas as pd

from harness.evaluation.audit.transfer import (
    calibration_patients,
    transfer_draws,
    transfer_row,
    transfer_scores,
)
from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.selection.answer import Answer
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.statistics.counts import Counts
from harness.pipeline.score.classifiers.results import Classifiers
from harness.results.model import Tables


def source_tables(benchmark: Benchmark, answer: Answer, classifiers: Classifiers | None) -> Tables:
    """Score the best set of each size and the best classifier by source; for two classes, every feature."""
    problem = benchmark.problem
    sources = pd.concat(map(_by_source, answer.by_size.values()), ignore_index=True)
    tables = Tables()
    if answer.recommended:
        tables["recommended"] = _by_source(answer.recommended)
    if problem.is_binary:
        items = [item for best in answer.by_size.values() for item in best.choices.items()]
        for feature in range(len(benchmark.names)):
            items += benchmark.on_every_split([feature]).items()
        shared = problem, [transfer_draws(problem, split) for split in problem.splits]
        title = "Resetting thresholds"
        verdicts = pd.DataFrame(benchmark.pool.map(title, transfer_row, shared, items, here=True))
        sources = sources.join(verdicts.drop(columns=["auc", "mcc"]))
        verdicts.insert(0, "feature", [problem.title(features) for _, features in items])
        verdicts.insert(0, "source", [problem.design.tested[index] for index, _ in items])
        tables["transfer"] = verdicts[len(sources) :].reset_index(drop=True)
    sources = sources.sort_values(["split", "size"], ignore_index=True)
    if classifiers and classifiers.leaders:
        parts = [sources.assign(classifier="")]
        for plan in classifiers.leaders:
            table = _classifier_by_source(classifiers.evaluations[plan.name])
            # The size 0, which no set of features has, marks a classifier's rows.
            parts.append(table.assign(size=0, features=plan.name, classifier=plan.classifier))
        sources = pd.concat(parts).sort_values("split", kind="stable", ignore_index=True)
    tables["sources"] = sources.drop(columns="split")
    return tables


def _by_source(evaluation: Evaluation) -> pd.DataFrame:
    """Return a row for each tested source, with the choice made without it and its scores there."""
    table = evaluation.table()
    table.insert(0, "source", [evaluation.problem.design.tested[k] for k in evaluation.results])
    scores = pd.DataFrame(
        evaluation.task.scores(Counts([[result.sums]])) for result in evaluation.results.values()
    )
    return table.join(scores.drop(columns=table.columns, errors="ignore"))


def _classifier_by_source(evaluation: Evaluation) -> pd.DataFrame:
    problem = evaluation.problem
    if not problem.is_binary:
        return _by_source(evaluation)
    verdicts = []
    for index, result in evaluation.results.items():
        out_of_fold = result.diagnostics.out_of_fold
        in_training = out_of_fold.outcomes_by_source(problem) if out_of_fold else Counts([])
        few = list(calibration_patients(problem, problem.splits[index]))
        verdicts.append(transfer_scores(problem, result.predictions, in_training, few))
    return _by_source(evaluation).join(pd.DataFrame(verdicts).drop(columns=["auc", "mcc"]))
