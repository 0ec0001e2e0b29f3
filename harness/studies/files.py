"""Reading study files. The types of Study's fields are the file's schema."""

import dataclasses
import tomllib
import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from harness.data.text import read_text
from harness.evaluation.metrics.formulas import CHALLENGE_SCORES
from harness.plugin.steps import Step
from harness.studies.model import CHOICES, Study
from harness.support import limits
from harness.support.errors import InputError, printable, unknown
from harness.support.signatures import shown

GivenStudy = str | Path | Mapping[str, Any]

_RANGES = {
    "repeats": (1, limits.REPEATS),
    "max_size": (1, limits.SET_FOR_MANY_CLASSES),
    "folds": (2, 1000),
    "test_share": (0.05, 0.95),
    "keep": (1, 10_000),
    "window": (0.02, 10),
    "hop": (0.005, 10),
    "false_alarms": (0, 3600),
    "background_weight": (0, 4),
}
# Under these, a number is a label.
_LABEL_KEYS = ("classes", "positive", "negative", "unknown")
_NAMES = {str: "text in quotes", int: "a whole number", float: "a number", dict: "a table"}


def shipped() -> dict[str, Path]:
    """The studies that come with the harness."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def load_study(given: GivenStudy) -> Study:
    """A shipped study by name, a file, or a dict with the keys of such a file."""
    if isinstance(given, Mapping):
        return _checked_study({"name": "custom", **_as_in_a_file(given)}, Path("study"))
    path = shipped().get(str(given), Path(given))
    if not path.is_file():
        raise InputError(
            f"{unknown('study', str(given), shipped())} Or give the path of a TOML file."
        )
    try:
        content = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}. Mend the TOML there.") from None
    return _checked_study({"name": path.stem, **content}, path)


def _as_in_a_file(content: Mapping[str, Any]) -> dict[str, Any]:
    """A run stores its study as a file, so a dict may hold only what a file can."""
    read: dict[str, Any] = {}
    for key, value in content.items():
        try:
            read |= tomllib.loads(tomli_w.dumps({key: value}))
        except TypeError:
            raise InputError(
                f"study: {key!r} is {shown(value)}. Give text, plain numbers, lists and dicts, with "
                "text as keys; or leave it out."
            ) from None
    return read


def study_text(study: Study) -> str:
    """The file that `load_study` reads as this study."""
    record = study_record(study)
    # No classifiers are not the same as the usual ones.
    keys = [key for key, value in record.items() if value not in ("", (), [], {})]
    keys += ["classifiers"] if study.classifiers == () else []
    return printable(tomli_w.dumps({key: record[key] for key in keys}))


def _checked_study(content: dict[str, Any], path: Path) -> Study:
    study: Study = _convert(content, Study, "", path)
    if study.unit == "window" and (study.hop > study.window or not study.positive):
        raise InputError(
            f"{path}: a study of windows needs 'positive' labels, and a 'hop' of at most its 'window'."
        )
    if study.challenge and study.challenge.metric not in CHALLENGE_SCORES:
        raise unknown("metric of a challenge:", study.challenge.metric, CHALLENGE_SCORES, str(path))
    if study.challenge and study.unit == "window":
        raise InputError(
            f"{path}: a [challenge] is of events or recordings. Remove it, or the windows."
        )
    for title, labels in study.named_classes.items():
        if not labels or not title.strip():
            raise InputError(f"{path}: the class '{title}' needs a name and a label. Add them.")
    for key, groups in (
        ("statistics", study.statistics),
        ("elimination.group", [study.elimination.group] if study.elimination else []),
    ):
        for group in groups:
            if group not in study.groups:
                raise unknown(f"group in '{key}':", group, study.groups, str(path))
    return study


def study_from_record(record: dict[str, Any], where: Path) -> Study:
    """The study that `study_record` stored."""
    study: Study = _convert(record, Study, "", where)
    return study


def study_record(study: Study) -> dict[str, Any]:
    """A study as the plain values of a study file."""

    def steps(chain: tuple[Step, ...]) -> list[dict[str, Any]]:
        return [{"step": step.name, **step.arguments} for step in chain]

    record = dataclasses.asdict(study, dict_factory=_without_none)
    for key, chains in (("variants", study.variants), ("stress", study.stress)):
        record[key] = {name: steps(chain) for name, chain in chains.items()}
    return record | {"preprocess": steps(study.preprocess)}


def _without_none(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in fields if value is not None}


def check_value(key: str, value: Any, where: str) -> None:
    """Refuse a value outside the choices or the range of `key`."""
    if key in CHOICES and value not in CHOICES[key]:
        raise unknown(f"{key}", str(value), map(str, CHOICES[key]), where)
    if key in _RANGES and not _RANGES[key][0] <= value <= _RANGES[key][1]:
        low, high = _RANGES[key]
        raise InputError(f"{where}: {key} is {value}. Give a value from {low:,} to {high:,}.")


def _convert(value: Any, kind: Any, key: str, path: Path) -> Any:
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin is types.UnionType:
        tables = [one for one in inner if typing.get_origin(one) is dict and type(value) is dict]
        return _convert(value, (tables or inner)[0], key, path)
    if origin is tuple:
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_convert(item, inner[0], key, path) for item in items)
    if key.partition(".")[0] in _LABEL_KEYS and type(value) in (int, float):
        value = str(value)
    plain = dict if origin is dict or dataclasses.is_dataclass(kind) else kind
    if type(value) is not plain and (type(value), plain) != (int, float):
        raise InputError(f"{path}: '{key}' is {value!r}. Write {_NAMES[plain]} there.")
    if plain is not dict:
        check_value(key.rpartition(".")[2], value, str(path))
        return value
    if origin is dict:
        return {
            name: _convert(item, inner[1], f"{key}.'{name}'", path) for name, item in value.items()
        }
    if kind is Step:
        if "step" not in value:
            raise InputError(f"{path}: an entry of '{key}' has no 'step'. Add step = \"NAME\".")
        return Step.from_record(value)
    fields, prefix = typing.get_type_hints(kind), f"{key}." if key else ""
    for name in value:
        if name not in fields:
            raise unknown(f"key in [{key}]" if key else "key", name, fields, str(path))
    for field in dataclasses.fields(kind):
        if (
            field.name not in value
            and field.default is field.default_factory is dataclasses.MISSING
        ):
            raise InputError(f"{path}: [{key}] has no '{field.name}'. Add it.")
    return kind(
        **{name: _convert(item, fields[name], prefix + name, path) for name, item in value.items()}
    )
