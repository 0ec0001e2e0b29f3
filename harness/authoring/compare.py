"""One feature against the known ones."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from harness.authoring.rivals import among, recommended, rivals
from harness.authoring.tuning import tune
from harness.evaluation.choice.families import best_among
from harness.evaluation.choice.nested import Selection
from harness.evaluation.choice.ranking import Ranking
from harness.evaluation.metrics.formulas import share
from harness.evaluation.metrics.metric import RANKED_BY
from harness.evaluation.metrics.rank_tests import midranks, q_values
from harness.evaluation.search.combinations import best_with
from harness.evaluation.search.screening import every_pair
from harness.evaluation.search.singles import Choice
from harness.pipeline.measure import Values, measure, with_costs
from harness.pipeline.opening import Given
from harness.pipeline.plan import MAIN, Plan, chosen_features, embedded_outputs
from harness.pipeline.read import read
from harness.pipeline.record import provenance
from harness.pipeline.score import ranking_of, with_embeddings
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
    """The facts on `feature`, as plain values."""
    registry = services.registry
    with worker_starting(services.kit, [one.source for one in sources]):
        cohort, on_input = read(sources, study, settings, services.pool)
        splits, on_splits = split(cohort, study, settings.seed)
    if len(splits.classes) != 2:
        raise InputError("A comparison needs two sides. Name them with --positive and --negative.")
    plugin = registry.plugins["feature"].get(feature.lower())
    own = registry.select("feature", [feature], cohort.ready_features)
    points = [name for one in plugin.points for name in one.outputs] if plugin else []
    points = points if cohort.is_audio else [name for name in points if name in cohort.table.values]
    others, on_plan = chosen_features(cohort, study, registry)
    ignored = {*own, *points, *embedded_outputs(others, registry)}
    others = [name for name in others if name not in ignored]
    if not others:
        raise InputError(f"Nothing to compare '{feature}' with. Add others to --features.")
    plan = Plan(others + own + points, {MAIN: study.preprocess})
    values, on_values = measure(cohort, plan, settings, services)
    for names, title in ((own, f"'{feature}' has no"), (others, "No known feature has a")):
        if not set(names) & set(values.defined):
            missing = values.table.missing
            reasons = listed(dict.fromkeys(missing["reason"][missing["feature"].isin(names)]), 3)
            raise InputError(f"{title} value for any event: {reasons}. Try `harness check`.")
    in_use = ranking_of(splits, values, study.metric, services.pool)
    ranking = with_embeddings(in_use, values)
    known, mine, tried = (
        np.flatnonzero(np.isin(ranking.names, one)).tolist() for one in (others, own, points)
    )
    found = rivals(ranking, known, splits.first, settings.cache)
    best, baselines = Selection.of(ranking, found.single), [found.single, found.pair]
    facts: dict[str, Any] = {"outputs": len(own), "added": [], "leaders": [], "nearest": []}
    if set(own) <= set(values.embedded):
        table, new = _joined(ranking, found.table, best), Selection.fixed(ranking, mine)
        facts["new"] = {
            "feature": feature,
            "rank": None,
            "leans_on_duration": False,
            **new.scores(),
        }
    else:
        own_table, ratings = among(ranking, mine).features(splits.first)
        new = Selection.of(ranking, best_among(mine, ratings))
        table = _joined(ranking, pd.concat([found.table, own_table.assign(number=mine)]), best, new)
        tuned = new
        if plugin and tried:
            tuned, facts["tuned"] = tune(ranking, plugin, tried)
        elif mine[1:]:
            facts["tuned"] = new.record()
        if "tuned" in facts:
            facts["tuned"] |= {
                "choice": facts["tuned"]["features"][0],
                "versus": _gain(tuned, best),
            }
        (usual,), _ = tuned.commonest[0]
        facts |= {
            "new": table.loc[new.commonest[0][0][0]].to_dict(),
            "nearest": _nearest(ranking, usual, known),
            "added": [_added(tuned, Selection.of(ranking, one)) for one in baselines if one],
            "leaders": [
                _leader(ranking, usual, known, size) for size in (2, 3) if len(known) >= size - 1
            ],
        }
    if mine[1:] or own[0] in values.embedded:
        whole = Selection.fixed(ranking, mine)
        facts["together"] = whole.record() | {"choice": feature, "versus": _gain(whole, best)}
        if advised := recommended(ranking, known, study.max_size, settings.cache):
            facts["together"]["added"] = _added(whole, Selection.of(ranking, advised))
    facts |= {"best": table.loc[best.commonest[0][0][0]].to_dict(), "versus": _gain(new, best)}
    facts["learnt_from_data"] = own[0] in values.leaked
    if values.mixed:
        facts["backgrounds"] = _backgrounds(
            dataclasses.replace(ranking, task=in_use.task), new, best, feature
        )
    additions = facts["added"] + [
        one["added"] for one in [facts.get("together", {})] if "added" in one
    ]
    shown = [
        ranking.names[mine[0]],
        facts["best"]["feature"],
        *(n for one in additions for n in one["of"]),
    ]
    values, on_costs = with_costs(values, shown, cohort, settings, services)
    _add_times(facts, additions, values, own[0])
    notices = registry.problems + on_input + on_splits + on_plan + on_values + on_costs
    facts["run"] = provenance(cohort, splits, values, study, settings, registry.outside)
    return dict(plain(facts | {"features": len(table), "warnings": as_records(notices)}))


def _add_times(
    facts: dict[str, Any], additions: list[dict[str, Any]], values: Values, own: str
) -> None:
    """Only the features that the facts name were timed."""

    def time_of(names: list[str]) -> float:
        return float(values.costs(names)["time_us"].of(np.arange(len(names))[None])[0])

    facts["new"]["time_us"], facts["best"]["time_us"] = (
        time_of([own]),
        time_of([facts["best"]["feature"]]),
    )
    facts |= {key: values.timing.get(key) for key in ("rms_us", "event_seconds")}
    for one in additions:
        one["extra_us"] = time_of(one.pop("of")) - time_of(one["to"].split("+"))


def _joined(ranking: Ranking, table: Frame, *selections: Selection) -> Frame:
    """One ranked table, indexed by feature number."""
    table = table.sort_values("number", ignore_index=True)
    rivalling = zip(*(one.choices for one in selections), strict=True)
    winners = [max(options, key=lambda one: one.merit).members[0] for options in rivalling]
    table = table.assign(
        wins=np.bincount(winners, minlength=len(ranking.names))[table["number"]],
        q_value=q_values(table["p_value"].to_numpy()),
    )
    return in_order(table, ranking.metric, []).set_index("number")


def _nearest(ranking: Ranking, new: int, known: list[int]) -> list[dict[str, Any]]:
    """The known features by the size of their rank correlation with the new one."""
    problem = ranking.problem
    ranks = np.array([midranks(row)[0] for row in problem.filled(np.arange(len(problem.labels)))])
    ranks -= ranks.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(ranks, axis=1)
    rho = np.nan_to_num(share(ranks @ ranks[new], sizes * sizes[new]))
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


def _both(new: Selection, baseline: Selection) -> list[Choice]:
    """Each training side's known features with its new ones."""
    return [
        one._replace(members=one.members + new.choices[one.split].members)
        for one in baseline.choices
    ]


