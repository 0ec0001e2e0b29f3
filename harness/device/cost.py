"""Measuring the cost of each feature on a chip, in units that add up to the cost of any set."""

from collections.abc import Callable, Sequence
from typing import Any

from harness.device.builds import (
    buffer_bytes,
    emulate,
    integer_twins,
    probe,
    speed_costs,
    whole_cost,
)
from harness.device.chain import Chain
from harness.device.program import PREPROCESSING, Program, compose
from harness.device.twins import Twins
from harness.evaluation.selection.costs import Cost, EitherCost
from harness.parallel.pool import Pool
from harness.plugin.decorators import Plugin
from harness.results.record import DeviceRecord
from harness.support.errors import InputError, Notices

# Of an event, enough to reach every line of a twin, which is all that measuring its memory needs.
_FEW_SAMPLES = 800
_OWN_SYMBOLS = ("probe", "hs_features")


def _per_second(program: Program, counts: list[int]) -> dict[str, float]:
    seconds = program.reference[1]
    return {unit: count / seconds / 1e6 for unit, count in zip(program.units, counts, strict=False)}


def _measure(shared: tuple[Twins, Chain, str], features: Sequence[str]) -> dict[str, Any] | str:
    """Measure the units and memory of one feature's program, or return why that failed."""
    twins, chain, target = shared
    try:
        program = compose(twins, features, chain, marked=True)
        measured = program.reference[0][: None if program.stream else _FEW_SAMPLES]
        found = emulate(probe(program, marked=True), target, measured)
    except InputError as error:
        return str(error)
    work = dict(zip(program.memory, found["values"][program.values :], strict=False))
    symbols = {name: size for name, size in found["symbols"].items() if name not in _OWN_SYMBOLS}
    rates = {speed: _per_second(program, found[speed]) for speed in speed_costs(target)}
    return {
        "units": program.units[1:],
        "work": work,
        "symbols": symbols,
        "other_flash": found["flash"] - sum(symbols.values()),
        "stack": found["stack"] + max(found["ram"] - sum(work.values()), 0),
        **({**rates, "fixed": program.fixed} if program.stream else {}),
    }


def _event_rates(
    rates: dict[str, float], measured: dict[str, Any], alone: float
) -> dict[str, float]:
    """Return each unit's speed cost for events. The time to clear work memory is shared among stages."""
    clearing = max(rates.pop(PREPROCESSING) - alone, 0)
    work = {stage: size for one in measured.values() for stage, size in one["work"].items()}
    total = max(sum(work.values()), 1)
    return {unit: own + clearing * work.get(unit, 0) / total for unit, own in rates.items()}


def _stream_rates(speed: str, measured: dict[str, Any], base: float) -> dict[str, float]:
    """Return each unit's speed cost for streams. A feature's extra buffering goes to its first unit."""
    found: dict[str, float] = {}
    for one in measured.values():
        rates = one.pop(speed)
        rates[one["units"][0]] += max(rates.pop(PREPROCESSING) - base, 0)
        found |= rates
    return found


def device_record(
    twins: Twins, functions: Sequence[str], chain: Chain, target: str, pool: Pool, warnings: Notices
) -> DeviceRecord:
    """Measure every feature function that has a twin, and return the record for run.json.

    If the chip would use integer twins but only some functions have one, all are also measured in
    floating point.
    """
    plugins = [twins.registry.features.get(name) for name in dict.fromkeys(functions)]
    failures, with_twin, with_integer_twin = {}, [], []
    for plugin in filter(None, plugins):
        try:
            with_twin += [plugin] if twins.of(plugin) else []
            with_integer_twin += (
                [plugin] if integer_twins(twins, plugin.outputs[:1], chain, target) else []
            )
        except InputError as error:
            failures[plugin.name] = str(error)
    integer = integer_twins(twins, (), chain, target) if with_integer_twin else None
    record = _measure_in_one_arithmetic(
        integer or twins, with_integer_twin or with_twin, chain, target, pool, failures
    )
    if with_integer_twin and any(plugin not in with_integer_twin for plugin in with_twin):
        record["in_float"] = _measure_in_one_arithmetic(
            twins, with_twin, chain, target, pool, failures
        )
    for name, reason in failures.items():
        warnings.add("plugin", f"The C twin of '{name}' failed, so its cost is unknown: {reason}")
    return record


