"""Rate, band and level."""

import functools
from typing import Any

import numpy as np
import soxr
from numpy.typing import NDArray

from harness import Signal, Undefined, preprocessor
from harness.dsp import compiled


@preprocessor
def resample(signal: Signal, *, rate: int, memory: dict[str, Any] | None = None) -> Signal:
    """Resample to `rate` Hz with the SoX resampler.

    In a stream, the sound comes 128 samples of the lower rate late, so that no later one is used.
    """
    if signal.rate == rate:
        return signal
    if memory is not None:
        samples = signal.samples - memory.setdefault("offset", signal.samples[0])
        if "resampler" not in memory:
            memory["resampler"] = soxr.ResampleStream(signal.rate, rate, 1, "float64")
            samples = np.pad(samples, (round(128 * max(1, signal.rate / rate)), 0))
        resampled = memory["resampler"].resample_chunk(samples)
        return Signal(resampled + memory["offset"], rate, signal.top)
    # The resampler sees zeros past the edges, where an offset would ring as a step.
    offset = signal.samples.mean()
    return Signal(
        soxr.resample(signal.samples - offset, signal.rate, rate) + offset, rate, signal.top
    )


@functools.cache
def sections(rate: float, *, low: float, high: float, order: int) -> NDArray[np.float64]:
    """Design the band-pass as second-order sections (b0, b1, b2, 1, a1, a2), with the sharpest
    last.

    The result is that of scipy.signal.butter, whose import would take each worker a second.
    """
    if not 0 < low < high < rate / 2:
        raise ValueError(
            f"needs 0 < low < high < {rate / 2:g} Hz, got {low} and {high}; resample first"
        )
    if order < 1 or order != int(order):
        raise ValueError(f"needs a whole order of 1 or more, got {order}")
    lower, upper = np.tan(np.pi * np.array([low, high]) / rate)
    prototype = -np.exp(0.5j * np.pi * np.arange(order - 1, -1, -2) / order) * (upper - lower) / 2
    poles = prototype + np.outer([1, -1], np.sqrt(prototype**2 - lower * upper))
    # Each pole joins its conjugate, but the two from an odd order's real one join each other.
    pairs = [(pole, pole.conjugate()) for pole in poles[:, : int(order // 2)].flat]
    if order % 2:
        pairs.append((poles[0, -1], poles[1, -1]))
    one, other = np.transpose(pairs)
    gain = np.prod((upper - lower) / ((1 - one) * (1 - other)).real)
    # The lower poles take the zeros at 0 Hz, which keeps each section's gain, and its rounding, small.
    middles = 2 * np.sign(np.log(abs(one * other) / (lower * upper)).round(9))
    one, other = (1 + one) / (1 - one), (1 + other) / (1 - other)  # the bilinear transform
    ones = np.ones(len(one))
    rows = np.column_stack(
        [ones, middles, abs(middles) - 1, ones, -(one + other).real, (one * other).real]
    )
    rows = rows[np.argsort(np.maximum(abs(one), abs(other)))]
    rows[0, :3] *= gain
    return np.asarray(rows)


def integer_sections(design: NDArray[np.float64]) -> list[float]:
    """Return each section's a1 and a2 in 14 bits and its shift, then the last gain, for the integer
    twin.

    The shifts keep the worst output of every section under 32 times the full scale. The slowest
    poles come first, so that later sections remove what their rounding leaves.
    """
    import scipy.signal

    response, table, shifted = np.eye(1, 2**14)[0], list[float](), 0
    for a1, a2 in sorted(design[:, 4:].tolist()):
        response = scipy.signal.lfilter((1, 0, -1), (1, a1, a2), response)
        shift = max(int(np.ceil(np.log2(np.abs(response).sum() / 32))) - shifted, 0)
        table, shifted = [*table, a1 * 2**14, a2 * 2**14, shift], shifted + shift
    return [*table, design[:, 0].prod() * 2 ** (shifted + 14)]


@preprocessor
def bandpass(
    signal: Signal, *, low: float, high: float, order: int, memory: dict[str, Any] | None = None
) -> Signal:
    """Causal Butterworth band-pass from `low` to `high` Hz, as a device can run it.

    The filter starts settled on the first sample, so that an offset causes no click.
    """
    design = sections(signal.rate, low=low, high=high, order=order)
    # A gentler slope leaves too much above the band to count as removed.
    top = min(signal.top, high) if order >= 4 else signal.top
    memory = {} if memory is None else memory
    offset, state = memory.setdefault("state", (signal.samples[0], np.zeros((len(design), 2))))
    return Signal(_filter(design, signal.samples, offset, state), signal.rate, top)


@compiled
def _filter(
    design: NDArray[np.float64],
    samples: NDArray[np.float64],
    offset: float,
    state: NDArray[np.float64],
) -> NDArray[np.float64]:
    """Compute scipy.signal.sosfilt of the samples minus `offset`. SciPy's takes longer than most
    features.
    """
    out = samples - offset

    def section(k: int) -> Any:
        """Return the coefficients of section `k`. Past the last section, they change no sample."""
        row = design[k] if k < len(design) else np.array([1.0, 0, 0, 1, 0, 0])
        return row[0], row[1], row[2], row[4], row[5]

    def held(k: int) -> Any:
        return (state[k, 0], state[k, 1]) if k < len(design) else (0.0, 0.0)

    def step(value: float, of: Any, memory: Any) -> Any:
        result = of[0] * value + memory[0]
        return result, (of[1] * value + memory[1] - of[3] * result, of[2] * value - of[4] * result)

    # Five sections at a time keep their state in registers.
    for k in range(0, len(design), 5):
        a, b, c, d, e = section(k), section(k + 1), section(k + 2), section(k + 3), section(k + 4)
        of_a, of_b, of_c, of_d, of_e = held(k), held(k + 1), held(k + 2), held(k + 3), held(k + 4)
        for index in range(len(out)):
            value, of_a = step(out[index], a, of_a)
            value, of_b = step(value, b, of_b)
            value, of_c = step(value, c, of_c)
            value, of_d = step(value, d, of_d)
            out[index], of_e = step(value, e, of_e)
        for place, memory in enumerate((of_a, of_b, of_c, of_d, of_e)):
            if k + place < len(design):
                state[k + place, 0], state[k + place, 1] = memory
    return out


@preprocessor
def normalise(signal: Signal) -> Signal:
    """Scale to a peak of 1."""
    samples = signal.samples
    peak = max(samples.max(), -samples.min())
    if peak == 0:
        raise Undefined("silent")
    return Signal(samples / peak, signal.rate, signal.top)
