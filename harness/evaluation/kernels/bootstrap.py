"""AUC under many weightings of the patients at once."""

from harness.evaluation.kernels.compiler import kernel
from harness.support.arrays import Array


@kernel
def weighted_wins(
    values: Array, positive: Array, patients: Array, weights: Array, below: Array, wins: Array
) -> None:
    """Add to `wins` the weight of the pairs in which the positive is higher; a tie counts half.

    `values` ascend. `weights` has a row per patient and a column per draw. `below` starts at 0.
    """
    start = 0
    while start < len(values):
        stop = start + 1
        while stop < len(values) and values[stop] == values[start]:
            stop += 1
        # In a run of equal values, the positives meet the negatives once before and once after.
        tied = stop > start + 1
        for phase in range(3 if tied else 2):
            for event in range(start, stop):
                weight = weights[patients[event]]
                if positive[event] and phase != 1:
                    for draw in range(len(wins)):
                        wins[draw] += weight[draw] * below[draw] * (0.5 if tied else 1.0)
                elif not positive[event] and phase == 1:
                    for draw in range(len(wins)):
                        below[draw] += weight[draw]
        start = stop
