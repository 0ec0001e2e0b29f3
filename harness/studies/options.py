"""The options of a run, declared once for the command line and for Python.

A new field of `RunOptions` becomes a flag of `harness run` and a keyword of `harness.run`. It is
stored in run.json, and included in the command that repeats the run.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from annotated_types import Ge

from harness.support import limits
from harness.support.arguments import (
    Features,
    GivenStudy,
    Many,
    Names,
    Plugins,
    parse_names,
    short_repr,
    validate,
)
from harness.support.errors import InputError

R = TypeVar("R")


@dataclass(frozen=True)
class Flag:
    """How an option appears on the command line. Its text is parsed as the type `parse`."""

    help: str
    metavar: str | None = None
    parse: Any = str
    name: str = ""


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The validated options of a run. None keeps the study's own value."""

    study: Annotated[
        GivenStudy,
        Flag("One of `harness list studies`, such as crackle, or a file.", "NAME|FILE.toml"),
    ] = "wheeze"
    metric: Annotated[
        str | None,
        Flag("The metric to rank by, such as mcc, f1, auc, effect or balanced_accuracy.", "NAME"),
    ] = None
    features: Annotated[Features, Flag("Names, sets and globs, with commas between.", "NAMES")] = (
        None
    )
    plugins: Annotated[
        Plugins, Flag("Load a plugin file; may be repeated.", "FILE.py", list[Path], "--plugin")
    ] = ()
    positive: Annotated[Names, Flag("The labels of the positive class.", "LABELS")] = None
    negative: Annotated[Names, Flag("The labels of the negative class.", "LABELS")] = None
    test: Annotated[
        Any, Flag("Train on DATA and test on this set; repeat it for several.", "DATA", list[Path])
    ] = None
    repeats: Annotated[
        int | None, Flag("The number of splits of repeated two-fold cross-validation.", "N", int)
    ] = None
    max_size: Annotated[
        int | None, Flag("The largest set: up to 3 for two classes, and 12 for more.", "N", int)
    ] = None
    seed: Annotated[int, Ge(0), Flag("The seed of every random draw.", "N", int)] = 0
    jobs: Annotated[
        int | None, Ge(1), Flag("Cores to use; by default all. No score depends on it.", "N", int)
    ] = None
    out: Annotated[str | Path | None, Flag("The run folder to write.", "DIR", Path)] = None
    label: Annotated[str | None, Flag("The column to predict.", "COLUMN")] = None
    classifiers: Annotated[
        Any, Flag("Score only these classifiers, on all features too.", "NAMES|none")
    ] = None
    validation: Annotated[
        str | None, Flag("How classifiers are validated.", "splits|kfold|holdout|official")
    ] = None
    # A scikit-learn splitter, which only Python can give.
    cv: Any = None
    split_by: Annotated[
        str | None, Flag("Leave out each value of this metadata column in turn.", "COLUMN")
    ] = None
    by: Annotated[
        str | Many[str] | None,
        Flag("Also score the answer in each group, as in age,sex,site.", "COLUMNS"),
    ] = None
    protocol: Annotated[
        Literal["paper"] | None, Flag("Add the papers' leaky validation beside ours.", "paper")
    ] = None
    match: Annotated[
        Literal["duration"] | None, Flag("Match the classes in event duration first.", "duration")
    ] = None
    channel: Annotated[
        int, Ge(1), Flag("The audio channel to read, counting from 1.", "N", int)
    ] = 1
    encoding: Annotated[
        str | None, Flag("The encoding of text that is not Unicode, such as gbk.", "NAME")
    ] = None
    read_as: Annotated[
        str | None, Flag("Read DATA as ready values, or with this reader alone.", "values|READER")
    ] = None
    tier: Annotated[
        str | None, Flag("The tier to read from Praat's, ELAN's or Label Studio's labels.", "NAME")
    ] = None
    strict: Annotated[bool, Flag("Stop at unusable input rather than skip it.", parse=bool)] = False
    target: Annotated[
        str | None, Flag("Measure cost on cortex-m4f, cortex-m0plus or rv32imc.", "CHIP")
    ] = None
    stress: Annotated[
        bool, Flag("Also score the leaders on noisy and degraded test audio.", parse=bool)
    ] = False
    noise: Annotated[
        str | Path | None, Flag("Stress with your own recordings of a room, too.", "DIR", Path)
    ] = None
    background: Annotated[
        str | Path | None,
        Flag(
            "With --study detect: voices and other sounds to mix in, a subfolder per kind.",
            "DIR",
            Path,
        ),
    ] = None
    false_alarms: Annotated[
        float | None,
        Flag("With --study detect: the rate that sets the threshold.", "PER_HOUR", float),
    ] = None
    scheduler: Annotated[str | None, Flag("Run on this Dask scheduler.", "ADDRESS")] = None
    cache: Annotated[
        bool, Flag("Neither read nor write the cache.", parse=bool, name=" /--no-cache")
    ] = True
    time_limit: Annotated[
        float, Ge(0.1), Flag("How long a plugin may take per 10 s of audio.", "SECONDS", float)
    ] = limits.PLUGIN_SECONDS
    progress: bool = False

    def __post_init__(self) -> None:
        assign = partial(object.__setattr__, self)
        for option in dataclasses.fields(self):
            if (value := getattr(self, option.name)) is not option.default:
                assign(option.name, validate(option.type, value, flag_name(option.name)))
        assign("by", parse_names(self.by) or ())
        assign("stress", self.stress or bool(self.noise))
        assign("background", self.background and Path(self.background).absolute())
        is_splitter = hasattr(self.cv, "split") and not isinstance(self.cv, str | type)
        if self.cv is not None and not is_splitter:
            message = f"cv is {short_repr(self.cv)}. Give a splitter, such as GroupKFold(5)."
            raise InputError(message, kind="argument", name="cv")
        if self.cv is not None and self.split_by:
            message = "cv and split_by both say how to split. Give one of them."
            raise InputError(message, kind="conflicting_options")

    @property
    def settings(self) -> dict[str, Any]:
        """The options that run.json stores as `settings`."""
        return {name: value for name, value in vars(self).items() if name not in _NOT_SETTINGS}

    def repeat_flags(self) -> Iterator[str]:
        """Yield the flags that repeat the run, besides its study, plugins and paths."""
        defaults = RunOptions().settings
        for name, value in self.settings.items():
            if name not in _NOT_REPEATED and value != defaults[name]:
                yield flag_name(name)
                if not isinstance(value, bool):
                    yield ",".join(value) if isinstance(value, tuple) else str(value)


