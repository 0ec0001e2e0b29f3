"""What a worker does with a task: read, preprocess and compute."""

import inspect
import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from harness.data.audio import Recording, open_recording
from harness.data.containers import Unreadable
from harness.data.facts import audio_hash
from harness.data.survey import Clip
from harness.dsp.signal import Signal
from harness.extraction.compute import compute, preprocess
from harness.extraction.windows import PIECE_SECONDS, Framing, Windows
from harness.parallel.sandbox import Fault
from harness.parallel.worker import watch
from harness.plugin.kit import Kit, unpack
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError, Undefined

# One feature after one chain of steps: (index of the chain, name of the feature).
Job = tuple[int, str]
Task = list[tuple[int, Clip, list[Job]]]
Chains = list[tuple[Sequence[Step], list[Job]]]
# A row, its preprocessed sound or why it has none, the jobs on it, and their time limit.
Prepared = tuple[int, Signal | str, list[Job], float]


@dataclass(frozen=True)
class Recipe:
    """What a worker needs besides the clips. Each clip is one row."""

    kit: Kit
    chains: Sequence[Sequence[Step]]
    channel: int

    def rows(self, clip: Clip) -> int:
        """The number of rows that a clip gives."""
        return 1

    def row_hashes(self, clips: Sequence[Clip]) -> Array:
        """What each row is known by in the cache."""
        return np.array([clip.audio_hash for clip in clips], dtype=bytes)

    def cutting(self) -> object:
        """What else the values depend on, for the cache's key."""
        return ""

    def prepare(
        self, recording: Recording, row: int, clip: Clip, chains: Chains, registry: Registry
    ) -> Iterator[Prepared]:
        """The preprocessed sound of each of a clip's rows, from `row` on."""
        raw = Signal(recording.read(clip.first, clip.last), recording.rate)
        _check_same([raw.samples], clip)
        seconds = self.kit.time_limit * max(1, len(raw.samples) / raw.rate / 10)
        done: dict[str, Signal] = {}
        for steps, jobs in chains:
            try:
                yield row, preprocess(raw, steps, registry, seconds, done), jobs, seconds
            except Undefined as reason:
                yield row, str(reason), jobs, seconds


@dataclass(frozen=True)
class WindowRecipe(Recipe):
    """Each clip is a whole recording, and each of its windows a row."""

    framing: Framing

    def rows(self, clip: Clip) -> int:
        return self.framing.count((clip.last - clip.first) / clip.rate)

    def row_hashes(self, clips: Sequence[Clip]) -> Array:
        names = (f"{c.audio_hash[:24]}{n:08x}" for c in clips for n in range(self.rows(c)))
        return np.fromiter(names, "S32")

    def cutting(self) -> object:
        return self.framing, Path(inspect.getfile(Windows)).read_bytes()

    def prepare(
        self, recording: Recording, row: int, clip: Clip, chains: Chains, registry: Registry
    ) -> Iterator[Prepared]:
        _check_same(recording.pieces(), clip)
        seconds, size = self.kit.time_limit * PIECE_SECONDS / 10, PIECE_SECONDS * clip.rate
        for steps, jobs in chains:
            cutter = Windows(clip.rate, steps, self.framing, registry, seconds)
            failure = "the steps gave too few samples"
            try:
                for first in range(0, clip.last, size):
                    piece = recording.read(first, first + size)
                    for window in cutter.push(piece, last=first + size >= clip.last):
                        yield row + cutter.given - 1, window, jobs, seconds
            except Undefined as reason:
                failure = str(reason)
            for number in range(cutter.given, self.rows(clip)):
                yield row + number, failure, jobs, seconds


@dataclass
class Outcome:
    """Values and reasons by row, per job; and the features that hung or killed a worker."""

    values: dict[Job, tuple[list[int], Floats]] = field(default_factory=dict)
    reasons: dict[Job, dict[int, str]] = field(default_factory=dict)
    faults: dict[str, Fault] = field(default_factory=dict)


def run_task(recipe: Recipe, task: Task, stopped: set[str]) -> Outcome:
    registry = unpack(recipe.kit)
    rows: dict[Job, list[int]] = defaultdict(list)
    results: dict[Job, list[Floats]] = defaultdict(list)
    outcome, features = Outcome(), registry.plugins["feature"]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for row, signal, jobs, seconds in _signals(task, recipe, registry):
            for job in jobs:
                if job[1] in stopped:
                    continue
                plugin = features[job[1]]
                if isinstance(signal, str):
                    values, reason = np.full(len(plugin.outputs), np.nan), signal
                else:
                    values, reason = compute(plugin, signal, seconds)
                rows[job].append(row)
                results[job].append(values)
                if reason:
                    outcome.reasons.setdefault(job, {})[row] = reason
            watch()
    outcome.values = {job: (rows[job], np.array(results[job])) for job in rows}
    return outcome


def _signals(task: Task, recipe: Recipe, registry: Registry) -> Iterator[Prepared]:
    for path, group in itertools.groupby(task, key=lambda item: item[1].path):
        try:
            with open_recording(path, recipe.channel) as recording:
                for row, clip, jobs in group:
                    by_chain = itertools.groupby(jobs, key=lambda job: job[0])
                    chains = [(recipe.chains[chain], list(own)) for chain, own in by_chain]
                    yield from recipe.prepare(recording, row, clip, chains, registry)
        except Unreadable as reason:
            raise InputError(
                f"{path}: {reason}. Every worker needs the same recordings at this path."
            ) from None


def _check_same(pieces: Iterable[Floats], clip: Clip) -> None:
    if audio_hash(pieces, clip.rate) != clip.audio_hash:
        raise Unreadable("it changed during the run")
