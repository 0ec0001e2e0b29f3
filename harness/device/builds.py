"""Building a program for a chip and running it on synthetic sound: what the whole of it takes."""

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
from harness.support.store import remembered

# A stream is handed this many samples at a time.
PIECE = 32


def emulate(files: Mapping[str, str], target: str, sound: Array) -> dict[str, Any]:
    """Build a probe and run it on `sound`. The result is cached by source and tools.

    Under the name of each of its `speeds`, it has the count for each unit.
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
    return dict(remembered("device", key, measure))


def speeds(target: str) -> tuple[str, ...]:
    """The costs that are millions a second: of instructions, and if they are known, of cycles."""
    return ("mips", "mhz") if TARGETS[target].refill else ("mips",)


def buffer_bytes(event_seconds: float) -> int:
    """The RAM that holds an event."""
    return 4 * round(event_seconds * RATE)


def whole_cost(program: Program, files: Mapping[str, str], target: str) -> dict[str, float]:
    """The cost of a probe as it is built: with an event's buffer, or with a stream's worst hop."""
    sound, seconds = program.reference
    found = emulate(files, target, sound)
    return {
        **{speed: sum(found[speed][:255]) / seconds / 1e6 for speed in speeds(target)},
        "ram_bytes": buffer_bytes(program.chain.event_seconds) + found["ram"] + found["stack"],
        "flash_bytes": found["flash"],
        **({"worst_hop_instructions": max(found["mips"][:255])} if program.stream else {}),
    }


def probe(program: Program, *, marked: bool = False) -> dict[str, str]:
    """The files of a program of features, for the emulator."""
    facts = {"samples": EVENT_SAMPLES, "piece": PIECE, "on_host": False, "marked": marked}
    return {"probe.c": render("probe.c", program=program, **facts)}


def integer_twins(twins: Twins, features: Sequence[str], chain: Chain, target: str) -> Twins | None:
    """A stream on a chip without floating point takes integer twins, if every part has one."""
    if chain.kind != "stream" or TARGETS[target].has_floats:
        return None
    integer = Twins(twins.registry, fixed=True)
    steps = (twins.registry.get("preprocessor", step.name) for step in chain.steps[1:])
    return integer if all(map(integer.of, (*steps, *twins.registry.owners(features)))) else None
