"""`harness.select`: the best single, pair and triple within a budget."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from harness.detector.budget import (
    ENERGIES,
    Figures,
    energy_key,
    estimate_energy,
    parse_budget,
    parse_power,
)
from harness.detector.contenders import Row, budget_used, contenders, search_within
from harness.device.builds import set_cost
from harness.device.cost import device_record
from harness.device.twins import Twins
from harness.evaluation.choice.answer import Answer, find_answer
from harness.evaluation.choice.benchmark import Benchmark
from harness.evaluation.choice.costs import pareto
from harness.evaluation.choice.nested import select_everywhere
from harness.evaluation.problem import FeatureSet
from harness.evaluation.search.candidates import singles
from harness.pipeline.benchmark import benchmark_of
from harness.pipeline.plan import check_measurable
from harness.pipeline.reopen import Run, reopen
from harness.pipeline.settings import Settings, open_services
from harness.plugin.arguments import Plugins
from harness.report.device import selection
from harness.report.notebook import Findings
from harness.results.folder import plain
from harness.results.model import Results
from harness.results.record import DeviceRecord
from harness.support.arrays import Frame
from harness.support.errors import InputError, as_records
from harness.support.signatures import checked

# The measured costs of some features when they are built together.
Build = Callable[[list[str]], dict[str, float]]
_NOTHING_FITS = "No feature fits the budget."
_DETAILS_OF_DEVICE = ("functions", "mips", "mhz", "in_float")


@checked
def select(
    folder: str | Path | Results,
    *,
    budget: Figures = None,
    target: str | None = None,
    power: Figures = None,
    plugins: Plugins = (),
    progress: bool = False,
) -> Findings:
    """Recommend features of a run within a budget. The run is its `folder` or its results.

    `budget` and `power` are the flags' text, or dicts such as {"mips": 2, "ram": "32k"}. The `facts`
    of what is returned are what `harness select --json` prints.
    """
    bounds, figures = parse_budget(budget), parse_power(power)
    facts = _choose_within(reopen(folder), bounds, target, figures, plugins, progress)
    return Findings(facts, selection)


def _choose_within(
    run: Run,
    budget: dict[str, float],
    target: str | None,
    power: dict[str, float],
    plugins: Plugins,
    progress: bool,
) -> dict[str, Any]:
    title = run.results.title
    if not run.values.owners:
        raise InputError(f"{title} was run on ready values, which have no cost. Run on the audio.")
    with open_services(run.study, Settings(target=target), plugins, progress) as services:
        functions = run.values.functions(run.values.usable)
        notices = list(services.registry.problems)
        device = run.values.device
        build = None
        if target:
            twins = Twins(services.registry)
            check_measurable(True, run.chain, twins)
            device, failures = device_record(twins, functions, run.chain, target, services.pool)
            build = functools.partial(set_cost, twins, chain=run.chain, target=target)
            notices += failures
        values = dataclasses.replace(run.values, device=device)
        benchmark = benchmark_of(run.splits, values, run.study.metric, services.pool)
        axis = _cost_axis(benchmark, device, budget, power)
        costs_of = functools.cache(functools.partial(_costs, benchmark, build, budget))

        unknown_cost = np.isnan(benchmark.costs[axis].of(singles(range(len(functions)))))
        search = search_within(benchmark, functions, budget, run.study.largest_set(n_classes=2))
        search = search.without(unknown_cost)
        answer = Answer({}, {}, None, _NOTHING_FITS, _NOTHING_FITS)
        if len(search.features):
            selections = select_everywhere(benchmark, search, lambda one: costs_of(one)["fits"])
            answer = find_answer(benchmark, search, selections)
        table = contenders(run.results, benchmark, budget, axis, answer)
        if table.empty:
            raise InputError(
                f"{title} has no feature of known cost. Give them C twins, or budget time_us."
            )
        best = _best_rows(benchmark, table, answer, costs_of)
        if power:
            speed = ENERGIES[energy_key(power)]
            best = [row | estimate_energy(row[speed], power) for row in best]
        recommended = answer.recommended_record()
        if answer.features_to_use:
            recommended = costs_of(answer.features_to_use) | recommended

    on_front = pareto(table["rating"].to_numpy(), table[axis].to_numpy())
    facts = {
        "run": _without(run.results.info, ("device", "timing")),
        "budget": budget,
        "device": device and _without(device, _DETAILS_OF_DEVICE),
        "built": bool(target),
        "unknown_cost": unknown_cost.sum(),
        "best": best,
        "selected": answer.selected_record(),
        "recommended": recommended,
        "axis": axis,
        "front": table[on_front].sort_values(axis).to_dict("records"),
        "warnings": as_records(notices),
    }
    return dict(plain(facts))


def _without(record: Any, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key, value in record.items() if key not in keys}


def _cost_axis(
    benchmark: Benchmark,
    device: DeviceRecord | None,
    budget: dict[str, float],
    power: dict[str, float] | None,
) -> str:
    """The cost against which the front is drawn. It refuses a bound on a cost that is unknown."""
    if not device and (power or set(budget) - {"time_us"}):
        raise InputError(
            "mips, mhz, ram, flash and --power need a chip. Add --target cortex-m4f, or budget time_us."
        )
    needs_cycles = "mhz" in budget or (power and ENERGIES[energy_key(power)] == "mhz")
    if device and needs_cycles and "mhz" not in benchmark.costs:
        raise InputError(
            f"No cycles were counted on {device['target']}. Give --target cortex-m4f or "
            "cortex-m0plus, or use mips and nj_per_instruction."
        )
    bounded = [name for name in ("mips", *benchmark.costs) if name in budget]
    if bounded:
        return bounded[0]
    return "mips" if device else "time_us"


def _costs(
    benchmark: Benchmark, build: Build | None, budget: dict[str, float], features: FeatureSet
) -> Row:
    """A set's costs, and whether it `fits`. With a target, it is built and run as a whole."""
    costs = {name: cost.of_set(features) for name, cost in benchmark.costs.items()}
    if build and not np.isnan(costs["mips"]):
        costs |= build([benchmark.names[feature] for feature in features])
    used = float(budget_used(costs, budget))
    return costs | {"budget_used": used, "fits": used <= 1}


def _best_rows(
    benchmark: Benchmark, table: Frame, answer: Answer, costs_of: Callable[[FeatureSet], Row]
) -> list[Row]:
    """For each size: the answer's best, after any that it passed over; or else the nearest to fitting."""
    rows = []
    for size, sized in table.groupby("size"):
        chosen = [ways[size] for ways in (answer.passed_over, answer.by_size) if size in ways]
        titles = [benchmark.title(best.features) for best in chosen]
        shown = sized.set_index("features", drop=False).loc[titles]
        if not chosen:
            shown = sized.nsmallest(1, "budget_used")
        for row in shown.to_dict("records"):
            features = tuple(map(benchmark.names.index, row["features"].split("+")))
            if row["fits"]:  # by the sum of its parts
                row |= costs_of(features)
            counts = benchmark.fixed(features).counts
            rows.append(row | benchmark.task.in_use(counts, benchmark.final_model(features)))
    return rows
