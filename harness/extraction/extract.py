"""Extracting features from clips. Values come from the cache if possible, and otherwise from workers."""

import dataclasses
import functools
import hashlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from harness.data.audio.survey import Clip
from harness.extraction.cache import Cache
from harness.extraction.compute import FAULT, load_model_once
from harness.extraction.repeatability import UNREPEATABLE, find_unrepeatable, repeat_task
from harness.extraction.sound_cache import SoundCache, size_limit
from harness.extraction.task import Job, Recipe, Task, TaskResult, run_task
from harness.parallel.memory import available_memory, own_memory
from harness.parallel.pool import Pool
from harness.parallel.progress import Progress
from harness.parallel.sandbox import Fault, isolated
from harness.plugin.bundle import PluginBundle, fingerprint, unpack
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError, Notice, with_location

# A task holds at most this much audio and this many events.
_TASK_SECONDS, _TASK_EVENTS = 60, 64
_SAVE_SECONDS = 3
# Models may take this share of the free memory.
_MEMORY_SHARE = 0.8
# Part of every key. Raise it when cached values may be wrong although no plugin's code has changed.
_CACHE_VERSION = 2


@dataclass
class Extraction:
    """For each job, a matrix with the rows of all clips in order, and the reason for each
    incomplete row.
    """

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
    keep_audio: bool = True,
) -> Extraction:
    """Compute every feature after every chain of preprocessing steps.

    A feature loses all its values if it hangs, crashes, or gives other values when it is repeated.
    """
    jobs = {(n, p.name): p for n in range(len(recipe.chains)) for p in plugins}
    starts = np.cumsum([0, *map(recipe.rows, clips)])
    found = Extraction(
        {job: np.full((starts[-1], len(p.outputs)), np.nan) for job, p in jobs.items()},
        {job: {} for job in jobs},
    )
    cache = Cache()
    by_chain = [
        cache_keys(plugins, steps, registry, recipe.bundle, recipe.framing_key())
        for steps in recipe.chains
        if cached
    ]
    keys = {(n, name): key for n, own in enumerate(by_chain) for name, key in own.items()}
    if (key := keys.get((0, ""))) and keep_audio:
        recipe = _with_audio_cache(recipe, SoundCache(key, pool.is_local), clips, starts)
    wanted: list[list[Job]] = [[] for _ in clips]
    hashes = recipe.row_hashes(clips)
    for job, values in found.values.items():
        if job in keys:
            cache.fill(keys[job], hashes, values)
        absent = np.logical_or.reduceat(np.isnan(values[:, 0]), starts[:-1])
        for number in np.flatnonzero(absent).tolist():
            wanted[number].append(job)
    batches = {
        p.name: p.batch for job, p in jobs.items() if p.batch and np.isnan(found.values[job]).any()
    }
    tasks = list(
        _tasks(clips, starts.tolist(), wanted, pool.slots, max(batches.values(), default=1))
    )
    faults: dict[str, Fault] = {}
    most = None
    if batches and pool.is_local:
        most, faults = _max_workers(recipe.bundle, list(batches), pool.progress)
    unsaved: dict[Job, list[int]] = {job: [] for job in jobs if job in keys}

    def save() -> None:
        for job, rows in unsaved.items():
            cache.write(keys[job], hashes[rows], found.values[job][rows])
            rows.clear()

    saved = time.monotonic()
    try:
        live = ((task, faults) for task in tasks)
        # One worker compiles the features' loops, and the others then only load them.
        outcomes = pool.map(
            "Extracting features", _supervise, recipe, live, len(tasks), most=most, first_alone=True
        )
        for outcome in outcomes:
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
        if tasks and recipe.sounds:
            recipe.sounds.trim()

    def repeat(task: Task) -> TaskResult:
        supervise = functools.partial(_supervise, work=repeat_task)
        (outcome,) = pool.map("", supervise, recipe, [(task, faults)])
        faults.update(outcome.faults)
        return outcome

    unrepeatable = find_unrepeatable(found.values, keys, clips, recipe, registry, repeat)
    for job, plugin in jobs.items():
        if plugin.name in faults:
            reason = faults[plugin.name].describe(*plugin.source)
        elif plugin.name in unrepeatable:
            reason = with_location(UNREPEATABLE, *plugin.source)
        else:
            continue
        found.values[job][:] = np.nan
        found.reasons[job] = dict.fromkeys(range(starts[-1]), FAULT + reason)
    if cache.write_error:
        message = f"{cache.write_error} Free space, or set HARNESS_CACHE."
        found.notices.append(Notice("cache", message, "The cache could not be written."))
    return found


