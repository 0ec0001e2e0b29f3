"""The cost of each feature on a chip, in parts from which that of any set is summed."""

from collections.abc import Callable, Sequence
from typing import Any

from harness.device.builds import buffer_bytes, emulate, probe, program_for, set_cost
from harness.device.chain import Chain
from harness.device.program import PREPROCESSING, Program, compose
from harness.device.twins import Twins
from harness.evaluation.choice.costs import Cost
from harness.parallel.pool import Pool
from harness.results.record import DeviceRecord
from harness.support.errors import InputError, Noted, Notice

# Of an event, enough to reach every line of a twin, which is all that measuring its memory needs.
_FEW_SAMPLES = 800
_OWN_SYMBOLS = ("probe", "hs_features")


def _mips(program: Program, found: dict[str, Any]) -> dict[str, float]:
    seconds = program.reference[1]
    counts = zip(program.units, found["instructions"], strict=False)
    return {unit: count / seconds / 1e6 for unit, count in counts}


def _measure(shared: tuple[Twins, Chain, str], features: Sequence[str]) -> dict[str, Any] | str:
    """The units and memory of one feature's program, or why it cannot be measured."""
    twins, chain, target = shared
    try:
        program = program_for(twins, features, chain, target, marked=True)
        sound = program.reference[0][: None if program.stream else _FEW_SAMPLES]
        found = emulate(probe(program, marked=True), target, sound)
    except InputError as error:
        return str(error)
    work = dict(zip(program.memory, found["values"][program.values :], strict=False))
    symbols = {name: size for name, size in found["symbols"].items() if name not in _OWN_SYMBOLS}
    return {
        "units": program.units[1:],
        "work": work,
        "symbols": symbols,
        "other_flash": found["flash"] - sum(symbols.values()),
        "stack": found["stack"] + max(found["ram"] - sum(work.values()), 0),
        **({"mips": _mips(program, found), "fixed": program.fixed} if program.stream else {}),
    }


def _event_mips(
    program: Program, target: str, measured: dict[str, Any], alone: float
) -> dict[str, float]:
    """One run of them all counts each unit once; a shared FFT in soft float takes many seconds."""
    mips = _mips(program, emulate(probe(program, marked=True), target, program.reference[0]))
    # Clearing the work memory comes before the first mark, but belongs to the stages.
    clearing = max(mips.pop(PREPROCESSING) - alone, 0)
    work = {stage: size for one in measured.values() for stage, size in one["work"].items()}
    total = max(sum(work.values()), 1)
    return {unit: own + clearing * work.get(unit, 0) / total for unit, own in mips.items()}


def _stream_mips(measured: dict[str, Any], base: float) -> dict[str, float]:
    """What a feature adds to the stream's own work, in holding samples, goes to its first unit."""
    found: dict[str, float] = {}
    for one in measured.values():
        mips = one.pop("mips")
        mips[one["units"][0]] += max(mips.pop(PREPROCESSING) - base, 0)
        found |= mips
    return found


def device_record(
    twins: Twins, functions: Sequence[str], chain: Chain, target: str, pool: Pool
) -> Noted[DeviceRecord]:
    """Measure each function that has a twin, as run.json keeps it."""
    plugins = [twins.registry.features.get(name) for name in dict.fromkeys(functions)]
    failures, twinned = {}, []
    for plugin in filter(None, plugins):
        try:
            twinned += [plugin] if twins.of(plugin) else []
        except InputError as error:
            failures[plugin.name] = str(error)
    items = [(), *(plugin.outputs[:1] for plugin in twinned)]
    base, *rest = pool.map(
        f"Measuring on {target}", _measure, (twins, chain, target), items, here=True
    )
    if isinstance(base, str):
        raise InputError(base)
    found = {plugin.name: one for plugin, one in zip(twinned, rest, strict=True)}
    failures |= {name: one for name, one in found.items() if isinstance(one, str)}
    sound = {name: one for name, one in found.items() if not isinstance(one, str)}
    alone = set_cost(twins, (), chain, target)
    if "mips" in base:  # only a stream is timed feature by feature
        mips = _stream_mips(sound, base.pop("mips")[PREPROCESSING])
    else:
        names = [plugin.outputs[0] for plugin in twinned if plugin.name in sound]
        mips = _event_mips(compose(twins, names, chain, marked=True), target, sound, alone["mips"])
    record: DeviceRecord = {
        "target": target,
        "event_seconds": chain.event_seconds,
        "preprocessing": base | alone,
        "functions": sound,
        "mips": mips,
    }
    return record, [
        Notice("plugin", f"The C twin of '{name}' failed, so its cost is unknown: {reason}")
        for name, reason in failures.items()
    ]


def device_costs(record: DeviceRecord, functions: Sequence[str]) -> dict[str, Cost]:
    """The costs of any set of features, whose `functions` are given, summed from their units.

    All but `feature_mips` include the preprocessing and any event's buffer.
    """
    base, known = record["preprocessing"], record["functions"]

    def cost(sizes_of: Callable[[str], dict[str, float]], start: float, *peaks: float) -> Cost:
        sizes = {name: sizes_of(name) for name in functions if name in known}
        units = {unit: size for one in sizes.values() for unit, size in one.items()}
        return Cost(
            [list(sizes[n]) if n in sizes else None for n in functions], units, peaks, start
        )

    def instructions(name: str) -> dict[str, float]:
        return {unit: record["mips"][unit] for unit in known[name]["units"]}

    def code(name: str) -> dict[str, float]:
        calls = max(known[name]["other_flash"] - base["other_flash"], 0)
        own = {s: size for s, size in known[name]["symbols"].items() if s not in base["symbols"]}
        return own | {f"calls of {name}": calls}

    buffer = buffer_bytes(record["event_seconds"])
    stacks = (known.get(name, base)["stack"] for name in functions)
    return {
        "mips": cost(instructions, base["mips"]),
        "feature_mips": cost(instructions, 0),
        "ram_bytes": cost(lambda name: known[name]["work"], buffer, *stacks),
        "flash_bytes": cost(code, base["flash_bytes"]),
    }
