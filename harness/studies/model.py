"""A study: what is compared, on which features, and how it is validated."""

from dataclasses import dataclass, field

from harness.plugin.steps import Step
from harness.support.errors import InputError
from harness.support.limits import SET_FOR_MANY_CLASSES, SET_FOR_TWO_CLASSES

CHOICES = {
    "unit": ("event", "recording", "window"),
    "metric": ("mcc", "f1", "auc", "effect", "balanced_accuracy", "icbhi_score", "sprsound_score"),
    "scheme": ("splits", "kfold", "holdout", "official"),
    "oversample": ("none", "adasyn"),
    "demo": ("wheeze", "severity", "diagnosis", "detect", "sounds", "recordings"),
}


@dataclass(frozen=True)
class Validation:
    """How classifiers are validated: on the run's `splits`, or on folds of their own.

    `official` fixes the run's split.
    """

    scheme: str = "kfold"
    folds: int = 10
    test_share: float = 0.25
    oversample: str = "none"

    @property
    def has_folds(self) -> bool:
        """Whether classifiers have folds of their own, as in the papers."""
        return self.scheme in ("kfold", "holdout")

    @property
    def held_out_share(self) -> float | None:
        """The `test_share` of a hold-out; None for any other scheme."""
        return self.test_share if self.scheme == "holdout" else None


@dataclass(frozen=True)
class Elimination:
    """Backward elimination from a group down to `keep` features, inside each training fold."""

    group: str
    keep: int
    classifiers: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """What its rows have as their features."""
        return f"backward elimination to {self.keep}"


@dataclass(frozen=True)
class Published:
    """Someone else's entry to a challenge, and the `source` of its figures."""

    entry: str
    score: float
    source: str
    sensitivity: float | None = None
    specificity: float | None = None


@dataclass(frozen=True)
class Challenge:
    """A challenge, known by the events of its official `train` and `test` sides, and by its `year`."""

    name: str
    metric: str
    train: int
    test: int
    year: int | None = None
    published: tuple[Published, ...] = ()


@dataclass(frozen=True)
class Study:
    """The content of a study file. docs/studies.md describes each key."""

    name: str
    description: str = ""
    demo: str = "wheeze"
    label: tuple[str, ...] = ("label",)
    unit: str = "event"
    window: float = 0.48
    hop: float = 0.16
    false_alarms: float = 30.0
    background_weight: float = 0.25
    unknown: tuple[str, ...] = ()
    classes: tuple[str, ...] | dict[str, tuple[str, ...]] = ()
    positive: tuple[str, ...] = ()
    negative: tuple[str, ...] = ()
    features: tuple[str, ...] = ("all",)
    metric: str = "mcc"
    repeats: int = 10
    max_size: int | None = None
    preprocess: tuple[Step, ...] = ()
    variants: dict[str, tuple[Step, ...]] = field(default_factory=dict)
    stress: dict[str, tuple[Step, ...]] = field(default_factory=dict)
    classifiers: tuple[str, ...] | None = None
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    statistics: tuple[str, ...] = ()
    subsets: tuple[tuple[str, ...], ...] = ()
    validation: Validation = Validation(scheme="splits")
    elimination: Elimination | None = None
    challenge: Challenge | None = None

    def largest_set(self, n_classes: int) -> int:
        """The most features that may be recommended."""
        most = SET_FOR_TWO_CLASSES if n_classes == 2 else SET_FOR_MANY_CLASSES
        if self.max_size and self.max_size > most:
            raise InputError(
                f"max_size is {self.max_size}, and two classes take sets of up to {most} features. Give "
                "--max-size 1, 2 or 3; the report's forward selection shows what more would gain."
            )
        return self.max_size or most

    @property
    def named_classes(self) -> dict[str, tuple[str, ...]]:
        """Each class with its labels. In a list, each label is a class."""
        if isinstance(self.classes, dict):
            return self.classes
        return {label: (label,) for label in self.classes}
