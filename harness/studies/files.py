"""Reading study files. The types of Study's fields are the file's schema."""

import dataclasses
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from harness.data.text import read_text
from harness.plugin.steps import Step
from harness.studies.model import Study
from harness.support.arguments import GivenStudy, short_repr, validate
from harness.support.errors import InputError, printable, unknown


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
                f"study: {key!r} is {short_repr(value)}. Give text, plain numbers, lists and dicts, with "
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
    study: Study = validate(Study, content, "", path)
    if study.unit == "window" and (study.hop > study.window or not study.positive):
        raise InputError(
            f"{path}: a study of windows needs 'positive' labels, and a 'hop' of at most its 'window'."
        )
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
    study: Study = validate(Study, record, "", where)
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
