"""Running features over clips: the cache first, then supervised workers for the rest."""

import hashlib
import itertools
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from harness.data.audio import open_recording
from harness.data.containers import Unreadable
from harness.data.facts import audio_hash
from harness.data.survey import Clip
from harness.dsp.signal import Signal
from harness.extraction.cache import Cache
from harness.extraction.compute import FAULT, compute, preprocess
from harness.parallel.pool import Pool
from harness.parallel.sandbox import Fault, isolated
from harness.parallel.worker import watch
from harness.plugin.decorators import Plugin
from harness.plugin.fingerprint import Fingerprints
from harness.plugin.kit import Kit, unpack
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support.arrays import Floats
from harness.support.errors import InputError, Notice, Undefined

# A task holds at most this much audio and this many events.
_TASK_SECONDS, _TASK_EVENTS = 60, 64
_SAVE_SECONDS = 3

# One feature after one chain of steps: (index of the chain, name of the feature).
Job = tuple[int, str]
Task = list[tuple[int, Clip, list[Job]]]


@dataclass(frozen=True)
class Recipe:
    """What a worker needs besides the clips."""

    kit: Kit
    chains: Sequence[Sequence[Step]]
    channel: int = 1


@dataclass
class Outcome:
    """Values and reasons by row, per job; and the features that hung or killed a worker."""

    values: dict[Job, tuple[list[int], Floats]] = field(default_factory=dict)
    reasons: dict[Job, dict[int, str]] = field(default_factory=dict)
    faults: dict[str, Fault] = field(default_factory=dict)


@dataclass
class Extraction:
    """A matrix per job, with a row per clip, and the reason for each row with a missing value."""

    values: dict[Job, Floats]
    reasons: dict[Job, dict[int, str]]
    notices: list[Notice] = field(default_factory=list)


def extract(
    clips: Sequence[Clip],
    plugins: Sequence[Plugin],
    recipe: Recipe,
    registry: Registry,
    pool: Pool,
    *,
    cached: bool = True,
) -> Extraction:
    """Compute every feature after every chain. A feature that hangs or crashes loses all values."""
    jobs = {(n, p.name): p for n in range(len(recipe.chains)) for p in plugins}
    found = Extraction(
        {job: np.full((len(clips), len(p.outputs)), np.nan) for job, p in jobs.items()},
        {job: {} for job in jobs},
    )
    cache = Cache()
    keys = _keys(jobs, recipe, registry) if cached else {}
    wanted: list[list[Job]] = [[] for _ in clips]
    hashes = np.array([clip.audio_hash for clip in clips], dtype=bytes)
    for job, values in found.values.items():
        if job in keys:
            cache.fill(keys[job], hashes, values)
        for row in np.flatnonzero(np.isnan(values[:, 0])).tolist():
            wanted[row].append(job)
    tasks = list(_tasks(clips, wanted, pool.slots))
    faults: dict[str, Fault] = {}
    unsaved: dict[Job, list[int]] = {job: [] for job in keys}

    def save() -> None:
        for job, rows in unsaved.items():
            cache.write(keys[job], hashes[rows], found.values[job][rows])
            rows.clear()

    saved = time.monotonic()
    try:
        live = ((task, faults) for task in tasks)
        for outcome in pool.map("Extracting features", _supervise, recipe, live, len(tasks)):
            faults.update(outcome.faults)
            for job, (rows, values) in outcome.values.items():
                found.values[job][rows] = values
                found.reasons[job].update(outcome.reasons.get(job, {}))
                unsaved.get(job, []).extend(rows)
            if time.monotonic() - saved > _SAVE_SECONDS:
                save()
                saved = time.monotonic()
    finally:
        save()
    for job, plugin in jobs.items():
        if plugin.name in faults:
            reason = FAULT + faults[plugin.name].describe(*plugin.source)
            found.values[job][:] = np.nan
            found.reasons[job] = dict.fromkeys(range(len(clips)), reason)
    if cache.trouble:
        found.notices.append(Notice("cache", f"{cache.trouble} Free space, or set HARNESS_CACHE."))
    return found


