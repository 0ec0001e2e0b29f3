"""Local binary patterns of the spectrogram."""

import numpy as np

from harness import Signal, Undefined, feature
from harness.dsp import compiled, spectrogram

from ._common import NAQVI, Floats

CODES = 59


def _codes() -> Floats:
    """Return a code for each 8-bit pattern: by the length and start of its one run of ones, or else 58."""
    codes = np.full(256, CODES - 1.0)
    codes[0], codes[255] = 0, CODES - 2
    for length in range(1, 8):
        for start in range(8):
            pattern = sum(1 << (start + step) % 8 for step in range(length))
            codes[pattern] = 1 + 8 * (length - 1) + -start % 8
    return codes


_CODES = _codes().astype(np.int64)


@feature(outputs=CODES, domain="texture", sets="naqvi2020", reference=NAQVI)
def lbp(signal: Signal) -> Floats:
    """Shares of the 59 uniform local binary patterns in the magnitude spectrogram.

    The spectrogram has a Hann window of 20 samples and a hop of 10, and one row per frequency. A
    pattern has 8 interpolated neighbours at radius 1, and is not rotation-invariant. Codes are
    numbered as scikit-image's `nri_uniform`, plus 1. The border is left out.
    """
    power = spectrogram(signal, size=20, hop=10).power
    if len(power) < 3 or not power.any():
        raise Undefined("silent, or shorter than 3 frames")
    counts = np.bincount(_CODES, _patterns(np.sqrt(power.T, order="C")), CODES)
    return np.asarray(counts / counts.sum())


@compiled
def _patterns(image: Floats) -> Floats:
    counts = np.zeros(256)
    # Weights of a diagonal neighbour's corner and of its two sides.
    corner, side = 0.5, 0.5**0.5 - 0.5
    for row in range(1, len(image) - 1):
        above, level, below = image[row - 1], image[row], image[row + 1]
        for column in range(1, len(level) - 1):
            centre = level[column]
            east, north = level[column + 1] - centre, above[column] - centre
            west, south = level[column - 1] - centre, below[column] - centre
            pattern = (
                int(east >= 0) + 4 * int(north >= 0) + 16 * int(west >= 0) + 64 * int(south >= 0)
            )
            pattern += 2 * int(corner * (above[column + 1] - centre) + side * (east + north) >= 0)
            pattern += 8 * int(corner * (above[column - 1] - centre) + side * (north + west) >= 0)
            pattern += 32 * int(corner * (below[column - 1] - centre) + side * (west + south) >= 0)
            pattern += 128 * int(corner * (below[column + 1] - centre) + side * (south + east) >= 0)
            counts[pattern] += 1
    return counts
