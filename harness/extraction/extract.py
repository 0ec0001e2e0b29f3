"""Running features over clips: the cache first, then supervised workers for the rest."""

import dataclasses
import functools
import hashlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from harness.data.audio.survey import Clip
from harness.extraction.cache import Cache
from harness.extraction.compute import FAULT, load
from harness.extraction.repeatability import UNREPEATABLE, find_unrepeatable, repeat_task
from harness.extraction.sound_cache import SoundCache, size_limit
from harness.extraction.task import Job, Outcome, Recipe, Task, run_task
from harness.parallel.memory import available_memory, own_memory
from harness.parallel.pool import Pool
from harness.parallel.progress import Progress
from harness.parallel.sandbox import Fault, isolated
from harness.plugin.bundle import PluginBundle, fingerprint, unpack
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError, Notice, placed

# A task holds at most this much audio and this many events.
_TASK_SECONDS, _TASK_EVENTS = 60, 64
_SAVE_SECONDS = 3
# Models may take this share of the free memory.
_MEMORY_SHARE = 0.8
# Part of every key. Before version 2, one feature could have changed the input of another.
_CACHE_VERSION = 2


@dataclass
class Extraction:
    """A matrix per job, with the clips' rows in order, and the reason for each row with a missing value."""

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
    """Compute every feature after every chain.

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
        cache_keys(plugins, steps, registry, recipe.bundle, recipe.cutting())
        for steps in recipe.chains
        if cached
    ]
    keys = {(n, name): key for n, own in enumerate(by_chain) for name, key in own.items()}
    if (key := keys.get((0, ""))) and keep_audio:
        recipe = _keeping_audio(recipe, SoundCache(key, pool.is_local), clips, starts)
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
        most, faults = _workers_that_fit(recipe.bundle, list(batches), pool.progress)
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

    def repeat(task: Task) -> Outcome:
        supervise = functools.partial(_supervise, work=repeat_task)
        (outcome,) = pool.map("", supervise, recipe, [(task, faults)])
        faults.update(outcome.faults)
        return outcome

    unrepeatable = find_unrepeatable(found.values, keys, clips, recipe, registry, repeat)
    for job, plugin in jobs.items():
        if plugin.name in faults:
            reason = faults[plugin.name].describe(*plugin.source)
        elif plugin.name in unrepeatable:
            reason = placed(UNREPEATABLE, *plugin.source)
        else:
            continue
        found.values[job][:] = np.nan
        found.reasons[job] = dict.fromkeys(range(starts[-1]), FAULT + reason)
    if cache.trouble:
        message = f"{cache.trouble} Free space, or set HARNESS_CACHE."
        found.notices.append(Notice("cache", message, "The cache could not be written."))
    return found


def cache_keys(
    plugins: Sequence[Plugin],
    steps: Sequence[Step],
    registry: Registry,
    bundle: PluginBundle,
    cutting: object = "",
) -> dict[str, str]:
    """By name, the key of each feature's values after these steps; under "", that of the steps alone.

    Code that cannot be hashed has none.
    """
    code_of = functools.partial(fingerprint, registry=registry, bundle=bundle)
    chain = [(str(step), code_of(registry.get("preprocessor", step.name))) for step in steps]
    codes = {"": "steps", **{plugin.name: code_of(plugin) for plugin in plugins}}
    shared = f"{_CACHE_VERSION}{chain}{cutting}"
    return {
        name: f"{name[:80] or 'steps'}-{hashlib.sha256(f'{code}{shared}'.encode()).hexdigest()[:32]}"
        for name, code in codes.items()
        if code and all(digest for _, digest in chain)
    }


def _keeping_audio(
    recipe: Recipe, sounds: SoundCache, clips: Sequence[Clip], starts: Array
) -> Recipe:
    """The recipe, with as many clips' audio to keep as the cache has room for."""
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
    """Each has whole batches of `batch` clips. The first has only one, since it runs alone."""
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


def _workers_that_fit(
    bundle: PluginBundle, names: list[str], progress: Progress
) -> tuple[int | None, dict[str, Fault]]:
    """How many workers have room for these features' models, from what the first one takes; and the
    features that stopped it.
    """
    most, faults = None, {}
    for name in names:
        progress.say(f"Loading the feature {name}")
        try:
            room = _MEMORY_SHARE * available_memory()
            most = 1 + int(room / isolated(bundle.token, _load, bundle, name))
        except Fault as fault:
            faults[feature_at_fault(fault, bundle)] = fault
    return most, faults


def _load(bundle: PluginBundle, name: str) -> float:
    load(unpack(bundle).get("feature", name))
    return own_memory()


def _supervise(
    recipe: Recipe,
    item: tuple[Task, dict[str, Fault]],
    work: Callable[[Recipe, Task, set[str]], Outcome] = run_task,
) -> Outcome:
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
    """The feature that stopped a worker. If something else did, the run cannot go on."""
    kind, _, name = fault.name.partition(" ")
    if kind == "feature":
        return name
    if kind == "preprocessor":
        source = isolated(bundle.token, _source, bundle, name)
        raise InputError(
            f"The step '{name}' failed: {fault.describe(*source)}. Mend it or the study."
        )
    raise InputError(
        f"A worker process ended twice with status {fault.status} outside any plugin. If memory "
        "ran out, lower --jobs."
    )


def _source(bundle: PluginBundle, name: str) -> tuple[str, int]:
    return unpack(bundle).get("preprocessor", name).source
