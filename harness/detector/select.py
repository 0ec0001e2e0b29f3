"""`harness.select`: the best single, pair and triple within a budget."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.data.tables.features import write_csv
from harness.detector.budget import (
    ENERGIES,
    Figures,
    energy_key,
    estimate_energy,
    parse_budget,
    parse_power,
)
from harness.detector.candidates import candidate_table, search_within, with_known_costs
from harness.detector.pricing import Pricing
from harness.device.chain import Chain
from harness.device.cost import device_record
from harness.device.toolchain import check_target
from harness.device.twins import Twins
from harness.evaluation.problem import FeatureSet
from harness.evaluation.search.candidates import singles
from harness.evaluation.selection.answer import Answer, find_answer
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.selection.costs import pareto
from harness.evaluation.selection.nested import select_on_every_split
from harness.pipeline.audit import background_messages
from harness.pipeline.context import RunContext
from harness.pipeline.plan import check_measurable
from harness.pipeline.score.benchmark import build_benchmark
from harness.pipeline.stored.reopen import ReopenedRun, reopen
from harness.report.notebook import Findings
from harness.report.pages.selection import selection
from harness.results.findings import BudgetChoice, SelectionRecord
from harness.results.folder import to_json, write_json
from harness.results.model import StoredRun
from harness.results.record import DeviceRecord, RunRecord
from harness.studies.options import RunOptions
from harness.support.arguments import Plugins, checked
from harness.support.arrays import Row
from harness.support.errors import InputError, Notice, as_records, without_folders
from harness.support.files import write_files
from harness.support.output import Output

INDEX, PAGE, TABLE = "select.json", "report.html", "detectors.csv"
_ABOUT_THE_SAME = 1.02
_NOTHING_FITS = "No feature fits the budget."
_DETAILS_OF_DEVICE = ("functions", "mips", "mhz", "in_float")


@checked
def select(
    folder: str | Path | StoredRun,
    *,
    budget: Figures = None,
    target: str | None = None,
    input_rate: int | None = None,
    power: Figures = None,
    out: str | Path | None = None,
    plugins: Plugins = (),
    progress: bool = False,
) -> Findings[SelectionRecord]:
    """Recommend features of a run within a budget. The run is its `folder` or its results.

    `budget` and `power` are the flags' text, or dicts such as {"mips": 2, "ram": "32k"}. `input_rate`
    is the microphone's, as for `export`. A report of the trade-off is written into `out`, if given.
    The `facts` of what is returned are what `harness select --json` prints.
    """
    bounds, figures = parse_budget(budget), parse_power(power)
    if out is not None:
        Output(Path(out), INDEX).check(INDEX, PAGE, TABLE, "report.md", "figures/trade_off.svg")
    run = reopen(folder)
    if not run.values.owners:
        raise InputError(
            f"{run.results.title} was run on ready values, which have no cost. Run on the audio.",
            kind="needs_audio",
        )
    chain = run.chain.for_microphone(input_rate)
    with RunContext(
        RunOptions(target=target, plugins=plugins, progress=progress), run.study
    ) as context:
        device = _device(run, chain, target, context)
        values = dataclasses.replace(run.values, device=device)
        benchmark = build_benchmark(run.splits, values, context.pool)
        axis = _cost_axis(benchmark, device, bounds, figures)
        chip = device["target"] if device else None
        pricing = Pricing(run, benchmark, bounds, Twins(context.registry), chain, chip)
        choice = _choose(pricing, axis, figures)
    facts: SelectionRecord = {
        **choice,
        "run": _shareable(run.results.info),
        "device": _drop_keys(device, _DETAILS_OF_DEVICE) if device else None,
        "input_rate": input_rate,
        "warnings": as_records([*_background_warning(choice), *context.warnings]),
    }
    facts = to_json(facts)
    if out is not None:
        _write(facts, Path(out))
    return Findings(facts, selection)


def _device(
    run: ReopenedRun, chain: Chain, target: str | None, context: RunContext
) -> DeviceRecord | None:
    """Return the parts' costs on a chip. The run's own are used, unless the chip or the rate differs."""
    if not target and chain == run.chain:
        return run.values.device
    if not (target := target or (run.values.device and run.values.device["target"]) or None):
        raise InputError(
            "--input-rate changes the cost on a chip. Add --target cortex-m4f.",
            kind="conflicting_options",
        )
    check_target(target)
    twins = Twins(context.registry)
    check_measurable(True, chain, twins)
    functions = run.values.functions(run.values.usable)
    return device_record(twins, functions, chain, target, context.pool, context.warnings)


def _choose(pricing: Pricing, axis: str, power: dict[str, float]) -> BudgetChoice:
    run, benchmark = pricing.run, pricing.benchmark
    functions = run.values.functions(run.values.usable)
    unknown_cost = np.isnan(benchmark.costs[axis].of(singles(range(len(functions)))))
    search = benchmark.search(run.study.largest_set(n_classes=2)).without(unknown_cost)
    search = search_within(pricing, search, functions)
    answer = Answer({}, {}, None, _NOTHING_FITS, _NOTHING_FITS)
    if len(search.features):
        answer = find_answer(
            benchmark, search, select_on_every_split(benchmark, search, pricing.fits)
        )

    # The choice weighs any backgrounds, and a test score does not. So the front then follows the choice.
    has_backgrounds = bool(run.results.info["settings"]["background"])
    by_training = has_backgrounds or not benchmark.problem.design.may_choose_on_tests
    table = candidate_table(pricing, axis, answer, by_training)
    if table.empty:
        raise InputError(
            f"{run.results.title} has no feature of known cost. Give them C twins, or budget time_us.",
            kind="unknown_cost",
        )
    best = list(_best_sets(table, answer))
    for features in best:
        pricing.exact(features)
    table = with_known_costs(table, pricing)
    front = _front(table, axis, is_thinned=pricing.chain.kind == "stream")
    shown = table[table["set"].isin([*best, *front, run.recommended])].sort_values(
        axis, kind="stable"
    )
    rows = {row.pop("set"): row for row in shown.to_dict("records")}
    benchmark.fit_in_parallel(map(benchmark.on_every_split, rows), "Scoring detectors")
    rows = {features: _full_row(pricing, features, row, power) for features, row in rows.items()}

    recommended: Row = {**answer.recommended_record()}
    if features := answer.features_to_use:
        extra = {"export_flags": pricing.export_flags(features)}
        recommended = pricing.exact(features) | _energy(rows[features], power) | extra | recommended
    return {
        "budget": pricing.budget,
        "power": power,
        "built": bool(pricing.built),
        "unknown_cost": unknown_cost.sum(),
        "best": [rows[features] for features in best],
        "selected": answer.selected_record(),
        "recommended": recommended,
        "axis": axis,
        "front": [rows[features] for features in front],
        "front_by_training": by_training,
        "detectors": list(rows.values()),
        "budget_mw": _budget_mw(pricing.budget, power),
    }


def _drop_keys(record: Any, keys: tuple[str, ...]) -> Any:
    return {key: value for key, value in record.items() if key not in keys}


def _cost_axis(
    benchmark: Benchmark,
    device: DeviceRecord | None,
    budget: dict[str, float],
    power: dict[str, float] | None,
) -> str:
    """Choose the cost against which the front is drawn. Refuse a bound on a cost that is unknown."""
    if not device and (power or set(budget) - {"time_us"}):
        raise InputError(
            "mips, mhz, ram, flash and --power need a chip. Add --target cortex-m4f, or budget time_us.",
            kind="conflicting_options",
        )
    needs_cycles = "mhz" in budget or (power and ENERGIES[energy_key(power)] == "mhz")
    if device and needs_cycles and "mhz" not in benchmark.costs:
        raise InputError(
            f"No cycles were counted on {device['target']}. Give --target cortex-m4f or "
            "cortex-m0plus, or use mips and nj_per_instruction.",
            kind="unknown_cost",
        )
    bounded = [name for name in ("mips", *benchmark.costs) if name in budget]
    if bounded:
        return bounded[0]
    return "mips" if device else "time_us"


def _best_sets(table: pd.DataFrame, answer: Answer) -> Iterator[FeatureSet]:
    """Yield each size's best set, after any that it passed over; or else the one nearest to fitting."""
    for size, sized in table.groupby("size"):
        chosen = [ways[size] for ways in (answer.passed_over, answer.by_size) if size in ways]
        yield from (best.features for best in chosen)
        if not chosen:
            yield sized["set"][sized["budget_used"].idxmin()]