def _measure_in_one_arithmetic(
    twins: Twins,
    plugins: Sequence[Plugin],
    chain: Chain,
    target: str,
    pool: Pool,
    failures: dict[str, str],
) -> DeviceRecord:
    """Measure the plugins with these twins, and add those that fail to `failures`."""
    items = [(), *(plugin.outputs[:1] for plugin in plugins)]
    base, *rest = pool.map(
        f"Measuring on {target}", _measure, (twins, chain, target), items, here=True
    )
    if isinstance(base, str):
        raise InputError(base, kind="c_failed")
    found = {plugin.name: one for plugin, one in zip(plugins, rest, strict=True)}
    failures |= {name: one for name, one in found.items() if isinstance(one, str)}
    measured = {name: one for name, one in found.items() if not isinstance(one, str)}
    bare = compose(twins, (), chain)
    alone = whole_cost(bare, probe(bare), target)
    if bare.stream:
        rates = {
            speed: _stream_rates(speed, measured, base.pop(speed)[PREPROCESSING])
            for speed in speed_costs(target)
        }
    else:  # one run of them all counts each unit once; a shared FFT in soft float takes many seconds
        program = compose(
            twins, [one.outputs[0] for one in plugins if one.name in measured], chain, marked=True
        )
        counts = emulate(probe(program, marked=True), target, program.reference[0])
        rates = {
            speed: _event_rates(_per_second(program, counts[speed]), measured, alone[speed])
            for speed in speed_costs(target)
        }
    record: DeviceRecord = {
        "target": target,
        "event_seconds": chain.event_seconds,
        "preprocessing": base | alone,
        "functions": measured,
        "mips": rates["mips"],
    }
    return {**record, "mhz": rates["mhz"]} if "mhz" in rates else record


def device_costs(record: DeviceRecord, functions: Sequence[str]) -> dict[str, Cost]:
    """Return the cost models for sets of features, given the function behind each feature.

    All costs except `feature_mips` include the preprocessing and any event buffer.
    """
    costs = _costs_in_one_arithmetic(record, functions)
    if "in_float" not in record:
        return costs
    return {
        name: EitherCost(costs[name], one)
        for name, one in _costs_in_one_arithmetic(record["in_float"], functions).items()
    }


def _costs_in_one_arithmetic(record: DeviceRecord, functions: Sequence[str]) -> dict[str, Cost]:
    base, known = record["preprocessing"], record["functions"]

    def cost(sizes_of: Callable[[str], dict[str, float]], start: float, *peaks: float) -> Cost:
        sizes = {name: sizes_of(name) for name in functions if name in known}
        units = {unit: size for one in sizes.values() for unit, size in one.items()}
        return Cost(
            [list(sizes[n]) if n in sizes else None for n in functions], units, peaks, start
        )

    def speed(rates: dict[str, float], start: float) -> Cost:
        return cost(lambda name: {unit: rates[unit] for unit in known[name]["units"]}, start)

    def code(name: str) -> dict[str, float]:
        calls = max(known[name]["other_flash"] - base["other_flash"], 0)
        own = {s: size for s, size in known[name]["symbols"].items() if s not in base["symbols"]}
        return own | {f"calls of {name}": calls}

    buffer = buffer_bytes(record["event_seconds"])
    stacks = (known.get(name, base)["stack"] for name in functions)
    return {
        "mips": speed(record["mips"], base["mips"]),
        **({"mhz": speed(record["mhz"], base["mhz"])} if "mhz" in record else {}),
        "feature_mips": speed(record["mips"], 0),
        "ram_bytes": cost(lambda name: known[name]["work"], buffer, *stacks),
        "flash_bytes": cost(code, base["flash_bytes"]),
    }
