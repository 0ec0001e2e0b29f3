"""The tables of how models fare on each tested source."""

from collections.abc import Sequence

import pandas as pd

from harness.evaluation.audit.transfer import draws_of, few_patients, judge, transfer
from harness.evaluation.choice.answer import Answer
from harness.evaluation.choice.benchmark import Benchmark, HeldOut
from harness.evaluation.classifiers.entry import Tried
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.tasks.events import EVENTS
from harness.evaluation.tasks.multiclass import MULTICLASS
from harness.results.model import Tables, model_name
from harness.support.arrays import Frame


def source_tables(benchmark: Benchmark, answer: Answer, classifiers: Sequence[Tried]) -> Tables:
    """The best of each size and the best classifier by source, and with two classes, every feature."""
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
    if classifiers:
        both = [sources.assign(classifier=""), *map(_classifier_by_source, classifiers)]
        sources = pd.concat(both).sort_values("split", kind="stable", ignore_index=True)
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
    return table.join(scores.drop(columns=table.columns, errors="ignore"))


def _classifier_by_source(tried: Tried) -> Frame:
    """The same for a classifier. Its `size` is 0, which no set of features has."""
    entry = tried.entry
    problem = entry.ground.problem
    rows = []
    for place, outcome in tried.outcomes.items():
        row = {
            "source": problem.design.tested[place],
            "size": 0,
            "split": place + 1,
            "features": model_name(entry.classifier, entry.features),
            "classifier": entry.classifier,
        }
        counts = outcome.tested.counts(problem)
        if problem.is_binary:
            left_out = outcome.left_out
            in_training = left_out.counts_by_source(problem) if left_out else Counts([])
            few = list(few_patients(problem, problem.splits[place]))
            row |= judge(problem, outcome.tested, in_training, few) | EVENTS.scores(counts)
        else:
            row |= MULTICLASS.scores(counts)
        rows.append(row)
    return pd.DataFrame(rows)
