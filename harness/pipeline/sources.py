"""The tables of how models fare on each tested source."""

import pandas as pd

from harness.evaluation.ranking import Ranking
from harness.evaluation.selected import Answer, by_source
from harness.evaluation.tallies import Judge
from harness.evaluation.transfer import transfer
from harness.results.model import Tables


def source_tables(ranking: Ranking, answer: Answer, tested: list[str], judge: Judge) -> Tables:
    """The selected models by source, and with two classes, every feature by source."""
    rows = [row for one in answer.chosen.values() for row in by_source(ranking, one, judge)]
    sources, tables = pd.DataFrame(rows), Tables()
    if ranking.problem.labels.max() == 1:
        items = [(c.split, c.members) for one in answer.chosen.values() for c in one.choices]
        items += [(n, (one,)) for one in range(len(ranking.names)) for n in range(len(tested))]
        title = "Resetting thresholds"
        found = pd.DataFrame(ranking.pool.map(title, transfer, ranking.problem, items, here=True))
        sources = sources.join(found.drop(columns=["auc", "mcc"]))
        found.insert(0, "feature", [ranking.title(members) for _, members in items])
        found.insert(0, "source", [tested[number] for number, _ in items])
        tables["transfer"] = found[len(rows) :].reset_index(drop=True)
    sources = sources.sort_values(["split", "size"], ignore_index=True)
    sources.insert(0, "source", [tested[number] for number in sources.pop("split")])
    first = ["source", "size", "features", "auc", "f1", "mcc"]
    tables["sources"] = sources[[*first, *(name for name in sources if name not in first)]]
    return tables