def cache_keys(
    plugins: Sequence[Plugin],
    steps: Sequence[Step],
    registry: Registry,
    bundle: PluginBundle,
    framing_key: object = "",
) -> dict[str, str]:
    """Return the cache key of each feature after these steps, and under "" the key of the steps
    alone.

    A feature whose code cannot be hashed has no key.
    """
    code_of = functools.partial(fingerprint, registry=registry, bundle=bundle)
    chain = [(str(step), code_of(registry.get("preprocessor", step.name))) for step in steps]
    codes = {"": "steps", **{plugin.name: code_of(plugin) for plugin in plugins}}
    shared = f"{_CACHE_VERSION}{chain}{framing_key}"
    return {
        name: f"{name[:80] or 'steps'}-{hashlib.sha256(f'{code}{shared}'.encode()).hexdigest()[:32]}"
        for name, code in codes.items()
        if code and all(digest for _, digest in chain)
    }


def _with_audio_cache(
    recipe: Recipe, sounds: SoundCache, clips: Sequence[Clip], starts: Array
) -> Recipe:
    """Return the recipe, set to cache the audio of as many clips as there is room for."""
    rate = next(
        (s.arguments["rate"] for s in reversed(recipe.chains[0]) if "rate" in s.arguments), 0
    )
    sizes = np.cumsum([8 * (one.last - one.first) * (rate or one.rate) / one.rate for one in clips])
    rows = int(starts[sizes.searchsorted(size_limit())])
    if rows:
        sounds.create()
    return dataclasses.replace(recipe, sounds=sounds, kept_rows=rows)


def _tasks(
    clips: Sequence[Clip], starts: list[int], wanted: list[list[Job]], jobs: int, batch: int
) -> Iterator[Task]:
    """Group clips into tasks of whole batches. The first task is the smallest, since it runs alone."""
    most = 1
    usual = min(_TASK_EVENTS, 1 + sum(map(bool, wanted)) // (4 * jobs))
    task: Task = []
    seconds = 0.0
    for row, clip, own in zip(starts, clips, wanted, strict=False):
        if own:
            task.append((row, clip, own))
            seconds += (clip.last - clip.first) / clip.rate
        if (len(task) >= most or seconds >= _TASK_SECONDS) and len(task) % batch == 0:
            yield task
            task, seconds = [], 0.0
            most = usual
    if task:
        yield task


def _max_workers(
    bundle: PluginBundle, names: list[str], progress: Progress
) -> tuple[int | None, dict[str, Fault]]:
    """Return how many workers have enough memory for these features' models, and any faults in loading."""
    most, faults = None, {}
    for name in names:
        progress.say(f"Loading the feature {name}")
        try:
            room = _MEMORY_SHARE * available_memory()
            most = 1 + int(room / isolated(bundle.token, _memory_after_loading, bundle, name))
        except Fault as fault:
            faults[feature_at_fault(fault, bundle)] = fault
    return most, faults


def _memory_after_loading(bundle: PluginBundle, name: str) -> float:
    load_model_once(unpack(bundle).get("feature", name))
    return own_memory()


def _supervise(
    recipe: Recipe,
    item: tuple[Task, dict[str, Fault]],
    work: Callable[[Recipe, Task, set[str]], TaskResult] = run_task,
) -> TaskResult:
    """Run a task in a worker, and again without each feature that stops the worker."""
    task, faults = item
    while True:
        try:
            outcome = isolated(recipe.bundle.token, work, recipe, task, set(faults))
        except Fault as fault:
            faults[feature_at_fault(fault, recipe.bundle)] = fault
        else:
            outcome.faults = dict(faults)
            return outcome


def feature_at_fault(fault: Fault, bundle: PluginBundle) -> str:
    """Return the feature that stopped a worker. Raise InputError if something else did."""
    kind, _, name = fault.name.partition(" ")
    if kind == "feature":
        return name
    if kind == "preprocessor":
        source = isolated(bundle.token, _source, bundle, name)
        raise InputError(
            f"The step '{name}' failed: {fault.describe(*source)}. Fix it or the study.",
            kind="plugin_failed",
        )
    raise InputError(
        f"A worker process ended twice with status {fault.status} outside any plugin. If memory "
        "ran out, lower --jobs.",
        kind="worker_died",
    )


def _source(bundle: PluginBundle, name: str) -> tuple[str, int]:
    return unpack(bundle).get("preprocessor", name).source
