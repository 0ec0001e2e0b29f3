"""What `harness compare` finds out about a new feature, one function for each finding."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from harness.authoring.rivals import Rivals
from harness.evaluation.audit.redundancy import DUPLICATE, correlations, predicted_share, ranks_of
from harness.evaluation.choice.benchmark import Benchmark, HeldOut
from harness.evaluation.choice.nested import Chosen, select_everywhere
from harness.evaluation.choice.tables import feature_table, with_wins
from harness.evaluation.metrics.metric import RANKED_BY
from harness.evaluation.metrics.rank_tests import q_values
from harness.evaluation.problem import FeatureSet
from harness.evaluation.search.best import LONG, Search
from harness.results.model import FLAGS
from harness.results.order import in_order
from harness.support.arrays import Array, Frame

Facts = dict[str, Any]
_NEAREST = 5


def joint_table(benchmark: Benchmark, rivals: Rivals, new: Sequence[int], first: Array) -> Frame:
    """The known and the `new` features as a run would rank them, indexed by name."""
    table = rivals.table
    if new:
        table = pd.concat([table, feature_table(benchmark.among(new), first)], ignore_index=True)
    table = table.assign(**table.filter(FLAGS).eq(True))
    table["q_value"] = q_values(table["p_patients"].to_numpy())
    # No other known feature can win a split.
    winners = {(side.passed_over | side.best)[1][0] for side in rivals.selections.by_split}
    finalists = benchmark.among([*sorted(winners), *new])
    sides = select_everywhere(finalists, finalists.search(max_size=1)).by_split
    wins = Counter((side.passed_over | side.best)[1] for side in sides)
    table = with_wins(table, "feature", finalists, wins)
    return in_order(table, benchmark.metric, []).set_index("feature", drop=False)


def gain(new: HeldOut, baseline: HeldOut) -> Facts:
    """Both scores and their paired difference, on the splits that both have."""
    benchmark = new.benchmark
    metric = RANKED_BY[benchmark.metric]
    new = benchmark.held_out({place: new.choices[place] for place in baseline.choices})
    return metric.comparison(new.counts, baseline.counts)


def joined(new: Chosen, baseline: Chosen) -> HeldOut:
    """Each training side's known features together with its new ones."""
    both = {
        place: features + new.nested.choices[place]
        for place, features in baseline.nested.choices.items()
    }
    return new.nested.benchmark.held_out(both)


def addition(new: Chosen, baseline: Chosen) -> Facts:
    """The gain from adding each training side's new features to its known ones."""
    benchmark = new.nested.benchmark
    return {
        "to": benchmark.title(baseline.features),
        "features": [benchmark.names[feature] for feature in baseline.features + new.features],
        **gain(joined(new, baseline), baseline.nested),
    }


def likeness(benchmark: Benchmark, new: int, n_known: int) -> tuple[list[Facts], Facts]:
    """The known features that are most like the new one, and how much of it all predict together."""
    problem = benchmark.problem.among([*range(n_known), new])
    ranks = ranks_of(problem)
    rhos = correlations(ranks)[-1, :-1]
    nearest = [
        {
            "feature": benchmark.names[known],
            "rho": rhos[known],
            "duplicate": abs(rhos[known]) >= DUPLICATE,
        }
        for known in np.argsort(-np.abs(rhos), kind="stable")[:_NEAREST]
    ]
    value, low, high = predicted_share(problem, ranks)
    return nearest, {"features": n_known, "r2": value, "r2_low": low, "r2_high": high}


def leaders(benchmark: Benchmark, new: int, known: Frame) -> list[Facts]:
    """The best pair and triple that have the new feature, with known ones that may be recommended."""
    is_eligible = ~known.filter(FLAGS).any(axis=1).to_numpy()
    features = np.append(np.flatnonzero(is_eligible), new)
    search = Search(features, benchmark.metric, min(len(features), 3), required=new)
    ranked = search.run(benchmark.problem, benchmark.problem.design.final, LONG)
    metric = RANKED_BY[benchmark.metric]
    return [
        {
            "features": benchmark.title(sets[0]),
            "score": metric.mean(benchmark.fixed(sets[0]).counts),
        }
        for size, sets in ranked.items()
        if size > 1
    ]


def under_backgrounds(
    benchmark: Benchmark, new: FeatureSet, title: str, known: FeatureSet
) -> list[Facts]:
    """Under each kind of background: the best known feature, the new one of this `title`, and both."""
    rows = benchmark.under_backgrounds(known)
    rows += benchmark.under_backgrounds(new, title)
    rows += benchmark.under_backgrounds(known + new, f"{benchmark.title(known)}+{title}")
    return sorted(rows, key=lambda row: row["background"])
