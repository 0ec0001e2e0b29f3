"""Building a program for a chip, and measuring its total cost on synthetic sound."""

import hashlib
import importlib.metadata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from harness.device.chain import EVENT_SAMPLES, Chain
from harness.device.program import Program
from harness.device.text import render
from harness.device.toolchain import TARGETS, cross_compile
from harness.device.twins import RATE, Twins
from harness.support.arrays import Array
from harness.support.store import cached_json

# A stream is handed this many samples at a time.
PIECE = 32


def emulate(files: Mapping[str, str], target: str, sound: Array) -> dict[str, Any]:
    """Build a probe and run it on `sound`. The result is cached by source code and tools.

    `mips` and `mhz` hold the instructions and the cycles of each unit of the program.
    """

    def measure() -> dict[str, Any]:
        from harness.device.emulator import Image

        image = Image(cross_compile(files, target), target)
        outcome = image.run(sound)
        return {
            "mips": outcome.instructions,
            "mhz": outcome.cycles,
            "values": outcome.values[:256].tolist(),
            "stack": outcome.stack,
            "ram": image.ram,
            "flash": image.flash,
            "symbols": image.symbols,
        }

    tools = [
        (Path(__file__).parent / name).read_bytes()
        for name in ("emulator.py", "toolchain.py", "builds.py", "cycles.py", "templates/counter.c")
    ]
    digest = hashlib.sha256(b"".join([*tools, sound.tobytes()])).hexdigest()
    key = sorted(files.items()), target, importlib.metadata.version("ziglang"), digest
    return dict(cached_json("device", key, measure))


def speed_costs(target: str) -> tuple[str, ...]:
    """Return the costs in millions per second: `mips`, and also `mhz` if the chip's cycles are known."""
    return ("mips", "mhz") if TARGETS[target].refill else ("mips",)


def buffer_bytes(event_seconds: float) -> int:
    """Return the bytes of RAM that hold one event."""
    return 4 * round(event_seconds * RATE)


def whole_cost(program: Program, files: Mapping[str, str], target: str) -> dict[str, float]:
    """Measure a probe as it is built. This includes an event's buffer, or a stream's slowest hop."""
    sound, seconds = program.reference
    found = emulate(files, target, sound)
    return {
        **{speed: sum(found[speed][:255]) / seconds / 1e6 for speed in speed_costs(target)},
        "ram_bytes": buffer_bytes(program.chain.event_seconds) + found["ram"] + found["stack"],
        "flash_bytes": found["flash"],
        **({"worst_hop_instructions": max(found["mips"][:255])} if program.stream else {}),
    }


def probe(program: Program, *, marked: bool = False) -> dict[str, str]:
    """Return the C files with which the emulator runs a program of features."""
    facts = {"samples": EVENT_SAMPLES, "piece": PIECE, "on_host": False, "marked": marked}
    return {"probe.c": render("probe.c", program=program, **facts)}


def integer_twins(twins: Twins, features: Sequence[str], chain: Chain, target: str) -> Twins | None:
    """Return the integer twins for a stream on a chip without floating point, if every part has one."""
    if chain.kind != "stream" or TARGETS[target].has_floats:
        return None
    integer = Twins(twins.registry, fixed=True)
    steps = (twins.registry.get("preprocessor", step.name) for step in chain.steps[1:])
    return integer if all(map(integer.of, (*steps, *twins.registry.owners(features)))) else None
