"""The files of an exported C library."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from harness.device.builds import PIECE
from harness.device.program import MOST_SAMPLES, Program
from harness.device.text import NAME, c_float, prefix_private_names, render
from harness.device.toolchain import run_on_host
from harness.device.twins import RATE
from harness.dsp._usable import VOICE_PRESENT
from harness.evaluation.detection.smoothing import AlarmRule
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError

_ONE = 2**16
SKETCH, _PORT = "examples/Listen/Listen.ino", ("startup.c", "board.ld")


def file_names(name: str) -> list[str]:
    """Return the names of all files of a library."""
    others = "example.c", "test_vectors.h", "CMakeLists.txt", "library.properties"
    return [f"{name}.h", f"{name}.c", *others, SKETCH, *(f"port/{file}" for file in _PORT)]


def margin(program: Program) -> float:
    """Return the allowed difference between a score in C and in Python, relative to 1 + its magnitude."""
    return 0.05 if program.fixed else 0.02


def library_files(program: Program, model: Mapping[str, Any], name: str = NAME) -> dict[str, str]:
    """Render the library's header and source file."""
    if program.stream:
        facts = _stream_model(model, program)
    else:
        facts = {"samples": model["max_samples"], "most": MOST_SAMPLES}
    facts |= {"program": program, "model": model, "name": name, "NAME": name.upper()}
    return {
        name + suffix: prefix_private_names(
            render(f"{program.chain.kind}_detector{suffix}", **facts), name
        )
        for suffix in (".h", ".c")
    }


def _stream_model(model: Mapping[str, Any], program: Program) -> dict[str, Any]:
    fixed = program.fixed

    def literal(value: float) -> str:
        if fixed and not abs(value) < _ONE / 2 - 1:
            raise InputError(
                f"The model needs the number {value:g}, which --fixed-point cannot hold. Scale the "
                "features so that their values and their spread are near 1.",
                kind="fixed_point_range",
            )
        return str(round(value * _ONE)) if fixed else c_float(value)

    rule, later = AlarmRule(**model["rule"]), np.array([99])
    slopes = np.divide(model["weights"], model["scales"])
    terms = {"medians": model["medians"], "means": model["means"], "slopes": slopes}
    return {
        "terms": {title: list(map(literal, values)) for title, values in terms.items()},
        "offset": literal(model["intercept"] - model["threshold"]),
        "voice_present": literal(VOICE_PRESENT),
        "most": 2**30 // rule.smoothing,
        "edges": ((rule.times(later, later)[0] - later * rule.hop) * model.get("input_rate", RATE))
        .round()
        .astype(int),
    }


def probe_files(program: Program, library: Mapping[str, str]) -> dict[str, str]:
    """Return the library's files, plus the entry point that the emulator calls."""
    facts = {"program": program, "name": NAME, "piece": PIECE, "marked": False}
    return {**library, "probe.c": render(f"probe_{program.chain.kind}.c", **facts)}


def events_on_host(library: Mapping[str, str], name: str, events: Sequence[Floats]) -> Array:
    """Build an event library on this machine, and return each event's decision and score."""
    return run_on_host({**library, "probe.c": render("probe_event.c", name=name)}, events, 2)


def steps_on_host(library: Mapping[str, str], name: str, sounds: Sequence[Floats]) -> list[Array]:
    """Build a stream library on this machine, and run it on 16-bit sounds.

    Each sound gives one row for each step, with its score and whether it is active and usable.
    """
    hop = int(re.findall(rf"#define {name.upper()}_HOP (\d+)", library[f"{name}.h"])[0])
    files = {**library, "probe.c": render("probe_steps.c", name=name)}
    found = run_on_host(files, sounds, 4 + 3 * (max(map(len, sounds)) // hop))
    return [one[1 : 1 + 3 * int(one[0])].reshape(-1, 3) for one in found]


def support_files(
    program: Program, name: str, sounds: Sequence[Array], scores: Floats
) -> dict[str, str]:
    """Render the build files, examples, port files and test vectors.

    The test vectors are the 16-bit `sounds` and their `scores`.
    """
    kind = program.chain.kind
    vectors = [np.round(sound * 2**15).astype(int) for sound in sounds]
    facts = {"program": program, "name": name, "NAME": name.upper()}
    forms = {"as_text": str, "thousandths": lambda score: str(round(1000 * score))}
    return {
        "example.c": render(f"{kind}_example.c", margin=round(1 / margin(program)), **facts),
        "test_vectors.h": render(
            f"{kind}_vectors.h", vectors=vectors, scores=list(scores), **forms
        ),
        **{file: render(file, **facts) for file in ("CMakeLists.txt", "library.properties")},
        SKETCH: render(f"{kind}_sketch.ino", **facts),
        **{f"port/{file}": render(file, is_small=program.is_small) for file in _PORT},
    }
