"""The measured cost of features on a chip: instructions, RAM and flash."""

import hashlib
import importlib.metadata
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from harness.data.synthesis import reference_event
from harness.device.program import PREPROCESSING, Program, compose, render
from harness.device.toolchain import cross_compile
from harness.device.twins import RATE, Twins
from harness.evaluation.costs import Cost
from harness.extraction.timing import EVENT_SECONDS
from harness.parallel.pool import Pool
from harness.plugin.steps import Step
from harness.results.record import DeviceRecord
from harness.support.errors import InputError, Noted, Notice
from harness.support.store import remembered

SAMPLES = round(EVENT_SECONDS * RATE)
EVENT_BYTES = 4 * SAMPLES
# Enough to reach every line of a twin, which is all that measuring its memory needs.
_FEW_SAMPLES = 800
_OWN_SYMBOLS = ("probe", "hs_features")


def emulate(files: Mapping[str, str], target: str, samples: int = SAMPLES) -> dict[str, Any]:
    """Build and run a probe on the reference event. The result is cached by source and tools."""

    def measure() -> dict[str, Any]:
        from harness.device.emulator import Image

        image = Image(cross_compile(files, target), target)
        outcome = image.run(event)
        return {
            "instructions": outcome.instructions,
            "values": outcome.values[:256].tolist(),
            "stack": outcome.stack,
            "ram": image.ram,
            "flash": image.flash,
            "symbols": image.symbols,
        }

    event = reference_event(EVENT_SECONDS)[:samples]
    tools = [
        Path(__file__).with_name(name).read_bytes()
        for name in ("emulator.py", "toolchain.py", "cost.py")
    ]
    digest = hashlib.sha256(b"".join([*tools, event.tobytes()])).hexdigest()
    key = sorted(files.items()), target, importlib.metadata.version("ziglang"), digest
    return dict(remembered("device", key, measure))


def mips(instructions: float) -> float:
    """Millions of instructions per second of audio, from those for the reference event."""
    return instructions / EVENT_SECONDS / 1e6


def whole_cost(files: Mapping[str, str], target: str) -> dict[str, float]:
    """The cost of a probe as it is built, with the event's buffer."""
    found = emulate(files, target)
    ram = EVENT_BYTES + found["ram"] + found["stack"]
    return {
        "mips": mips(sum(found["instructions"])),
        "ram_bytes": ram,
        "flash_bytes": found["flash"],
    }


def _probe(program: Program) -> dict[str, str]:
    return {"probe.c": render("probe.c", program=program, samples=SAMPLES)}


def set_cost(
    twins: Twins, features: Sequence[str], steps: Sequence[Step], target: str
) -> dict[str, float]:
    """The cost of some features built together, preprocessing included."""
    return whole_cost(_probe(compose(twins, features, steps)), target)


def _measure(
    shared: tuple[Twins, Sequence[Step], str], features: Sequence[str]
) -> dict[str, Any] | str:
    """The units and memory of one feature's program, or why it cannot be measured."""
    twins, steps, target = shared
    try:
        program = compose(twins, features, steps, marked=True)
        found = emulate(_probe(program), target, _FEW_SAMPLES)
    except InputError as error:
        return str(error)
    work = dict(zip(program.stages, found["values"][program.values :], strict=False))
    symbols = {name: size for name, size in found["symbols"].items() if name not in _OWN_SYMBOLS}
    return {
        "units": program.units[1:],
        "work": work,
        "symbols": symbols,
        "other_flash": found["flash"] - sum(symbols.values()),
        "stack": found["stack"] + max(found["ram"] - sum(work.values()), 0),
    }


def device_record(
    twins: Twins, functions: Sequence[str], steps: Sequence[Step], target: str, pool: Pool
) -> Noted[DeviceRecord]:
    """Measure each function that has a twin, as run.json keeps it."""
    plugins = [twins.registry.plugins["feature"].get(name) for name in dict.fromkeys(functions)]
    failures, twinned = {}, []
    for plugin in filter(None, plugins):
        try:
            twinned += [plugin] if twins.of(plugin) else []
        except InputError as error:
            failures[plugin.name] = str(error)
    items = [(), *(plugin.outputs[:1] for plugin in twinned)]
    base, *rest = pool.map(
        f"Measuring on {target}", _measure, (twins, steps, target), items, here=True
    )
    if isinstance(base, str):
        raise InputError(base)
    found = {plugin.name: one for plugin, one in zip(twinned, rest, strict=True)}
    failures |= {name: one for name, one in found.items() if isinstance(one, str)}
    sound = {name: one for name, one in found.items() if not isinstance(one, str)}
    # One run of them all counts each unit once; a shared FFT in soft float takes many seconds.
    program = compose(twins, [p.outputs[0] for p in twinned if p.name in sound], steps, marked=True)
    counts = dict(
        zip(program.units, emulate(_probe(program), target)["instructions"], strict=False)
    )
    alone = set_cost(twins, (), steps, target)
    # Clearing the work memory comes before the first mark, but belongs to the stages.
    clearing = max(mips(counts.pop(PREPROCESSING)) - alone["mips"], 0)
    work = {stage: size for one in sound.values() for stage, size in one["work"].items()}
    record: DeviceRecord = {
        "target": target,
        "event_seconds": EVENT_SECONDS,
        "preprocessing": base | alone,
        "functions": sound,
        "mips": {
            unit: mips(count) + clearing * work.get(unit, 0) / max(sum(work.values()), 1)
            for unit, count in counts.items()
        },
    }
    return record, [
        Notice("plugin", f"The C twin of '{name}' failed, so its cost is unknown: {reason}")
        for name, reason in failures.items()
    ]


def device_costs(record: DeviceRecord, functions: Sequence[str]) -> dict[str, Cost]:
    """The costs of any set of features, whose `functions` are given, summed from their units.

    All but `feature_mips` include the preprocessing and the event's buffer.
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

    stacks = (known.get(name, base)["stack"] for name in functions)
    return {
        "mips": cost(instructions, base["mips"]),
        "feature_mips": cost(instructions, 0),
        "ram_bytes": cost(lambda name: known[name]["work"], EVENT_BYTES, *stacks),
        "flash_bytes": cost(code, base["flash_bytes"]),
    }
