"""The C of a fitted detector, checked against Python and measured."""

import warnings
from typing import Any

import numpy as np

from harness.detector.model import Detector
from harness.device import library
from harness.device.cost import SAMPLES, whole_cost
from harness.device.program import compose
from harness.device.toolchain import host_compiler, run_on_host
from harness.device.twins import RATE, Twins
from harness.device.verify import trial_events
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support.errors import InputError

FILES = ("detector.h", "detector.c", "example.c", "test_vectors.h")


def firmware(
    record: dict[str, Any], registry: Registry, chip: str | None
) -> tuple[dict[str, str], dict[str, Any]]:
    """The files of the library, and what the record gains."""
    if "rule" in record:
        return {}, {}
    steps = [Step.from_record(step) for step in record["preprocess"]]
    program = compose(Twins(registry), record["features"], steps)
    files = library.library_files(program, record, record["max_samples"])
    events = trial_events([library.VECTOR_SAMPLES] * 4)
    with warnings.catch_warnings(action="ignore"):
        expected = Detector(record, registry).decision_function(events, rate=RATE)
    if host_compiler():
        in_c = run_on_host(library.probe_files(files), events, 2)[:, 1]
        if not np.allclose(in_c, expected, rtol=0.02, atol=0.02):
            raise InputError(
                "The C and Python disagree on the test vectors. Run `harness check` on the plugins."
            )
    facts = {}
    if chip:
        probe = library.probe_files(library.library_files(program, record, SAMPLES))
        facts["cost"] = {"target": chip, "event_seconds": SAMPLES / RATE, **whole_cost(probe, chip)}
    return files | library.example_files(events, expected), facts
