"""The scores of a function with several outputs: of all together, and of the best one."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from harness.evaluation.choice.benchmark import Benchmark, HeldOut
from harness.evaluation.choice.nested import best_of_each
from harness.evaluation.metrics.metric import main_metrics, record
from harness.support.arrays import Frame


def family_table(
    benchmark: Benchmark, families: Mapping[str, Sequence[str]], embedded: Collection[str]
) -> Frame:
    """One row per family. The `embedded` outputs are not scored alone.

    `best_*` are the scores of `best_output`, and `chosen_*` those of choosing an output on each
    training side.
    """
    numbers = {name: number for number, name in enumerate(benchmark.names)}
    outputs = {family: [numbers[name] for name in names] for family, names in families.items()}
    together = benchmark.test(
        list(map(benchmark.on_every_split, outputs.values())), "Scoring vectors"
    )
    rows: dict[str, dict[str, Any]] = {}
    for (family, features), held_out in zip(outputs.items(), together, strict=True):
        time_us = benchmark.costs["time_us"].of_set(features)
        rows[family] = {"family": family, "outputs": len(features), "time_us": time_us}
        rows[family] |= _scores("", held_out) | {"best_output": ""}
    if separable := [family for family, names in families.items() if names[0] not in embedded]:
        chosen = best_of_each(benchmark, [outputs[family] for family in separable])
        alone = benchmark.test([benchmark.on_every_split(best.features) for best in chosen])
        for family, best, held_out in zip(separable, chosen, alone, strict=True):
            rows[family] |= _scores("best_", held_out) | _scores("chosen_", best.nested)
            rows[family]["best_output"] = benchmark.title(best.features)
    metrics = main_metrics(benchmark.metric)
    scores = [kind + metric.name for kind in ("", "best_", "chosen_") for metric in metrics]
    ends = [f"{score}_{end}" for score in scores for end in ("low", "high")]
    columns = ["family", "outputs", "time_us", *scores, *ends, "best_output"]
    return pd.DataFrame(rows.values(), columns=columns)


def _scores(prefix: str, held_out: HeldOut) -> dict[str, float]:
    scores = record(main_metrics(held_out.benchmark.metric), held_out.counts)
    return {prefix + name: score for name, score in scores.items()}