# These replace values of the study, which is stored with them.
_OF_STUDY = (
    *("study", "metric", "features", "positive", "negative", "repeats", "max_size", "label"),
    *("classifiers", "validation", "false_alarms"),
)
_NOT_SETTINGS = (*_OF_STUDY, "plugins", "test", "out", "progress")
# These change no score, are paths, or have no flag.
_NOT_REPEATED = "jobs", "scheduler", "cache", "strict", "noise", "background", "cv"

# The options of the commands that take only some.
INSPECT_OPTIONS = "study", "label", "plugins", "channel", "encoding", "read_as", "tier", "progress"
EXTRACT_OPTIONS = (*INSPECT_OPTIONS, "features", "jobs", "strict", "cache", "time_limit")
COMPARE_OPTIONS = (
    *EXTRACT_OPTIONS,
    *("metric", "positive", "negative", "test", "cv", "split_by", "match", "background"),
    *("repeats", "seed", "out"),
)


def flag_name(option: str) -> str:
    """Return the command-line spelling of an option."""
    return f"--{option.replace('_', '-')}"


def option_parameters(names: Collection[str] | None = None) -> list[inspect.Parameter]:
    """Return some or all options as keyword parameters."""
    parameters = inspect.signature(RunOptions).parameters.values()
    return [one for one in parameters if names is None or one.name in names]


def takes_options(
    parameters: Sequence[inspect.Parameter], **fixed: Any
) -> Callable[[Callable[..., R]], Callable[..., R]]:
    """Replace a function's parameter `options` with `parameters`, from which it is then built."""

    def decorate(function: Callable[..., R]) -> Callable[..., R]:
        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> R:
            given = {one.name: keywords.pop(one.name, None) for one in parameters}
            chosen = {name: value for name, value in given.items() if value is not None}
            return function(*arguments, **keywords, options=RunOptions(**chosen, **fixed))

        signature = inspect.signature(function)
        own = [one for one in signature.parameters.values() if one.name != "options"]
        vars(call)["__signature__"] = signature.replace(parameters=[*own, *parameters])
        call.__annotations__ = {one.name: one.annotation for one in (*own, *parameters)}
        return call

    return decorate
