"""The false alarms of a detector at every threshold, in one sweep."""

from harness.evaluation.kernels.compiler import kernel
from harness.support.arrays import Array


@kernel
def added_alarms(
    order: Array, numbers: Array, lead: int, hops: float, lengths: Array, out: Array
) -> None:
    """Activate the rows one by one in this `order`, and write how many alarms each adds to `out`.

    A run of n active steps is ceil((n + lead) / hops) alarms. `numbers` counts the steps from 0
    within each recording. `lengths` starts as zeros, and holds each run's length at both its ends.
    """
    for place, row in enumerate(order):
        before = lengths[row - 1] if numbers[row] > 0 else 0
        after = lengths[row + 1] if row + 1 < len(numbers) and numbers[row + 1] > 0 else 0
        joined = before + 1 + after
        lengths[row - before] = lengths[row + after] = joined
        out[place] = -((joined + lead) // -hops)
        for part in (before, after):
            if part:
                out[place] += (part + lead) // -hops
