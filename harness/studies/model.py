"""The schema of a study: what is compared, on which features, and how it is validated."""

import dataclasses
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    StrictInt,
    model_validator,
)

from harness.metrics import CHALLENGE_METRICS, RANKING_METRICS
from harness.plugin.steps import Step
from harness.support import limits
from harness.support.arguments import validate
from harness.support.errors import InputError, unknown_name
from harness.support.limits import SET_FOR_MANY_CLASSES, SET_FOR_TWO_CLASSES

T = TypeVar("T")


def _one_of(*choices: str) -> AfterValidator:
    def check(value: str) -> str:
        if value not in choices:
            raise unknown_name("value", value, choices)
        return value

    return AfterValidator(check)


def _as_label(value: object) -> object:
    return str(value) if type(value) in (int, float) else value


def _as_step(value: object) -> Step:
    if not isinstance(value, dict) or "step" not in value:
        raise InputError(
            "an entry has no 'step'. Add step = \"NAME\".", kind="argument", name="step"
        )
    return Step.from_record(value)


# A single value may stand for a list of one.
ListOf = Annotated[
    tuple[T, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]
Label = Annotated[str, BeforeValidator(_as_label)]
Steps = ListOf[Annotated[Step, PlainValidator(_as_step)]]


@dataclass(frozen=True)
class _Table:
    """A table of a study file. An unknown key is answered with the valid ones."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, content: Any) -> Any:
        keys = [one.name for one in dataclasses.fields(cls)]
        for key in content if isinstance(content, dict) else ():
            if key not in keys:
                raise unknown_name("key", key, keys)
        return content


@dataclass(frozen=True)
class Validation(_Table):
    """How classifiers are validated: on the run's `splits`, or on folds of their own.

    `official` fixes the run's split.
    """

    scheme: Annotated[str, _one_of("splits", "kfold", "holdout", "official")] = "kfold"
    folds: Annotated[StrictInt, Field(ge=2, le=1000)] = 10
    test_share: Annotated[float, Field(ge=0.05, le=0.95)] = 0.25
    oversample: Annotated[str, _one_of("none", "adasyn")] = "none"

    @property
    def has_folds(self) -> bool:
        """Whether classifiers have folds of their own, as in the papers."""
        return self.scheme in ("kfold", "holdout")

    @property
    def held_out_share(self) -> float | None:
        """The `test_share` of a hold-out; None for any other scheme."""
        return self.test_share if self.scheme == "holdout" else None


@dataclass(frozen=True)
class Elimination(_Table):
    """Backward elimination from a group down to `keep` features, inside each training fold."""

    group: str
    keep: Annotated[StrictInt, Field(ge=1, le=10_000)]
    classifiers: ListOf[str] = ()

    @property
    def title(self) -> str:
        """The name of its group of features in the table of classifiers."""
        return f"backward elimination to {self.keep}"


@dataclass(frozen=True)
class Published(_Table):
    """Someone else's entry to a challenge, and the `source` of its figures."""

    entry: str
    score: float
    source: str
    sensitivity: float | None = None
    specificity: float | None = None


@dataclass(frozen=True)
class Challenge(_Table):
    """A challenge, known by the events of its official `train` and `test` sets, and by its `year`."""

    name: str
    metric: Annotated[str, _one_of(*CHALLENGE_METRICS)]
    train: int
    test: int
    year: int | None = None
    published: ListOf[Published] = ()


@dataclass(frozen=True)
class Study(_Table):
    """The content of a study file. docs/studies.md describes each key."""

    name: str
    description: str = ""
    demo: Annotated[
        str, _one_of("wheeze", "severity", "diagnosis", "detect", "sounds", "recordings")
    ] = "wheeze"
    label: ListOf[str] = ("label",)
    unit: Annotated[str, _one_of("event", "recording", "window")] = "event"
    window: Annotated[float, Field(ge=0.02, le=10)] = 0.48
    hop: Annotated[float, Field(ge=0.005, le=10)] = 0.16
    false_alarms: Annotated[float, Field(ge=0, le=3600)] = 30.0
    background_weight: Annotated[float, Field(ge=0, le=4)] = 0.25
    unknown: ListOf[Label] = ()
    classes: dict[str, ListOf[Label]] | ListOf[Label] = ()
    positive: ListOf[Label] = ()
    negative: ListOf[Label] = ()
    features: ListOf[str] = ("all",)
    metric: Annotated[str, _one_of(*RANKING_METRICS)] = "mcc"
    repeats: Annotated[StrictInt, Field(ge=1, le=limits.REPEATS)] = 10
    max_size: Annotated[StrictInt, Field(ge=1, le=SET_FOR_MANY_CLASSES)] | None = None
    preprocess: Steps = ()
    variants: dict[str, Steps] = field(default_factory=dict)
    stress: dict[str, Steps] = field(default_factory=dict)
    classifiers: ListOf[str] | None = None
    groups: dict[str, ListOf[str]] = field(default_factory=dict)
    statistics: ListOf[str] = ()
    subsets: ListOf[ListOf[str]] = ()
    validation: Validation = Validation(scheme="splits")
    elimination: Elimination | None = None
    challenge: Challenge | None = None

    def largest_set(self, n_classes: int) -> int:
        """Return the largest number of features that may be recommended."""
        most = SET_FOR_TWO_CLASSES if n_classes == 2 else SET_FOR_MANY_CLASSES
        if self.max_size and self.max_size > most:
            raise InputError(
                f"max_size is {self.max_size}, and two classes take sets of up to {most} features. Give "
                "--max-size 1, 2 or 3; the report's forward selection shows what more would gain.",
                kind="argument",
            )
        return self.max_size or most

    @property
    def named_classes(self) -> dict[str, tuple[str, ...]]:
        """Each class with its labels. In a list, each label is a class."""
        if isinstance(self.classes, dict):
            return self.classes
        return {label: (label,) for label in self.classes}


def check_value(table: type, key: str, value: Any, flag: str) -> Any:
    """Validate the value of a command's `flag` as a key of the study's `table`, and return it."""
    return validate(table.__annotations__[key], value, flag)
