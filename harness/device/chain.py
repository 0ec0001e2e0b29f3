"""The part of a C program that precedes its features: preprocessing, and for a stream, windowing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from harness.data.synthetic.synthesis import reference_event
from harness.device.decimator import Decimator, check_input_rate, decimator
from harness.device.trials import synthetic_stream
from harness.device.twins import LOW_RATE, RATE, Frames, Section, Twins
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
# Every stream has this track, to know whether a step is usable.
LEVEL_TRACK = "level_moves"


@dataclass(frozen=True)
class Chain:
    """A study's preprocessing steps, for a program that takes one whole event."""

    steps: Sequence[Step]
    # What its templates are called, and the event for whose buffer its cost allows.
    kind: ClassVar[str] = "event"
    event_seconds: ClassVar[float] = EVENT_SECONDS
    # The rates at which its steps can run in C.
    rates: ClassVar[tuple[int, ...]] = (RATE,)

    @property
    def rate(self) -> int:
        """The rate of the first step if it resamples, or else 0. On a device, the recorder does
        that step.
        """
        resamples = self.steps and self.steps[0].name == "resample"
        return int(self.steps[0].arguments["rate"]) if resamples else 0

    def for_microphone(self, input_rate: int | None) -> "Chain":
        """Return the chain for audio that arrives at `input_rate`. None means the study's rate."""
        if input_rate not in (None, RATE):
            raise InputError(
                "--input-rate is for streams. Use a run with --study detect.", kind="needs_windows"
            )
        return self

    def extra_sections(self, twins: Twins) -> list[Section]:
        """Return the C sections that the chain needs besides its steps and the features."""
        return []

    def rescale_frames(self, sections: Sequence[Section]) -> list[Section]:
        """Return the sections with their frame sizes in samples at the chain's rate."""
        return list(sections)

    def reference(self, holds_window: bool) -> tuple[Array, float]:
        """Return the sound on which a program is measured, and how many of its seconds count."""
        return reference_event(EVENT_SECONDS), EVENT_SECONDS

    def python_values(self, sound: Floats, plugins: Sequence[Plugin], registry: Registry) -> Floats:
        """Compute in Python the rows of values that the program should give."""
        names = [name for plugin in plugins for name in plugin.outputs]
        return feature_matrix([sound], names, self.steps, registry, RATE, 1)

    def sizes(self, tracks: Sequence[Section], holds_window: bool, top: float) -> dict[str, int]:
        """Return the sizes of a stream's buffers. An event has none."""
        return {}

    def decimator(self, top: float) -> Decimator | None:
        """Return the filter that reduces the input's rate to the chain's, or None if none is needed."""
        return None

    def top(self, twins: Twins) -> float:
        """Return the frequency above which the steps leave no sound."""
        return preprocess(Signal(reference_event(0.1), RATE), self.steps, twins.registry).top

    def twins(self, twins: Twins) -> list[tuple[Section, Step]]:
        """Return the twin of each step after the first, which resamples."""
        if self.rate not in self.rates:
            raise InputError(
                f"C twins work at {' or '.join(map(str, self.rates))} Hz. Use a study whose first "
                "step resamples to that.",
                kind="unsupported_rate",
            )
        found: list[tuple[Section, Step]] = []
        for step in self.steps[1:]:
            twin = twins.of(twins.registry.get("preprocessor", step.name))
            if twin is None or any(twin == other for other, _ in found):
                raise InputError(
                    f"The step '{step.name}' is used twice or has no {twins.title}. "
                    "Drop it from the study.",
                    kind="no_twin",
                )
            found.append((twin, step))
        return found


