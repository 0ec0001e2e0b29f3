"""The step from a Cohort to Values: each row's features, and what each feature costs."""

import dataclasses
import threading
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from harness.data.tables.features import FeatureTable, missing_table
from harness.device.cost import device_costs, device_record
from harness.device.twins import Twins
from harness.evaluation.kernels.batch import compile_kernels
from harness.evaluation.selection.costs import Cost
from harness.extraction.compute import FAULT
from harness.extraction.extract import Extraction, extract
from harness.extraction.timing import find_length_dependent, time_features
from harness.pipeline.context import RunContext
from harness.pipeline.plan import MAIN, Plan, embedded_outputs, leaked_features
from harness.pipeline.read.backgrounds import MixedCopies, mixed_clips
from harness.pipeline.read.cohort import Cohort
from harness.pipeline.read.joining import rows_by_source
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.results.record import DeviceRecord, TimingRecord
from harness.support.arrays import Floats
from harness.support.errors import InputError, Notice, counted, listed

_SHOWN_MISSING = 8
# Kernels that take longer are being compiled, which leaves the workers idle for some seconds.
_LOADING_SECONDS = 0.5


@dataclass(frozen=True)
class Values:
    """The feature values of a run, with what is known about each feature.

    `variants` has the values after each other preprocessing. `owners` has the function that
    computes each feature. `measure_length` lists the features whose value follows the length of a
    steady sound.
    """

    table: FeatureTable
    variants: dict[str, pd.DataFrame] = field(default_factory=dict)
    owners: dict[str, str] = field(default_factory=dict)
    timing: TimingRecord = field(default_factory=lambda: TimingRecord())
    device: DeviceRecord | None = None
    measure_length: Sequence[str] = ()
    # The outputs of each function that has several, and those that are scored together only.
    families: dict[str, list[str]] = field(default_factory=dict)
    embedded: Collection[str] = ()
    # The features that learnt from a database of the run.
    leaked: Sequence[str] = ()
    mixed: MixedCopies | None = None

    def columns(self, names: list[str]) -> Floats:
        """Return a row for each named feature: its values, followed by those on any mixed copies."""
        frames = [self.table.values, self.mixed.values] if self.mixed else [self.table.values]
        return np.hstack([frame[names].to_numpy(np.float64).T for frame in frames])

    @cached_property
    def defined(self) -> list[str]:
        """The features that have any value."""
        return list(self.table.values.columns[self.table.values.notna().any()])

    @cached_property
    def usable(self) -> list[str]:
        """The features that have any value and are ranked, which excludes the outputs of embeddings."""
        return [name for name in self.defined if name not in self.embedded]

    def select_features(self, names: list[str]) -> "Values":
        """Return the values of only these features."""
        missing = self.table.missing[self.table.missing["feature"].isin(names)]
        return dataclasses.replace(
            self,
            table=dataclasses.replace(self.table, values=self.table.values[names], missing=missing),
            owners={name: self.owners[name] for name in names if name in self.owners},
            families={title: own for title, own in self.families.items() if own[0] in names},
            embedded=[name for name in names if name in self.embedded],
        )

    def functions(self, names: Sequence[str]) -> list[str]:
        """Return the function that computes each feature, or "" for a value from a table."""
        return [self.owners.get(name, "") for name in names]

    def costs(self, names: Sequence[str]) -> dict[str, Cost]:
        """Return the cost of any set of these features, by the name of its column."""
        functions = self.functions(names)
        needs = [self.timing.get("needs", {}).get(function) for function in functions]
        on_device = device_costs(self.device, functions) if self.device else {}
        return {"time_us": Cost(needs, self.timing.get("units", {})), **on_device}


def measure(cohort: Cohort, plan: Plan, context: RunContext) -> Values:
    """Compute the features while the kernels compile, and find which of them measure length."""
    registry = context.registry
    compiling = threading.Thread(target=compile_kernels, daemon=True)
    compiling.start()
    copies = cohort.unit.copies(cohort.table.rows, context)
    values = compute_values(cohort, plan, context)
    if not values.usable:
        reasons = listed(dict.fromkeys(values.table.missing["reason"]), 3)
        raise InputError(
            f"No feature has a value for any event of {cohort.table.name}: {reasons}.",
            kind="no_values",
        )
    measure_length = []
    if cohort.is_audio and cohort.unit.varies_in_length:
        functions = list(dict.fromkeys(values.functions(values.usable)))
        measure_length = find_length_dependent(
            context.bundle, registry, functions, plan.chains[MAIN], context.options.cache
        )
    compiling.join(_LOADING_SECONDS)
    if compiling.is_alive() and plan.classifiers:
        context.preload_classifiers()
    compiling.join()
    return dataclasses.replace(
        values,
        measure_length=measure_length,
        families=_families(values.defined, registry),
        embedded=embedded_outputs(list(values.table.values), registry),
        mixed=None if copies is None else _measure_copies(copies, values, cohort, context),
        leaked=leaked_features(values.defined, cohort.databases, context),
    )


def _measure_copies(
    copies: pd.DataFrame, values: Values, cohort: Cohort, context: RunContext
) -> MixedCopies:
    """Compute the features of the mixed copies, except those with no value on the originals."""
    options, rows = context.options, cohort.table.rows
    plugins = context.registry.owners(values.defined)
    _, recipe = cohort.unit.extraction(
        rows, context.bundle, [context.study.preprocess], options.channel
    )
    extraction = extract(
        mixed_clips(rows, copies, options.background),
        plugins,
        recipe,
        context.registry,
        context.pool,
        cached=options.cache,
        keep_audio=not options.background,
    )
    return MixedCopies(copies, _frame(extraction, 0, plugins)[values.defined])


