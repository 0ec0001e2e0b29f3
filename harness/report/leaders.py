"""The few models that an answer names, with the scores of choosing them, and their costs."""

from collections.abc import Iterator, Mapping
from typing import Any

from harness.report.blocks import SIZES
from harness.report.classes import by_size, has_many_classes
from harness.report.classifiers import best_row, title_of
from harness.results.model import Results, with_singles


def leaders(results: Results) -> Iterator[dict[str, Any]]:
    """Each has its `role`, `features`, `size`, costs and nested scores.

    The recommendation stands in the place of the best set of its size.
    """
    costs = with_singles(results.tables).drop_duplicates("features").set_index("features")
    sizes = by_size(results)
    recommended = results.recommended.get("size")
    for size, entry in sizes.items():
        role = f"Best {SIZES[size].lower()}" if size in SIZES else "Largest set"
        if size == recommended:
            role, entry = "Recommended", results.recommended
        elif has_many_classes(results) and size not in (1, max(sizes)):
            continue
        own = costs.loc["+".join(entry["features"])].filter(["time_us", "mips"]).to_dict()
        yield {**entry, **own, "role": role, "features": _title(entry), "size": size}
    record = results.info.get("classifiers")
    if record and record.get("on_run_splits") and "best" in record:
        row = best_row(results)
        title = title_of(row, has_recommendation=bool(recommended))
        facts = {"role": "Best classifier", "features": title, "size": row["n_features"]}
        yield record["selected"] | facts | {"time_us": row["time_us"]}


def _title(entry: Mapping[str, Any]) -> str:
    names = entry["features"]
    return " + ".join(names) if len(names) <= 3 else f"{len(names)} features"
