"""Where the selected models went wrong on their test sides."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from harness.evaluation.detection import KINDS, DetectionJudge
from harness.evaluation.metrics import share
from harness.evaluation.models import fit_model
from harness.evaluation.problem import Problem
from harness.evaluation.smoothing import Rule, runs
from harness.evaluation.tallies import Judge
from harness.support.arrays import Floats, Frame


def mistakes(
    problem: Problem, judge: Judge, choices: Sequence[tuple[int, Sequence[int]]], metric: str
) -> tuple[Frame, Floats]:
    """Each miss and false alarm, and each row's margin over the threshold.

    A margin is the mean over the splits that tested the row, each with its own choice. A mistake
    has its most telling `row`, and in uncut audio the `start` and `end` of its label or interval.
    """
    total, times = np.zeros((2, len(problem.labels)))
    for number, members in choices:
        if isinstance(judge, DetectionJudge):
            (model, rule), places = judge.fit(problem, number, members), judge.timeline.numbers
            level = rule.held(rule.smoothed(model.odds(problem.columns), places), places)
            # Turned back by the rule's delay, so that a margin stands at the window that earned it.
            margins = np.nan_to_num(level - rule.threshold, neginf=-9)
            late = (rule.smoothing + rule.shortest - 2) // 2
            later = np.minimum(
                np.arange(len(places)) + late,
                judge.timeline.edges[judge.timeline.recordings + 1] - 1,
            )
            margins, rows = margins[later], judge.uncut.splits[number].test
        else:
            model, rows = fit_model(problem, number, members), problem.splits[number].test
            margins = model.odds(problem.columns) - model.cut(metric)
        total[rows] += margins[rows]
        times[rows] += 1
    margins = share(total, times)
    if isinstance(judge, DetectionJudge):
        found = _in_time(judge, margins)
    else:
        rows = np.flatnonzero(np.where(problem.labels == 1, margins <= 0, margins > 0))
        found = pd.DataFrame({"row": rows, "missed": problem.labels[rows] == 1})
    return found.assign(margin=margins[found["row"].to_numpy(int)]), margins


def _in_time(judge: DetectionJudge, margins: Floats) -> Frame:
    timeline = judge.timeline
    rule, rows = Rule(timeline.window, timeline.hop), []
    for (first, stop), span in zip(timeline.touching(rule), timeline.spans, strict=True):
        if stop > first and margins[first:stop].max() <= 0:
            rows.append((first + margins[first:stop].argmax(), True, *span))
    quiet = timeline.kinds[timeline.recordings] != KINDS.index("positive")
    firsts, lasts = runs(quiet & (margins > 0), timeline.numbers)
    spans = rule.times(timeline.numbers[firsts], timeline.numbers[lasts])
    for first, last, span in zip(firsts, lasts, spans, strict=True):
        rows.append((first + margins[first : last + 1].argmax(), False, *span))
    return pd.DataFrame(rows, columns=["row", "missed", "start", "end"]).astype({"missed": bool})