def _backgrounds(
    ranking: Ranking, new: Selection, best: Selection, feature: str
) -> list[dict[str, Any]]:
    """Under each background: the best known feature, the new one, and both."""
    known = best.ranking.title(best.commonest[0][0])
    models = (best.choices, known), (new.choices, feature), (_both(new, best), f"{known}+{feature}")
    rows = [
        row
        for choices, title in models
        for row in Selection.of(ranking, choices).under_backgrounds(title)
    ]
    return sorted(rows, key=lambda row: row["background"])


def _added(new: Selection, baseline: Selection) -> dict[str, Any]:
    """The gain from adding each training side's new features to its known ones."""
    ranking, (usual, _), (own, _) = new.ranking, baseline.commonest[0], new.commonest[0]
    names = [ranking.names[member] for member in usual + own]
    return {
        "to": ranking.title(usual),
        **_gain(Selection.of(ranking, _both(new, baseline)), baseline),
        "of": names,
    }


def _leader(ranking: Ranking, new: int, known: list[int], size: int) -> dict[str, Any]:
    """The best combination of this size that has the new feature."""
    others = np.array(known)[every_pair(len(known))] if size == 3 else np.array(known)[:, None]
    members = best_with(ranking.problem, new, others, ranking.metric, ranking.pool)
    score = RANKED_BY[ranking.metric].mean(Selection.fixed(ranking, members).counts)
    return {"features": ranking.title(members), "score": score}
