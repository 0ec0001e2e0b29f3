"""A study: what is compared, on which features, and how it is validated."""

from dataclasses import dataclass, field

from harness.plugin.steps import Step

CHOICES = {
    "unit": ("event", "recording", "window"),
    "metric": ("mcc", "f1", "auc", "effect"),
    "max_size": (1, 2, 3),
    "scheme": ("kfold", "holdout", "official"),
    "oversample": ("none", "adasyn"),
    "demo": ("wheeze", "severity", "diagnosis", "detect"),
}


@dataclass(frozen=True)
class Validation:
    """How classifiers are validated. `official` also fixes the split of the feature ranking."""

    scheme: str = "kfold"
    folds: int = 10
    test_share: float = 0.25
    oversample: str = "none"


@dataclass(frozen=True)
class Elimination:
    """Backward elimination from a group down to `keep` features, inside each training fold."""

    group: str
    keep: int
    classifiers: tuple[str, ...] = ()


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
    classes: tuple[str, ...] = ()
    positive: tuple[str, ...] = ()
    negative: tuple[str, ...] = ()
    features: tuple[str, ...] = ("all",)
    metric: str = "mcc"
    repeats: int = 10
    max_size: int = 3
    preprocess: tuple[Step, ...] = ()
    variants: dict[str, tuple[Step, ...]] = field(default_factory=dict)
    stress: dict[str, tuple[Step, ...]] = field(default_factory=dict)
    classifiers: tuple[str, ...] = ()
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    statistics: tuple[str, ...] = ()
    subsets: tuple[tuple[str, ...], ...] = ()
    validation: Validation = field(default_factory=Validation)
    elimination: Elimination | None = None
