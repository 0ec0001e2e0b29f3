"""The scores of a function with several outputs: of all together, and of the best one."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from harness.evaluation.choice.benchmark import Benchmark, HeldOut
from harness.evaluation.choice.nested import best_of_each
from harness.evaluation.metrics.metric import AUC, F1, MCC, record
from harness.support.arrays import Frame

_METRICS = AUC, F1, MCC
_SCORES = [kind + metric.name for kind in ("", "best_", "chosen_") for metric in _METRICS]
_ENDS = [f"{score}_{end}" for score in _SCORES for end in ("low", "high")]
_COLUMNS = ["family", "outputs", "time_us", *_SCORES, *_ENDS, "best_output"]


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
    return pd.DataFrame(rows.values(), columns=_COLUMNS)


def _scores(prefix: str, held_out: HeldOut) -> dict[str, float]:
    return {prefix + name: score for name, score in record(_METRICS, held_out.counts).items()}
