"""Where the chosen models went wrong on their test sides."""

from collections.abc import Sequence

import numpy as np

from harness.evaluation.metrics.formulas import share
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.events import EventTask
from harness.support.arrays import Floats, Frame


def mistakes(
    problem: Problem, task: EventTask, choices: Sequence[tuple[int, Sequence[int]]], metric: str
) -> tuple[Frame, Floats]:
    """Each miss and false alarm, and each row's margin over the threshold.

    A margin is the mean over the splits that tested the row, each with its own choice of features.
    """
    total, times = np.zeros((2, len(problem.labels)))
    for number, members in choices:
        split = problem.splits[number]
        rows, margins = task.margins(problem, split, task.fit(problem, split, members), metric)
        total[rows] += margins
        times[rows] += 1
    margins = share(total, times)
    found = task.mistakes(problem, margins)
    return found.assign(margin=margins[found["row"].to_numpy(int)]), margins
