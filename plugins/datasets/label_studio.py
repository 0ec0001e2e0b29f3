"""Label Studio's exports of audio tasks: JSON, JSON-MIN or CSV, with the audio below their folder."""

import contextlib
import json
import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any
from urllib.parse import unquote

from harness import Dataset, Event, InputError, Skip, audio_files, read_table, read_text, reader

from ._pairing import by_stem, likeliest
from ._tiers import Annotated, Tiers, of_one_tier

Task = dict[str, Any]
# What the two flat formats say of an annotation, beside the task's data and the labels.
OWN = ("id", "annotator", "annotation_id", "created_at", "updated_at", "lead_time")
# A region that is drawn from the very start may begin a little before it.
OVERRUN_SECONDS = 0.02
PATIENT = re.compile(r"(patient|subject|participant)[ _]?(id)?", re.IGNORECASE)
AUDIO = re.compile(r".+\.(wav|flac|mp3|ogg|m4a|aiff?|mp4|webm|au)", re.IGNORECASE)


@reader(name="labelstudio", fallback=True)
def label_studio(path: Path, tier: str | None = None) -> Dataset | None:
    """Label Studio's export, or the folder that holds it. A region or a choice is an event."""
    files = [path] if path.is_file() else sorted([*path.glob("*.json"), *path.glob("*.csv")])
    exports = {file: tasks for file in files if (tasks := _tasks(file))}
    if not exports:
        return None
    if len(exports) > 1:
        names = ", ".join(file.name for file in exports)
        raise InputError(
            f"{path} holds several exports of Label Studio: {names}. Give one as DATA."
        )
    ((export, tasks),) = exports.items()
    homes = by_stem(audio_files(export.parent))
    reason = "no export of Label Studio, and so not used; move it away"
    skipped = [Skip(str(file), reason) for file in files if file != export]
    annotated, rated_twice = [], 0
    for number, task in enumerate(tasks, 1):
        place = f"{export}, task {task.get('id', number)}"
        try:
            done = [one for one in task["annotations"] if not one.get("was_cancelled")]
            whole = _recording(task["data"], export, homes, place)
            if not done:
                raise InputError("it has no annotation; label it, or remove it")
            tiers = _tiers(whole, max(done, key=_precedence)["result"])
        except InputError as error:
            skipped.append(Skip(place, str(error)))
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            skipped.append(Skip(place, f"not a task of Label Studio ({error!r}); export it again"))
        else:
            annotated.append(Annotated(whole, tiers))
            rated_twice += len(done) > 1
    # A task leaves out the controls that it has no use for.
    every: Tiers = {name: [] for _, tiers in annotated for name in tiers} or {"": []}
    annotated = [Annotated(whole, every | tiers) for whole, tiers in annotated]
    dataset = of_one_tier(path, annotated, skipped, tier)
    note = (
        f"{export}: tasks with several annotations: {rated_twice:,}. Of each, the one marked as ground "
        "truth was read, or else the latest."
    )
    return replace(dataset, notes=[note]) if rated_twice else dataset


def _tasks(file: Path) -> list[Task]:
    """The tasks in the form of the full JSON; none if the file is no export."""
    with contextlib.suppress(InputError, ValueError, OSError):
        if file.suffix.lower() == ".json":
            items = json.loads(read_text(file))
            items = items if isinstance(items, list) else [items]
        elif file.suffix.lower() == ".csv" and _has_own_header(file):
            table = read_table(file)
            rows = zip(*table.columns.values(), strict=True)
            items = [dict(zip(table.headers.values(), map(_decoded, r), strict=True)) for r in rows]
        else:
            return []
        items = [item for item in items if isinstance(item, dict)]
        if any({"data", "annotations"} <= set(item) for item in items):
            return items
        if any({"annotation_id", "annotator"} <= set(item) for item in items) or (
            file.suffix.lower() == ".json" and any(map(_is_regions, _cells(items)))
        ):
            return _unflattened(items)
    return []


def _has_own_header(file: Path) -> bool:
    with file.open("rb") as stream:
        header = stream.readline(10_000)
    return b"annotation_id" in header and b"lead_time" in header


def _decoded(cell: str) -> Any:
    return json.loads(cell) if cell.startswith(("[{", '{"')) else cell


def _cells(items: list[Task]) -> list[Any]:
    return [value for item in items for value in item.values()]


def _is_regions(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else None
    return isinstance(first, dict) and {"start", "end", "labels"} <= set(first)


def _unflattened(items: list[Task]) -> list[Task]:
    """The flat formats have an item per annotation, in which a choice is text, as the task's data is."""
    has_regions = any(map(_is_regions, _cells(items)))
    tasks: dict[object, Task] = {}
    for number, item in enumerate(items, 1):
        result = []
        for name, value in item.items():
            if _is_regions(value):
                result += [{"from_name": name, "value": region} for region in value]
            elif value and not has_regions and _may_be_choice(name, value):
                choices = value if isinstance(value, dict) else {"choices": [str(value)]}
                result.append({"from_name": name, "value": choices})
        key = item.get("id", number)
        task = tasks.setdefault(key, {"id": key, "data": item, "annotations": []})
        if result or item.get("annotation_id"):
            task["annotations"].append({**item, "result": result})
    return list(tasks.values())


def _may_be_choice(name: str, value: Any) -> bool:
    return not (name in OWN or PATIENT.fullmatch(name) or AUDIO.fullmatch(_file(value)))


def _file(address: Any) -> str:
    """The path within an address, such as /data/local-files/?d=ward/a.wav."""
    return unquote(re.sub(r"[?#].*", "", re.sub(r".*\?d=", "", str(address))))


def _recording(data: Task, export: Path, homes: dict[str, list[Path]], place: str) -> Event:
    name = next((name for name in map(_file, data.values()) if AUDIO.fullmatch(name)), None)
    if name is None:
        raise InputError("its data names no audio file; export a project of audio")
    written = PureWindowsPath(name.lower())
    # An upload gets eight digits before its name, and loses its spaces and most signs.
    stem = written.stem if written.stem in homes else re.sub(r"^[0-9a-f]{8}-", "", written.stem)
    options = homes.get(stem) or [
        sound
        for other, sounds in homes.items()
        if re.sub(r"[^-\w.]", "", other.replace(" ", "_")) == stem
        for sound in sounds
    ]
    if len(options := likeliest(options, written, export.parent)) != 1:
        problem = "several recordings are" if options else "no recording is"
        raise InputError(f"{problem} named '{stem}' below {export.parent}; put the one there")
    patient = next((str(v) for key, v in data.items() if PATIENT.fullmatch(key) and v), None)
    return Event(options[0], "", patient, place=place)


def _precedence(annotation: Task) -> tuple[bool, str]:
    changed = annotation.get("updated_at") or annotation.get("created_at") or ""
    return bool(annotation.get("ground_truth")), str(changed)


def _tiers(whole: Event, result: list[Task]) -> Tiers:
    """Each control of the labelling page is a tier. A choice without times is of the whole recording."""
    tiers: Tiers = {}
    for entry in result:
        value = entry.get("value", {})
        labels = value.get("labels", value.get("choices"))
        if labels is not None:
            start, end = (float(value[key]) if key in value else None for key in ("start", "end"))
            if start is not None and -OVERRUN_SECONDS < start < 0:
                start = 0.0
            event = replace(whole, label="+".join(labels), start=start, end=end)
            tiers.setdefault(entry.get("from_name", "label"), []).append(event)
    return tiers
