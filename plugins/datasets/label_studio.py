"""Label Studio's exports of audio tasks: JSON, JSON-MIN or CSV, with the audio below their folder."""

import contextlib
import json
import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any
from urllib.parse import unquote

from harness import Dataset, Event, InputError, Skip, audio_files, read_table, read_text, reader

from ._pairing import best_matches, by_stem, skip_for
from ._tiers import AnnotatedRecording, Tiers, select_tier

Task = dict[str, Any]
# What the two flat formats say of an annotation, beside the task's data and the labels.
OWN = ("id", "annotator", "annotation_id", "created_at", "updated_at", "lead_time")
DATES = ("updated_at", "created_at")
# The keys under which the controls keep what was chosen.
KINDS = {"labels", "choices", "taxonomy"}
UPLOAD = re.compile(r"(.*/data/)?upload/\d+/[^/]+$")
# In a taxonomy, these describe the level above, and are no sound by themselves.
QUALIFIER = re.compile(
    r"fine|medium|coarse|(mono|poly)phonic|inspiratory|expiratory|biphasic|early|mid|late|"
    r"(high|low)([- ]pitched)?",
    re.IGNORECASE,
)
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
            f"{path} holds several exports of Label Studio: {names}. Give one as DATA.",
            kind="several_exports",
        )
    ((export, tasks),) = exports.items()
    by_name = by_stem(audio_files(export.parent))
    reason = "no export of Label Studio, and so not used; move it away"
    skipped = [Skip(str(file), reason) for file in files if file != export]
    annotated, rated_twice = [], 0
    recordings, taxonomy = _Recordings(export, by_name), _Taxonomy(tasks)
    for number, task in enumerate(tasks, 1):
        place = f"{export}, task {task.get('id', number)}"
        try:
            done = [one for one in task["annotations"] if not one.get("was_cancelled")]
            if not done:
                raise InputError("it has no annotation; label it, or remove it", kind="unlabelled")
            result = max(done, key=_precedence)["result"]
            by_sound = recordings.of_task(task["data"], result, place)
            wholes = [Event(sound, "", _patient(task["data"]), place=place) for sound in by_sound]
            found = [
                AnnotatedRecording(one, _tiers(one, by_sound[one.path], taxonomy)) for one in wholes
            ]
        except InputError as error:
            skipped.append(skip_for(place, error))
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            skipped.append(Skip(place, f"not a task of Label Studio ({error!r}); export it again"))
        else:
            annotated += found
            rated_twice += len(done) > 1
    # A task leaves out the controls that it has no use for.
    every: Tiers = {name: [] for _, tiers in annotated for name in tiers} or {"": []}
    annotated = [AnnotatedRecording(whole, every | tiers) for whole, tiers in annotated]
    dataset = select_tier(path, annotated, skipped, tier)
    if not rated_twice:
        return dataset
    rule = "the one marked as ground truth was read, or else the latest"
    if any(task.get("is_flat") for task in tasks):
        rule = "the latest was read. This format does not say which is the ground truth; JSON does"
    note = f"Tasks with several annotations: {rated_twice:,}. Of each, {rule}."
    return replace(dataset, notes=[*dataset.notes, note])


def _tasks(file: Path) -> list[Task]:
    """Read the tasks in the form of the full JSON export. Return none if the file is not an export."""
    with contextlib.suppress(InputError, ValueError, OSError):
        if file.suffix.lower() == ".json":
            items = json.loads(read_text(file))
            items = items if isinstance(items, list) else [items]
        elif file.suffix.lower() == ".csv" and _has_own_header(file):
            table = read_table(file)
            rows = zip(*table.columns.values(), strict=True)
            items = [
                dict(zip(table.headers.values(), map(_parse_json_cell, r), strict=True))
                for r in rows
            ]
        else:
            return []
        items = [item for item in items if isinstance(item, dict)]
        if any({"data", "annotations"} <= set(item) for item in items):
            return items
        if any({"annotation_id", "annotator"} <= set(item) for item in items) or (
            file.suffix.lower() == ".json" and any(map(_is_regions, _cells(items)))
        ):
            return _from_flat_format(items)
    return []


def _has_own_header(file: Path) -> bool:
    with file.open("rb") as stream:
        header = stream.readline(10_000)
    return b"annotation_id" in header and b"lead_time" in header


def _parse_json_cell(cell: str) -> Any:
    return json.loads(cell) if cell.startswith(("[{", '{"')) else cell


def _cells(items: list[Task]) -> list[Any]:
    return [value for item in items for value in item.values()]


