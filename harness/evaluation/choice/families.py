"""The scores of a function with several outputs: of all together, and of the best one."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from harness.evaluation.choice.nested import Selection
from harness.evaluation.choice.ranking import Ranking
from harness.evaluation.metrics.metric import AUC, F1, MCC, record
from harness.evaluation.search.singles import Choice, Rating, best_single
from harness.support.arrays import Frame

_METRICS = AUC, F1, MCC


def best_among(members: Sequence[int], ratings: Sequence[Rating]) -> list[Choice]:
    """Each training side's best of `members`, from its rating of those."""
    choices = (best_single(number, rating.merits) for number, rating in enumerate(ratings))
    return [one._replace(members=(members[one.members[0]],)) for one in choices]


def family_table(
    ranking: Ranking, families: Mapping[str, Sequence[str]], ratings: Sequence[Rating]
) -> Frame:
    """One row per family. The `ratings` are of the first features: the rest are not scored alone."""
    numbers, rows = {name: number for number, name in enumerate(ranking.names)}, []
    members = {family: [numbers[name] for name in names] for family, names in families.items()}
    together = {family: Selection.same(ranking, own) for family, own in members.items()}
    alone = {
        family: best_among(own, [one.among(np.array(own)) for one in ratings])
        for family, own in members.items()
        if max(own) < len(ratings[0].barred)
    }
    Selection.of(
        ranking,
        [choice for one in (*together.values(), *alone.values()) for choice in one],
        "Scoring vectors",
    )
    for family, own in members.items():
        row = {
            "family": family,
            "outputs": len(own),
            "time_us": ranking.costs["time_us"].of(np.array([own]))[0],
        }
        row |= record(_METRICS, Selection.of(ranking, together[family]).counts)
        if family in alone:
            best = Selection.of(ranking, alone[family])
            row |= {f"best_{name}": score for name, score in record(_METRICS, best.counts).items()}
            row["best_output"] = ranking.title(best.commonest[0][0])
        rows.append(row)
    scores = [f"{kind}{one.name}" for kind in ("", "best_") for one in _METRICS]
    ends = [f"{name}_{end}" for name in scores for end in ("low", "high")]
    table = pd.DataFrame(
        rows, columns=["family", "outputs", "time_us", *scores, *ends, "best_output"]
    )
    return table.fillna({"best_output": ""}) if alone else table.assign(best_output="")
