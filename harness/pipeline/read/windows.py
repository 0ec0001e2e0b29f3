"""How the steps handle a study of windows of uncut audio."""

import dataclasses
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from harness.data.audio.survey import Clip
from harness.data.model import Dataset, clean_label
from harness.data.tables.features import FeatureTable, Source
from harness.device.chain import Chain, StreamChain
from harness.evaluation.detection.copies import with_copies
from harness.evaluation.detection.task import WindowTask
from harness.evaluation.detection.timeline import KINDS, Timeline
from harness.evaluation.models.task import Task
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split
from harness.extraction.task import Recipe, WindowRecipe
from harness.extraction.windows import Framing, looks_ahead
from harness.pipeline.context import RunContext
from harness.pipeline.read import annotations
from harness.pipeline.read.backgrounds import MixedCopies, assign_backgrounds
from harness.pipeline.read.classes import Classes, class_numbers, unused_names
from harness.pipeline.read.events import EventRows
from harness.plugin.bundle import PluginBundle
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.results.model import Tables
from harness.support.arrays import Array
from harness.support.errors import InputError, Notices


class WindowRows(EventRows):
    """Each window of each recording is a row."""

    varies_in_length = False
    longest_label = math.inf
    scores_classifiers = False
    keeps_every_size = False

    @property
    def framing(self) -> Framing:
        """The length and hop of the study's windows."""
        return Framing(self.study.window, self.study.hop)

    def label_counts(self, source: Source) -> Counter[str]:
        """Count the labels of the events and of whole recordings."""
        if not isinstance(source, Dataset):
            return Counter()
        wholes = [clean_label(whole.label) for whole in source.recordings if whole.label]
        return Counter(source.labels + wholes)

    def classes(
        self, trained: Counter[str], counts: Counter[str], where: str, warnings: Notices
    ) -> Classes:
        matcher = annotations.label_meanings(self.study).matcher
        sides = {"--positive": self.study.positive, "--negative": self.study.negative}
        warnings += [*matcher.notices(counts), *unused_names(matcher, sides, counts)]
        return self._classes()

    def left_out(self, counts: Counter[str], kept: set[str]) -> dict[str, int]:
        """Leave out no label, since each says something about its windows."""
        return {}

    def every_class(self, source: Source) -> Classes:
        return self._classes()

    def _classes(self) -> Classes:
        """Return the two classes, named after the first positive label."""
        if not self.study.positive:
            raise InputError(
                "A study of windows needs positive labels. Give --positive.", kind="missing_class"
            )
        positive = clean_label(self.study.positive[0])
        return {name: [name] for name in (f"no {positive}", positive)}

    def usable(self, source: Source, kept: set[str], context: RunContext) -> FeatureTable:
        return annotations.read_recordings(source, context)

    def rows(self, table: FeatureTable, classes: Classes) -> tuple[FeatureTable, Tables]:
        table, labels = annotations.as_windows(table, classes, self.framing)
        return table, {"labels": labels}

    def strata(self, rows: pd.DataFrame, labels: Array) -> Array:
        """Stratify by whether a window's recording has a positive label."""
        return np.asarray(rows["label_recording"] == "positive", np.int64)

    def tested_together(self, rows: pd.DataFrame, tested: Array) -> Array:
        """Extend the tested windows to whole recordings."""
        recordings = np.cumsum(rows["start"].to_numpy() == 0)
        return np.flatnonzero(np.isin(recordings, recordings[tested]))

    def task(
        self, problem: Problem, rows: pd.DataFrame, tables: Tables
    ) -> tuple[Problem, Task[Any]]:
        """Build the detection task. Windows of unknown class are neither trained on nor scored alone."""
        labels = class_numbers(rows, self._classes())

        def drop_unlabelled(split: Split) -> Split:
            sides = [side[labels[side] >= 0] for side in (split.train, split.test)]
            if any(len(np.unique(labels[side])) < 2 for side in sides):
                raise InputError(
                    "A training or test set has no positive window, or no negative one. Time without a label "
                    "is negative only in a recording that is known to have no such sound: label normal "
                    "stretches, or whole normal recordings.",
                    kind="missing_class",
                )
            return split.restrict(*sides)

        design = problem.design.map_splits(drop_unlabelled)
        bags = rows["label_span"].to_numpy(np.int64)
        task = WindowTask(self._timeline(problem, rows, tables["labels"]), self.study.false_alarms)
        return dataclasses.replace(problem, labels=labels, design=design, bags=bags), task

    def _timeline(self, problem: Problem, rows: pd.DataFrame, labels: pd.DataFrame) -> Timeline:
        firsts, keys = (
            np.flatnonzero(rows["start"] == 0),
            list(rows.filter(["source", "recording"])),
        )
        numbers = rows.iloc[firsts][keys].assign(number=np.arange(len(firsts)))
        labels = labels[labels["positive"]].merge(numbers, on=keys)
        return Timeline(
            self.study.window,
            self.study.hop,
            np.append(firsts, len(rows)),
            rows["label_recording"].iloc[firsts].map(KINDS.index).to_numpy(int),
            problem.groups[firsts],
            problem.source_numbers[firsts],
            labels["number"].to_numpy(int),
            labels[["start", "end"]].to_numpy(float),
            labels["coarse"].to_numpy(bool),
        )

    def copies(self, rows: pd.DataFrame, context: RunContext) -> pd.DataFrame | None:
        return assign_backgrounds(rows, context)

    def with_copies(
        self, problem: Problem, task: Task[Any], mixed: MixedCopies | None
    ) -> tuple[Problem, Task[Any]]:
        if mixed is None:
            return problem, task
        assert isinstance(task, WindowTask)
        copies = mixed.copies(self.study)
        return with_copies(problem, copies), task.with_copies(copies)

    def check_steps(self, registry: Registry) -> None:
        for steps in (self.study.preprocess, *self.study.variants.values()):
            rate = 8000
            for step in steps:
                if looks_ahead(step, registry, rate):
                    raise InputError(
                        f"Study '{self.study.name}': the step '{step.name}' uses later audio, which a "
                        "detector does not have. Drop it, or write a causal one with `memory`.",
                        kind="not_causal",
                    )
                rate = step.arguments.get("rate", rate)

    def extraction(
        self,
        rows: pd.DataFrame,
        bundle: PluginBundle,
        chains: Sequence[Sequence[Step]],
        channel: int,
    ) -> tuple[list[Clip], Recipe]:
        clips = list(rows["clip"][rows["start"] == 0])
        return clips, WindowRecipe(bundle, chains, channel, self.framing)

    @property
    def chain(self) -> Chain:
        return StreamChain(self.study.preprocess, self.framing)
