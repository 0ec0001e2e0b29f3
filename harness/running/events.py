"""From DATA to the usable events of a study, before any feature is computed."""

import dataclasses
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from harness.data.demo import demo
from harness.data.loading import read_source
from harness.data.model import Dataset, Skip
from harness.data.survey import survey
from harness.data.values import FeatureTable, from_frame
from harness.errors import InputError, counted, listed
from harness.running.labels import choose_classes, relabel_dataset, relabel_table
from harness.running.settings import Context

Source = Dataset | FeatureTable


@dataclass
class Events:
    """The events of a run. For audio, `table.rows` has a `clip` column and no values yet."""

    table: FeatureTable
    classes: dict[str, list[str]] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    credit: str = ""

    @property
    def is_audio(self) -> bool:
        """Whether the features are still to be computed."""
        return "clip" in self.table.rows


def surely_audio(data: Any) -> bool:
    """Whether DATA is known to be audio before it is read."""
    return (
        data is None
        or isinstance(data, Dataset)
        or (isinstance(data, str | Path) and Path(data).is_dir())
    )


def as_source(data: Any, context: Context) -> Source:
    """DATA in any of its forms: absent, a path, a DataFrame, or what `load` returned."""
    if data is None:
        return demo(context.study.demo)
    if isinstance(data, Dataset | FeatureTable):
        return data
    if isinstance(data, pd.DataFrame):
        return from_frame(data)
    return read_source(Path(data), context.registry)


def gather(data: Any, test: Any, context: Context, *, every_label: bool = False) -> Events:
    """Read DATA and the test set, pick the classes, and list what is unusable."""
    study = context.study
    sources = [as_source(one, context) for one in ([data] if test is None else [data, test])]
    if len({type(source) for source in sources}) > 1:
        raise InputError(
            "DATA and --test must both be audio or both be tables. `harness extract` makes a table."
        )
    sources = [
        relabel_dataset(one, study.label, study.unit)
        if isinstance(one, Dataset)
        else relabel_table(one, study.label)
        for one in sources
    ]
    counts = [
        Counter([e.label for e in one.events] if isinstance(one, Dataset) else one.rows["label"])
        for one in sources
    ]
    for source, count in zip(sources, counts, strict=True):
        _stop_if_mostly_unusable(source.name, count.total(), list(source.skipped))
    classes = {} if every_label else choose_classes(counts[0], sources[0].name, context)
    everything = sum(counts, Counter[str]())
    kept = {label for labels in classes.values() for label in labels} or set(everything)
    tables = [_usable(source, kept, context) for source in sources]
    table = tables[0] if test is None else _joined(*tables)
    credits = dict.fromkeys(one.credit for one in sources if isinstance(one, Dataset))
    left_out = {label: count for label, count in everything.most_common() if label not in kept}
    return Events(table, classes, left_out, " ".join(credits).strip())


def _usable(source: Source, kept: set[str], context: Context) -> FeatureTable:
    for note in source.notes:
        context.warn("input", note)
    if isinstance(source, FeatureTable):
        keep = source.rows["label"].isin(kept)
        table = dataclasses.replace(source, rows=source.rows[keep], values=source.values[keep])
    else:
        events = [event for event in source.events if event.label in kept]
        found = survey(
            events, context.settings.channel, context.pool, cached=context.settings.cache
        )
        _stop_if_mostly_unusable(source.name, len(found.clips), found.skipped)
        rows = found.frame().assign(clip=found.clips)
        if source.synthetic:
            rows["synthetic"] = True
        if found.multichannel:
            context.warn(
                "input",
                f"Recordings with several channels: {found.multichannel:,}. Channel "
                f"{context.settings.channel} was read; --channel picks another.",
            )
        skipped = [*source.skipped, *found.skipped]
        table = FeatureTable(
            rows, pd.DataFrame(index=rows.index), name=source.name, skipped=skipped
        )
    if table.skipped and context.settings.strict:
        raise InputError(f"--strict: unusable input. Mend or remove it.\n{_lines(table.skipped)}")
    for message in _by_reason(table.skipped):
        context.warn("skipped", message)
    return table


def _by_reason(skipped: list[Skip]) -> list[str]:
    """One message per item while they are few, else one per kind of reason."""
    if len(skipped) <= 20:
        return [f"Skipped {skip.place}: {skip.reason}." for skip in skipped]
    kinds: dict[str, list[Skip]] = defaultdict(list)
    for skip in skipped:
        kinds[skip.reason.split(":")[0].split(" (")[0]].append(skip)
    return [
        f"Skipped {counted(len(skips), 'item')} ({reason}): {listed((s.place for s in skips), 5)}. "
        "skipped.csv has each, with its mend."
        for reason, skips in kinds.items()
    ]


def _lines(skipped: list[Skip]) -> str:
    more = [f"  and {len(skipped) - 10:,} more; `harness inspect` lists all"] * (len(skipped) > 10)
    return "\n".join([*(f"  {skip.place}: {skip.reason}" for skip in skipped[:10]), *more])


def _stop_if_mostly_unusable(name: str, usable: int, skipped: list[Skip]) -> None:
    if len(skipped) > usable:
        raise InputError(
            f"{name}: most of the data is unusable ({len(skipped):,} skipped, {usable:,} usable). "
            f"Mend or remove these:\n{_lines(skipped)}"
        )
    if not usable:
        raise InputError(f"{name} has no events with the compared labels. Check its labels.")


def _joined(train: FeatureTable, test: FeatureTable) -> FeatureTable:
    if absent := [name for name in train.values if name not in test.values]:
        raise InputError(
            f"{test.name} lacks the features {listed(absent)}. Give both tables the same."
        )
    rows = pd.concat(
        [train.rows.assign(side="train"), test.rows.assign(side="test")], ignore_index=True
    )
    if "synthetic" in rows:
        rows["synthetic"] = rows["synthetic"].eq(True)
    return FeatureTable(
        rows,
        pd.concat([train.values, test.values[train.values.columns]], ignore_index=True),
        pd.concat([train.missing, test.missing], ignore_index=True),
        f"{train.name}, tested on {test.name}",
        [*train.skipped, *test.skipped],
    )
