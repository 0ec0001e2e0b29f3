"""What the steps do for a study of events or whole recordings. `uncut.py` has the same for windows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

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
from harness.pipeline.read.backgrounds import Mixed
from harness.pipeline.read.classes import Classes, choose_classes
from harness.plugin.bundle import PluginBundle
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.results.model import Tables
from harness.studies.model import Study
from harness.support import limits
from harness.support.arrays import Array, Frame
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
        """The events of each label. It refuses a source whose reader skipped the most."""
        counts = Counter[str](
            source.labels if isinstance(source, Dataset) else source.rows["label"]
        )
        stop_if_mostly_unusable(source.name, counts.total(), list(source.skipped))
        return counts

    def classes(
        self, trained: Counter[str], counts: Counter[str], where: str, warnings: Notices
    ) -> Classes:
        """The classes to compare, from the `label_counts` of the training sources and of all."""
        return choose_classes(trained, counts, where, self.study, warnings)

    def left_out(self, counts: Counter[str], kept: set[str]) -> dict[str, int]:
        """The events of each label that no class has."""
        return {label: count for label, count in counts.most_common() if label not in kept}

    def every_class(self, source: Source) -> Classes:
        """The classes whose rows `harness extract` writes."""
        return {label: [label] for label in self.label_counts(source)}

    def usable(self, source: Source, kept: set[str], context: RunContext) -> FeatureTable:
        """The rows that have a `kept` label, and audio or values."""
        options = context.options
        context.warnings += note_notices(source.notes)
        if not kept & set(self.label_counts(source)):
            raise InputError(
                f"{source.name} has none of the compared labels ({listed(sorted(kept))}), but "
                f"{listed(self.label_counts(source))}. Name them all with --positive and --negative."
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
        """The final rows from what is `usable`, and any table of the run that describes them."""
        return table, {}

    def strata(self, rows: Frame, labels: Array) -> Array:
        """For each row, the class by which its patient is dealt to a side."""
        return labels

    def tested_together(self, rows: Frame, tested: Array) -> Array:
        """The `tested` rows with all that cannot be scored without them."""
        return tested

    def task(self, problem: Problem, rows: Frame, tables: Tables) -> tuple[Problem, Task[Any]]:
        """The problem as it is scored, and the task that scores it."""
        return problem, regression_task(problem)

    def copies(self, rows: Frame, context: RunContext) -> Frame | None:
        """The table of the copies that get a background, if these rows have any."""
        if context.options.background:
            raise InputError("--background is for uncut audio. Add --study detect, or use --noise.")
        return None

    def with_copies(
        self, problem: Problem, task: Task[Any], mixed: Mixed | None
    ) -> tuple[Problem, Task[Any]]:
        """The problem and its task with the rows of those copies."""
        return problem, task

    def check_steps(self, registry: Registry) -> None:
        """Refuse preprocessing that cannot serve these rows."""

    def extraction(
        self, rows: Frame, bundle: PluginBundle, chains: Sequence[Sequence[Step]], channel: int
    ) -> tuple[list[Clip], Recipe]:
        """The clips that give the rows, and how."""
        return list(rows["clip"]), Recipe(bundle, chains, channel)

    @property
    def chain(self) -> Chain:
        """What a device does before the features."""
        return Chain(self.study.preprocess)
