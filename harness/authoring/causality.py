"""Checking that a plugin's values in a stream depend neither on later audio nor on the chunk size."""

from collections.abc import Iterator

import numpy as np

from harness.data.synthetic.synthesis import RATE, reference_event
from harness.extraction.compute import compute
from harness.extraction.windows import Framing, Windows
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support.arrays import Floats

_FRAMING = Framing(0.48, 0.16)


def stream_faults(plugin: Plugin, registry: Registry, seconds: float) -> Iterator[str]:
    """Yield what makes a feature, or a preprocessor with memory, unfit for a study of windows."""
    is_step = plugin.kind == "preprocessor"

    def values(*pieces: Floats) -> Floats:
        cutter = Windows(RATE, [Step(plugin.name)] if is_step else [], _FRAMING, registry, seconds)
        windows = (w for one in pieces for w in cutter.push(one, last=one is pieces[-1]))
        return np.array([w.samples if is_step else compute(plugin, w, seconds)[0] for w in windows])

    def same(other: Floats) -> bool:
        scale = np.nan_to_num(np.abs(first)).max(axis=0)
        return bool(np.isclose(other[: len(first)], first, 1e-6, 1e-6 * scale, True).all())

    sound = reference_event(2)
    first, ending = values(sound), 9 * reference_event(1)[::-1] + np.sin(np.arange(RATE) / 2)
    if not same(values(np.append(sound, ending))):
        yield "is not causal: more audio at the end changes earlier values. Use only the frames so far"
    elif not same(values(*np.split(sound, (4001, 4500, 9999)))):
        yield "gives other values when the audio comes in pieces. Keep all that it needs in `memory`"
