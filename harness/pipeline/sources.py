"""The tables of how models fare on each tested source."""

import pandas as pd

from harness.evaluation.audit.transfer import draws_of, transfer
from harness.evaluation.choice.answer import Answer
from harness.evaluation.choice.benchmark import Benchmark, HeldOut
from harness.results.model import Tables
from harness.support.arrays import Frame


def source_tables(benchmark: Benchmark, answer: Answer) -> Tables:
    """The best of each size by source, and with two classes, every feature by source."""
    problem = benchmark.problem
    tested = problem.design.tested
    nested = [best.nested for best in answer.by_size.values()]
    sources = pd.concat(map(_by_source, nested), ignore_index=True)
    tables = Tables()
    if answer.recommended:
        tables["recommended"] = _by_source(answer.recommended.nested)
    if problem.is_binary:
        items = [item for held_out in nested for item in held_out.choices.items()]
        for feature in range(len(benchmark.names)):
            items += benchmark.on_every_split([feature]).items()
        shared = problem, [draws_of(problem, split) for split in problem.splits]
        title = "Resetting thresholds"
        verdicts = pd.DataFrame(benchmark.pool.map(title, transfer, shared, items, here=True))
        sources = sources.join(verdicts.drop(columns=["auc", "mcc"]))
        verdicts.insert(0, "feature", [benchmark.title(features) for _, features in items])
        verdicts.insert(0, "source", [tested[place] for place, _ in items])
        tables["transfer"] = verdicts[len(sources) :].reset_index(drop=True)
    sources = sources.sort_values(["split", "size"], ignore_index=True)
    tables["sources"] = sources.drop(columns="split")
    return tables


def _by_source(held_out: HeldOut) -> Frame:
    """A row per tested source: the choice made without it, and its scores there with their intervals."""
    benchmark = held_out.benchmark
    table = held_out.table()
    table.insert(
        0, "source", [benchmark.problem.design.tested[place] for place in held_out.choices]
    )
    scores = pd.DataFrame(map(benchmark.task.scores, held_out.by_split))
    return table.join(scores.drop(columns=["auc", "f1", "mcc"]))