@dataclass(frozen=True)
class StreamChain(Chain):
    """A study's preprocessing steps, for a program that takes a stream and cuts it into windows."""

    framing: Framing
    microphone_rate: int | None = None
    kind = "stream"
    event_seconds = 0
    rates = RATE, LOW_RATE

    @property
    def input_rate(self) -> int:
        """The rate of the samples that the program takes."""
        return self.microphone_rate or self.rate

    def for_microphone(self, input_rate: int | None) -> "StreamChain":
        """Return the chain for a microphone. If it is slower than the study, all steps run at its rate."""
        if input_rate is None:
            return self
        check_input_rate(input_rate)
        steps = self.steps
        if (self.rate, input_rate) == (RATE, LOW_RATE):
            steps = Step("resample", {"rate": LOW_RATE}), *steps[1:]
        return replace(self, steps=steps, microphone_rate=input_rate)

    def extra_sections(self, twins: Twins) -> list[Section]:
        return [twins.shared(LEVEL_TRACK)]

    def rescale_frames(self, sections: Sequence[Section]) -> list[Section]:
        """Halve the frames at 4 kHz, where a thinned track gets the same samples as it uses at 8 kHz."""
        if self.rate == RATE:
            return list(sections)
        halved = []
        for one in sections:
            if "signal" in one.inputs or (one.frames and not one.frames.thinned):
                raise InputError(
                    f"'{one.name}' works at {RATE} Hz only. At {LOW_RATE} Hz, take features "
                    "of the set streaming, or others whose tracks are `thinned`.",
                    kind="unsupported_rate",
                    place=one.place,
                )
            frames = one.frames and Frames(
                one.frames.size // 2, one.frames.hop // 2, one.frames.values, thinned=False
            )
            halved.append(replace(one, frames=frames))
        return halved

    def windows(self, rate: int) -> tuple[int, int]:
        """Return the window and the hop in samples at `rate`."""
        hop = self.framing.hop * self.rate
        if abs(hop - round(hop)) > 1e-6:
            raise InputError(
                f"In C, the hop must be whole samples at {self.rate} Hz. Fix the study's.",
                kind="unsupported_rate",
            )
        window = round(self.framing.window * self.rate)
        return window * rate // self.rate, round(hop) * rate // self.rate

    def decimator(self, top: float) -> Decimator | None:
        return decimator(self.input_rate, self.rate, top)

    def reference(self, holds_window: bool) -> tuple[Array, float]:
        """Return a window, which does not count, and some hops. A slow program gets only two hops."""
        window, hop = self.windows(RATE)
        hops = 2 if holds_window else 20
        sound = synthetic_stream(window + hops * hop, self.input_rate)
        return (sound * 2**15).astype(np.int16), hops * hop / RATE

    def python_values(self, sound: Floats, plugins: Sequence[Plugin], registry: Registry) -> Floats:
        windows = Windows(self.input_rate, self.steps, self.framing, registry).push(sound)
        rows = [np.concatenate([compute(plugin, one)[0] for plugin in plugins]) for one in windows]
        return np.reshape(rows, (-1, sum(len(plugin.outputs) for plugin in plugins)))

    def sizes(self, tracks: Sequence[Section], holds_window: bool, top: float) -> dict[str, int]:
        """Return the buffer sizes. The stream keeps only every second sample if no track needs the rest."""
        window, hop = self.windows(self.rate)
        frames = [one.frames for one in tracks if one.frames]
        thin = self.rate == RATE and top <= RATE / 4 and not holds_window and not (window | hop) & 1
        stride = 2 if thin and all(one.thinned for one in frames) else 1
        longest = max([2, window if holds_window else 0, *(one.size for one in frames)])
        sizes = {"window": window, "hop": hop, "stride": stride, "held": longest // stride}
        return sizes | {"holds_window": holds_window}

    def twins(self, twins: Twins) -> list[tuple[Section, Step]]:
        found = super().twins(twins)
        for twin, _ in found:
            if twin.kind != "filter":
                raise InputError(
                    "a `step` takes a whole event. For a stream, make it a `filter`.",
                    kind="bad_twin",
                    place=twin.place,
                )
        return found
