"""The best single, pair and triple within a budget."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.detector.budget import estimate_energy
from harness.device.builds import set_cost
from harness.device.cost import device_record
from harness.device.twins import Twins
from harness.evaluation.choice.costs import cost_classes, near_front, pareto
from harness.evaluation.choice.nested import Answer, answer
from harness.evaluation.choice.ranking import MEMBERS, Ranking
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.search import combinations as search
from harness.evaluation.search.screening import Ranked
from harness.evaluation.search.singles import Choice, score_singles
from harness.evaluation.tasks.bulk import combination_merits
from harness.pipeline.plan import check_measurable
from harness.pipeline.reopen import reopen
from harness.pipeline.score import ranking_of
from harness.pipeline.settings import Settings, open_services
from harness.plugin.arguments import Plugins
from harness.results.folder import plain
from harness.results.model import Results, model_metric, with_singles
from harness.support.arrays import Array, Floats, Frame
from harness.support.errors import InputError, as_records

_FINALISTS, _MOST_BUILDS = 150, 8
_SHOWN = ("size", "features", "auc", "f1", "mcc", "auc_matched", "leans_on_duration")
# The measured costs of some features when they are built together.
Build = Callable[[list[str]], dict[str, float]]


def choose_within(
    folder: Path,
    budget: dict[str, float],
    target: str | None = None,
    power: dict[str, float] | None = None,
    plugins: Plugins = (),
    progress: bool = False,
) -> dict[str, Any]:
    """What `harness select` shows, as plain values."""
    run = reopen(folder)
    results, info, values, chain = run.results, run.results.info, run.values, run.chain
    if not values.owners:
        raise InputError(f"{folder} was run on ready values, which have no cost. Run on the audio.")
    with open_services(run.study, Settings(target=target), plugins, progress) as services:
        functions, device, build = values.functions, values.device, None
        twins, notices = Twins(services.registry), services.registry.problems
        if target:
            check_measurable(True, chain, twins)
            device, failures = device_record(twins, functions, chain, target, services.pool)
            build = functools.partial(set_cost, twins, chain=chain, target=target)
            notices = notices + failures
        values = dataclasses.replace(values, device=device)
        ranking = ranking_of(run.splits, values, run.study.metric, services.pool)
        if not device and (power or set(budget) - {"time_us"}):
            raise InputError(
                "mips, ram, flash and --power need a chip. Add --target cortex-m4f, or budget time_us."
            )
        bounded = [name for name in ("mips", *ranking.costs) if name in budget]
        axis = bounded[0] if bounded else "mips" if device else "time_us"
        answered = _training_answer(ranking, functions, budget, run.study.max_size)
        table = _candidates(results, ranking, budget, axis, answered)
        if table.empty:
            raise InputError(
                f"No feature of {folder} has a known cost. Give them C twins, or budget time_us."
            )
        best = _best(table, answered, budget, build)
        for row in best if power else ():
            row |= estimate_energy(row["mips"], power or {})
        for row in best:
            members = [ranking.names.index(name) for name in row["features"].split("+")]
            row |= ranking.task.in_use(ranking.problem, members)
        front = table[pareto(table["rating"].to_numpy(), table[axis].to_numpy())].sort_values(axis)
        facts = {
            "run": {key: value for key, value in info.items() if key not in ("device", "timing")},
            "budget": budget,
            "device": device
            and {key: value for key, value in device.items() if key not in ("functions", "mips")},
            "built": bool(target),
            "unknown_cost": np.isnan(ranking.costs[axis].of(search.singles(len(functions)))).sum(),
            "best": best,
            "selected": answered.record(),
            "axis": axis,
            "front": front.filter(regex="^(?!wins)").to_dict("records"),
            "warnings": as_records(notices),
        }
    return dict(plain(facts))


def _excess(ranking: Ranking, members: Array, budget: dict[str, float]) -> Floats:
    """The largest share of its bound that any cost takes; NaN if one is unknown."""
    shares = [ranking.costs[name].of(members) / bound for name, bound in budget.items()]
    return np.asarray(np.max([np.zeros(len(members)), *shares], axis=0))


def _members(table: Frame, names: list[str]) -> Array:
    numbers = {name: number for number, name in enumerate(names)}
    rows = table.reindex(columns=MEMBERS).itertuples(index=False)
    return search.as_members([[numbers[name] for name in row if name] for row in rows])


def _candidates(
    results: Results, ranking: Ranking, budget: dict[str, float], axis: str, answered: Answer
) -> Frame:
    """Exact scores and costs of every single, and of the combinations that could be the answer.

    Their `rating` is their score, but with given test sets the training side's own.
    """
    names = ranking.names
    known = with_singles(results.tables).query("size == 1").set_index("features", drop=False)
    tables = [known.loc[names].assign(auc=known["auc_test"]), results.combinations]
    members = [search.singles(len(names)), _members(tables[1], names)]
    if "champions" in results.tables:
        kept = results.tables["champions"]
        by_cost = Ranked(_members(kept, names), kept["score"].to_numpy(float))
        excess = _excess(ranking, by_cost.combinations, budget)
        is_pair, nearness = (
            by_cost.combinations[:, 2] < 0,
            Ranked(by_cost.combinations, -excess),
        )
        wanted = [near_front(by_cost, [ranking.costs[axis]])]
        for sized in (is_pair, ~is_pair):
            wanted.append(by_cost.take(sized & (excess <= 1)).best(_FINALISTS).combinations)
            wanted.append(nearness.take(sized & (excess > 1)).best(5).combinations)
        wanted.append(search.as_members([c.members for c in answered.choices if c.members[1:]]))
        new = {tuple(row) for row in np.concatenate(wanted)} - {tuple(row) for row in members[1]}
        tables.append(ranking.combinations(search.as_members(sorted(new))))
        members.append(_members(tables[2], names))
    every = np.concatenate(members)
    table = pd.concat([one[list(_SHOWN)] for one in tables if len(one)], ignore_index=True)
    table = table.assign(**{name: cost.of(every) for name, cost in ranking.costs.items()})
    design = ranking.problem.design
    batch, rows = Batch(ranking.problem, design.splits[0]), search.for_kernel(every, len(names))
    trained = combination_merits(batch, rows, batch.fit(rows), ranking.metric)[0]
    table["rating"] = design.choosing_scores(trained, table[model_metric(ranking.metric)])
    for column, kind in (
        ("wins", answered.selected),
        ("wins_without_duration", answered.without_duration),
    ):
        # Less a fraction that keeps the order in which ties were settled.
        order = [pair for one in kind.values() for pair in one.commonest]
        wins = {ranking.title(m): won - n / (len(order) + 1) for n, (m, won) in enumerate(order)}
        table[column] = table["features"].map(wins).fillna(0)
    table["budget_used"] = _excess(ranking, every, budget)
    return table.assign(fits=table["budget_used"] <= 1).dropna(subset=[axis, "budget_used"])


def _training_answer(
    ranking: Ranking, functions: list[str], budget: dict[str, float], max_size: int
) -> Answer:
    """Let each training side choose among what fits."""
    alone = np.arange(len(functions))[:, None]
    fitting = np.flatnonzero(_excess(ranking, alone, budget) <= 1)
    if not len(fitting):
        return Answer({}, {})
    problem, metric = ranking.problem.among(fitting), ranking.metric
    times = ranking.costs["time_us"].of(alone[fitting])
    classes = cost_classes([functions[number] for number in fitting], times)
    examples = np.append(fitting[np.unique(classes, return_index=True)[1]], -1)
    every = np.stack(np.meshgrid(examples, examples, examples, indexing="ij"), axis=-1)
    allowed = (_excess(ranking, every.reshape(-1, 3), budget) <= 1).reshape(every.shape[:3])
    space = problem, metric, max_size, classes, ranking.pool, allowed
    _, choices = score_singles(problem, metric, ranking.pool, "Choosing within the budget")
    found = search.search(*space) if max_size > 1 and len(fitting) > 1 else None
    choices += found.choices if found else []

    def again() -> list[Choice]:
        return search.renumbered(search.choices_without_duration(*space, found), fitting)

    return answer(ranking, search.renumbered(choices, fitting), again)


def _best(
    table: Frame, answered: Answer, budget: dict[str, float], build: Build | None
) -> list[dict[str, Any]]:
    """For each size: what most training sides chose, and without duration if need be; or the nearest."""
    found = []
    for size, sized in table.groupby("size"):
        best = _first_that_fits(_ordered(sized, "wins"), budget, build)
        if best is None:
            nearest = sized[~sized["fits"]].sort_values("budget_used", kind="stable")
            found += nearest.head(1).to_dict("records")
            continue
        found.append(best)
        if size in answered.without_duration:
            others = _ordered(
                sized[~sized["leans_on_duration"].astype(bool)], "wins_without_duration"
            )
            other = _first_that_fits(others, budget, build)
            found += [other] if other and other["features"] != best["features"] else []
    return [{k: v for k, v in row.items() if not k.startswith("wins")} for row in found]


def _ordered(table: Frame, wins: str) -> Frame:
    return table.sort_values([wins, "rating"], ascending=False, kind="stable")


def _first_that_fits(
    table: Frame, budget: dict[str, float], build: Build | None
) -> dict[str, Any] | None:
    """With a target, the set is built and run as a whole, and must still fit."""
    for row in table[table["fits"]].head(_MOST_BUILDS).to_dict("records"):
        if build and not np.isnan(row["mips"]):
            row |= build(row["features"].split("+"))
            row["budget_used"] = max(
                (row[name] / bound for name, bound in budget.items()), default=0
            )
        if row["budget_used"] <= 1:
            return dict(row)
    return None
