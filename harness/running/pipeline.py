"""A study from start to end. Every study takes this path."""

import dataclasses
import threading
from typing import Any

import numpy as np
import pandas as pd

from harness.errors import InputError, listed
from harness.evaluation import combinations as search
from harness.evaluation.costs import Cost, cost_classes
from harness.evaluation.forward import forward_selection
from harness.evaluation.problem import compile_kernels
from harness.evaluation.shortcuts import score_shortcuts
from harness.evaluation.singles import class_summary, roc_curves
from harness.plugin.kit import start_worker
from harness.results.folder import plain
from harness.results.model import Results
from harness.results.ranking import ranked
from harness.running import audit
from harness.running.differences import difference_tables
from harness.running.events import Events, gather, surely_audio
from harness.running.grid import chosen_classifiers, run_grid
from harness.running.layout import Layout, arrange, lay_out
from harness.running.measure import Measured, chosen_features, measure, time_cost, time_record
from harness.running.parts import feature_groups, subsets
from harness.running.ranking import Ranking, announce_long_search, check_search_size
from harness.running.record import describe_run
from harness.running.settings import Context
from harness.running.target import check_measurable, measure_on_target


@dataclasses.dataclass
class Prepared:
    """Events with their values, splits and times, ready to be scored."""

    events: Events
    measured: Measured
    layout: Layout
    timing: dict[str, Any]

    def ranking(self, context: Context, costs: dict[str, Cost] | None = None) -> Ranking:
        """A ranking of the usable features, with their times and any other `costs`."""
        names = self.measured.usable
        times = {"time_us": time_cost(self.timing, self.measured.owners, names)}
        problem = self.layout.problem(self.measured.table.values[names])
        return Ranking(
            problem, names, self.layout, times | (costs or {}), context.study.metric, context.pool
        )


def arranged(data: Any, test: Any, context: Context) -> tuple[Events, Layout]:
    """The events and their splits. Bad input ends here, before the long steps."""
    worker = start_worker(context.kit) if surely_audio(data) else None
    events = gather(data, test, context)
    if test is None:
        events.table.rows = events.table.rows.drop(columns="side", errors="ignore")
    arrange(events, context)
    rows, name = events.table.rows, events.table.name
    layout = lay_out(rows, events.classes, context.study, context.settings.seed, name)
    audit.check_classes(layout.classes, layout.labels, layout.groups, context)
    if worker:
        worker.join()
    return events, layout


def prepare(events: Events, layout: Layout, names: list[str], context: Context) -> Prepared:
    """Compute and time the features, while the kernels compile."""
    compiling = threading.Thread(target=compile_kernels, daemon=True)
    compiling.start()
    measured = measure(events, names, context, variants=bool(chosen_classifiers(context)))
    compiling.join()
    if not measured.usable:
        reasons = listed(dict.fromkeys(measured.table.missing["reason"]), 3)
        raise InputError(f"No feature has a value for any event of {events.table.name}: {reasons}.")
    return Prepared(events, measured, layout, time_record(measured, context))


def run_study(data: Any, test: Any, context: Context, *, asked: bool) -> Results:
    """Run the context's study. `asked` says that the user named the features."""
    study = context.study
    events, layout = arranged(data, test, context)
    names = chosen_features(events, context, asked=asked)
    max_size = study.max_size if len(layout.classes) == 2 else 1
    check_search_size(len(names), max_size)
    if context.settings.target:
        check_measurable(events.is_audio, context)
    wants_groups = bool(chosen_classifiers(context) or study.statistics)
    groups = feature_groups(names, context, registered=events.is_audio) if wants_groups else {}
    prepared = prepare(events, layout, names, context)
    table = prepared.measured.table
    results = Results(describe_run(events, prepared.measured, layout, context))
    results.info["timing"] = prepared.timing
    ranking = prepared.ranking(context, _device_costs(results, prepared.measured, context))
    _rank_features(results, ranking, prepared)
    _rank_combinations(results, ranking, prepared, max_size)
    if groups:
        _compare_groups(results, prepared, groups, context)
    shortcuts = table.rows.filter(regex="^(duration$|meta_(?!split$))")
    shortcuts = shortcuts.rename(columns=lambda name: name.removeprefix("meta_"))
    results.tables |= {
        "shortcuts": score_shortcuts(ranking.problem, shortcuts, layout.durations),
        "choices": ranking.choices_table(),
        "missing": table.missing,
        "skipped": pd.DataFrame(
            map(dataclasses.astuple, table.skipped), columns=["place", "reason"]
        ),
        "values": table.frame(),
    }
    results = ranked(results, study.metric)
    audit.check_scores(results.features, results.combinations, results.tables["shortcuts"], context)
    warnings = [dataclasses.asdict(notice) for notice in context.notices]
    results.info = plain(results.info | {"selected": ranking.selected(), "warnings": warnings})
    return results


