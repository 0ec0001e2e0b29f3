"""Which kind of run a report describes: its task and its validation design."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from harness.metrics import model_metric
from harness.results.model import StoredRun
from harness.results.record import Provenance


class DesignFacts(NamedTuple):
    """How a run was split: into `drawn` splits, a `given` test set, `sources`, or `by_column`."""

    kind: Literal["drawn", "given", "sources", "by_column"]
    has_one_source: bool
    trains_on_several_sources: bool


def design(info: Provenance) -> DesignFacts:
    """Return how a run was split."""
    if info["settings"]["split_by"]:
        return DesignFacts("by_column", has_one_source=False, trains_on_several_sources=True)
    sources = info["sources"]
    has_sides = any(source["side"] for source in sources)
    return DesignFacts(
        "drawn" if not info["fixed_split"] else "given" if has_sides else "sources",
        has_one_source=len({source["name"] for source in sources}) <= 1,
        trains_on_several_sources=sum(source["side"] != "test" for source in sources) > 1,
    )


def is_detection(info: Provenance) -> bool:
    """Return whether a run's rows are windows of uncut audio."""
    return bool(info["study"]["unit"] == "window")


def row_name(info: Provenance) -> str:
    """Return what a row of the run is called."""
    return "window" if is_detection(info) else "event"


def shown_scores(info: Provenance) -> list[str]:
    """Return the scores that a table of models shows, with the main one first."""
    if is_detection(info):
        return ["event_sensitivity", "false_alarms_per_hour", "alarm_share", "recording_auc"]
    metric = model_metric(info["metric"])
    return [metric, "mcc" if metric == "auc" else "auc"]


def has_growing_set(run: StoredRun) -> bool:
    """Return whether the run chose features by forward selection, as it does for many classes."""
    return len(run.info["classes"]) > 2 and "forward" in run.tables


def selected_sets(run: StoredRun) -> dict[int, Mapping[str, Any]]:
    """Return the record of each size's best set that may be recommended."""
    return {int(size): best.get("without_duration", best) for size, best in run.selected.items()}
