"""Preprocessing a recording that arrives in pieces, and cutting it into windows."""

import inspect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.data.synthetic.synthesis import reference_event
from harness.dsp.signal import Signal
from harness.dsp.stream import Stream
from harness.extraction.compute import run_step
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support.arrays import Floats
from harness.support.errors import Undefined

# Recordings are worked on in pieces of this length.
PIECE_SECONDS = 30
# A step without memory hears this much earlier audio again. One with memory may hold as much back.
_LEAD_SECONDS = 2


@dataclass(frozen=True)
class Framing:
    """The length of a window and the hop between windows, in seconds."""

    window: float
    hop: float

    def count(self, seconds: float) -> int:
        """Return the number of whole windows in a recording of this length."""
        return max(math.floor((seconds - self.window) / self.hop + 1e-9) + 1, 0)


class _StreamingStep:
    """One preprocessing step, applied to the consecutive pieces of a recording."""

    def __init__(self, step: Step, registry: Registry, limit: float) -> None:
        self._step, self._registry, self._limit = step, registry, limit
        function = registry.get("preprocessor", step.name).function
        self._remembers = "memory" in inspect.signature(function).parameters
        self._memory: dict[str, Any] = {}
        self._lead: Floats = np.empty(0)
        self._taken = self._given = 0

    def __call__(self, piece: Signal, last: bool) -> Signal | None:
        """Return the output that is available so far, or all that remains on the `last` piece."""
        self._taken += len(piece.samples)
        samples_in = np.concatenate([self._lead, piece.samples])
        self._lead = samples_in[-int(_LEAD_SECONDS * piece.rate) :]
        if not len(samples_in) or not (len(piece.samples) or (last and self._remembers)):
            return None
        if self._remembers:
            filling = np.full(int(_LEAD_SECONDS * piece.rate), samples_in[-1])
            samples_in = np.append(piece.samples, filling) if last else piece.samples
        extra = {"memory": self._memory} if self._remembers else {}
        found = run_step(
            Signal(samples_in, piece.rate, piece.top),
            self._step,
            self._registry,
            self._limit,
            extra,
        )
        due = math.ceil(self._taken * found.rate / piece.rate) - self._given
        if self._remembers:
            samples = found.samples[:due] if last else found.samples
        else:
            samples = found.samples[max(len(found.samples) - due, 0) :]
        self._given += len(samples)
        return Signal(samples, found.rate, found.top)


class Windows:
    """Runs the steps once over a recording at `rate`, and cuts the result into windows."""

    def __init__(
        self,
        rate: float,
        steps: Sequence[Step],
        framing: Framing,
        registry: Registry,
        limit: float = 0.0,
    ) -> None:
        self._steps = [_StreamingStep(step, registry, limit) for step in steps]
        self.rate, self._framing, self._stream = rate, framing, Stream()
        self._empty = [Signal([], rate)] * len(steps)
        self.samples_read = self.windows_cut = 0

    def push(self, samples: Any, *, last: bool = False) -> Iterator[Signal]:
        """Yield the windows that `samples` complete. Each is valid only until the next is taken."""
        whole, size = Signal(samples, self.rate).samples, int(PIECE_SECONDS * self.rate)
        for first in range(0, max(len(whole), 1), size):
            piece = Signal(whole[first : first + size], self.rate)
            yield from self.cut(self.preprocess_piece(piece, last and first + size >= len(whole)))

    def preprocess_piece(self, piece: Signal, last: bool) -> Signal:
        """Run the steps on the next piece of the recording, and return the output that is available."""
        self.samples_read += len(piece.samples)
        for place, step in enumerate(self._steps):
            piece = step(piece, last) or self._empty[place]
            self._empty[place] = Signal([], piece.rate, piece.top)
        if last and len(piece.samples):  # rounding may leave the last window a sample short
            piece = Signal(np.pad(piece.samples, (0, 2), "edge"), piece.rate, piece.top)
        return piece

    def cut(self, piece: Signal) -> Iterator[Signal]:
        """Yield the windows that a preprocessed piece completes."""
        if not len(piece.samples):
            return
        size, hop = round(self._framing.window * piece.rate), self._framing.hop * piece.rate
        self._stream.extend(piece, round(self.windows_cut * hop) - size)
        for number in range(self.windows_cut, self._framing.count(self.samples_read / self.rate)):
            if (start := round(number * hop)) + size > self._stream.end:
                break
            self.windows_cut += 1
            yield self._stream.part(start, start + size)


def looks_ahead(step: Step, registry: Registry, rate: int = 8000) -> bool:
    """Return whether a step's output depends on audio that comes later."""
    sound = reference_event(2)
    outputs = []
    for ending in (0.1 * sound, 9 * sound[::-1]):
        try:
            found = _StreamingStep(step, registry, 0)(Signal(np.append(sound, ending), rate), True)
        except Undefined:
            return False
        assert found
        outputs.append(found.samples[: int(len(sound) * found.rate / rate)])
    return not np.allclose(outputs[0], outputs[1], rtol=0, atol=1e-4 * np.abs(outputs[0]).max())