def _is_regions(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else None
    return isinstance(first, dict) and {"start", "end"} <= set(first) and bool(KINDS & set(first))


def _from_flat_format(items: list[Task]) -> list[Task]:
    """Convert JSON-MIN or CSV, which have one item per annotation and store choices as plain text."""
    has_regions = any(map(_is_regions, _cells(items)))
    tasks: dict[object, Task] = {}
    for number, item in enumerate(items, 1):
        result = []
        for name, value in item.items():
            values = value if isinstance(value, list) else [value]
            if values and all(isinstance(one, dict) and KINDS & set(one) for one in values):
                if _is_regions(value) or not has_regions:
                    result += [{"from_name": name, "value": one} for one in values]
            elif value not in (None, "", []) and not has_regions and _may_be_choice(name, value):
                result.append({"from_name": name, "value": {"choices": list(map(str, values))}})
        key = item.get("id", number)
        task = tasks.setdefault(key, {"id": key, "data": item, "annotations": [], "is_flat": True})
        if result or item.get("annotation_id"):
            task["annotations"].append({"result": result} | {key: item.get(key) for key in DATES})
    return list(tasks.values())


def _may_be_choice(name: str, value: Any) -> bool:
    is_data = name in OWN or PATIENT.fullmatch(name) or AUDIO.fullmatch(_file(value))
    return not (is_data or isinstance(value, dict))


def _file(address: Any) -> str:
    """Return the path within an address, such as /data/local-files/?d=ward/a.wav."""
    return unquote(re.sub(r"[?#].*", "", re.sub(r".*\?(d|filepath)=", "", str(address))))


def _patient(data: Task) -> str | None:
    ids = (value for key, value in data.items() if PATIENT.fullmatch(key))
    return next((str(value) for value in ids if value not in (None, "")), None)


class _Recordings:
    """Finds the recording of each task, given the recordings with each stem."""

    def __init__(self, export: Path, by_name: dict[str, list[Path]]) -> None:
        self._folder, self._by_name = export.parent, by_name
        self._addresses: dict[Path, str] = {}
        # An upload loses its spaces and most signs.
        self._uploaded: dict[str, list[Path]] = {}
        for stem, sounds in by_name.items():
            name = re.sub(r"[^-\w.]", "", stem.replace(" ", "_"))
            self._uploaded.setdefault(name, []).extend(sounds)

    def of_task(self, data: Task, result: list[Task], place: str) -> dict[Path, list[Task]]:
        """Return the entries of a task's result by the recording that they label."""
        files = {key: _file(value) for key, value in data.items() if AUDIO.fullmatch(_file(value))}
        if not files:
            raise InputError(
                "its data names no audio file; export a project of audio", kind="no_recording"
            )
        # One file may stand in several fields, as by its address and by its name.
        longest = max(files.values(), key=len)
        is_one_file = all(
            re.search(rf"(^|[/\\]|[0-9a-f]{{8}}-){re.escape(name)}$", longest)
            for name in files.values()
        )
        if is_one_file:
            return {self._find(longest, place): result}
        by_sound: dict[Path, list[Task]] = {}
        for entry in (entry for entry in result if KINDS & set(entry.get("value", {}))):
            if entry.get("to_name") not in files:
                raise InputError(
                    f"it has several audio fields ({', '.join(files)}), and the export does not "
                    "say which was labelled. Export as JSON, with each Audio tag named as its field, or "
                    "remove the other fields.",
                    kind="ambiguous",
                    place=place,
                )
            by_sound.setdefault(self._find(files[entry["to_name"]], place), []).append(entry)
        if not by_sound:
            raise InputError(
                "it has several audio fields and no label; label it, or remove it",
                kind="unlabelled",
            )
        return by_sound

    def _find(self, address: str, place: str) -> Path:
        # The folder of an upload is its project's number, and says nothing of the user's folders.
        written = PureWindowsPath(address.lower())
        is_upload = bool(UPLOAD.match(address.lower()))
        stem = written.stem
        stem = stem if stem in self._by_name else re.sub(r"^[0-9a-f]{8}-", "", stem)
        options = self._by_name.get(stem) or self._uploaded.get(stem, [])
        options = [sound for sound in options if sound.suffix.lower() == written.suffix] or options
        if not is_upload:
            options = best_matches(options, written, self._folder)
        if not options:
            raise InputError(
                f"no recording is named '{stem}' below {self._folder}; put it there",
                kind="no_recording",
            )
        if len(options) > 1:
            raise InputError(
                f"several recordings fit '{address}' ({', '.join(map(str, options[:3]))}). "
                f"Rename the right one to {PureWindowsPath(address).name}, or move the others away.",
                kind="ambiguous",
                place=place,
            )
        if self._addresses.setdefault(options[0], address) != address:
            raise InputError(
                f"{options[0]} fits both '{address}' and '{self._addresses[options[0]]}'. Add "
                "the other recording, and give each the name and folder that the export has.",
                kind="ambiguous",
                place=place,
            )
        return options[0]


class _Taxonomy:
    """Names a node of a taxonomy by its last level, with its parents where that alone is unclear."""

    def __init__(self, tasks: list[Task]) -> None:
        self._parents: dict[str, set[tuple[str, ...]]] = {}
        for task in tasks:
            with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError):
                entries = (entry for one in task["annotations"] for entry in one["result"])
                for entry in entries:
                    for *parents, last in entry.get("value", {}).get("taxonomy", ()):
                        self._parents.setdefault(last, set()).add(tuple(parents))

    def label(self, levels: list[str]) -> str:
        """Return the label for a path from the root, such as `fine crackle` for Crackle > Fine."""
        *parents, last = levels
        if parents and (len(self._parents.get(last, ())) > 1 or QUALIFIER.fullmatch(last)):
            return f"{last} {self.label(parents)}"
        return last


def _precedence(annotation: Task) -> tuple[bool, str]:
    changed = next(filter(None, map(annotation.get, DATES)), "")
    return bool(annotation.get("ground_truth")), str(changed)


def _tiers(whole: Event, result: list[Task], taxonomy: _Taxonomy) -> Tiers:
    """Return a tier for each control of the labelling page. A choice without times covers the recording."""
    tiers: Tiers = {}
    for entry in result:
        value = entry.get("value", {})
        if not KINDS & set(value):
            continue
        labels = value.get("labels") or value.get("choices") or value.get("taxonomy", ())
        # A nested choice is a path too.
        names = [taxonomy.label(one) if isinstance(one, list) else one for one in labels]
        start, end = (float(value[key]) if key in value else None for key in ("start", "end"))
        if start is not None and -OVERRUN_SECONDS < start < 0:
            start = 0.0
        event = replace(whole, label="+".join(names), start=start, end=end)
        tiers.setdefault(entry.get("from_name", "label"), []).append(event)
    return tiers
