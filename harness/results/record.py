"""The schema of run.json. docs/results.md describes the public keys."""

from typing import Any, NotRequired, TypedDict

FORMAT = 1
# Raised when the same study and seed come to mean other splits, or another way of choosing.
METHOD = 2


class ClassRecord(TypedDict):
    """One compared class."""

    labels: list[str]
    events: int
    patients: int


class SourceRecord(TypedDict):
    """One source, or one `side` of it. `database` is empty unless a reader knew it.

    `audio` is the folder from which its recordings are named.
    """

    name: str
    database: str
    side: str
    events: int
    patients: int
    classes: dict[str, ClassRecord]
    audio: str


class TimingRecord(TypedDict, total=False):
    """Microseconds per unit of work, and the units of each timed feature. Empty for ready values.

    `values` has each output on the timed event, by which a later edit of a feature is noticed.
    """

    event_seconds: float
    rms_us: float
    units: dict[str, float]
    needs: dict[str, list[str]]
    values: dict[str, float]


class DeviceRecord(TypedDict):
    """What the preprocessing and each function take on a chip; `mips` and `mhz` are by unit of work.

    A stream has no `event_seconds`. If these are the costs of integer twins, `in_float` has those for
    a set in which some function has none.
    """

    target: str
    event_seconds: float
    preprocessing: dict[str, Any]
    functions: dict[str, dict[str, Any]]
    mips: dict[str, float]
    mhz: NotRequired[dict[str, float]]
    in_float: NotRequired["DeviceRecord"]


class BestClassifier(TypedDict):
    """The best of `candidates`, each split's own choice, and the gain of choosing so."""

    classifier: str
    features: str
    candidates: int
    choices: dict[str, str]
    gain: float
    gain_low: float
    gain_high: float
    beats_chance: bool


class ClassifierRecord(TypedDict):
    """How classifiers were validated, and the nested scores of choosing the best of `candidates`.

    A record without `on_run_splits` is from before version 0.4: it had folds of its own, its
    classifiers gave their own answers, and `selected` was corrected by a bootstrap.
    """

    folds: int
    on_run_splits: NotRequired[bool]
    groups: dict[str, list[str]]
    candidates: int
    selected: dict[str, float]
    best: NotRequired[BestClassifier]
    # The best of all, if that has a flag.
    passed_over: NotRequired[BestClassifier]


class RepeatRecord(TypedDict):
    """The `command` that repeats a run from within its folder.

    `inputs` says what each placeholder in it stands for, and `caveats` what the folder lacks.
    """

    command: str
    inputs: dict[str, str]
    caveats: list[str]


class Provenance(TypedDict):
    """The data, the settings, the costs and the software: all that no score goes into.

    A run without `method` is from before version 0.4: it drew each split anew, and named the
    features that most splits chose.
    """

    format: int
    data: str
    synthetic: bool
    credit: str
    events: int
    patients: int
    grouped_by: str
    classes: dict[str, ClassRecord]
    left_out: dict[str, int]
    skipped: int
    metric: str
    seed: int
    splits: int
    fixed_split: bool
    method: NotRequired[int]
    data_hash: str
    created: str
    settings: dict[str, Any]
    study: dict[str, Any]
    plugins: list[str]
    functions: dict[str, str]
    # By kind and name, the `reference` of each feature and classifier that has one.
    references: NotRequired[dict[str, dict[str, str]]]
    versions: dict[str, str]
    timing: TimingRecord
    measure_length: NotRequired[list[str]]
    learnt_from_data: NotRequired[list[str]]
    sources: NotRequired[list[SourceRecord]]
    # The sources, or values of --split-by, that have a split of their own.
    tested: NotRequired[list[str]]
    device: NotRequired[DeviceRecord]


class ScoreRecord(TypedDict):
    """What was fitted, and what the training sides chose. Keys of one digit are sizes."""

    fitted: dict[str, int]
    screened_splits: int
    classifiers: NotRequired[ClassifierRecord]
    selected: dict[str, dict[str, Any]]
    recommended: NotRequired[dict[str, Any]]


class RunRecord(Provenance, ScoreRecord):
    """All of run.json but its list of files."""

    warnings: list[dict[str, str]]
    repeat: NotRequired[RepeatRecord]
    # What `compare --json` prints, less its `run` and `warnings`.
    comparison: NotRequired[dict[str, Any]]
