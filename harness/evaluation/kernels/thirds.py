"""The best third feature for each pair, by least squares."""

from harness.evaluation.kernels.compiler import bits, kernel
from harness.support.arrays import Array

_PLACES = 2**16 - 1


@kernel
def best_thirds(
    gram: Array,
    target: Array,
    pairs: Array,
    classes: Array,
    allowed: Array,
    floor: float,
    later: bool,
    work: Array,
    out: Array,
) -> None:
    """For each pair, the feature that adds most in least squares, and the triple's R^2.

    `gram` and `target` are correlations, the first with a ridge. `allowed` is indexed by the
    features' `classes`, or empty for all. Without an allowed feature that reaches `floor`, the
    R^2 may be -1. With `later`, a pair is passed over unless a feature after both reaches it, so that
    each triple is looked at once. `work` is scratch.
    """
    rest, left, gains = work[0], work[1], work[2]
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        with_i, with_j, along = gram[i], gram[j], gram[i, j] / gram[i, i]
        if row == 0 or i != pairs[row - 1, 0]:
            # What the first feature leaves of each, and of its target.
            for k in range(len(gram)):
                rest[k] = gram[k, k] - with_i[k] ** 2 / gram[i, i]
                left[k] = target[k] - with_i[k] * target[i] / gram[i, i]
        inverse, slope = 1 / rest[j], left[j] / rest[j]
        base = target[i] ** 2 / gram[i, i] + left[j] * slope
        hopeful = False  # Most pairs end here, without a division.
        first = j + 1 if later else 0
        of_i, of_j, rests, lefts = with_i[first:], with_j[first:], rest[first:], left[first:]
        for k in range(len(rests)):
            shared = of_j[k] - along * of_i[k]
            gain, room = (lefts[k] - shared * slope) ** 2, rests[k] - shared**2 * inverse
            hopeful |= (gain >= (floor - base) * room) & (k != i - first) & (k != j - first)
        out[row, 0], out[row, 1] = -1, 0
        if not hopeful:
            continue
        for k in range(len(gram)):
            shared = with_j[k] - along * with_i[k]
            gains[k] = (left[k] - shared * slope) ** 2 / (rest[k] - shared**2 * inverse)
        gains[i] = gains[j] = -1
        for k in range(len(gram) if len(allowed) else 0):
            gains[k] = gains[k] if allowed[classes[i], classes[j], classes[k]] else -1
        best = -1  # The last bits give way to the feature, so that the lowest wins a tie.
        for k in range(len(gram)):
            best = max(best, bits(gains[k]) & ~_PLACES | (_PLACES - k))
        if best >= 0:
            third = _PLACES - (best & _PLACES)
            out[row, 0], out[row, 1] = base + gains[third], third
