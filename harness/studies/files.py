"""Reading and writing study files."""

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
from harness.support.errors import InputError, printable, unknown_name


def shipped_studies() -> dict[str, Path]:
    """Return the file of each study that comes with the harness, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def load_study(given: GivenStudy) -> Study:
    """Load a shipped study by name, a study file, or a dict with the keys of such a file."""
    if isinstance(given, Mapping):
        return _checked_study({"name": "custom", **_as_in_a_file(given)}, Path("study"))
    shipped = shipped_studies()
    path = shipped.get(str(given), Path(given))
    if not path.is_file():
        raise unknown_name("study", str(given), shipped, hint="Or give the path of a TOML file.")
    # Every worker loads a shipped study, and starts sooner if it need not detect an encoding.
    text = path.read_text("utf-8") if str(given) in shipped else read_text(path)
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{error}. Fix the TOML there.", kind="malformed", place=path) from None
    return _checked_study({"name": path.stem, **content}, path)


def _as_in_a_file(content: Mapping[str, Any]) -> dict[str, Any]:
    """Pass a dict through TOML. A run stores its study as a file, so it may hold only what a file can."""
    read: dict[str, Any] = {}
    for key, value in content.items():
        try:
            read |= tomllib.loads(tomli_w.dumps({key: value}))
        except TypeError:
            raise InputError(
                f"study: {key!r} is {short_repr(value)}. Give text, plain numbers, lists and dicts, with "
                "text as keys; or leave it out.",
                kind="argument",
                name=key,
            ) from None
    return read


def study_text(study: Study) -> str:
    """Format a study as the TOML that `load_study` reads."""
    record = study_record(study)
    # No classifiers are not the same as the usual ones.
    keys = [key for key, value in record.items() if value not in ("", (), [], {})]
    keys += ["classifiers"] if study.classifiers == () else []
    return printable(tomli_w.dumps({key: record[key] for key in keys}))


def _checked_study(content: dict[str, Any], path: Path) -> Study:
    study: Study = validate(Study, content, "", path)
    if study.unit == "window" and (study.hop > study.window or not study.positive):
        raise InputError(
            "a study of windows needs 'positive' labels, and a 'hop' of at most its 'window'.",
            kind="bad_study",
            place=path,
        )
    if study.challenge and study.unit == "window":
        raise InputError(
            "a [challenge] is of events or recordings. Remove it, or the windows.",
            kind="bad_study",
            place=path,
        )
    for title, labels in study.named_classes.items():
        if not labels or not title.strip():
            raise InputError(
                f"the class '{title}' needs a name and a label. Add them.",
                kind="bad_study",
                place=path,
            )
    for key, groups in (
        ("statistics", study.statistics),
        ("elimination.group", [study.elimination.group] if study.elimination else []),
    ):
        for group in groups:
            if group not in study.groups:
                raise unknown_name(f"group in '{key}':", group, study.groups, str(path))
    return study


def study_from_record(record: dict[str, Any], where: Path) -> Study:
    """Rebuild the study that `study_record` stored."""
    study: Study = validate(Study, record, "", where)
    return study


def study_record(study: Study) -> dict[str, Any]:
    """Convert a study to the plain values of a study file."""

    def steps(chain: tuple[Step, ...]) -> list[dict[str, Any]]:
        return [{"step": step.name, **step.arguments} for step in chain]

    record = dataclasses.asdict(study, dict_factory=_without_none)
    for key, chains in (("variants", study.variants), ("stress", study.stress)):
        record[key] = {name: steps(chain) for name, chain in chains.items()}
    return record | {"preprocess": steps(study.preprocess)}


def _without_none(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in fields if value is not None}
