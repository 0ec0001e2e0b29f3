"""One feature against the known ones."""

import dataclasses
import itertools
from typing import Any

import numpy as np
import scipy

from harness.authoring.rivals import best_pair, single_scores
from harness.evaluation.choice.nested import Selection
from harness.evaluation.choice.ranking import Ranking
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.metric import RANKED_BY
from harness.evaluation.search.combinations import as_members, best_of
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
from harness.results.model import model_metric
from harness.results.order import in_order
from harness.studies.model import Study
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
    rivals, on_plan = chosen_features(cohort, study, registry)
    plan = Plan(list(dict.fromkeys(rivals + own)), {MAIN: study.preprocess})
    values, on_values = measure(cohort, plan, settings, services)
    ranking = ranking_of(splits, values, study.metric, services.pool)
    table = single_scores(ranking, own, splits.first, settings.cache)
    table = in_order(table.assign(number=table.index), study.metric, [])
    mine, known = table[table["feature"].isin(own)], table[~table["feature"].isin(own)]
    if mine.empty:
        missing = values.table.missing
        reasons = listed(dict.fromkeys(missing["reason"][missing["feature"].isin(own)]), 3)
        raise InputError(f"'{feature}' has no value for any event: {reasons}. Try `harness check`.")
    if known.empty:
        raise InputError(f"Nothing to compare '{feature}' with. Add others to --features.")
    new, best = mine.iloc[0], known.iloc[0]
    facts = {
        "run": provenance(cohort, splits, values, study, settings, registry.outside),
        "outputs": len(own),
        "features": len(table),
        "new": new.drop("number").to_dict(),
        "best": best.drop("number").to_dict(),
        "nearest": _nearest(ranking, new["number"], list(known["number"])),
        "rms_us": values.timing.get("rms_us"),
        "event_seconds": values.timing.get("event_seconds"),
        **_gains(ranking, new["number"], list(known["number"]), settings.cache),
        "warnings": as_records(registry.problems + on_input + on_splits + on_plan + on_values),
    }
    return dict(plain(facts))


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


def _gains(ranking: Ranking, new: int, known: list[int], cached: bool) -> dict[str, Any]:
    problem, pool = ranking.problem, ranking.pool
    metric = model_metric(ranking.metric)

    def model(members: list[int]) -> Counts:
        return Selection.fixed(dataclasses.replace(ranking, task=EVENTS), members).counts

    def gain(new: Counts, baseline: Counts) -> dict[str, float]:
        scores = {
            "score": RANKED_BY[metric].mean(new),
            "baseline": RANKED_BY[metric].mean(baseline),
        }
        return scores | dict(
            zip(("gain", "low", "high"), RANKED_BY[metric].gain(new, baseline), strict=True)
        )

    def addition(members: list[int], baseline: Counts) -> dict[str, Any]:
        before, after = ranking.costs["time_us"].of(as_members([members, [*members, new]]))
        added = gain(model([*members, new]), baseline)
        return {"to": ranking.title(members), **added, "extra_us": after - before}

    def best(sets: list[Any], title: str) -> tuple[list[int], float]:
        members, score = best_of(problem, as_members(sets), metric, pool, title)
        return [int(member) for member in members if member >= 0], score

    single = model(known[:1])
    added = [addition(known[:1], single)]
    leaders = [best([(other, new) for other in known], "Fitting its pairs")]
    if len(known) > 1:
        pair = best_pair(ranking, known, cached)
        added.append(addition(pair, model(pair)))
        triples = [(*others, new) for others in itertools.combinations(known, 2)]
        leaders.append(best(triples, "Fitting its triples"))
    return {
        "versus": gain(model([new]), single),
        "added": added,
        "leaders": [{"features": ranking.title(m), "score": s} for m, s in leaders],
    }
