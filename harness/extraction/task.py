"""The work of one extraction task: reading, preprocessing and computing features."""

import inspect
import itertools
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from harness.data.audio.containers import Unreadable
from harness.data.audio.decoding import Recording, open_recording
from harness.data.audio.scanning import audio_hash
from harness.data.audio.survey import Clip
from harness.dsp.signal import Signal, standalone
from harness.extraction.compute import Computed, compute, compute_batch, preprocess
from harness.extraction.sound_cache import SoundCache
from harness.extraction.windows import PIECE_SECONDS, Framing, Windows
from harness.parallel.sandbox import Fault
from harness.parallel.worker import watch
from harness.plugin.bundle import PluginBundle, unpack
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError, Undefined

# One feature after one chain of steps: (index of the chain, name of the feature).
Job = tuple[int, str]
Task = list[tuple[int, Clip, list[Job]]]
Chains = list[tuple[int, list[Job]]]
# Opens a recording when it is first needed.
Opener = Callable[[], Recording]
# A row, its preprocessed sound or why it has none, the jobs on it, and their time limit.
Prepared = tuple[int, Signal | str, list[Job], float]


@dataclass(frozen=True)
class Recipe:
    """Everything that a worker needs besides the clips. Each clip gives one row."""

    bundle: PluginBundle
    chains: Sequence[Sequence[Step]]
    channel: int
    # The first chain's audio is kept for the clips that start before this row.
    sounds: SoundCache | None = field(default=None, kw_only=True)
    kept_rows: int = field(default=0, kw_only=True)
    # If set, only this many rows of each clip are computed.
    first_rows: int | None = field(default=None, kw_only=True)

    def rows(self, clip: Clip) -> int:
        """Return the number of rows that a clip gives."""
        return 1

    def row_hashes(self, clips: Sequence[Clip]) -> Array:
        """Return the cache key of each row."""
        return np.array([clip.audio_hash for clip in clips], dtype=bytes)

    def framing_key(self) -> object:
        """Return whatever else the values depend on, as part of the cache key."""
        return ""

    def prepare(
        self, open_once: Opener, row: int, clip: Clip, chains: Chains, registry: Registry
    ) -> Iterator[Prepared]:
        """Yield the preprocessed audio of each of a clip's rows, the first of which is `row`."""
        seconds = self.bundle.time_limit * max(1, (clip.last - clip.first) / clip.rate / 10)
        raw, done = None, dict[str, Signal]()
        for number, jobs in chains:
            sounds = self.audio_cache_for(number, row)
            if not (signal := sounds and sounds.read(clip.audio_hash)):
                if raw is None:
                    raw = Signal(open_once().read(clip.first, clip.last), clip.rate)
                    _check_unchanged([raw.samples], clip)
                try:
                    signal = preprocess(raw, self.chains[number], registry, seconds, done)
                except Undefined as reason:
                    yield row, str(reason), jobs, seconds
                    continue
                if sounds:
                    sounds.write(clip.audio_hash, signal)
            yield row, signal, jobs, seconds

    def audio_cache_for(self, chain: int, row: int) -> SoundCache | None:
        """Return the cache for the preprocessed audio of the clip at `row`, or None if it is not cached."""
        return self.sounds if chain == 0 and row < self.kept_rows else None


