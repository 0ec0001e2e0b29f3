"""Running features over clips: the cache first, then supervised workers for the rest."""

import hashlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from harness.data.survey import Clip
from harness.extraction.cache import Cache
from harness.extraction.compute import FAULT
from harness.extraction.task import Job, Outcome, Recipe, Task, run_task
from harness.parallel.pool import Pool
from harness.parallel.sandbox import Fault, isolated
from harness.plugin.decorators import Plugin
from harness.plugin.fingerprint import Fingerprints
from harness.plugin.kit import Kit, unpack
from harness.plugin.registry import Registry
from harness.support.arrays import Floats
from harness.support.errors import InputError, Notice

# A task holds at most this much audio and this many events.
_TASK_SECONDS, _TASK_EVENTS = 60, 64
_SAVE_SECONDS = 3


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
) -> Extraction:
    """Compute every feature after every chain. A feature that hangs or crashes loses all values."""
    jobs = {(n, p.name): p for n in range(len(recipe.chains)) for p in plugins}
    starts = np.cumsum([0, *map(recipe.rows, clips)])
    found = Extraction(
        {job: np.full((starts[-1], len(p.outputs)), np.nan) for job, p in jobs.items()},
        {job: {} for job in jobs},
    )
    cache = Cache()
    keys = _keys(jobs, recipe, registry) if cached else {}
    wanted: list[list[Job]] = [[] for _ in clips]
    hashes = recipe.row_hashes(clips)
    for job, values in found.values.items():
        if job in keys:
            cache.fill(keys[job], hashes, values)
        absent = np.logical_or.reduceat(np.isnan(values[:, 0]), starts[:-1])
        for number in np.flatnonzero(absent).tolist():
            wanted[number].append(job)
    tasks = list(_tasks(clips, starts.tolist(), wanted, pool.slots))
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
            found.reasons[job] = dict.fromkeys(range(starts[-1]), reason)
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
    keys, cutting = {}, recipe.cutting()
    for job, plugin in jobs.items():
        code, chain = prints.of(plugin), chains[job[0]]
        if code and all(digest for _, digest in chain):
            digest = hashlib.sha256(f"{code}{chain}{cutting}".encode()).hexdigest()
            keys[job] = f"{plugin.name}-{digest[:32]}"
    return keys


def _tasks(
    clips: Sequence[Clip], starts: list[int], wanted: list[list[Job]], jobs: int
) -> Iterator[Task]:
    most = min(_TASK_EVENTS, 1 + sum(map(bool, wanted)) // (4 * jobs))
    task: Task = []
    seconds = 0.0
    for row, clip, own in zip(starts, clips, wanted, strict=False):
        if own:
            task.append((row, clip, own))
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
            outcome = isolated(recipe.kit.token, run_task, recipe, task, set(faults))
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
