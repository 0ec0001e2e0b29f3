"""How the steps handle a study of events or whole recordings. `windows.py` overrides this for windows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from harness.data.accounting import skip_notices, stop_if_mostly_unusable
from harness.data.audio.survey import Clip, survey
from harness.data.model import Dataset, note_notices
from harness.data.tables.features import FeatureTable, Source
from harness.device.chain import Chain
from harness.evaluation.models.evaluation import regression_task
from harness.evaluation.models.task import Task
from harness.evaluation.problem import Problem
from harness.extraction.task import Recipe
from harness.pipeline.context import RunContext
from harness.pipeline.read.backgrounds import MixedCopies
from harness.pipeline.read.classes import Classes, choose_classes
from harness.plugin.bundle import PluginBundle
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.results.model import Tables
from harness.studies.model import Study
from harness.support import limits
from harness.support.arrays import Array
from harness.support.errors import InputError, Notices, listed


@dataclass(frozen=True)
class EventRows:
    """Each labelled event is a row."""

    study: Study
    varies_in_length = True
    longest_label: ClassVar[float] = limits.EVENT_SECONDS
    # Whether a run scores classifiers unasked, and stores the predictions of each size's best.
    scores_classifiers = True
    keeps_every_size = True

    def label_counts(self, source: Source) -> Counter[str]:
        """Count the events of each label. Refuse a source of which the reader skipped most."""
        counts = Counter[str](
            source.labels if isinstance(source, Dataset) else source.rows["label"]
        )
        stop_if_mostly_unusable(source.name, counts.total(), list(source.skipped))
        return counts

    def classes(
        self, trained: Counter[str], counts: Counter[str], where: str, warnings: Notices
    ) -> Classes:
        """Choose the classes to compare, from the label counts of the training sources and of all."""
        return choose_classes(trained, counts, where, self.study, warnings)

    def left_out(self, counts: Counter[str], kept: set[str]) -> dict[str, int]:
        """Count the events of each label that belongs to no class."""
        return {label: count for label, count in counts.most_common() if label not in kept}

    def every_class(self, source: Source) -> Classes:
        """Return the classes whose rows `harness extract` writes."""
        return {label: [label] for label in self.label_counts(source)}

    def usable(self, source: Source, kept: set[str], context: RunContext) -> FeatureTable:
        """Return the rows that have a `kept` label, and readable audio or feature values."""
        options = context.options
        context.warnings += note_notices(source.notes)
        if not kept & set(self.label_counts(source)):
            raise InputError(
                f"{source.name} has none of the compared labels ({listed(sorted(kept))}), but "
                f"{listed(self.label_counts(source))}. Name them all with --positive and --negative.",
                kind="missing_class",
            )
        if isinstance(source, FeatureTable):
            table = source.take(source.rows.index[source.rows["label"].isin(kept)])
        else:
            events = [event for event in source.events if event.label in kept]
            found = survey(events, options.channel, context.pool, cached=options.cache)
            stop_if_mostly_unusable(source.name, len(found.clips), found.skipped)
            rows = found.frame().assign(clip=found.clips)
            rows = rows.assign(synthetic=True) if source.synthetic else rows
            context.warnings += found.notices(options.channel)
            skipped = [*source.skipped, *found.skipped]
            table = FeatureTable(rows, rows[[]], name=source.name, skipped=skipped)
        context.warnings += skip_notices(table.skipped, options.strict)
        return table

    def rows(self, table: FeatureTable, classes: Classes) -> tuple[FeatureTable, Tables]:
        """Turn the usable rows into the final ones. Also return any tables that describe them."""
        return table, {}

    def strata(self, rows: pd.DataFrame, labels: Array) -> Array:
        """Return the class by which each row's patient is stratified in splitting."""
        return labels

    def tested_together(self, rows: pd.DataFrame, tested: Array) -> Array:
        """Extend the `tested` rows by all that must be scored with them."""
        return tested

    def task(
        self, problem: Problem, rows: pd.DataFrame, tables: Tables
    ) -> tuple[Problem, Task[Any]]:
        """Return the problem as it is scored, and the task that fits its models."""
        return problem, regression_task(problem)

    def copies(self, rows: pd.DataFrame, context: RunContext) -> pd.DataFrame | None:
        """Return the table of copies that get a background, if these rows have any."""
        if context.options.background:
            raise InputError(
                "--background is for uncut audio. Add --study detect, or use --noise.",
                kind="conflicting_options",
            )
        return None

    def with_copies(
        self, problem: Problem, task: Task[Any], mixed: MixedCopies | None
    ) -> tuple[Problem, Task[Any]]:
        """Add the rows of the mixed copies to the problem and its task."""
        return problem, task

    def check_steps(self, registry: Registry) -> None:
        """Refuse preprocessing that cannot serve these rows."""

    def extraction(
        self,
        rows: pd.DataFrame,
        bundle: PluginBundle,
        chains: Sequence[Sequence[Step]],
        channel: int,
    ) -> tuple[list[Clip], Recipe]:
        """Return the clips from which the rows' features are computed, and the recipe for that."""
        return list(rows["clip"]), Recipe(bundle, chains, channel)

    @property
    def chain(self) -> Chain:
        """The preprocessing as a device runs it."""
        return Chain(self.study.preprocess)
