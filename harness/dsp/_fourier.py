"""The Fourier transform of short frames, eight at a time. scipy.fft handles other sizes and is the
oracle.
"""

import functools
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from harness.dsp._loops import windowed
from harness.support.arrays import Array, Floats
from harness.support.compiling import compiled
from harness.support.vectors import LANES, gather, load, scatter, store

# Past these, the work no longer fits the processor's cache, or the first pass takes too long.
_LONGEST, _MOST_ODD = 4096, 15


def framed_rfft(samples: Floats, hop: int, taper: Floats, size: int) -> NDArray[np.complex128]:
    """Transform each whole frame, multiplied by `taper` and padded with zeros to `size`."""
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
    """Return the first sample of each series of `odd` pairs in bit-reversed order, and the roots of
    unity.
    """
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
    """Transform one frame in each SIMD lane. A pair of samples is one complex value, in two rows of
    `work`.
    """
    size, width = len(cos), len(cos) + 2
    count, odd = len(out) // width, size // (2 * len(firsts))
    z = work[-(np.int64(work.ctypes.data) // 8) % LANES :]  # on a cache line

    zero = gather(sin, 0, 0, 0)

    def value(row: int) -> Any:
        return load(z, row), load(z, row + 1)

    def put(row: int, parts: Any) -> None:
        store(z, row, parts[0])
        store(z, row + 1, parts[1])

    def butterfly(one: Any, other: Any, turn: int) -> Any:
        c, s = cos[np.uint64(turn)], sin[np.uint64(turn)]
        x, y = other[0] * c - other[1] * s, other[0] * s + other[1] * c
        return (one[0] + x, one[1] + y), (one[0] - x, one[1] - y)

    for frame in range(0, count, LANES):
        last = min(count - frame, LANES) - 1
        for series, first in enumerate(firsts):
            # A series longer than one waits behind the rest, for a plain transform.
            home, row = 2 * odd * series, 2 * series if odd == 1 else size
            for term in range(2 * odd):
                index = first + (term >> 1) * 2 * len(firsts) + (term & 1)
                if index < len(taper):
                    taken = gather(samples, frame * hop + index, hop, last)
                    store(z, row + term, taken * taper[np.uint64(index)])
                else:
                    store(z, row + term, zero)
            for k in range(odd if odd > 1 else 0):
                total, turn = value(row), 0
                for term in range(row + 2, row + 2 * odd, 2):
                    turn += 2 * k * len(firsts)
                    turn -= size * (turn >= size)
                    total = butterfly(total, value(term), turn)[0]
                put(home + 2 * k, total)
        span, pace = 2 * odd, len(firsts)
        if pace & 0xAAAA:  # Cooley and Tukey's passes go in twos, and one is left over.
            for k in range(odd):
                for low in range(2 * k, size, 2 * span):
                    one, other = butterfly(value(low), value(low + span), k * pace)
                    put(low, one)
                    put(low + span, other)
            span, pace = 2 * span, pace // 2
        while span < size:
            for k in range(span // 2):
                low = 2 * k
                while low < size:
                    p, q = butterfly(value(low), value(low + span), k * pace)
                    r, t = butterfly(value(low + 2 * span), value(low + 3 * span), k * pace)
                    p, r = butterfly(p, r, k * pace // 2)
                    q, t = butterfly(q, t, k * pace // 2 + size // 4)
                    put(low, p)
                    put(low + span, q)
                    put(low + 2 * span, r)
                    put(low + 3 * span, t)
                    low += 4 * span
            span, pace = 4 * span, pace // 4
        # Part the even samples' transform from the odd ones', and join them.
        for k in range(size // 4 + 1):
            mirror = size - 2 * k if k else 0
            (a, b), (x, y) = value(2 * k), value(mirror)
            c, s, real, imag = cos[k] / 2, sin[k] / 2, (a + x) * 0.5, (b - y) * 0.5
            x, y = (b + y) * c - (x - a) * s, (b + y) * s + (x - a) * c
            scatter(out, frame * width + 2 * k, width, last, real + x, imag + y)
            scatter(out, frame * width + size - 2 * k, width, last, real - x, y - imag)
