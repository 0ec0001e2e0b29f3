"""A model's outcomes on test rows, summed by patient. Every score of a model is computed from these."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harness.evaluation.design.designs import Design
from harness.evaluation.metrics.formulas import known_mean, share
from harness.support.arrays import Array, Floats

# Named arrays that can be added up. For one split, their first axis runs over the patients.
Sums = dict[str, Floats]
# The name of the sums from which a challenge's score is made.
AGAINST_NORMAL = "against_normal"


@dataclass(frozen=True)
class Counts:
    """The sums of each split, grouped so that a group's splits test the same source."""

    populations: list[list[Sums]]

    @classmethod
    def joined(cls, by_split: Sequence["Counts"], design: Design) -> "Counts":
        """The counts of a design's splits together."""
        return cls(design.populations([one.splits[0] for one in by_split]))

    @classmethod
    def pooled(cls, folds: Sequence["Counts"]) -> "Counts":
        """The counts of folds that test no patient twice, as those of one split.

        Their answers are pooled. Their scores, which come from different models, are not: the AUC
        is the mean of the folds' own.
        """
        sums = {
            name: np.array([fold.splits[0][name] for fold in folds]) for name in folds[0].totals
        }
        sizes = sums["auc"][..., :1].sum(axis=1, keepdims=True)
        usual = known_mean(np.where(sizes > 0, sizes, np.nan))
        sums["auc"] *= np.nan_to_num(share(usual, sizes))
        return cls([[{name: values.sum(axis=0) for name, values in sums.items()}]])

    @property
    def splits(self) -> list[Sums]:
        """The sums of each split, by patient."""
        return [sums for population in self.populations for sums in population]

    @cached_property
    def totals(self) -> Sums:
        """The sums over all patients, with a first axis over the splits."""
        splits = self.splits
        return {name: np.array([one[name].sum(axis=0) for one in splits]) for name in splits[0]}

    @cached_property
    def stacked(self) -> list[Sums]:
        """For each source, its sums with first axes over its splits and the patients that they tested."""
        found = []
        for splits in self.populations:
            sums = {name: np.array([one[name] for one in splits]) for name in splits[0]}
            seen = tested(sums).any(axis=0)
            found.append({name: values[:, seen] for name, values in sums.items()})
        return found

    @cached_property
    def each_patient_once(self) -> list[Sums]:
        """For each source, the sums over its patients, each as a mean over the splits that tested them."""
        sources = []
        for sums in self.stacked:
            weights = 1 / tested(sums).sum(axis=0)
            sources.append(
                {name: np.tensordot(weights, sums[name].sum(axis=0), 1) for name in sums}
            )
        return sources


def tested(stacked: Sums) -> Array:
    """For each split and patient, whether the patient has any outcome there."""
    return np.asarray(
        np.any([x.reshape(*x.shape[:2], -1).any(axis=2) for x in stacked.values()], axis=0)
    )


def placements(scores: Floats, positive: Array, groups: Array, count: int) -> Floats:
    """By group and side: its rows, and their placements among the other side less half the AUC.

    The sum of both sides' mean placements follows the AUC under any weighting of the groups, to
    first order (DeLong et al. 1988).
    """
    found = np.zeros((count, 2, 2))
    if positive.any() and not positive.all():
        order = np.argsort(scores)
        scores, positive, groups = scores[order], positive[order], groups[order]
        for side, own in enumerate((~positive, positive)):
            others, mine, whose = scores[~own], scores[own], groups[own]
            below = (others.searchsorted(mine) + others.searchsorted(mine, "right")) / (
                2 * len(others)
            )
            placed = below if side else 1 - below
            found[:, side, 0] = np.bincount(whose, minlength=count)
            found[:, side, 1] = np.bincount(whose, placed - placed.mean() / 2, count)
    return found


def auc_of(sums: Floats) -> Floats:
    """The AUC from sums of `placements`."""
    return np.asarray(share(sums[..., 1], sums[..., 0]).sum(axis=-1))


def confusions(truth: Array, answers: Array, groups: Array, count: int, classes: int = 2) -> Floats:
    """For each of `count` groups, its rows by truth and answer."""
    cells = (groups * classes + truth) * classes + answers
    counts = np.bincount(cells.ravel(), minlength=count * classes**2)
    return counts.reshape(-1, classes, classes).astype(float)
