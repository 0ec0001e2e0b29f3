"""The check that a feature's value depends on its input alone.

After extraction, a sample of the clips is computed again, in reverse order and by freshly imported
plugins. A feature that remembers earlier events, or draws unseeded random numbers, then differs.
"""

import dataclasses
import hashlib
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from harness.data.audio.survey import Clip
from harness.extraction.task import Job, Recipe, Task, TaskResult, run_task
from harness.plugin.bundle import unpack, unpack_afresh
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.support.arrays import Floats
from harness.support.errors import InputError, listed
from harness.support.store import Entry, part_folder

UNREPEATABLE = (
    "gave different values for the same audio, so it depends on earlier events or is random. Keep "
    "state only in the memory of a @track, and seed any random generator inside the function"
)
_SHARE, _FEWEST_CLIPS, _MOST_CLIPS = 0.02, 8, 64
_WINDOWS_PER_CLIP = 8
# Differences below this share of a feature's standard deviation are taken for rounding.
_TOLERANCE = 1e-3
_SAME, _DIFFERENT = b"same", b"different"


def find_unrepeatable(
    values: Mapping[Job, Floats],
    keys: Mapping[Job, str],
    clips: Sequence[Clip],
    recipe: Recipe,
    registry: Registry,
    repeat: Callable[[Task], TaskResult],
) -> set[str]:
    """Return the features whose `values` differ when `repeat` computes some of them again.

    Built-in features are checked only behind an outside step, which is then at fault. A verdict is
    cached under the feature's key and the data.
    """
    outside_steps = [
        [step.name for step in chain if not registry.get("preprocessor", step.name).is_verified]
        for chain in recipe.chains
    ]
    jobs = [
        (chain, name)
        for (chain, name), matrix in values.items()
        if (outside_steps[chain] or not registry.features[name].is_verified)
        and not np.isnan(matrix).all()
    ]
    data = hashlib.sha256("".join(clip.key for clip in clips).encode()).hexdigest()
    entries = {job: Entry(part_folder("trials"), (keys[job], data)) for job in jobs if job in keys}
    verdicts = {job: entry.read() for job, entry in entries.items()}
    if unchecked := [job for job in jobs if not verdicts.get(job)]:
        for job, (rows, again) in repeat(_sample_task(clips, recipe, unchecked)).values.items():
            is_same = agrees(registry.features[job[1]], values[job], rows, again)
            verdicts[job] = verdict = _SAME if is_same else _DIFFERENT
            if job in entries:
                entries[job].write(verdict)
    different = [job for job, verdict in verdicts.items() if verdict == _DIFFERENT]
    for chain, name in different:
        if registry.features[name].is_verified:
            raise InputError(
                f"The step {listed(outside_steps[chain])} gave different output for the same audio, so "
                "it depends on earlier recordings or is random. Keep state only in its `memory` "
                "argument, and seed any random generator inside the function.",
                kind="not_repeatable",
            )
    return {name for _, name in different}


def _sample_task(clips: Sequence[Clip], recipe: Recipe, jobs: Sequence[Job]) -> Task:
    """Return the task that repeats `jobs` on evenly spaced clips, from the last to the first."""
    starts = np.cumsum([0, *map(recipe.rows, clips)]).tolist()
    count = int(np.clip(_SHARE * len(clips), _FEWEST_CLIPS, _MOST_CLIPS))
    numbers = np.unique(np.linspace(0, len(clips) - 1, count).astype(int))[::-1]
    return [
        (starts[number], clips[number], [job for job in jobs if job[0] == chain])
        for number in numbers.tolist()
        for chain in sorted({chain for chain, _ in jobs})
    ]


def repeat_task(recipe: Recipe, task: Task, stopped: set[str]) -> TaskResult:
    """Compute a task again in a worker, from the recordings and with freshly imported plugins."""
    recipe = dataclasses.replace(recipe, sounds=None, first_rows=_WINDOWS_PER_CLIP)
    registry = unpack(recipe.bundle)
    features = [registry.features[name] for name in {job[1] for *_, jobs in task for job in jobs}]
    if all(plugin.batch for plugin in features):  # their models would have to load again
        return run_task(recipe, task, stopped)
    steps = [registry.get("preprocessor", step.name) for chain in recipe.chains for step in chain]
    fresh = unpack_afresh(recipe.bundle, [*features, *steps])
    fresh.features.update({plugin.name: plugin for plugin in features if plugin.batch})
    return run_task(recipe, task, stopped, fresh)


def agrees(plugin: Plugin, values: Floats, rows: list[int], repeated: Floats) -> bool:
    """Return whether the `repeated` values equal those `rows` of `values`, wherever both are known."""
    spread = np.ma.masked_invalid(values).std(axis=None if plugin.embedding else 0)
    # The size of a batch changes a model's rounding.
    relative = _TOLERANCE if plugin.batch else 1e-12
    allowed = _TOLERANCE * np.ma.filled(spread, 0) + relative * np.abs(repeated)
    return not (np.abs(values[rows] - repeated) > allowed).any()
