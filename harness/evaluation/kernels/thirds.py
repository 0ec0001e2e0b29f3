"""The best third feature for each pair, by least squares."""

import numpy as np

from harness.evaluation.kernels.compiler import bits, kernel
from harness.support.arrays import Array, Floats

_PLACES = 2**16 - 1


def best_thirds(
    gram: Floats, target: Floats, pairs: Array, budget: tuple[Array, Array] | None = None
) -> tuple[Array, Floats]:
    """Return, for each pair, the later feature that adds most in least squares, and the triple's
    R^2.

    `gram` and `target` are correlations, and `gram` includes a ridge. A `budget` gives each
    feature's cost class, and which triples of classes are allowed. If no feature is allowed, R^2 is
    -1.
    """
    classes, allowed = budget or (np.empty(0, np.int64), np.empty((0, 0, 0), dtype=bool))
    work = np.empty((3, len(gram)))
    thirds = np.empty(len(pairs), np.int64)
    explained = np.empty(len(pairs))
    _fill(gram, target, np.ascontiguousarray(pairs), classes, allowed, work, thirds, explained)
    return thirds, explained


@kernel
def _fill(
    gram: Array,
    target: Array,
    pairs: Array,
    classes: Array,
    allowed: Array,
    work: Array,
    thirds: Array,
    explained: Array,
) -> None:
    variances, covariances, gains = work[0], work[1], work[2]
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        with_i, with_j = gram[i], gram[j]
        if row == 0 or i != pairs[row - 1, 0]:
            # What the first feature leaves of each other's variance, and covariance with the class.
            for k in range(len(gram)):
                variances[k] = gram[k, k] - with_i[k] ** 2 / gram[i, i]
                covariances[k] = target[k] - with_i[k] * target[i] / gram[i, i]
        along = gram[i, j] / gram[i, i]
        inverse = 1 / variances[j]
        slope = covariances[j] * inverse
        first = j + 1
        later_i, later_j = with_i[first:], with_j[first:]
        later_variances, later_covariances = variances[first:], covariances[first:]
        for k in range(len(later_i)):
            shared = later_j[k] - along * later_i[k]
            left = later_variances[k] - shared**2 * inverse
            gains[k] = (later_covariances[k] - shared * slope) ** 2 / left
        if i > j:
            gains[i - first] = -1
        for k in range(len(later_i) if len(allowed) else 0):
            gains[k] = gains[k] if allowed[classes[i], classes[j], classes[first + k]] else -1
        best = -1  # The last bits give way to the feature, so that the lowest wins a tie.
        for k in range(len(later_i)):
            best = max(best, bits(gains[k]) & ~_PLACES | (_PLACES - k))
        k = _PLACES - (best & _PLACES)
        thirds[row] = first + k
        of_pair = target[i] ** 2 / gram[i, i] + covariances[j] * slope
        explained[row] = of_pair + gains[k] if best >= 0 else -1
