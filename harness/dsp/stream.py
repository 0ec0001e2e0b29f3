"""Audio that arrives piece by piece, and the frames that its windows share."""

import functools
import weakref
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from harness.dsp.signal import Signal, Span, part_of, private_copy, stage
from harness.support.arrays import Array
from harness.support.errors import Undefined

Memory = dict[str, Any]


@dataclass
class _Rows:
    """The computed rows for the frames from `first` up to `stop`."""

    first: int = 0
    stop: int = 0
    values: Array | None = None
    memory: Memory = field(default_factory=dict)


class Stream:
    """The latest samples of one recording. Positions count from the start of the recording."""

    def __init__(self) -> None:
        self._held: Signal | None = None
        self._first = self.end = 0
        self._rows: dict[Hashable, _Rows] = {}
        self._pieces: dict[tuple[int, int], Signal] = {}

    def extend(self, piece: Signal, needed: int) -> None:
        """Add samples, and forget those before `needed`."""
        needed = min(max(needed, self._first), self.end)
        kept = self._held.samples[needed - self._first :] if self._held else np.empty(0)
        self._held = Signal(np.concatenate([kept, piece.samples]), piece.rate, piece.top)
        self._first, self.end, self._pieces = needed, self.end + len(piece.samples), {}

    def part(self, start: int, stop: int, *, is_window: bool = True) -> Signal:
        """Return the samples from `start` up to `stop`."""
        assert self._held
        # The pieces that it keeps must not keep it: only a rare full collection would free them.
        span = Span(self if is_window else weakref.proxy(self), start, is_window)
        return part_of(self._held, start - self._first, stop - self._first, span)

    def rows(
        self,
        key: Hashable,
        compute: Callable[[Signal, Memory], Array],
        framing: tuple[int, int, int],
        start: int,
        stop: int,
    ) -> Array:
        """Return the rows of the frames between `start` and `stop`. Each frame is computed once, in
        order.

        `framing` is the frame size, the hop, and the position of the first frame.
        """
        size, hop, phase = framing
        held = self._rows.get(key) or self._rows.setdefault(key, _Rows())
        if held.stop < (done := (self.end - size - phase) // hop + 1):
            earliest = max(-((phase - self._first) // hop), 0)
            begin = max(held.stop, earliest)
            edges = phase + begin * hop, phase + (done - 1) * hop + size
            piece = self._pieces.setdefault(edges, self.part(*edges, is_window=False))
            values = _check_rows(compute(piece, held.memory), done - begin)
            if held.values is not None and begin > earliest:
                values = np.concatenate([held.values[max(earliest - held.first, 0) :], values])
            values.setflags(write=False)
            held.first, held.stop, held.values = done - len(values), done, values
        first, last = -((phase - start) // hop), (stop - size - phase) // hop + 1
        if last <= first or held.values is None:
            raise Undefined(f"shorter than one frame of {size} samples")
        return held.values[first - held.first : last - held.first]


def _check_rows(values: Any, frames: int) -> Array:
    rows = np.asarray(values)
    if rows.shape[:1] != (frames,):
        raise ValueError(
            f"a track returned shape {rows.shape}, not one row for each of {frames} frames"
        )
    return rows


def shared_rows(
    signal: Signal, key: Hashable, size: int, hop: int, compute: Callable[[Signal], Array]
) -> Array:
    """Return `compute(signal)`, which has one row per frame. A window reuses the rows of its stream."""
    span = signal._span
    if span is None or not span.is_window or min(size, hop) < 1:
        return compute(signal)
    phase, stop = span.start % hop, span.start + len(signal.samples)
    stream: Stream = span.stream
    return stream.rows((key, phase), lambda s, _: compute(s), (size, hop, phase), span.start, stop)


def track(
    *, size: float, hop: float
) -> Callable[[Callable[[Signal, Memory], Array]], Callable[[Signal], Array]]:
    """Mark a stage that gives one row per frame of `size` seconds, `hop` apart, and may remember.

    The function receives a recording in order, as Signals of whole frames, with a dict `memory`
    that starts empty and lasts for the recording. Called on a window, the marked function gives the
    rows of the frames within it. An event is a recording of its own.
    """
    if not 0 < hop <= size:
        raise ValueError(f"needs 0 < hop <= size, in seconds, got {hop} and {size}")

    def mark(function: Callable[[Signal, Memory], Array]) -> Callable[[Signal], Array]:
        def on_copy(piece: Signal, memory: Memory) -> Array:
            return function(private_copy(piece), memory)

        def rows(signal: Signal) -> Array:
            width, step = (max(1, round(signal.rate * seconds)) for seconds in (size, hop))
            span, count = signal._span, len(signal._samples)
            if span is not None:
                stream: Stream = span.stream
                framing = width, step, 0
                compute = function if signal._source is None else on_copy
                return stream.rows(function, compute, framing, span.start, span.start + count)
            if count < width:
                raise Undefined(f"shorter than one frame of {width} samples")
            return _check_rows(function(signal, {}), 1 + (count - width) // step)

        functools.update_wrapper(rows, function)
        del rows.__wrapped__  # type: ignore[attr-defined]  # a stage's signature is its own
        return stage(rows)

    return mark
