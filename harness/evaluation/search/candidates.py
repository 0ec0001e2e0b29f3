"""Many sets of features of one size: an array with a row of feature numbers for each."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harness.evaluation.problem import FeatureSet
from harness.support.arrays import Array, Floats


def singles(features: Iterable[int]) -> Array:
    """Each of the features alone."""
    return np.fromiter(features, np.int64)[:, None]


def pairs(features: Array) -> Array:
    """Each two of the features."""
    return np.asarray(features[np.column_stack(np.triu_indices(len(features), 1))])


def extended(stems: Array, features: Array) -> Array:
    """Each of the `stems` with each of the `features` that it lacks."""
    repeated = stems.repeat(len(features), axis=0)
    added = np.tile(features, len(stems))[:, None]
    return np.asarray(np.hstack([repeated, added])[(repeated != added).all(axis=1)])


def distinct(candidates: Array) -> Array:
    """The first row of each set, in their order."""
    codes = np.zeros(len(candidates), np.int64)
    for column in np.sort(candidates, axis=1).T:
        codes = codes * (candidates.max(initial=0) + 1) + column
    return np.asarray(candidates[np.sort(np.unique(codes, return_index=True)[1])])


def as_sets(candidates: Array) -> list[FeatureSet]:
    """Each row as a set."""
    return [tuple(sorted(row)) for row in candidates.tolist()]


@dataclass(frozen=True)
class Scored:
    """Candidates with a score each."""

    candidates: Array
    scores: Floats

    @classmethod
    def empty(cls, size: int) -> "Scored":
        """No candidates."""
        return cls(np.empty((0, size), np.int64), np.empty(0))

    def __add__(self, other: "Scored") -> "Scored":
        candidates = np.concatenate([self.candidates, other.candidates])
        return Scored(candidates, np.concatenate([self.scores, other.scores]))

    def take(self, rows: Array) -> "Scored":
        """Some of the rows."""
        return Scored(self.candidates[rows], self.scores[rows])

    def best(self, count: int) -> "Scored":
        """The highest scores, best first. The earlier row wins a tie."""
        rows = np.arange(len(self.scores))
        if len(rows) > count:
            rows = rows[self.scores >= np.partition(self.scores, -count)[-count]]
        return self.take(rows[np.argsort(-self.scores[rows], kind="stable")[:count]])


class Budget(NamedTuple):
    """Which sets a device can afford. Features that cost the same share a number in `classes`.

    `allowed` is indexed by three classes. A class costs no more for standing there twice.
    """

    classes: Array
    allowed: Array

    def affords(self, candidates: Array) -> Array:
        """Which of the candidates fit."""
        classes = self.classes[candidates].T
        return np.asarray(self.allowed[classes[0], classes[len(classes) // 2], classes[-1]])
