"""The schemas of what `harness diff`, `inspect` and `select` print with --json."""

from typing import Any, NotRequired, TypedDict

from harness.evaluation.records import GainRecord, SelectedSet
from harness.results.record import RunRecord
from harness.support.arrays import Row
from harness.support.errors import NoticeRecord


class ComparedRun(TypedDict):
    """One of two compared runs, with its recommended `features` and all the `events` that it tested."""

    run: str
    synthetic: bool
    unit: str
    features: list[str]
    events: int
    splits: int


class Difference(TypedDict):
    """A setting, and its values in the runs `a` and `b`."""

    key: str
    a: Any
    b: Any


class DiffRecord(GainRecord):
    """The gain of run `b` over run `a`, on the events, patients and splits that they share."""

    metric: str
    identical: bool
    events: int
    patients: int
    splits: int
    a: ComparedRun
    b: ComparedRun
    differences: list[Difference]


class InspectionRecord(TypedDict):
    """What was read from DATA. `rates` counts the recordings at each sample rate."""

    data: str
    synthetic: bool
    events: int
    recordings: int
    patients: int
    labels: list[Row]
    other_labels: list[str]
    metadata: list[str]
    features: list[str]
    without_events: list[str]
    duplicates: list[str]
    skipped: list[dict[str, str]]
    warnings: list[NoticeRecord]
    rates: NotRequired[dict[str, int]]
    clipped_events: NotRequired[int]


class BudgetChoice(TypedDict):
    """The features chosen within a budget. `best` and `front` are some of the rows in `detectors`.

    `axis` is the cost against which the front is drawn. `built` says whether any cost was measured on
    a whole program, and `unknown_cost` counts the features that have no cost.
    """

    budget: dict[str, float]
    power: dict[str, float]
    built: bool
    unknown_cost: int
    best: list[Row]
    selected: dict[str, SelectedSet]
    recommended: Row
    axis: str
    front: list[Row]
    front_by_training: bool
    detectors: list[Row]
    budget_mw: float | None


class SelectionRecord(BudgetChoice):
    """A choice within a budget, with its `run` in a form that names no patient and no folder."""

    run: RunRecord
    device: Row | None
    input_rate: int | None
    warnings: list[NoticeRecord]