def _keys(jobs: dict[Job, Plugin], recipe: Recipe, registry: Registry) -> dict[Job, str]:
    """The cache key of each job whose code can be hashed."""
    prints = Fingerprints()
    chains = [
        [(str(step), prints.of(registry.get("preprocessor", step.name))) for step in chain]
        for chain in recipe.chains
    ]
    keys = {}
    for job, plugin in jobs.items():
        code, chain = prints.of(plugin), chains[job[0]]
        if code and all(digest for _, digest in chain):
            keys[job] = (
                f"{plugin.name}-{hashlib.sha256(f'{code}{chain}'.encode()).hexdigest()[:32]}"
            )
    return keys


def _tasks(clips: Sequence[Clip], wanted: list[list[Job]], jobs: int) -> Iterator[Task]:
    most = min(_TASK_EVENTS, 1 + sum(map(bool, wanted)) // (4 * jobs))
    task: Task = []
    seconds = 0.0
    for row, clip in enumerate(clips):
        if wanted[row]:
            task.append((row, clip, wanted[row]))
            seconds += (clip.last - clip.first) / clip.rate
        if len(task) >= most or seconds >= _TASK_SECONDS:
            yield task
            task, seconds = [], 0.0
    if task:
        yield task


def _supervise(recipe: Recipe, item: tuple[Task, dict[str, Fault]]) -> Outcome:
    """Run a task in a worker, and again without each feature that stops the worker."""
    task, faults = item
    while True:
        try:
            outcome = isolated(recipe.kit.token, _run_task, recipe, task, set(faults))
        except Fault as fault:
            faults[feature_at_fault(fault, recipe.kit)] = fault
        else:
            outcome.faults = dict(faults)
            return outcome


def feature_at_fault(fault: Fault, kit: Kit) -> str:
    """The feature that stopped a worker. If something else did, the run cannot go on."""
    kind, _, name = fault.name.partition(" ")
    if kind == "feature":
        return name
    if kind == "preprocessor":
        source = isolated(kit.token, _source, kit, name)
        raise InputError(
            f"The step '{name}' failed: {fault.describe(*source)}. Mend it or the study."
        )
    raise InputError(
        f"A worker process ended twice with status {fault.status} outside any plugin. If memory "
        "ran out, lower --jobs."
    )


def _source(kit: Kit, name: str) -> tuple[str, int]:
    return unpack(kit).get("preprocessor", name).source


def _run_task(recipe: Recipe, task: Task, stopped: set[str]) -> Outcome:
    registry = unpack(recipe.kit)
    rows: dict[Job, list[int]] = {}
    results: dict[Job, list[Floats]] = {}
    outcome = Outcome()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for row, raw, jobs in _signals(task, recipe.channel):
            seconds = recipe.kit.time_limit * max(1, len(raw.samples) / raw.rate / 10)
            done: dict[str, Signal] = {}
            for chain, group in itertools.groupby(jobs, key=lambda job: job[0]):
                signal, failure = None, ""
                try:
                    signal = preprocess(raw, recipe.chains[chain], registry, seconds, done)
                except Undefined as undefined:
                    failure = str(undefined)
                for job in (job for job in group if job[1] not in stopped):
                    plugin = registry.get("feature", job[1])
                    if signal is None:
                        values, reason = np.full(len(plugin.outputs), np.nan), failure
                    else:
                        values, reason = compute(plugin, signal, seconds)
                    rows.setdefault(job, []).append(row)
                    results.setdefault(job, []).append(values)
                    if reason:
                        outcome.reasons.setdefault(job, {})[row] = reason
            watch()
    outcome.values = {job: (rows[job], np.array(results[job])) for job in rows}
    return outcome


def _signals(task: Task, channel: int) -> Iterator[tuple[int, Signal, list[Job]]]:
    for path, group in itertools.groupby(task, key=lambda item: item[1].path):
        try:
            with open_recording(path, channel) as recording:
                for row, clip, jobs in group:
                    samples = recording.read(clip.first, clip.last)
                    if audio_hash([samples], recording.rate) != clip.audio_hash:
                        raise Unreadable("it changed during the run")
                    yield row, Signal(samples, recording.rate), jobs
        except Unreadable as reason:
            raise InputError(
                f"{path}: {reason}. Every worker needs the same recordings at this path."
            ) from None
