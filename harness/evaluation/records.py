"""Gains and choices of features, as they are written to JSON."""

from typing import NotRequired, TypedDict


class GainRecord(TypedDict):
    """Two models' scores and their paired difference, as JSON has them."""

    gain: float
    low: float
    high: float
    score: float
    score_low: float
    score_high: float
    baseline: float
    baseline_low: float
    baseline_high: float
    patients_needed: int | None


class ChoiceRecord(TypedDict):
    """Some chosen features, as JSON has them. `wins` of the `splits` made the same choice.

    It also has a key for each of `Evaluation.scores`.
    """

    features: list[str]
    wins: int
    splits: int


class SelectedSet(ChoiceRecord):
    """The best set of one size. If it leans on duration, the best one that does not is included."""

    without_duration: NotRequired[ChoiceRecord]


class Recommendation(ChoiceRecord):
    """The recommended features and why. If nothing is recommended, `size` is 0."""

    size: int
    reason: str
