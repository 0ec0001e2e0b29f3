"""Scoring a feature with several outputs: all of them together, and the best single one."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.selection.nested import best_in_each_group
from harness.metrics import main_metrics


def family_table(
    benchmark: Benchmark, families: Mapping[str, Sequence[str]], embedded: Collection[str]
) -> pd.DataFrame:
    """Return a row for each feature with several outputs. `embedded` outputs are not scored alone.

    `best_*` are the scores of `best_output`, and `chosen_*` the nested scores of choosing an
    output.
    """
    problem = benchmark.problem
    metrics = main_metrics(problem.metric)
    outputs = {family: problem.feature_numbers(names) for family, names in families.items()}

    def prefixed_scores(prefix: str, evaluation: Evaluation) -> dict[str, float]:
        return {prefix + name: x for name, x in evaluation.counts.score_columns(metrics).items()}

    benchmark.fit_in_parallel(map(benchmark.on_every_split, outputs.values()), "Scoring vectors")
    rows: dict[str, dict[str, Any]] = {}
    for family, features in outputs.items():
        time_us = benchmark.costs["time_us"].of_set(features)
        rows[family] = {"family": family, "outputs": len(features), "time_us": time_us}
        rows[family] |= prefixed_scores("", benchmark.evaluate(features)) | {"best_output": ""}
    if separable := [family for family, names in families.items() if names[0] not in embedded]:
        chosen = best_in_each_group(benchmark, [outputs[family] for family in separable])
        benchmark.fit_in_parallel(benchmark.on_every_split(best.features) for best in chosen)
        for family, best in zip(separable, chosen, strict=True):
            rows[family] |= prefixed_scores("best_", benchmark.evaluate(best.features))
            rows[family] |= prefixed_scores("chosen_", best) | {"best_output": best.title}
    scores = [kind + metric.name for kind in ("", "best_", "chosen_") for metric in metrics]
    ends = [f"{score}_{end}" for score in scores for end in ("low", "high")]
    columns = ["family", "outputs", "time_us", *scores, *ends, "best_output"]
    return pd.DataFrame(rows.values(), columns=columns)
