"""Generating a fitted detector's C, checking it against Python, and measuring its cost."""

import dataclasses
import math
import warnings

import numpy as np

from harness.detector.model import Detector, from_record
from harness.detector.usable import measures_voices
from harness.device import library
from harness.device.builds import whole_cost
from harness.device.chain import EVENT_SAMPLES, Chain, StreamChain
from harness.device.program import Program, compose
from harness.device.toolchain import host_compiler
from harness.device.trials import synthetic_events, synthetic_stream
from harness.device.twins import RATE, Twins
from harness.dsp._usable import VOICE_FEATURE
from harness.evaluation.detection.smoothing import AlarmRule
from harness.plugin.registry import Registry
from harness.results.detector_record import DetectorRecord
from harness.support.arrays import Floats, Row
from harness.support.errors import InputError

_VECTOR_SAMPLES, _VECTOR_HOPS = 4000, 10
_SETTLED = 0.25


def detector_program(twins: Twins, features: list[str], chain: Chain) -> Program:
    """Compose a detector's C program. A stream that runs the voice network also reports voices."""
    if chain.kind != "stream" or not measures_voices(twins.registry, features):
        return compose(twins, features, chain)
    features = list(dict.fromkeys([*features, VOICE_FEATURE]))
    return dataclasses.replace(compose(twins, features, chain), voice=features.index(VOICE_FEATURE))


def firmware_files(
    program: Program, record: DetectorRecord, registry: Registry, name: str
) -> dict[str, str]:
    """Return the files of the C library. If there is a compiler, check that they give Python's scores."""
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
                "The C and Python disagree on the test vectors. Run `harness check` on the plugins.",
                kind="twin_disagrees",
            )
    return files | library.support_files(program, name, sounds, expected)


def _vectors(program: Program, detector: Detector) -> tuple[list[Floats], Floats]:
    if not program.stream:
        events = synthetic_events([_VECTOR_SAMPLES] * 4)
        return events, detector.decision_function(events, rate=RATE)
    assert isinstance(program.chain, StreamChain)
    window, hop = program.chain.windows(RATE)
    rate = program.chain.input_rate
    # At a higher rate, fewer hops keep the vectors within a small flash.
    sound = synthetic_stream(window + max(_VECTOR_HOPS * RATE // rate, 3) * hop, rate)
    return [sound], np.array([step.score for step in detector.stream(rate).push(sound, last=True)])


def measure_cost(program: Program, record: DetectorRecord, chip: str) -> Row:
    """Measure the library's instructions, cycles and memory on an emulated chip."""
    files = library.library_files(program, record | {"max_samples": EVENT_SAMPLES})
    cost = whole_cost(program, library.probe_files(program, files), chip)
    if program.stream:
        return {"target": chip, **cost, "latency_seconds": AlarmRule(**record["rule"]).latency}
    return {"target": chip, "event_seconds": EVENT_SAMPLES / RATE, **cost}


def settling_seconds(detector: Detector, rule: AlarmRule) -> float:
    """Measure how long after a restart the scores come within 0.25 of those of an uninterrupted
    detector.

    The result is the longest of several restarts within synthetic breaths, or NaN if it is over 20
    s.
    """
    lead, length = math.ceil(8 / rule.hop), math.ceil(20 / rule.hop)
    starts = [lead + round(later / rule.hop) for later in (0, 0.75, 1.5)]
    sound = synthetic_stream(round(((starts[-1] + length) * rule.hop + rule.window) * RATE))

    def scores(first_step: int) -> Floats:
        with warnings.catch_warnings(action="ignore"):
            steps = detector.stream(RATE).push(
                sound[round(first_step * rule.hop * RATE) :], last=True
            )
        return np.array([step.score for step in steps])

    running = scores(0)
    gaps = np.max([np.abs(scores(k)[:length] - running[k:][:length]) for k in starts], axis=0)
    n_unsettled = max(np.flatnonzero(gaps > _SETTLED) + 1, default=0)
    return rule.window + n_unsettled * rule.hop if n_unsettled < length else math.nan
