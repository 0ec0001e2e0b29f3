"""The cost of each feature on a chip, in parts from which that of any set is summed."""

from collections.abc import Callable, Sequence
from typing import Any

from harness.device.builds import buffer_bytes, emulate, integer_twins, probe, speeds, whole_cost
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
    """The units and memory of one feature's program, or why it cannot be measured."""
    twins, chain, target = shared
    try:
        program = compose(twins, features, chain, marked=True)
        sound = program.reference[0][: None if program.stream else _FEW_SAMPLES]
        found = emulate(probe(program, marked=True), target, sound)
    except InputError as error:
        return str(error)
    work = dict(zip(program.memory, found["values"][program.values :], strict=False))
    symbols = {name: size for name, size in found["symbols"].items() if name not in _OWN_SYMBOLS}
    rates = {speed: _per_second(program, found[speed]) for speed in speeds(target)}
    return {
        "units": program.units[1:],
        "work": work,
        "symbols": symbols,
        "other_flash": found["flash"] - sum(symbols.values()),
        "stack": found["stack"] + max(found["ram"] - sum(work.values()), 0),
        **({**rates, "fixed": program.fixed} if program.stream else {}),
    }


def _of_event(rates: dict[str, float], measured: dict[str, Any], alone: float) -> dict[str, float]:
    """Clearing the work memory comes before the first mark, but belongs to the stages."""
    clearing = max(rates.pop(PREPROCESSING) - alone, 0)
    work = {stage: size for one in measured.values() for stage, size in one["work"].items()}
    total = max(sum(work.values()), 1)
    return {unit: own + clearing * work.get(unit, 0) / total for unit, own in rates.items()}


def _of_stream(speed: str, measured: dict[str, Any], base: float) -> dict[str, float]:
    """What a feature adds to the stream's own work, in holding samples, goes to its first unit."""
    found: dict[str, float] = {}
    for one in measured.values():
        rates = one.pop(speed)
        rates[one["units"][0]] += max(rates.pop(PREPROCESSING) - base, 0)
        found |= rates
    return found


def device_record(
    twins: Twins, functions: Sequence[str], chain: Chain, target: str, pool: Pool, warnings: Notices
) -> DeviceRecord:
    """Measure each function that has a twin, as run.json keeps it.

    Where only some have an integer twin that the chip would take, all are measured in float too.
    """
    plugins = [twins.registry.features.get(name) for name in dict.fromkeys(functions)]
    failures, twinned, whole = {}, [], []
    for plugin in filter(None, plugins):
        try:
            twinned += [plugin] if twins.of(plugin) else []
            whole += [plugin] if integer_twins(twins, plugin.outputs[:1], chain, target) else []
        except InputError as error:
            failures[plugin.name] = str(error)
    integer = integer_twins(twins, (), chain, target) if whole else None
    record = _record(integer or twins, whole or twinned, chain, target, pool, failures)
    if whole and any(plugin not in whole for plugin in twinned):
        record["in_float"] = _record(twins, twinned, chain, target, pool, failures)
    for name, reason in failures.items():
        warnings.add("plugin", f"The C twin of '{name}' failed, so its cost is unknown: {reason}")
    return record


def _record(
    twins: Twins,
    plugins: Sequence[Plugin],
    chain: Chain,
    target: str,
    pool: Pool,
    failures: dict[str, str],
) -> DeviceRecord:
    """The costs in one arithmetic. What cannot be measured is added to `failures`."""
    items = [(), *(plugin.outputs[:1] for plugin in plugins)]
    base, *rest = pool.map(
        f"Measuring on {target}", _measure, (twins, chain, target), items, here=True
    )
    if isinstance(base, str):
        raise InputError(base)
    found = {plugin.name: one for plugin, one in zip(plugins, rest, strict=True)}
    failures |= {name: one for name, one in found.items() if isinstance(one, str)}
    sound = {name: one for name, one in found.items() if not isinstance(one, str)}
    bare = compose(twins, (), chain)
    alone = whole_cost(bare, probe(bare), target)
    if bare.stream:
        rates = {
            speed: _of_stream(speed, sound, base.pop(speed)[PREPROCESSING])
            for speed in speeds(target)
        }
    else:  # one run of them all counts each unit once; a shared FFT in soft float takes many seconds
        program = compose(
            twins, [one.outputs[0] for one in plugins if one.name in sound], chain, marked=True
        )
        counts = emulate(probe(program, marked=True), target, program.reference[0])
        rates = {
            speed: _of_event(_per_second(program, counts[speed]), sound, alone[speed])
            for speed in speeds(target)
        }
    record: DeviceRecord = {
        "target": target,
        "event_seconds": chain.event_seconds,
        "preprocessing": base | alone,
        "functions": sound,
        "mips": rates["mips"],
    }
    return {**record, "mhz": rates["mhz"]} if "mhz" in rates else record


def device_costs(record: DeviceRecord, functions: Sequence[str]) -> dict[str, Cost]:
    """The costs of any set of features, whose `functions` are given, summed from their units.

    All but `feature_mips` include the preprocessing and any event's buffer.
    """
    costs = _summed(record, functions)
    if "in_float" not in record:
        return costs
    return {
        name: EitherCost(costs[name], one)
        for name, one in _summed(record["in_float"], functions).items()
    }


def _summed(record: DeviceRecord, functions: Sequence[str]) -> dict[str, Cost]:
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
