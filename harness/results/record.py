"""The schema of run.json. docs/results.md describes the public keys."""

from typing import Any, NotRequired, TypedDict

from harness.evaluation.records import ChoiceRecord, GainRecord, Recommendation, SelectedSet
from harness.support.arrays import Row
from harness.support.errors import NoticeRecord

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
    """The best of `candidates` classifiers, each split's own choice, and the nested gain of choosing."""

    classifier: str
    features: str
    candidates: int
    choices: dict[str, str]
    gain: float
    gain_low: float
    gain_high: float
    beats_chance: bool | None


class ClassifierRecord(TypedDict):
    """How classifiers were validated, and the nested scores of choosing the best of `candidates`."""

    folds: int
    on_run_splits: bool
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
    """The part of run.json that describes the data, the settings, the costs and the software."""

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
    method: int
    # If present, reports show this in place of their description of the methods.
    methods_note: NotRequired[str]
    data_hash: str
    created: str
    settings: dict[str, Any]
    study: dict[str, Any]
    plugins: list[str]
    functions: dict[str, str]
    versions: dict[str, str]
    timing: TimingRecord
    measure_length: list[str]
    learnt_from_data: list[str]
    sources: list[SourceRecord]
    # The sources, or values of --split-by, that have a split of their own.
    tested: list[str]
    device: NotRequired[DeviceRecord]


class ScoreRecord(TypedDict):
    """The part of run.json that says what was fitted and chosen. Keys of one digit are sizes of sets."""

    fitted: dict[str, int]
    screened_splits: int
    classifiers: NotRequired[ClassifierRecord]
    selected: dict[str, SelectedSet]
    recommended: Recommendation


class NearestFeature(TypedDict):
    """A known feature and its rank correlation `rho` with a new one."""

    feature: str
    rho: float
    duplicate: bool


class Addition(GainRecord):
    """The gain from adding a new feature `to` known ones, and the time that this adds."""

    to: str
    features: list[str]
    extra_us: float


class Leader(TypedDict):
    """The best pair or triple that includes a new feature."""

    features: str
    score: float


class SettingScore(TypedDict):
    """The score at one value of one setting of a grid."""

    setting: str
    value: Any
    score: float | None


class NewChoice(ChoiceRecord):
    """A new feature's chosen output or grid point, or all of its outputs together."""

    choice: str
    versus: GainRecord
    added: NotRequired[Addition]
    points: NotRequired[int]
    settings: NotRequired[dict[str, Any]]
    by_setting: NotRequired[list[SettingScore]]
    leans_on_duration: NotRequired[bool]


class FeatureComparison(TypedDict):
    """What `harness compare` finds for a feature. docs/results.md describes each key.

    `new` and `best` are rows of features.csv. With a grid, `new` and `versus` are at the default
    settings, and `nearest`, `predicted`, `added` and `leaders` at the tuned ones.
    """

    outputs: int
    features: int
    new: Row
    best: Row
    versus: GainRecord
    nearest: list[NearestFeature]
    predicted: NotRequired[dict[str, float]]
    added: list[Addition]
    leaders: list[Leader]
    learnt_from_data: bool
    tuned: NotRequired[NewChoice]
    together: NotRequired[NewChoice]
    backgrounds: NotRequired[list[Row]]
    rms_us: NotRequired[float | None]
    event_seconds: NotRequired[float | None]


class Rival(GainRecord):
    """A new classifier's gain over the best of some known `candidates`."""

    classifier: str
    features: str
    candidates: int


class ClassifierComparison(TypedDict):
    """What `harness compare` finds for a classifier. `rows` are its rows of classifiers.csv."""

    classifier: str
    features: str
    rows: list[Row]
    ranked: int
    versus_regression: Rival | None
    versus: Rival | None


class RunRecord(Provenance, ScoreRecord):
    """The content of run.json, except for its list of files."""

    # By kind and name, the `reference` of each feature and classifier that has one.
    references: dict[str, dict[str, str]]
    warnings: list[NoticeRecord]
    repeat: NotRequired[RepeatRecord]
    # What `compare --json` prints, less its `run` and `warnings`.
    comparison: NotRequired[FeatureComparison | ClassifierComparison]
