"""The best single, pair and triple within a budget."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.detector.budget import ENERGIES, energy_key, estimate_energy
from harness.device.builds import set_cost
from harness.device.cost import device_record
from harness.device.twins import Twins
from harness.evaluation.choice.answer import Answer
from harness.evaluation.choice.costs import cost_classes, near_front, pareto
from harness.evaluation.choice.nested import Selection
from harness.evaluation.choice.ranking import MEMBERS, Ranking
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.search import combinations as search
from harness.evaluation.search.screening import Ranked
from harness.evaluation.search.singles import score_singles
from harness.evaluation.search.training_side import Decision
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
Row = dict[str, Any]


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
        functions, device, build = values.functions(values.usable), values.device, None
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
                "mips, mhz, ram, flash and --power need a chip. Add --target cortex-m4f, or budget time_us."
            )
        speed = ENERGIES[energy_key(power)] if power else None
        if device and "mhz" in (*budget, speed) and "mhz" not in ranking.costs:
            raise InputError(
                f"No cycles were counted on {device['target']}. Give --target cortex-m4f or "
                "cortex-m0plus, or use mips and nj_per_instruction."
            )
        bounded = [name for name in ("mips", *ranking.costs) if name in budget]
        axis = bounded[0] if bounded else "mips" if device else "time_us"
        built = functools.partial(_as_built, build, budget)

        def costs(members: Sequence[int]) -> Row:
            row = search.as_members([members])
            sums = {name: cost.of(row)[0] for name, cost in ranking.costs.items()}
            return built({"features": ranking.title(members), "fits": True, **sums})

        decisions = _decisions(ranking, functions, budget, run.study.max_size)
        answer = Answer(ranking, decisions, lambda members: costs(members)["fits"])
        table = _candidates(results, ranking, budget, axis, answer)
        if table.empty:
            raise InputError(
                f"No feature of {folder} has a known cost. Give them C twins, or budget time_us."
            )
        best = _best(table, answer, built)
        recommended = answer.recommended_record()
        if recommended["size"]:
            recommended = (
                costs([ranking.names.index(one) for one in recommended["features"]]) | recommended
            )
        for row in best if power else ():
            row |= estimate_energy(row[speed or "mips"], power or {})
        for row in best:
            members = [ranking.names.index(name) for name in row["features"].split("+")]
            row |= ranking.task.in_use(ranking.problem, members)
        front = table[pareto(table["rating"].to_numpy(), table[axis].to_numpy())].sort_values(axis)
        facts = {
            "run": {key: value for key, value in info.items() if key not in ("device", "timing")},
            "budget": budget,
            "device": device
            and {
                key: value
                for key, value in device.items()
                if key not in ("functions", "mips", "mhz", "in_float")
            },
            "built": bool(target),
            "unknown_cost": np.isnan(ranking.costs[axis].of(search.singles(len(functions)))).sum(),
            "best": best,
            "selected": answer.selected_record(),
            "recommended": recommended,
            "axis": axis,
            "front": front.to_dict("records"),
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
    results: Results, ranking: Ranking, budget: dict[str, float], axis: str, answer: Answer
) -> Frame:
    """Exact scores and costs of every single, and of the combinations that could be the answer.

    Their `rating` is their score, but with given test sets the training side's own.
    """
    names, design = ranking.names, ranking.problem.design
    wanted = [search.as_members([one.members for one in answer.choices if one.members[1:]])]
    if "champions" in results.tables:
        kept = results.tables["champions"]
        by_cost = Ranked(_members(kept, names), kept["score"].to_numpy(float))
        excess, is_pair = (
            _excess(ranking, by_cost.combinations, budget),
            by_cost.combinations[:, 2] < 0,
        )
        wanted.append(near_front(by_cost, [ranking.costs[axis]]))
        for sized in (is_pair, ~is_pair):
            nearest = Ranked(by_cost.combinations, -excess).take(sized & (excess > 1))
            wanted.append(by_cost.take(sized & (excess <= 1)).best(_FINALISTS).combinations)
            wanted.append(nearest.best(5).combinations)
    alone, several = search.singles(len(names)), np.unique(np.concatenate(wanted), axis=0)
    known = (
        with_singles(results.tables).query("size == 1").set_index("features", drop=False).loc[names]
    )
    tables = (
        known.assign(auc=known["auc_test"], leans_on_duration=ranking.leaning(alone)),
        ranking.combinations(several),
    )
    table = pd.concat([one[list(_SHOWN)] for one in tables if len(one)], ignore_index=True)
    every = np.concatenate([alone, several])
    table = table.assign(**{name: cost.of(every) for name, cost in ranking.costs.items()})
    batch, rows = Batch(ranking.problem, design.splits[0]), search.for_kernel(every, len(names))
    trained = combination_merits(batch, rows, batch.fit(rows), ranking.metric)[0]
    table["rating"] = design.choosing_scores(trained, table[model_metric(ranking.metric)])
    table["budget_used"] = _excess(ranking, every, budget)
    return table.assign(fits=table["budget_used"] <= 1).dropna(subset=[axis, "budget_used"])


def _decisions(
    ranking: Ranking, functions: list[str], budget: dict[str, float], max_size: int
) -> list[Decision]:
    """Let each training side choose among what fits."""
    alone = np.arange(len(functions))[:, None]
    fitting = np.flatnonzero(_excess(ranking, alone, budget) <= 1)
    if not len(fitting):
        return []
    problem, metric = ranking.problem.among(fitting), ranking.metric
    times = ranking.costs["time_us"].of(alone[fitting])
    classes = cost_classes([functions[number] for number in fitting], times)
    examples = np.append(fitting[np.unique(classes, return_index=True)[1]], -1)
    every = np.stack(np.meshgrid(examples, examples, examples, indexing="ij"), axis=-1)
    allowed = (_excess(ranking, every.reshape(-1, 3), budget) <= 1).reshape(every.shape[:3])
    _, ratings = score_singles(problem, metric, ranking.pool, "Choosing within the budget")
    found = search.search(problem, ratings, metric, max_size, classes, ranking.pool, allowed)
    return [search.renumbered(one, fitting) for one in found.decisions]


def _best(table: Frame, answer: Answer, built: Callable[[Row], Row]) -> list[Row]:
    """For each size: what most training sides chose, and without duration if need be; or the nearest."""

    def first_that_fits(rows: Frame, selection: Selection | None) -> Row | None:
        won = (
            [answer.ranking.title(members) for members, _ in selection.commonest]
            if selection
            else []
        )
        place = rows["features"].map({title: number for number, title in enumerate(won)})
        rows = rows.iloc[np.lexsort((-rows["rating"], place.fillna(len(won))))]
        tried = map(built, rows[rows["fits"]].head(_MOST_BUILDS).to_dict("records"))
        return next((row for row in tried if row["fits"]), None)

    found = []
    for size, sized in table.groupby("size"):
        if (best := first_that_fits(sized, answer.selected.get(size))) is None:
            nearest = sized[~sized["fits"]].sort_values("budget_used", kind="stable")
            found += nearest.head(1).to_dict("records")
            continue
        found.append(best)
        if size in answer.without_duration:
            others = sized[~sized["leans_on_duration"].astype(bool)]
            other = first_that_fits(others, answer.without_duration[size])
            if other and other["features"] != best["features"]:
                found.append(other)
    return found


def _as_built(build: Build | None, budget: dict[str, float], row: Row) -> Row:
    """With a target, a set is built and run as a whole, and must still fit."""
    if not build or np.isnan(row["mips"]):
        return row
    row = row | build(row["features"].split("+"))
    used = max((row[name] / bound for name, bound in budget.items()), default=0)
    return row | {"budget_used": used, "fits": used <= 1}
