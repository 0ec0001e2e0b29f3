"""The C of a fitted detector, checked against Python and measured."""

import warnings
from typing import Any

import numpy as np

from harness.detector.model import Detector, from_record
from harness.device import library
from harness.device.builds import whole_cost
from harness.device.chain import EVENT_SAMPLES, StreamChain
from harness.device.program import Program
from harness.device.toolchain import host_compiler
from harness.device.trials import trial_events, trial_stream
from harness.device.twins import RATE
from harness.evaluation.tasks.smoothing import Rule
from harness.plugin.registry import Registry
from harness.support.arrays import Floats
from harness.support.errors import InputError

_VECTOR_SAMPLES, _VECTOR_HOPS = 4000, 10


def firmware(
    program: Program, record: dict[str, Any], registry: Registry, name: str
) -> dict[str, str]:
    """The files of the library. If there is a compiler here, they have given Python's scores."""
    files = library.library_files(program, record, name)
    with warnings.catch_warnings(action="ignore"):
        sounds, expected = _vectors(program, from_record(record, registry))
    if host_compiler():
        if program.stream:
            in_c = library.steps_on_host(files, name, sounds)[0][:, 0]
        else:
            in_c = library.events_on_host(files, name, sounds)[:, 1]
        if not np.allclose(in_c, expected, library.margin(program), library.margin(program)):
            raise InputError(
                "The C and Python disagree on the test vectors. Run `harness check` on the plugins."
            )
    return files | library.other_files(program, name, sounds, expected)


def _vectors(program: Program, detector: Detector) -> tuple[list[Floats], Floats]:
    if not program.stream:
        events = trial_events([_VECTOR_SAMPLES] * 4)
        return events, detector.decision_function(events, rate=RATE)
    window, hop = program.stream["window"], program.stream["hop"]
    assert isinstance(program.chain, StreamChain)
    rate = (
        program.chain.input_rate
    )  # at a higher one, fewer hops keep the vectors within a small flash
    sound = trial_stream(window + max(_VECTOR_HOPS * RATE // rate, 3) * hop, rate)
    return [sound], np.array([step.score for step in detector.stream(rate).push(sound, last=True)])


def measured(program: Program, record: dict[str, Any], chip: str) -> dict[str, Any]:
    """What the library takes on a chip."""
    files = library.library_files(program, record | {"max_samples": EVENT_SAMPLES})
    cost = whole_cost(program, library.probe_files(program, files), chip)
    if program.stream:
        return {"target": chip, **cost, "latency_seconds": Rule(**record["rule"]).latency}
    return {"target": chip, "event_seconds": EVENT_SAMPLES / RATE, **cost}