@dataclass(frozen=True)
class WindowRecipe(Recipe):
    """A recipe in which each clip is a whole recording, and each of its windows gives one row."""

    framing: Framing

    def rows(self, clip: Clip) -> int:
        return self.framing.count((clip.last - clip.first) / clip.rate)

    def row_hashes(self, clips: Sequence[Clip]) -> Array:
        counts = [(clip.key[:24], self.rows(clip)) for clip in clips]
        names = (f"{key}{number:08x}" for key, count in counts for number in range(count))
        return np.fromiter(names, "S32")

    def framing_key(self) -> object:
        return self.framing, Path(inspect.getfile(Windows)).read_bytes()

    def prepare(
        self, open_once: Opener, row: int, clip: Clip, chains: Chains, registry: Registry
    ) -> Iterator[Prepared]:
        seconds = self.bundle.time_limit * PIECE_SECONDS / 10
        for number, jobs in chains:
            cutter = Windows(clip.rate, self.chains[number], self.framing, registry, seconds)
            failure = "the steps gave too few samples"
            try:
                for piece in self._pieces(
                    open_once, clip, cutter, self.audio_cache_for(number, row)
                ):
                    for window in cutter.cut(piece):
                        yield row + cutter.windows_cut - 1, window, jobs, seconds
            except Undefined as reason:
                failure = str(reason)
            for place in range(cutter.windows_cut, self.rows(clip)):
                yield row + place, failure, jobs, seconds

    def _pieces(
        self, open_once: Opener, clip: Clip, cutter: Windows, sounds: SoundCache | None
    ) -> Iterator[Signal]:
        """Yield the preprocessed recording in pieces. It is cached only if it fits in one piece."""
        size = PIECE_SECONDS * clip.rate
        sounds = sounds if clip.last <= size else None
        if sounds and (kept := sounds.read(clip.key)):
            cutter.samples_read = clip.last
            yield kept
            return
        _check_unchanged(open_once().pieces(), clip)
        for first in range(0, clip.last, size):
            raw = open_once().read(first, first + size)
            raw = clip.mix.mix_into(raw, clip.rate, first // size) if clip.mix else raw
            piece = cutter.preprocess_piece(Signal(raw, clip.rate), first + size >= clip.last)
            if sounds:
                sounds.write(clip.key, piece)
            yield piece


@dataclass
class TaskResult:
    """Each job's values and reasons by row, and the features that hung or killed a worker."""

    values: dict[Job, tuple[list[int], Floats]] = field(default_factory=dict)
    reasons: dict[Job, dict[int, str]] = field(default_factory=dict)
    faults: dict[str, Fault] = field(default_factory=dict)


def run_task(
    recipe: Recipe, task: Task, stopped: set[str], registry: Registry | None = None
) -> TaskResult:
    """Compute the task's jobs, except the features that have `stopped` a worker.

    The plugins are those of the recipe, unless a `registry` is given.
    """
    registry = registry or unpack(recipe.bundle)
    outcome = TaskResult()
    found: dict[Job, dict[int, Computed]] = defaultdict(dict)
    waiting: dict[Job, dict[int, tuple[Signal, float]]] = defaultdict(dict)

    def compute_waiting(job: Job) -> None:
        batch = waiting.pop(job)
        signals, limits = zip(*batch.values(), strict=True)
        results = compute_batch(registry.features[job[1]], signals, max(limits))
        found[job].update(zip(batch, results, strict=True))

    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for row, signal, jobs, seconds in _signals(task, recipe, registry):
            for job in (one for one in jobs if one[1] not in stopped):
                plugin = registry.features[job[1]]
                if isinstance(signal, str):
                    found[job][row] = np.full(len(plugin.outputs), np.nan), signal
                elif not plugin.batch:
                    found[job][row] = compute(plugin, signal, seconds)
                else:
                    waiting[job][row] = standalone(signal), seconds
                    if len(waiting[job]) == plugin.batch:
                        compute_waiting(job)
            watch()
        for job in list(waiting):
            compute_waiting(job)
    for job, rows in found.items():
        outcome.values[job] = list(rows), np.array([values for values, _ in rows.values()])
        outcome.reasons[job] = {row: reason for row, (_, reason) in rows.items() if reason}
    return outcome


def _signals(task: Task, recipe: Recipe, registry: Registry) -> Iterator[Prepared]:
    for path, group in itertools.groupby(task, key=lambda item: item[1].path):
        try:
            with ExitStack() as stack:
                open_once = _opener(path, recipe.channel, stack)
                for row, clip, jobs in group:
                    by_chain = itertools.groupby(jobs, key=lambda job: job[0])
                    chains = [(chain, list(own)) for chain, own in by_chain]
                    rows = recipe.prepare(open_once, row, clip, chains, registry)
                    yield from itertools.islice(rows, recipe.first_rows)
        except Unreadable as reason:
            raise InputError(
                f"{reason}. Every worker needs the same recordings at this path.",
                kind="unreadable_audio",
                place=path,
            ) from None


def _opener(path: Path, channel: int, stack: ExitStack) -> Opener:
    held: list[Recording] = []

    def open_once() -> Recording:
        if not held:
            held.append(stack.enter_context(open_recording(path, channel)))
        return held[0]

    return open_once


def _check_unchanged(pieces: Iterable[Floats], clip: Clip) -> None:
    if audio_hash(pieces, clip.rate) != clip.audio_hash:
        raise Unreadable("it changed during the run")
