"""Empirical mode decomposition (Huang et al. 1998), with the edges of Rilling et al. 2003.

It gives the modes of EMD-signal with a fixed number of sifts, and so keeps that library's choices.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from harness.dsp import compiled

Floats = NDArray[np.float64]
Places = NDArray[np.intp]
# What is left counts as nothing below this range or this sum of sizes, with the peak at 1.
_LEAST_RANGE, _LEAST_SUM = 0.001, 0.005
_MOST_SIFTS = 999


def modes(samples: Floats, count: int, sifts: int) -> Iterator[Floats]:
    """Yield up to `count` modes, the fastest first. Each sift subtracts the mean of the two
    envelopes.

    It overwrites `samples`, and each mode reuses the array of the one before.
    """
    rest, mode, turns = samples, np.empty(len(samples)), np.zeros(len(samples), bool)
    work = np.empty((2, 4, len(samples) // 2 + 8))
    for _ in range(count):
        mode[:] = rest
        for _ in range(min(sifts, _MOST_SIFTS)):
            extrema = _extrema(mode, turns)
            if sum(map(len, extrema)) <= 2:  # a trend
                return
            upper, lower = _knots(mode, extrema, work)
            _fit_slopes(work[0], upper)
            _fit_slopes(work[1], lower)
            _subtract_mean(mode, work[0], upper, work[1], lower)
        yield mode
        rest -= mode
        if (span := np.ptp(rest)) < _LEAST_SUM and (
            span < _LEAST_RANGE or np.abs(rest).sum() < _LEAST_SUM
        ):
            return


def _extrema(samples: Floats, turns: NDArray[np.bool_]) -> list[Places]:
    """Return the positions of the maxima and of the minima. A flat extremum is placed at its middle."""
    if not _mark_turns(samples, turns):
        places, first = np.flatnonzero(turns), int(samples[1] < samples[0])
        return [places[first::2], places[1 - first :: 2]]
    tops, bottoms = np.empty((2, len(samples) // 2 + 1), np.intp)
    highs, lows = _flat_extrema(samples, tops, bottoms)
    return [tops[:highs], bottoms[:lows]]


@compiled
def _flat_extrema(samples: Floats, tops: Places, bottoms: Places) -> tuple[int, int]:
    """Fill in the places of the maxima and minima where some may be flat, and count them."""
    highs = lows = start = 0
    # As in EMD-signal, a flat start is judged by the last step, and a flat from sample 1 not at all.
    before = samples[-1] - samples[-2] if samples[0] == samples[1] else 0.0
    for index in range(len(samples) - 1):
        step = samples[np.uint64(index + 1)] - samples[np.uint64(index)]
        if step == 0:
            before = before if start != 1 else 0.0
            continue
        middle = index if start == index else round((start + index) / 2)
        tops[np.uint64(highs)] = bottoms[np.uint64(lows)] = middle
        highs += int((before > 0) & (step < 0))
        lows += int((before < 0) & (step > 0))
        before, start = step, index + 1
    return highs, lows


@compiled
def _mark_turns(samples: Floats, turns: NDArray[np.bool_]) -> int:
    """Mark where a rise meets a fall. Returns whether any two neighbours are equal."""
    early, middle, late, marks = samples[:-2], samples[1:-1], samples[2:], turns[1:-1]
    flats = int(samples[0] == samples[1])
    for index in range(len(marks)):
        marks[index] = (middle[index] > early[index]) != (late[index] > middle[index])
        flats |= int(late[index] == middle[index])
    return flats


def _mirror_extrema(samples: Floats, extrema: list[list[int]]) -> list[dict[int, float]]:
    """Return the knots that extend each envelope before the start, by reflecting two of its extrema."""
    first = int(extrema[1][0] < extrema[0][0])
    own, other = extrema[first], extrema[1 - first]
    axis, sources = 0, [own[:2], [0, other[0]]]
    if (samples[0] - samples[other[0]]) * (1 - 2 * first) > 0:
        axis, sources = own[0], [own[1:3] or own, other[:2]]
        if any(2 * axis > places[-1] for places in sources):  # they would not reach the start
            axis, sources[0] = 0, own[:2]
    knots = [{2 * axis - place: samples[place] for place in places} for places in sources]
    return knots[::-1] if first else knots


def _knots(samples: Floats, extrema: list[Places], work: Floats) -> list[int]:
    """Fill two rows of `work` with the times and heights of each envelope's knots, and return their
    counts.
    """
    last, found = len(samples) - 1, []
    starts = _mirror_extrema(samples, [own[:3].tolist() for own in extrema])
    ends = _mirror_extrema(samples[::-1], [(last - own[:-4:-1]).tolist() for own in extrema])
    for own, start, end, rows in zip(extrema, starts, ends, work, strict=True):
        early = sorted((time, height) for time, height in start.items() if time < own[0])
        late = sorted(
            (last - time, height) for time, height in end.items() if last - time > own[-1]
        )
        stop = len(early) + len(own)
        rows[:2, : len(early)] = np.transpose(early)
        _copy_extrema(samples, own, rows[0, len(early) :], rows[1, len(early) :])
        rows[:2, stop : stop + len(late)] = np.transpose(late)
        found.append(stop + len(late))
    return found


@compiled
def _copy_extrema(samples: Floats, places: Places, x: Floats, y: Floats) -> None:
    for k in range(len(places)):
        x[k], y[k] = places[k], samples[np.uint64(places[k])]


@compiled
def _fit_slopes(knots: Floats, count: int) -> None:
    """Fill the third row with the slopes of a cubic spline: not-a-knot, or natural on three knots.

    They solve a tridiagonal system, which elimination turns into slope[k] + upper[k] slope[k + 1] = right[k].
    """
    x, y, right, upper = knots[0], knots[1], knots[2], knots[3]
    h0, h1 = x[1] - x[0], x[2] - x[1]
    m0, m1 = (y[1] - y[0]) / h0, (y[2] - y[1]) / h1
    upper[0], right[0] = 0.5, 1.5 * m0
    if count > 3:
        upper[0] = (h0 + h1) / h1
        right[0] = ((3 * h0 + 2 * h1) * h1 * m0 + h0**2 * m1) / ((h0 + h1) * h1)
    h1, m1, above, known = h0, m0, upper[0], right[0]
    for k in range(1, count - 1):
        h0, h1, m0 = h1, x[k + 1] - x[k], m1
        m1, inverse = (y[k + 1] - y[k]) / h1, 1 / (2 * (h0 + h1) - h1 * above)
        above, known = h0 * inverse, (3 * (h1 * m0 + h0 * m1) - h1 * known) * inverse
        upper[k], right[k] = above, known
    after = (3 * m1 - known) / (2 - above)
    if count > 3:
        closing = ((3 * h1 + 2 * h0) * h0 * m1 + h1**2 * m0) / (h0 + h1)
        after = (closing - (h0 + h1) * known) / (h0 - (h0 + h1) * above)
    right[count - 1] = after
    for k in range(count - 2, -1, -1):
        after = right[k] = right[k] - upper[k] * after


@compiled
def _subtract_mean(samples: Floats, upper: Floats, highs: int, lower: Floats, lows: int) -> None:
    """Take off the mean of two splines, which from any knot to the next is one cubic."""

    def piece(knots: Floats, k: np.uint64, start: int) -> tuple[float, float, float, float]:
        """Half of the powers' coefficients, with time counted from `start`."""
        n = k + np.uint64(1)
        inverse, slope, t = 1 / (knots[0, n] - knots[0, k]), knots[2, k], start - knots[0, k]
        chord = (knots[1, n] - knots[1, k]) * inverse
        bend = (slope + knots[2, n] - 2 * chord) * inverse
        cubic, square = bend * inverse, (chord - slope) * inverse - bend
        level = knots[1, k] + t * (slope + t * (square + t * cubic))
        slope, square = slope + t * (2 * square + 3 * t * cubic), square + 3 * t * cubic
        return level / 2, slope / 2, square / 2, cubic / 2

    high = low = start = 0
    while start < len(samples):
        high_end = int(upper[0, np.uint64(high + 1)]) if high < highs - 2 else len(samples)
        low_end = int(lower[0, np.uint64(low + 1)]) if low < lows - 2 else len(samples)
        stop = min(high_end, low_end, len(samples))
        (a, b, c, d), (e, f, g, h) = (
            piece(upper, np.uint64(high), start),
            piece(lower, np.uint64(low), start),
        )
        level, slope, square, cubic = a + e, b + f, c + g, d + h
        for t in range(stop - start):
            samples[np.uint64(start + t)] -= level + t * (slope + t * (square + t * cubic))
        high, low, start = high + (high_end == stop), low + (low_end == stop), max(start, stop)