def _front(table: pd.DataFrame, axis: str, is_thinned: bool) -> list[FeatureSet]:
    """Return the Pareto front, cheapest first. If thinned, keep only the best of those of similar
    cost.

    A stream's features share most of their work, and each set takes seconds to score.
    """
    front = table[pareto(table["rating"].to_numpy(), table[axis].to_numpy())].sort_values(axis)
    if is_thinned:
        front = front[~(front[axis].shift(-1) < _ABOUT_THE_SAME * front[axis])]
    return list(front["set"])


def _full_row(pricing: Pricing, features: FeatureSet, row: Row, power: dict[str, float]) -> Row:
    """Complete a row with all its scores and their intervals, its scores under backgrounds, and its
    power.
    """
    benchmark = pricing.benchmark
    row = benchmark.evaluate(features).scores() | row | pricing.current_costs(features)
    row |= benchmark.task.deployment_facts(benchmark.final_model(features))
    return row | _energy(row, power) | {"backgrounds": benchmark.background_rows(features)}


def _energy(costs: Row, power: dict[str, float]) -> dict[str, float]:
    return estimate_energy(costs[ENERGIES[energy_key(power)]], power) if power else {}


def _budget_mw(budget: dict[str, float], power: dict[str, float]) -> float | None:
    """Return the power of a detector that just fits, if the budget bounds the cost that sets the power."""
    is_bounded = power and ENERGIES[energy_key(power)] in budget
    return _energy(budget, power)["estimated_mw"] if is_bounded else None


