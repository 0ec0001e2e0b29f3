"""One feature against the known ones."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
import scipy

from harness.authoring.rivals import among, rivals
from harness.evaluation.choice.nested import Selection
from harness.evaluation.choice.ranking import Ranking
from harness.evaluation.metrics.metric import RANKED_BY
from harness.evaluation.metrics.rank_tests import q_values
from harness.evaluation.search.combinations import best_of
from harness.evaluation.search.singles import best_single
from harness.evaluation.tasks.events import EVENTS
from harness.pipeline.measure import measure
from harness.pipeline.opening import Given
from harness.pipeline.plan import MAIN, Plan, chosen_features
from harness.pipeline.read import read
from harness.pipeline.record import provenance
from harness.pipeline.score import ranking_of
from harness.pipeline.settings import Services, Settings
from harness.pipeline.split import split
from harness.plugin.kit import worker_starting
from harness.results.folder import plain
from harness.results.order import in_order
from harness.studies.model import Study
from harness.support.arrays import Frame
from harness.support.errors import InputError, as_records, listed

# Features that correlate by rank at least this much mostly duplicate each other.
DUPLICATE = 0.9


def compare(
    feature: str, sources: list[Given], study: Study, settings: Settings, services: Services
) -> dict[str, Any]:
    """The facts on `feature`, as plain values. Of several outputs, the best is compared."""
    registry = services.registry
    with worker_starting(services.kit, [one.source for one in sources]):
        cohort, on_input = read(sources, study, settings, services.pool)
        splits, on_splits = split(cohort, study, settings.seed)
    if len(splits.classes) != 2:
        raise InputError("A comparison needs two sides. Name them with --positive and --negative.")
    own = registry.select("feature", [feature], cohort.ready_features)
    others, on_plan = chosen_features(cohort, study, registry)
    plan = Plan(list(dict.fromkeys(others + own)), {MAIN: study.preprocess})
    values, on_values = measure(cohort, plan, settings, services)
    ranking = ranking_of(splits, values, study.metric, services.pool)
    mine, known = (
        [n for n, name in enumerate(ranking.names) if (name in own) == is_own]
        for is_own in (True, False)
    )
    if not mine:
        missing = values.table.missing
        reasons = listed(dict.fromkeys(missing["reason"][missing["feature"].isin(own)]), 3)
        raise InputError(f"'{feature}' has no value for any event: {reasons}. Try `harness check`.")
    if not known:
        raise InputError(f"Nothing to compare '{feature}' with. Add others to --features.")
    ranking = dataclasses.replace(ranking, task=EVENTS)
    found = rivals(ranking, known, splits.first, settings.cache)
    own_table, ratings = among(ranking, mine).features(splits.first)
    choices = [best_single(number, one.merits) for number, one in enumerate(ratings)]
    new = Selection.of(ranking, [one._replace(members=(mine[one.members[0]],)) for one in choices])
    best = Selection.of(ranking, found.single)
    table = _joined(ranking, found.table, own_table.assign(number=mine), best, new)
    ((number,), _), ((rival,), _) = new.commonest[0], best.commonest[0]
    facts = {
        "run": provenance(cohort, splits, values, study, settings, registry.outside),
        "outputs": len(own),
        "features": len(table),
        "new": table.loc[number].to_dict(),
        "best": table.loc[rival].to_dict(),
        "nearest": _nearest(ranking, number, known),
        "rms_us": values.timing.get("rms_us"),
        "event_seconds": values.timing.get("event_seconds"),
        "versus": _gain(new, best),
        "added": [
            _added(new, Selection.of(ranking, one)) for one in (found.single, found.pair) if one
        ],
        "leaders": [
            _leader(ranking, number, known, size) for size in (2, 3) if len(known) >= size - 1
        ],
        "warnings": as_records(registry.problems + on_input + on_splits + on_plan + on_values),
    }
    return dict(plain(facts))


def _joined(ranking: Ranking, known: Frame, own: Frame, *selections: Selection) -> Frame:
    """One ranked table, indexed by feature number."""
    table = pd.concat([known, own]).sort_values("number", ignore_index=True)
    rivalling = zip(*(one.choices for one in selections), strict=True)
    winners = [max(options, key=lambda one: one.merit).members[0] for options in rivalling]
    table = table.assign(
        wins=np.bincount(winners, minlength=len(ranking.names))[table["number"]],
        q_value=q_values(table["p_value"].to_numpy()),
        **{name: cost.of(table[["number"]].to_numpy()) for name, cost in ranking.costs.items()},
    )
    return in_order(table, ranking.metric, []).set_index("number")


def _nearest(ranking: Ranking, new: int, known: list[int]) -> list[dict[str, Any]]:
    """The known features by the size of their rank correlation with the new one."""
    problem = ranking.problem
    ranks = scipy.stats.rankdata(problem.filled(np.arange(len(problem.labels))), axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        rho = np.nan_to_num(np.corrcoef(ranks)[new])
    closest = sorted(known, key=lambda other: -abs(rho[other]))[:5]
    return [
        {
            "feature": ranking.names[other],
            "rho": rho[other],
            "duplicate": abs(rho[other]) >= DUPLICATE,
        }
        for other in closest
    ]


def _gain(new: Selection, baseline: Selection) -> dict[str, float]:
    metric = RANKED_BY[new.ranking.metric]
    gain, low, high = metric.gain(new.counts, baseline.counts)
    scores = {"score": metric.mean(new.counts), "baseline": metric.mean(baseline.counts)}
    return scores | {"gain": gain, "low": low, "high": high}


def _added(new: Selection, baseline: Selection) -> dict[str, Any]:
    """The gain from adding each training side's new features to its known ones."""
    ranking, (usual, _), (own, _) = new.ranking, baseline.commonest[0], new.commonest[0]
    both = [
        one._replace(members=one.members + new.choices[one.split].members)
        for one in baseline.choices
    ]
    before, after = (
        ranking.costs["time_us"].of(np.array([one]))[0] for one in (usual, usual + own)
    )
    return {
        "to": ranking.title(usual),
        **_gain(Selection.of(ranking, both), baseline),
        "extra_us": after - before,
    }


def _leader(ranking: Ranking, new: int, known: list[int], size: int) -> dict[str, Any]:
    """The best combination of this size that has the new feature."""
    others = np.array(known)[
        np.column_stack(np.triu_indices(len(known), 1))
        if size == 3
        else np.arange(len(known))[:, None]
    ]
    rows = np.sort(np.column_stack([others, np.full(len(others), new)]), axis=1)
    rows = np.pad(rows, ((0, 0), (0, 3 - size)), constant_values=-1)
    title = "Fitting its pairs" if size == 2 else "Fitting its triples"
    members = best_of(ranking.problem, rows, ranking.metric, ranking.pool, title).tolist()
    score = RANKED_BY[ranking.metric].mean(Selection.fixed(ranking, members).counts)
    return {"features": ranking.title(members), "score": score}
