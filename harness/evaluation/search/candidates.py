"""Candidate sets of features of one size, held as an array with a row of feature numbers for each."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harness.evaluation.problem import FeatureSet
from harness.support.arrays import Array, Floats


def singles(features: Iterable[int]) -> Array:
    """Return each feature as a candidate of its own."""
    return np.fromiter(features, np.int64)[:, None]


def pairs(features: Array) -> Array:
    """Return every pair of the features."""
    return np.asarray(features[np.column_stack(np.triu_indices(len(features), 1))])


def extend_sets(stems: Array, features: Array) -> Array:
    """Extend each of the `stems` by each of the `features` that it lacks."""
    repeated = stems.repeat(len(features), axis=0)
    added = np.tile(features, len(stems))[:, None]
    return np.asarray(np.hstack([repeated, added])[(repeated != added).all(axis=1)])


def drop_duplicates(candidates: Array) -> Array:
    """Keep only the first of the candidates that have the same features."""
    codes = np.zeros(len(candidates), np.int64)
    for column in np.sort(candidates, axis=1).T:
        codes = codes * (candidates.max(initial=0) + 1) + column
    return np.asarray(candidates[np.sort(np.unique(codes, return_index=True)[1])])


def as_sets(candidates: Array) -> list[FeatureSet]:
    """Convert each candidate to a sorted tuple."""
    return [tuple(sorted(row)) for row in candidates.tolist()]


@dataclass(frozen=True)
class Scored:
    """Candidates with a score each."""

    candidates: Array
    scores: Floats

    @classmethod
    def empty(cls, size: int) -> "Scored":
        """Return no candidates of a size."""
        return cls(np.empty((0, size), np.int64), np.empty(0))

    def __add__(self, other: "Scored") -> "Scored":
        candidates = np.concatenate([self.candidates, other.candidates])
        return Scored(candidates, np.concatenate([self.scores, other.scores]))

    def take(self, rows: Array) -> "Scored":
        """Return the candidates at some positions."""
        return Scored(self.candidates[rows], self.scores[rows])

    def best(self, count: int) -> "Scored":
        """Return the `count` highest-scoring candidates, best first. The earlier row wins a tie."""
        rows = np.arange(len(self.scores))
        if len(rows) > count:
            rows = rows[self.scores >= np.partition(self.scores, -count)[-count]]
        return self.take(rows[np.argsort(-self.scores[rows], kind="stable")[:count]])


class Budget(NamedTuple):
    """The sets that a device can afford. Features of equal cost share a number in `classes`.

    `allowed` is indexed by three such numbers. Repeating a number adds no cost.
    """

    classes: Array
    allowed: Array

    def affords(self, candidates: Array) -> Array:
        """Return a mask of the candidates that fit."""
        classes = self.classes[candidates].T
        return np.asarray(self.allowed[classes[0], classes[len(classes) // 2], classes[-1]])