def _background_warning(facts: BudgetChoice) -> Iterator[Notice]:
    """Warn of the backgrounds that fool the recommendation, and name a detector that they do not."""
    rows = {row["features"]: row for row in facts["detectors"]}
    chosen = rows.get("+".join(facts["recommended"]["features"]))
    if not chosen or not chosen["backgrounds"]:
        return
    steady = [
        row
        for row in rows.values()
        if not background_messages(row["backgrounds"], row["alarm_share"])
    ]
    fix = (
        "No detector shown here does better. Give the run --background DIR, and the set streaming."
    )
    if steady:
        verdict = "fits too" if steady[0]["fits"] else "is over the budget"
        fix = f"The cheapest shown that is not fooled is {steady[0]['features']}, which {verdict}."
    if messages := background_messages(chosen["backgrounds"], chosen["alarm_share"]):
        yield Notice("background", " ".join([*messages, fix]))


def _shareable(info: RunRecord) -> RunRecord:
    """Return a run's record without its costs, and without the names of patients and folders."""
    background, noise = (info["settings"][key] for key in ("background", "noise"))
    folders = {
        "background": background and Path(background).name,
        "noise": noise and Path(noise).name,
    }
    without_costs: RunRecord = _drop_keys(info, ("device", "timing"))
    return without_costs | {
        "warnings": [one | {"message": one["summary"]} for one in info["warnings"]],
        "plugins": list(map(without_folders, info["plugins"])),
        "sources": [{**source, "audio": ""} for source in info["sources"]],
        "settings": info["settings"] | folders,
    }


def _write(facts: SelectionRecord, out: Path) -> None:
    # matplotlib takes a second to load, which a command that draws nothing must not pay.
    from harness.report.figures.trade_off import trade_off_files

    files = trade_off_files(facts)
    rows = [
        _drop_keys(row, ("backgrounds",))
        | {
            f"alarm_share_under_{one['background']}": one["alarm_share"]
            for one in row["backgrounds"]
        }
        for row in facts["detectors"]
    ]
    table = pd.DataFrame(rows)
    with Output(out, INDEX).writing() as scratch:
        write_files(scratch, files)
        write_csv(table[["features", *table.columns.drop("features")]], scratch / TABLE)
        write_json({"format": 1, **facts, "files": sorted([*files, TABLE])}, scratch / INDEX)
