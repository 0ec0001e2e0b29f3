"""Finding where the chosen models went wrong on their test sets."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from harness.evaluation.models.logistic import BinaryTask
from harness.evaluation.problem import Problem
from harness.support.arrays import Floats, ratio


def mistakes(
    problem: Problem, task: BinaryTask, choices: Sequence[tuple[int, Sequence[int]]]
) -> tuple[pd.DataFrame, Floats]:
    """Return each miss and false alarm, and each row's margin above the threshold.

    A margin is the mean over the splits that tested the row, each with its own choice of features.
    """
    total, times = np.zeros((2, len(problem.labels)))
    for number, members in choices:
        split = problem.splits[number]
        rows, margins = task.margins(problem, split, task.fit(problem, split, members))
        total[rows] += margins
        times[rows] += 1
    margins = ratio(total, times)
    found = pd.DataFrame(task.mistakes(problem, margins))
    return found.assign(margin=margins[found["row"].to_numpy(int)]), margins
