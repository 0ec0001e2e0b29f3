"""The part of a program before its features: the preprocessing, and the input and windows of a stream."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from harness.data.synthesis import reference_event
from harness.device.decimator import Decimator, decimator
from harness.device.trials import trial_stream
from harness.device.twins import RATE, Section, Twins
from harness.dsp.signal import Signal
from harness.extraction.compute import compute, preprocess
from harness.extraction.direct import feature_matrix
from harness.extraction.timing import EVENT_SECONDS
from harness.extraction.windows import Framing, Windows
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError

EVENT_SAMPLES = round(EVENT_SECONDS * RATE)


@dataclass(frozen=True)
class Chain:
    """A study's steps, for a program that takes one whole event."""

    steps: Sequence[Step]
    # What its templates are called, and the event for whose buffer its cost allows.
    kind: ClassVar[str] = "event"
    event_seconds: ClassVar[float] = EVENT_SECONDS

    def reference(self, holds_window: bool) -> tuple[Array, float]:
        """The sound on which a program is measured, and its seconds that count."""
        return reference_event(EVENT_SECONDS), EVENT_SECONDS

    def python_values(self, sound: Floats, plugins: Sequence[Plugin], registry: Registry) -> Floats:
        """What Python computes where the program gives a row of values."""
        names = [name for plugin in plugins for name in plugin.outputs]
        return feature_matrix([sound], names, self.steps, registry, RATE, 1)

    def sizes(self, tracks: Sequence[Section], holds_window: bool, top: float) -> dict[str, int]:
        """The sizes of a stream's buffers. An event has none."""
        return {}

    def decimator(self, top: float) -> Decimator | None:
        """What takes the input's rate down to 8 kHz, if that is needed."""
        return None

    def top(self, twins: Twins) -> float:
        """The frequency above which the steps leave no sound."""
        return preprocess(Signal(reference_event(0.1), RATE), self.steps, twins.registry).top

    def twins(self, twins: Twins) -> list[tuple[Section, Step]]:
        """The twin of each step after the leading resampling, which is the recorder's job on a device."""
        steps = self.steps
        if not steps or (steps[0].name, steps[0].arguments.get("rate")) != ("resample", RATE):
            raise InputError(
                f"C twins work at {RATE} Hz. Use a study whose first step resamples to that."
            )
        found: list[tuple[Section, Step]] = []
        for step in steps[1:]:
            twin = twins.of(twins.registry.get("preprocessor", step.name))
            if twin is None or any(twin == other for other, _ in found):
                raise InputError(
                    f"The step '{step.name}' is used twice or has no {twins.title}. "
                    "Drop it from the study."
                )
            found.append((twin, step))
        return found


@dataclass(frozen=True)
class StreamChain(Chain):
    """The same for a program that takes a stream, and cuts it into windows."""

    framing: Framing
    input_rate: int = RATE
    kind = "stream"
    event_seconds = 0

    def windows(self) -> tuple[int, int]:
        """The samples of a window, and from one to the next."""
        hop = self.framing.hop * RATE
        if abs(hop - round(hop)) > 1e-6:
            raise InputError(f"In C, the hop must be whole samples at {RATE} Hz. Mend the study's.")
        return round(self.framing.window * RATE), round(hop)

    def input_windows(self) -> tuple[int, int]:
        """The same in samples of the input."""
        window, hop = self.windows()
        return window * self.input_rate // RATE, hop * self.input_rate // RATE

    def decimator(self, top: float) -> Decimator | None:
        return decimator(self.input_rate, top)

    def reference(self, holds_window: bool) -> tuple[Array, float]:
        """The first window does not count. A program that holds whole windows is slow, and gets few more."""
        (window, hop), hops = self.windows(), 2 if holds_window else 20
        return (trial_stream(window + hops * hop, self.input_rate) * 2**15).astype(
            np.int16
        ), hops * hop / RATE

    def python_values(self, sound: Floats, plugins: Sequence[Plugin], registry: Registry) -> Floats:
        windows = Windows(RATE, self.steps, self.framing, registry).push(sound)
        rows = [np.concatenate([compute(plugin, one)[0] for plugin in plugins]) for one in windows]
        return np.reshape(rows, (-1, sum(len(plugin.outputs) for plugin in plugins)))

    def sizes(self, tracks: Sequence[Section], holds_window: bool, top: float) -> dict[str, int]:
        """A stream holds only every second sample if nothing needs the others."""
        window, hop = self.windows()
        frames = [one.frames for one in tracks if one.frames]
        thin = top <= RATE / 4 and not holds_window and not (window | hop) & 1
        stride = 2 if thin and all(one.thinned for one in frames) else 1
        longest = max([2, window if holds_window else 0, *(one.size for one in frames)])
        sizes = {"window": window, "hop": hop, "stride": stride, "held": longest // stride}
        return sizes | {"holds_window": holds_window}

    def twins(self, twins: Twins) -> list[tuple[Section, Step]]:
        found = super().twins(twins)
        for twin, _ in found:
            if twin.kind != "filter":
                raise InputError(
                    f"{twin.place}: a `step` takes a whole event. For a stream, make it a `filter`."
                )
        return found
