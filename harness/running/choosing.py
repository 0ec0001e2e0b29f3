"""The best single, pair and triple within a budget."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.arrays import Array, Floats
from harness.device.budget import estimate_energy
from harness.device.cost import device_costs, set_cost
from harness.device.twins import Twins
from harness.errors import InputError
from harness.evaluation import combinations as search
from harness.evaluation.costs import cost_classes, pareto
from harness.evaluation.screening import Ranked
from harness.evaluation.singles import split_scores
from harness.results.folder import plain
from harness.results.model import Results, model_metric
from harness.running.ranking import MEMBERS, Ranking
from harness.running.reopen import reopened
from harness.running.settings import Context, Plugins
from harness.running.target import check_measurable, measure_on_target

_FINALISTS, _MOST_BUILDS = 150, 8
_SHOWN = ("size", "features", "auc", "f1", "mcc", "auc_matched", "leans_on_duration")


def choose_within(
    folder: Path,
    budget: dict[str, float],
    target: str | None = None,
    power: dict[str, float] | None = None,
    plugins: Plugins = (),
    progress: bool = False,
) -> dict[str, Any]:
    """What `harness select` shows, as plain values."""
    with reopened(folder, target, plugins, progress) as (results, ranking, context):
        info = results.info
        if not info["functions"]:
            raise InputError(
                f"{folder} was run on ready values, which have no cost. Run on the audio."
            )
        functions = [info["functions"][name] for name in ranking.names]
        device = info.get("device")
        if target:
            check_measurable(True, context)
            device, _ = measure_on_target(functions, context)
        if device:
            ranking.costs = {**ranking.costs, **device_costs(device, functions)}
        elif power or set(budget) - {"time_us"}:
            raise InputError(
                "mips, ram, flash and --power need a chip. Add --target cortex-m4f, or budget time_us."
            )
        axis = next(
            (name for name in ranking.costs if name in budget), "mips" if device else "time_us"
        )
        axis = "mips" if "mips" in budget else axis
        table = _candidates(results, ranking, budget, axis)
        if table.empty:
            raise InputError(
                f"No feature of {folder} has a known cost. Give them C twins, or budget time_us."
            )
        _select_on_training_sides(ranking, functions, budget, info["study"]["max_size"])
        best = _best(table, ranking, budget, context)
        for row in best if power else ():
            row |= estimate_energy(row["mips"], power or {})
        score = model_metric(ranking.metric)
        front = table[pareto(table[score].to_numpy(), table[axis].to_numpy())].sort_values(axis)
        facts = {
            "run": {key: value for key, value in info.items() if key not in ("device", "timing")},
            "budget": budget,
            "device": device
            and {key: device[key] for key in ("target", "event_seconds", "preprocessing")},
            "built": bool(target),
            "unknown_cost": int(
                np.isnan(ranking.costs[axis].of(np.arange(len(functions))[:, None])).sum()
            ),
            "best": best,
            "selected": ranking.selected(),
            "axis": axis,
            "front": front.to_dict("records"),
            "warnings": [dataclasses.asdict(notice) for notice in context.notices],
        }
    return dict(plain(facts))


def _excess(ranking: Ranking, members: Array, budget: dict[str, float]) -> Floats:
    """The largest share of its bound that any cost takes; NaN if one is unknown."""
    shares = [ranking.costs[name].of(members) / bound for name, bound in budget.items()]
    return np.asarray(np.max([np.zeros(len(members)), *shares], axis=0))


def _members(table: Any, names: list[str]) -> Array:
    numbers = {name: number for number, name in enumerate(names)} | {"": -1}
    rows = table.reindex(columns=MEMBERS).itertuples(index=False)
    return np.array([[numbers[name] for name in row] for row in rows], dtype=np.int64).reshape(
        -1, 3
    )


def _candidates(results: Results, ranking: Ranking, budget: dict[str, float], axis: str) -> Any:
    """Exact scores and costs of every single, and of the combinations that could be the answer."""
    names = ranking.names
    singles = results.features.set_index("feature").loc[names].assign(size=1, features=names)
    tables = [singles.assign(auc=singles["auc_test"]), results.combinations]
    members = [
        search.as_members([[number] for number in range(len(names))]),
        _members(tables[1], names),
    ]
    if "champions" in results.tables:
        kept = results.tables["champions"]
        champions = Ranked(_members(kept, names), kept["score"].to_numpy(float))
        excess, is_pair = (
            _excess(ranking, champions.combinations, budget),
            champions.combinations[:, 2] < 0,
        )
        wanted = [search.near_front(champions, [ranking.costs[axis]])]
        for sized in (is_pair, ~is_pair):
            wanted.append(champions.take(sized & (excess <= 1)).best(_FINALISTS).combinations)
            wanted.append(
                Ranked(champions.combinations, -excess)
                .take(sized & (excess > 1))
                .best(5)
                .combinations
            )
        new = {tuple(row) for row in np.concatenate(wanted)} - {tuple(row) for row in members[1]}
        tables.append(ranking.combinations(np.array(sorted(new), dtype=np.int64).reshape(-1, 3)))
        members.append(_members(tables[2], names))
    every = np.concatenate(members)
    table = pd.concat([one[list(_SHOWN)] for one in tables if len(one)], ignore_index=True)
    table = table.assign(**{name: cost.of(every) for name, cost in ranking.costs.items()})
    table["budget_used"] = _excess(ranking, every, budget)
    return table.assign(fits=table["budget_used"] <= 1).dropna(subset=[axis, "budget_used"])


def _select_on_training_sides(
    ranking: Ranking, functions: list[str], budget: dict[str, float], max_size: int
) -> None:
    """Let each training side choose among what fits, for the selected scores."""
    alone = np.arange(len(functions))[:, None]
    fitting = np.flatnonzero(_excess(ranking, alone, budget) <= 1)
    if not len(fitting):
        return
    problem = ranking.problem.with_columns(ranking.problem.columns[fitting])
    _, choices = split_scores(problem, ranking.metric, ranking.pool, "Choosing within the budget")
    if max_size > 1 and len(fitting) > 1:
        times = ranking.costs["time_us"].of(alone[fitting])
        classes = cost_classes([functions[number] for number in fitting], times)
        examples = np.append(fitting[np.unique(classes, return_index=True)[1]], -1)
        every = np.stack(np.meshgrid(examples, examples, examples, indexing="ij"), axis=-1)
        allowed = (_excess(ranking, every.reshape(-1, 3), budget) <= 1).reshape(every.shape[:3])
        choices += search.search(
            problem, ranking.metric, max_size, classes, ranking.pool, allowed
        ).choices
    ranking.choices = [
        dataclasses.replace(one, members=tuple(fitting[list(one.members)].tolist()))
        for one in choices
    ]


def _best(
    table: Any, ranking: Ranking, budget: dict[str, float], context: Context
) -> list[dict[str, Any]]:
    """For each size: the best that fits, then the best free of duration if that is another; or the nearest."""
    score, found = model_metric(ranking.metric), []
    for _, sized in table.sort_values(score, ascending=False, kind="stable").groupby("size"):
        best = _first_that_fits(sized, budget, context)
        if best is None:
            nearest = sized[~sized["fits"]].sort_values("budget_used", kind="stable")
            found += nearest.head(1).to_dict("records")
            continue
        found.append(best)
        if best["leans_on_duration"]:
            other = _first_that_fits(
                sized[~sized["leans_on_duration"].astype(bool)], budget, context
            )
            found += [other] if other else []
    return found


def _first_that_fits(
    table: Any, budget: dict[str, float], context: Context
) -> dict[str, Any] | None:
    """With a target, the set is built and run as a whole, and must still fit."""
    for row in table[table["fits"]].head(_MOST_BUILDS).to_dict("records"):
        if (target := context.settings.target) and not np.isnan(row["mips"]):
            row |= set_cost(
                Twins(context.registry),
                row["features"].split("+"),
                context.study.preprocess,
                target,
            )
            row["budget_used"] = max(
                (row[name] / bound for name, bound in budget.items()), default=0
            )
        if row["budget_used"] <= 1:
            return dict(row)
    return None
