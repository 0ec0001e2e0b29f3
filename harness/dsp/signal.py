"""The Signal that features receive, and the mechanism that shares stages between them."""

import copy
import dataclasses
import functools
import hashlib
import inspect
import math
import time
from collections.abc import Callable, Hashable
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from harness.support.arrays import Array, Floats
from harness.support.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")


class Span(NamedTuple):
    """The position of a Signal in a stream. Windows overlap, but the pieces that tracks receive do not."""

    stream: Any
    start: int
    is_window: bool


class Meter:
    """Records the time of each piece of work, excluding the stages that it calls."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._nested = 0.0

    def measure(self, name: str, work: Callable[..., R], *args: object) -> R:
        """Run `work` and record its own time under `name`."""
        outer, self._nested = self._nested, 0.0
        start = time.perf_counter()
        try:
            return work(*args)
        finally:
            elapsed = time.perf_counter() - start
            self.seconds[name] = elapsed - self._nested
            self._nested = outer + elapsed


def as_array(samples: Any) -> Array:
    """Convert samples to an array. Raw bytes are rejected, since their format is unknown."""
    is_raw_view = isinstance(samples, memoryview) and samples.itemsize == 1
    if is_raw_view or isinstance(samples, bytes | bytearray):
        raise InputError(
            f"The audio is {type(samples).__name__}, which does not state its format. For 16-bit samples "
            "from a microphone, give numpy.frombuffer(data, '<i2').",
            kind="bad_samples",
        )
    return np.asarray(samples)


class Signal:
    """One channel of sound: read-only float64 `samples` at `rate` Hz, with full scale at 1.

    Integers of 8, 16 or 32 bits are scaled as in a file. A filter gives `top`, the frequency above
    which it has removed the sound.
    """

    __slots__ = ("_meter", "_origin", "_rate", "_samples", "_source", "_span", "_stages", "_top")

    def __init__(self, samples: ArrayLike, rate: float, top: float = math.inf) -> None:
        given = as_array(samples)
        try:
            values = np.asarray(given, dtype=np.float64)
            rate, top = float(rate), float(top)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"A Signal takes samples and a rate that are numbers: {error}", kind="bad_samples"
            ) from None
        if given.dtype.kind in "iu" and given.itemsize <= 4:
            values = values / 2 ** (8 * given.itemsize - 1) - (given.dtype.kind == "u")
        if values.ndim != 1:
            raise ValueError(f"samples must have one dimension, got shape {values.shape}")
        if not 0 < rate < math.inf:
            raise ValueError(f"rate must be above 0 Hz, got {rate:g}")
        # An array over bytes cannot be made writeable again.
        self._samples = np.frombuffer(values.tobytes(), dtype=np.float64)
        self._rate = int(rate) if rate == int(rate) else rate
        self._top = min(top, rate / 2)
        self._stages: dict[Hashable, Any] = {}
        self._meter: Meter | None = None
        self._origin = ""
        self._span: Span | None = None
        # For a private copy, the signal that it was made from.
        self._source: Signal | None = None

    @property
    def samples(self) -> Floats:
        """The samples, read-only."""
        return self._samples.view()

    @property
    def rate(self) -> float:
        """Samples per second."""
        return self._rate

    @property
    def top(self) -> float:
        """The frequency in Hz above which there is no sound: half the rate, unless it was filtered."""
        return self._top

    def __reduce__(self) -> tuple[type["Signal"], tuple[Floats, float, float]]:
        return Signal, (self._samples, self._rate, self._top)

    def __deepcopy__(self, memo: object) -> "Signal":
        return private_copy(self)

    def __repr__(self) -> str:
        return f"Signal({len(self._samples)} samples at {self._rate} Hz)"


def part_of(signal: Signal, first: int, last: int, span: Span) -> Signal:
    """Return a view of some of the samples, with no stage computed yet."""
    part = object.__new__(Signal)
    part._samples, part._rate, part._top = signal._samples[first:last], signal._rate, signal._top
    part._stages, part._meter, part._origin, part._span = {}, None, "", span
    part._source = None
    return part


def private_copy(signal: Signal) -> Signal:
    """Copy a signal for code that may write to it, as compiled code can despite the read-only flag.

    Stages still run once, on behalf of the original. The copy receives copies of their results.
    """
    private = Signal(signal._samples, signal._rate, signal._top)
    private._span, private._source = signal._span, signal
    return private


def standalone(signal: Signal) -> Signal:
    """Return the signal itself, or for a window, a copy that outlives its stream."""
    return signal if signal._span is None else Signal(signal.samples, signal.rate, signal.top)


def metered(signal: Signal, meter: Meter) -> Signal:
    """Copy `signal` with no stage computed yet, so that its stages report their time to `meter`."""
    fresh = Signal(signal.samples, signal.rate, signal.top)
    fresh._meter = meter
    return fresh


def stage(function: Callable[Concatenate[Signal, P], R]) -> Callable[Concatenate[Signal, P], R]:
    """Mark an intermediate that runs once per signal and arguments.

    The arrays that it returns become read-only, since other features receive them too. The cost
    of a set of features counts a stage once.
    """
    signature = inspect.signature(function)
    title = f"{function.__module__}.{function.__qualname__}"

    @functools.lru_cache(maxsize=256)
    def identify(*args: Any, **kwargs: Any) -> tuple[tuple[object, Hashable], str]:
        bound = signature.bind(None, *args, **kwargs)
        bound.apply_defaults()
        arguments = _hashable(list(bound.arguments.values())[1:])
        return (function, arguments), f"{title}{arguments}"

    def run(signal: Signal, key: Hashable, args: Any, kwargs: Any) -> R:
        if (source := signal._source) is None:
            result = function(signal, *args, **kwargs)
        else:
            if key not in source._stages:
                source._stages[key] = function(private_copy(source), *args, **kwargs)
                _freeze(source._stages[key])
            try:
                result = copy.deepcopy(source._stages[key])
            except (TypeError, RuntimeError):  # what cannot be copied is not shared
                result = source._stages.pop(key)
        signal._stages[key] = result
        _freeze(result)
        return result

    @functools.wraps(function)
    def shared(signal: Signal, /, *args: P.args, **kwargs: P.kwargs) -> R:
        if not isinstance(signal, Signal):
            raise TypeError(f"{function.__name__} takes a Signal, got {type(signal).__name__}")
        try:
            key, name = identify(*args, **kwargs)  # type: ignore[arg-type]
        except TypeError:  # a list or an array among the arguments
            key, name = identify.__wrapped__(*args, **kwargs)
        if key in signal._stages:
            known: R = signal._stages[key]
            return known
        if signal._meter is None:
            return run(signal, key, args, kwargs)
        name = signal._origin + name
        result = signal._meter.measure(name, run, signal, key, args, kwargs)
        if isinstance(result, Signal) and result is not signal:
            result._meter, result._origin = signal._meter, f"{name} > "
        return result

    return shared


def _hashable(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, dict):
        return tuple((key, _hashable(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(_hashable(item) for item in value)
    return cast(Hashable, value)


def _freeze(value: object) -> None:
    if isinstance(value, np.ndarray):
        value.setflags(write=False)
    elif isinstance(value, float):
        return
    elif isinstance(value, (list, tuple)):
        for item in value:
            _freeze(item)
    elif isinstance(value, dict):
        _freeze(list(value.values()))
    elif dataclasses.is_dataclass(value):
        _freeze([getattr(value, field.name) for field in dataclasses.fields(value)])
