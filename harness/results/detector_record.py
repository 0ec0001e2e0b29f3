"""The schema of detector.json. Format 1 is a detector of events, and format 2 one of uncut audio."""

from typing import Any, TypedDict

from harness.evaluation.records import Recommendation, SelectedSet
from harness.support.arrays import Row


class DetectorRecord(TypedDict, total=False):
    """An exported detector. An export fills in the three groups of keys in their order."""

    # The fitted model. Only format 2 has an alarm `rule`.
    format: int
    threshold: float
    medians: list[float]
    means: list[float]
    scales: list[float]
    weights: list[float]
    intercept: float
    rule: dict[str, Any]
    features: list[str]
    classes: list[str]
    rate: int
    channel: int
    preprocess: list[dict[str, Any]]
    max_samples: int
    input_rate: int

    # Its scores on unseen patients, and the data that it was fitted on.
    expected: dict[str, float]
    backgrounds: list[Row]
    thresholds: list[Row]
    selected: SelectedSet | None
    fitted_with: list[str]
    recommended: Recommendation
    data: str
    synthetic: bool
    credit: str
    metric: str
    data_hash: str
    calibration: Row

    # Its C library. `no_c` is the reason why there is none.
    name: str
    fixed_point: bool
    version: str
    model_hash: str
    credits: list[str]
    measures_voices: bool
    settling_seconds: float
    no_c: str
    is_small: bool
    cost: Row
    files: list[str]
