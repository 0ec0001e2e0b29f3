"""The C of a fitted detector, checked against Python and measured."""

import dataclasses
import math
import warnings
from typing import Any

import numpy as np

from harness.detector.model import Detector, from_record
from harness.detector.usable import measures_voices
from harness.device import library
from harness.device.builds import whole_cost
from harness.device.chain import EVENT_SAMPLES, Chain, StreamChain
from harness.device.program import Program, compose
from harness.device.toolchain import host_compiler
from harness.device.trials import trial_events, trial_stream
from harness.device.twins import RATE, Twins
from harness.dsp._usable import VOICE_FEATURE
from harness.evaluation.detection.smoothing import AlarmRule
from harness.plugin.registry import Registry
from harness.support.arrays import Floats
from harness.support.errors import InputError

_VECTOR_SAMPLES, _VECTOR_HOPS = 4000, 10
_SETTLED = 0.25


def program_of(twins: Twins, features: list[str], chain: Chain) -> Program:
    """That of a detector. A stream that runs the network anyway also computes whether there is a voice."""
    if chain.kind != "stream" or not measures_voices(twins.registry, features):
        return compose(twins, features, chain)
    features = list(dict.fromkeys([*features, VOICE_FEATURE]))
    return dataclasses.replace(compose(twins, features, chain), voice=features.index(VOICE_FEATURE))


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
    assert isinstance(program.chain, StreamChain)
    window, hop = program.chain.windows(RATE)
    rate = program.chain.input_rate
    # At a higher rate, fewer hops keep the vectors within a small flash.
    sound = trial_stream(window + max(_VECTOR_HOPS * RATE // rate, 3) * hop, rate)
    return [sound], np.array([step.score for step in detector.stream(rate).push(sound, last=True)])


def measured(program: Program, record: dict[str, Any], chip: str) -> dict[str, Any]:
    """What the library takes on a chip."""
    files = library.library_files(program, record | {"max_samples": EVENT_SAMPLES})
    cost = whole_cost(program, library.probe_files(program, files), chip)
    if program.stream:
        return {"target": chip, **cost, "latency_seconds": AlarmRule(**record["rule"]).latency}
    return {"target": chip, "event_seconds": EVENT_SAMPLES / RATE, **cost}


def settling_seconds(detector: Detector, rule: AlarmRule) -> float:
    """How long after a fresh start its scores come within 0.25 of those of one that ran on.

    It is the longest of several starts within synthetic breaths. NaN if that is over 20 s.
    """
    lead, length = math.ceil(8 / rule.hop), math.ceil(20 / rule.hop)
    starts = [lead + round(later / rule.hop) for later in (0, 0.75, 1.5)]
    sound = trial_stream(round(((starts[-1] + length) * rule.hop + rule.window) * RATE))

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
