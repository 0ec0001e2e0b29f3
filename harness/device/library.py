"""The files of an exported C library."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from harness.device.program import MOST_SAMPLES, Program, render
from harness.support.arrays import Floats

VECTOR_SAMPLES = 4000


def library_files(program: Program, model: Mapping[str, Any], samples: int) -> dict[str, str]:
    """detector.h and detector.c, for events of up to `samples`."""
    values = {"program": program, "model": model, "samples": samples, "most": MOST_SAMPLES}
    return {name: render(name, **values) for name in ("detector.h", "detector.c")}


def probe_files(library: Mapping[str, str]) -> dict[str, str]:
    """A library with the entry that the emulator and the host runner call."""
    return {**library, "probe.c": render("probe_detector.c")}


def example_files(events: Sequence[Floats], scores: Floats) -> dict[str, str]:
    """The example program, and 16-bit `events` with their expected scores."""
    vectors = [np.round(event * 2**15).astype(int) for event in events]
    return {
        "example.c": render("example.c"),
        "test_vectors.h": render(
            "test_vectors.h", vectors=vectors, scores=list(scores), as_text=str
        ),
    }