def _device_costs(results: Results, measured: Measured, context: Context) -> dict[str, Cost]:
    if not context.settings.target:
        return {}
    functions = [measured.owners[name] for name in measured.usable]
    results.info["device"], costs = measure_on_target(functions, context)
    return costs


def _rank_features(results: Results, ranking: Ranking, prepared: Prepared) -> None:
    values, problem = prepared.measured.table.values, ranking.problem
    # A feature without any value keeps its row, with no scores.
    table = ranking.features().set_index("feature", drop=False).reindex(values.columns)
    results.tables["features"] = table.assign(
        feature=values.columns,
        leans_on_duration=table["leans_on_duration"].eq(True),
        wins=table["wins"].fillna(0).astype(int),
        time_vs_rms=table["time_us"] / prepared.timing.get("rms_us", np.nan),
        missing=values.isna().sum(),
    ).reset_index(drop=True)
    classes = prepared.layout.classes
    results.tables["summary"] = class_summary(
        problem.columns, problem.labels, ranking.names, classes
    )
    if len(classes) == 2:
        results.tables["roc"] = roc_curves(problem, ranking.names)


def _rank_combinations(
    results: Results, ranking: Ranking, prepared: Prepared, max_size: int
) -> None:
    problem, names, metric, pool = ranking.problem, ranking.names, ranking.metric, ranking.pool
    results.info |= {"fitted": {"2": 0, "3": 0}, "screened_splits": 0}
    members = search.as_members([])
    if max_size >= 2 and len(names) >= 2:
        announce_long_search(search.estimate_seconds(problem, max_size, pool.slots), pool.progress)
        owners = [prepared.measured.owners.get(name, "") for name in names]
        times = ranking.costs["time_us"].of(np.arange(len(names))[:, None])
        found = search.search(problem, metric, max_size, cost_classes(owners, times), pool)
        ranking.choices += found.choices
        front = search.near_front(
            found.champions,
            [cost for name, cost in ranking.costs.items() if name != "feature_mips"],
        )
        members = np.concatenate([found.leaders, front, ranking.chosen()])
        results.info["fitted"] |= {str(size): count for size, count in found.fitted.items()}
        results.info["screened_splits"] = found.screened_splits
        results.tables["pairs"] = ranking.binned(found.pairs).drop(columns="feature_3")
        results.tables["champions"] = ranking.binned(found.champions)
        results.tables["forward"] = forward_selection(problem, names, metric, pool)
    results.tables["combinations"] = ranking.combinations(members)


def _compare_groups(
    results: Results, prepared: Prepared, groups: dict[str, list[str]], context: Context
) -> None:
    measured, layout, usable = prepared.measured, prepared.layout, prepared.measured.usable
    groups = {
        title: kept
        for title, names in groups.items()
        if (kept := [n for n in names if n in usable])
    }
    parts = subsets(measured.table.rows, layout, context)
    if context.study.statistics:
        tested = {
            title: groups[title] for title in (*context.study.statistics, "all") if title in groups
        }
        results.tables |= (
            difference_tables(measured.table.values, tested, parts, layout) if tested else {}
        )
    if chosen_classifiers(context):
        tables, results.info["classifiers"] = run_grid(measured, groups, parts, layout, context)
        results.tables |= tables
