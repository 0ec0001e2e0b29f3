"""Choosing among the points of a feature's grid, on each training side."""

from collections.abc import Sequence
from typing import Any

from harness.authoring.rivals import among
from harness.evaluation.choice.families import best_among
from harness.evaluation.choice.nested import Selection
from harness.evaluation.choice.ranking import Ranking
from harness.evaluation.search.combinations import as_members
from harness.evaluation.search.singles import score_singles
from harness.plugin.decorators import Plugin
from harness.results.model import model_metric


def tune(
    ranking: Ranking, plugin: Plugin, tried: Sequence[int]
) -> tuple[Selection, dict[str, Any]]:
    """The training sides' choices among the features `tried`, and their record.

    `by_setting` has the test score at each value of each setting, with the others as most often chosen.
    """
    own = among(ranking, tried)
    scores, ratings = score_singles(own.problem, own.metric, own.pool, "Trying the grid")
    tuned = Selection.of(ranking, best_among(tried, ratings))
    record, by_name = (
        tuned.record(),
        dict(zip(own.names, scores[model_metric(own.metric)], strict=True)),
    )
    chosen = next(point for point in plugin.points if record["features"][0] in point.outputs)
    output = chosen.outputs.index(record["features"][0])
    by_setting = [
        {"setting": key, "value": point.settings[key], "score": by_name.get(point.outputs[output])}
        for key in plugin.grid
        for point in plugin.points
        if all(
            point.settings[other] == value
            for other, value in chosen.settings.items()
            if other != key
        )
    ]
    leans = ranking.leaning(as_members([tuned.commonest[0][0]]))[0]
    facts = {"points": len(plugin.points), "settings": chosen.settings, "by_setting": by_setting}
    return tuned, record | facts | {"leans_on_duration": leans}
