"""The tables of how models fare on each tested source."""

import pandas as pd

from harness.evaluation.audit.transfer import draws_of, transfer
from harness.evaluation.choice.answer import Answer
from harness.evaluation.choice.nested import Selection
from harness.evaluation.choice.ranking import Ranking
from harness.results.model import Tables
from harness.support.arrays import Frame


def source_tables(ranking: Ranking, answer: Answer) -> Tables:
    """The selected models by source, and with two classes, every feature by source."""
    problem, tested, tables = ranking.problem, ranking.problem.design.tested, Tables()
    sources = pd.concat([_by_source(one) for one in answer.selected.values()], ignore_index=True)
    if answer.recommended:
        tables["recommended"] = _by_source(answer.recommended)
    if problem.is_binary:
        items = [choice[:2] for one in answer.selected.values() for choice in one.choices]
        items += [(n, (one,)) for one in range(len(ranking.names)) for n in range(len(tested))]
        shared = problem, [draws_of(problem, split) for split in problem.splits]
        title = "Resetting thresholds"
        found = pd.DataFrame(ranking.pool.map(title, transfer, shared, items, here=True))
        sources = sources.join(found.drop(columns=["auc", "mcc"]))
        found.insert(0, "feature", [ranking.title(members) for _, members in items])
        found.insert(0, "source", [tested[number] for number, _ in items])
        tables["transfer"] = found[len(sources) :].reset_index(drop=True)
    tables["sources"] = sources.sort_values(["split", "size"], ignore_index=True).drop(
        columns="split"
    )
    return tables


def _by_source(selection: Selection) -> Frame:
    """A row per tested source: the choice made without it, and its scores there with their intervals."""
    table, ranking = selection.table(), selection.ranking
    scores = pd.DataFrame(map(ranking.task.scores, selection.by_split))
    table.insert(
        0, "source", [ranking.problem.design.tested[one.split] for one in selection.choices]
    )
    return table.join(scores.drop(columns=["auc", "f1", "mcc"]))
