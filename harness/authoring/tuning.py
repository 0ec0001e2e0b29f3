"""What the points of a feature's grid scored."""

from collections.abc import Sequence
from typing import Any

from harness.evaluation.audit.duration import leaning_features
from harness.evaluation.choice.benchmark import Benchmark
from harness.evaluation.search.scoring import score_singles
from harness.plugin.decorators import Plugin
from harness.results.model import model_metric


def grid_facts(
    benchmark: Benchmark, plugin: Plugin, points: Sequence[int], chosen: int
) -> dict[str, Any]:
    """The settings of the `chosen` one of the features `points`.

    `by_setting` has the test score at each value of each setting, with the others as chosen.
    """
    grid = benchmark.among(points)
    scores = score_singles(grid.problem, grid.pool)[model_metric(grid.metric)]
    by_name = dict(zip(grid.names, scores, strict=True))
    name = benchmark.names[chosen]
    best = next(point for point in plugin.points if name in point.outputs)
    output = best.outputs.index(name)
    by_setting = []
    for setting in plugin.grid:
        for point in plugin.points:
            value = point.settings[setting]
            if point.settings == {**best.settings, setting: value}:
                score = by_name.get(point.outputs[output])
                by_setting.append({"setting": setting, "value": value, "score": score})
    problem = benchmark.problem.among([chosen])
    return {
        "points": len(plugin.points),
        "settings": best.settings,
        "by_setting": by_setting,
        "leans_on_duration": leaning_features(problem, problem.design.final.train)[0],
    }
