"""The tables of how models fare on each tested source."""

import pandas as pd

from harness.evaluation.audit.transfer import few_patients, transfer
from harness.evaluation.choice.nested import Answer
from harness.evaluation.choice.ranking import Ranking
from harness.results.model import Tables


def source_tables(ranking: Ranking, answer: Answer) -> Tables:
    """The selected models by source, and with two classes, every feature by source."""
    problem, tested, tables = ranking.problem, ranking.problem.design.tested, Tables()
    scored = [
        pair
        for one in answer.selected.values()
        for pair in zip(one.choices, one.by_split, strict=True)
    ]
    scored.sort(key=lambda pair: pair[0].split)
    sources = pd.DataFrame(
        {
            "source": tested[one.split],
            "size": len(one.members),
            "features": ranking.title(one.members),
        }
        | ranking.task.scores(counts)
        for one, counts in scored
    )
    if problem.is_binary:
        items = [(one.split, one.members) for one, _ in scored]
        items += [(n, (one,)) for one in range(len(ranking.names)) for n in range(len(tested))]
        shared = problem, [list(few_patients(problem, split)) for split in problem.splits]
        title = "Resetting thresholds"
        found = pd.DataFrame(ranking.pool.map(title, transfer, shared, items, here=True))
        sources = sources.join(found.drop(columns=["auc", "mcc"]))
        found.insert(0, "feature", [ranking.title(members) for _, members in items])
        found.insert(0, "source", [tested[number] for number, _ in items])
        tables["transfer"] = found[len(sources) :].reset_index(drop=True)
    first = ["source", "size", "features", "auc", "f1", "mcc"]
    tables["sources"] = sources[[*first, *(name for name in sources if name not in first)]]
    return tables
