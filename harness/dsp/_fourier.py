"""The Fourier transform of short frames, eight at a time. scipy.fft is its oracle, and takes the rest."""

import functools

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from harness.dsp._lanes import LANES, gather, load, scatter, store
from harness.dsp._loops import windowed
from harness.support.arrays import Array, Floats
from harness.support.compiling import compiled

# Past these, the work no longer fits the processor's cache, or the first pass takes too long.
_LONGEST, _MOST_ODD = 4096, 15


def framed_rfft(samples: Floats, hop: int, taper: Floats, size: int) -> NDArray[np.complex128]:
    """One row for each whole frame under `taper`, padded with zeros to `size`."""
    count, odd = 1 + (len(samples) - len(taper)) // hop, size // (size & -size)
    if size % 2 or size > _LONGEST or odd > _MOST_ODD:
        padded = np.empty((count, size))
        windowed(samples, hop, taper, padded)
        return np.asarray(scipy.fft.rfft(padded))
    out, work = np.empty((count, size // 2 + 1), complex), np.empty((size + 2 * odd + 1) * LANES)
    _transform(samples, hop, taper, *_plan(size, odd), work, out.view(float).reshape(-1))
    return out


@functools.lru_cache(maxsize=32)
def _plan(size: int, odd: int) -> tuple[Array, Floats, Floats]:
    """The first sample of each series of `odd` pairs, in bit-reversed order; the roots of unity."""
    firsts = np.zeros(1, np.int64)
    while len(firsts) * odd < size // 2:
        firsts = np.concatenate([2 * firsts, 2 * firsts + 1])
    turns = 2 * np.pi * np.arange(size) / size
    cos, sin = (np.where(np.abs(one) < 1e-15, 0, one) for one in (np.cos(turns), -np.sin(turns)))
    return 2 * firsts, cos, sin


@compiled
def _transform(
    samples: Floats,
    hop: int,
    taper: Floats,
    firsts: Array,
    cos: Floats,
    sin: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Each two samples are one complex value, whose parts are two rows of `work`; a frame is a lane."""
    size, width = len(cos), len(cos) + 2
    count, odd = len(out) // width, size // (2 * len(firsts))
    z = work[-(np.int64(work.ctypes.data) // 8) % LANES :]  # on a cache line
    for frame in range(0, count, LANES):
        last = min(count - frame, LANES) - 1
        for series, first in enumerate(firsts):
            # A series longer than one waits behind the rest, for a plain transform.
            home, row = 2 * odd * series, 2 * series if odd == 1 else size
            for term in range(2 * odd):
                index = first + (term >> 1) * 2 * len(firsts) + (term & 1)
                weight = taper[np.uint64(index)] if index < len(taper) else 0.0
                store(
                    z,
                    row + term,
                    gather(samples, frame * hop + min(index, len(taper) - 1), hop, last) * weight,
                )
            for k in range(odd if odd > 1 else 0):
                real, imag, turn = load(z, row), load(z, row + 1), 0
                for term in range(row + 2, row + 2 * odd, 2):
                    turn += 2 * k * len(firsts)
                    turn -= size * (turn >= size)
                    x, y, c, s = (
                        load(z, term),
                        load(z, term + 1),
                        cos[np.uint64(turn)],
                        sin[np.uint64(turn)],
                    )
                    real, imag = real + (x * c - y * s), imag + (x * s + y * c)
                store(z, home + 2 * k, real)
                store(z, home + 2 * k + 1, imag)
        span, pace = 2 * odd, len(firsts)
        while span < size:  # Cooley and Tukey's butterflies
            for k in range(span // 2):
                c, s, low = cos[np.uint64(k * pace)], sin[np.uint64(k * pace)], 2 * k
                while low < size:
                    a, b, x, y = (
                        load(z, low),
                        load(z, low + 1),
                        load(z, low + span),
                        load(z, low + span + 1),
                    )
                    x, y = x * c - y * s, x * s + y * c
                    store(z, low, a + x)
                    store(z, low + 1, b + y)
                    store(z, low + span, a - x)
                    store(z, low + span + 1, b - y)
                    low += 2 * span
            span, pace = 2 * span, pace // 2
        # Part the even samples' transform from the odd ones', and join them.
        for k in range(size // 4 + 1):
            mirror = size - 2 * k if k else 0
            a, b, x, y = load(z, 2 * k), load(z, 2 * k + 1), load(z, mirror), load(z, mirror + 1)
            c, s, real, imag = cos[k] / 2, sin[k] / 2, (a + x) * 0.5, (b - y) * 0.5
            x, y = (b + y) * c - (x - a) * s, (b + y) * s + (x - a) * c
            scatter(out, frame * width + 2 * k, width, last, real + x, imag + y)
            scatter(out, frame * width + size - 2 * k, width, last, real - x, y - imag)
