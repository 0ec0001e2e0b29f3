"""From arranged events to feature values, their missing ones and their compute times."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from harness.data.values import FeatureTable, missing_table
from harness.errors import InputError, counted, listed
from harness.evaluation.costs import Cost
from harness.extraction.compute import FAULT
from harness.extraction.extract import Extraction, Recipe, extract
from harness.extraction.timing import BASELINE, EVENT_SECONDS, time_features
from harness.plugin.decorators import Plugin
from harness.running.events import Events
from harness.running.settings import Context

_SHOWN_MISSING = 8


@dataclass
class Measured:
    """The values, those after each of the study's variants, and which function gives each column."""

    table: FeatureTable
    variants: dict[str, Any] = field(default_factory=dict)
    owners: dict[str, str] = field(default_factory=dict)

    @property
    def usable(self) -> list[str]:
        """The features that have any value."""
        return list(self.table.values.columns[self.table.values.notna().any()])


def chosen_features(events: Events, context: Context, *, asked: bool) -> list[str]:
    """The study's features. A table of other features is used whole, unless some were `asked` for."""
    patterns, registry = context.study.features, context.registry
    if events.is_audio:
        return registry.select("feature", patterns)
    try:
        return registry.select("feature", patterns, events.table.values.columns)
    except InputError:
        if asked:
            raise
        context.warn(
            "input", f"{events.table.name} lacks the study's features; its own are scored."
        )
        return list(events.table.values.columns)


def measure(
    events: Events, names: Sequence[str], context: Context, *, variants: bool = True
) -> Measured:
    """Compute the named features, or take them from a ready table."""
    table, study = events.table, context.study
    if events.is_audio:
        plugins = context.registry.owners(names)
        others = study.variants if variants else {}
        recipe = Recipe(context.kit, [study.preprocess, *others.values()], context.settings.channel)
        clips = list(table.rows["clip"])
        found = extract(
            clips, plugins, recipe, context.registry, context.pool, cached=context.settings.cache
        )
        context.notices.extend(found.notices)
        values, *rest = (_frame(found, n, plugins)[list(names)] for n in range(len(recipe.chains)))
        missing = _missing(found, plugins, values, list(table.rows["event"]))
        table = dataclasses.replace(
            table, rows=table.rows.drop(columns="clip"), values=values, missing=missing
        )
        owners = {
            name: plugin.name for plugin in plugins for name in plugin.outputs if name in values
        }
        measured = Measured(table, dict(zip(others, rest, strict=True)), owners)
        for title, other in measured.variants.items():
            if extra := int((other.isna() & values.notna()).sum().sum()):
                context.warn(
                    "missing_values", f"The variant '{title}' lacks {counted(extra, 'more value')}."
                )
        _check_band(table.rows, context)
    else:
        missing = table.missing[table.missing["feature"].isin(names)]
        measured = Measured(
            dataclasses.replace(table, values=table.values[list(names)], missing=missing)
        )
    _warn_of_missing(measured, context)
    return measured


def _frame(found: Extraction, chain: int, plugins: list[Plugin]) -> Any:
    names = [name for plugin in plugins for name in plugin.outputs]
    return pd.DataFrame(np.hstack([found.values[chain, p.name] for p in plugins]), columns=names)


def _missing(found: Extraction, plugins: list[Plugin], values: Any, events: list[str]) -> Any:
    return missing_table(
        [
            (events[row], name, reason)
            for plugin in plugins
            for row, reason in sorted(found.reasons[0, plugin.name].items())
            for name, value in zip(plugin.outputs, found.values[0, plugin.name][row], strict=True)
            if np.isnan(value) and name in values
        ]
    )


def _check_band(rows: Any, context: Context) -> None:
    """Say so if a recording's rate leaves the top of the study's band empty."""
    steps = context.study.preprocess
    working = next((step.arguments["rate"] for step in steps if "rate" in step.arguments), 0)
    top = next((step.arguments["high"] for step in steps if "high" in step.arguments), working)
    slow = rows.loc[rows["meta_sample_rate"] < min(working, top / 0.45)]
    if len(slow):
        lowest = slow["meta_sample_rate"].min()
        context.warn(
            "empty_band",
            f"{counted(slow['recording'].nunique(), 'recording')} below the study's {working:g} Hz, "
            f"down to {lowest:g} Hz, were resampled up. Their top band, from about {0.45 * lowest:g} "
            "Hz, is empty, and features of that band may measure the recorder.",
        )


def _warn_of_missing(measured: Measured, context: Context) -> None:
    table = measured.table
    owner = table.missing["feature"].map(lambda name: measured.owners.get(name, name))
    undefined = []
    for name, entries in table.missing.groupby(owner, sort=False):
        count = int(entries["feature"].value_counts().max())
        reasons = Counter(entries["reason"])
        fault = next((reason for reason in reasons if reason.startswith(FAULT)), None)
        extent = f"{count:,} of {len(table):,} events"
        if fault:
            context.warn("plugin", f"The feature '{name}' has no value for {extent}: {fault}.")
        else:
            undefined.append((-count, f"{name} for {extent} ({reasons.most_common(1)[0][0]})"))
    if undefined:
        texts = listed((text for _, text in sorted(undefined)), _SHOWN_MISSING)
        context.warn("missing_values", f"No value: {texts}. Scores use the training median there.")


def time_record(measured: Measured, context: Context) -> dict[str, Any]:
    """Time the features, as run.json keeps it. A table of ready values has no times."""
    if not measured.owners:
        return {}
    functions = list(dict.fromkeys(measured.owners[name] for name in measured.usable))
    with context.pool.progress.step("Timing features", 1) as advance:
        timing = time_features(context.kit, functions, context.study.preprocess)
        advance()
    if untimed := [name for name in functions if name not in timing.needs]:
        context.warn("untimed", f"No time for {listed(untimed)}: no value on the timed event.")
    return {
        "event_seconds": EVENT_SECONDS,
        "rms_us": timing.total(BASELINE),
        **dataclasses.asdict(timing),
    }


def time_cost(record: dict[str, Any], owners: dict[str, str], names: Sequence[str]) -> Cost:
    """Microseconds of any set of the named features."""
    needs = [record.get("needs", {}).get(owners.get(name)) for name in names]
    return Cost(needs, record.get("units", {}))