def _families(names: list[str], registry: Registry) -> dict[str, list[str]]:
    known, found = registry.columns(), defaultdict(list)
    for name in filter(known.__contains__, names):
        found[known[name].name].append(name)
    return {title: own for title, own in found.items() if own[1:] or known[own[0]].embedding}


def with_costs(values: Values, names: Sequence[str], cohort: Cohort, context: RunContext) -> Values:
    """Add the compute time of some features and, with --target, their cost on that chip."""
    if not cohort.is_audio:
        return values
    functions = list(dict.fromkeys(values.functions(names)))
    chain = cohort.unit.chain
    with context.pool.progress.step("Timing features", 1) as advance:
        timing = time_features(context.bundle, functions, chain.steps)
        advance()
    if untimed := [name for name in functions if name not in timing["needs"]]:
        message = f"No time for {listed(untimed)}: no value on the timed event."
        context.warnings.add("untimed", message)
    device = None
    if target := context.options.target:
        twins = Twins(context.registry)
        device = device_record(twins, functions, chain, target, context.pool, context.warnings)
    return dataclasses.replace(values, timing=timing, device=device)


def compute_values(
    cohort: Cohort, plan: Plan, context: RunContext, *, keep_audio: bool = True
) -> Values:
    """Compute the plan's features, or take them from a table. `keep_audio` caches the audio too."""
    table, options, warnings = cohort.table, context.options, context.warnings
    names = [*plan.features, *plan.extra_features]
    if not cohort.is_audio:
        values = Values(table).select_features(names)
        warnings += _missing_value_warnings(values)
        return values
    plugins, chains = context.registry.owners(names), list(plan.chains.values())
    clips, recipe = cohort.unit.extraction(table.rows, context.bundle, chains, options.channel)
    extraction = extract(
        clips,
        plugins,
        recipe,
        context.registry,
        context.pool,
        cached=options.cache,
        keep_audio=keep_audio,
    )
    variants = {title: _frame(extraction, n, plugins)[names] for n, title in enumerate(plan.chains)}
    frame, rows = variants.pop(MAIN), table.rows.drop(columns="clip")
    missing = _missing(extraction, plugins, frame, list(rows["event"]))
    owners = {name: plugin.name for plugin in plugins for name in plugin.outputs if name in frame}
    table = dataclasses.replace(table, rows=rows, values=frame, missing=missing)
    values = Values(table, variants, owners)
    warnings += extraction.notices
    for title, part in rows_by_source(rows.drop(columns="side", errors="ignore")):
        with warnings.about(title):
            warnings += _empty_band(rows.iloc[part], plan.chains[MAIN])
    warnings += _missing_value_warnings(values)
    return values


def _frame(found: Extraction, chain: int, plugins: list[Plugin]) -> pd.DataFrame:
    names = [name for plugin in plugins for name in plugin.outputs]
    return pd.DataFrame(np.hstack([found.values[chain, p.name] for p in plugins]), columns=names)


def _missing(
    found: Extraction, plugins: list[Plugin], values: pd.DataFrame, events: list[str]
) -> pd.DataFrame:
    return missing_table(
        [
            (events[row], name, reason)
            for plugin in plugins
            for row, reason in sorted(found.reasons[0, plugin.name].items())
            for name, value in zip(plugin.outputs, found.values[0, plugin.name][row], strict=True)
            if np.isnan(value) and name in values
        ]
    )


def _empty_band(rows: pd.DataFrame, steps: Sequence[Step]) -> Iterator[Notice]:
    """Warn if a recording's sample rate leaves the top of the study's band empty."""
    working = next((step.arguments["rate"] for step in steps if "rate" in step.arguments), 0)
    top = next((step.arguments["high"] for step in steps if "high" in step.arguments), working)
    slow = rows.loc[rows["meta_sample_rate"] < min(working, top / 0.45)]
    if len(slow):
        lowest = slow["meta_sample_rate"].min()
        yield Notice(
            "empty_band",
            f"{counted(slow['recording'].nunique(), 'recording')} below the study's {working:g} Hz, "
            f"down to {lowest:g} Hz, were resampled up. Their top band, from about {0.45 * lowest:g} "
            "Hz, is empty, and features of that band may measure the recorder.",
        )


def _missing_value_warnings(measured: Values) -> Iterator[Notice]:
    table = measured.table
    for title, other in measured.variants.items():
        if extra := int((other.isna() & table.values.notna()).sum().sum()):
            lacks = counted(extra, "more value")
            yield Notice("missing_values", f"The variant '{title}' lacks {lacks}.")
    owner = table.missing["feature"].map(lambda name: measured.owners.get(name, name))
    undefined = []
    for name, entries in table.missing.groupby(owner, sort=False):
        count = int(entries["feature"].value_counts().max())
        reasons = Counter(entries["reason"])
        fault = next((reason for reason in reasons if reason.startswith(FAULT)), None)
        extent = f"{count:,} of {len(table):,} events"
        if fault:
            yield Notice("plugin", f"The feature '{name}' has no value for {extent}: {fault}.")
        else:
            undefined.append((-count, f"{name} for {extent} ({reasons.most_common(1)[0][0]})"))
    if undefined:
        texts = listed((text for _, text in sorted(undefined)), _SHOWN_MISSING)
        yield Notice("missing_values", f"No value: {texts}. Scores use the training median there.")
