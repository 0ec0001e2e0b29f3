"""The step from a Cohort to Values: each row's features, and what each feature costs."""

import dataclasses
import threading
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from harness.data.values import FeatureTable, missing_table
from harness.device.cost import device_costs, device_record
from harness.device.twins import Twins
from harness.evaluation.choice.costs import Cost
from harness.evaluation.kernels.batch import compile_kernels
from harness.extraction.compute import FAULT
from harness.extraction.extract import Extraction, extract
from harness.extraction.timing import measuring_length, time_features
from harness.pipeline.backgrounds import Mixed, mixed_clips
from harness.pipeline.classifiers.trials import prepare_workers
from harness.pipeline.joining import parts
from harness.pipeline.plan import MAIN, Plan, embedded_outputs, leaked_features
from harness.pipeline.read import Cohort
from harness.pipeline.settings import Services, Settings
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.results.record import DeviceRecord, TimingRecord
from harness.support.arrays import Floats, Frame
from harness.support.errors import InputError, Noted, Notice, counted, listed, named

_SHOWN_MISSING = 8
# Kernels that take longer are being compiled, which leaves the workers idle for some seconds.
_LOADING_SECONDS = 0.5


@dataclass(frozen=True)
class Values:
    """The values, those after each variant, and the function that gives each column, with its cost.

    `measure_length` has the features whose value follows the length of a steady sound.
    """

    table: FeatureTable
    variants: dict[str, Frame] = field(default_factory=dict)
    owners: dict[str, str] = field(default_factory=dict)
    timing: TimingRecord = field(default_factory=lambda: TimingRecord())
    device: DeviceRecord | None = None
    measure_length: Sequence[str] = ()
    # The outputs of each function that has several, and those that are scored together only.
    families: dict[str, list[str]] = field(default_factory=dict)
    embedded: Collection[str] = ()
    # The features that learnt from a database of the run.
    leaked: Sequence[str] = ()
    mixed: Mixed | None = None

    def columns(self, names: list[str]) -> Floats:
        """A row for each feature: its values, then those on any mixed copies."""
        frames = [self.table.values, self.mixed.values] if self.mixed else [self.table.values]
        return np.hstack([frame[names].to_numpy(np.float64).T for frame in frames])

    @cached_property
    def defined(self) -> list[str]:
        """The features that have any value."""
        return list(self.table.values.columns[self.table.values.notna().any()])

    @cached_property
    def usable(self) -> list[str]:
        """Those of them that are ranked."""
        return [name for name in self.defined if name not in self.embedded]

    def among(self, names: list[str]) -> "Values":
        """The same with only these features."""
        missing = self.table.missing[self.table.missing["feature"].isin(names)]
        return dataclasses.replace(
            self,
            table=dataclasses.replace(self.table, values=self.table.values[names], missing=missing),
            owners={name: self.owners[name] for name in names if name in self.owners},
            families={title: own for title, own in self.families.items() if own[0] in names},
            embedded=[name for name in names if name in self.embedded],
        )

    def functions(self, names: Sequence[str]) -> list[str]:
        """The function of each feature; empty text for a ready value."""
        return [self.owners.get(name, "") for name in names]

    def costs(self, names: Sequence[str]) -> dict[str, Cost]:
        """By column, the cost of any set of these features."""
        functions = self.functions(names)
        needs = [self.timing.get("needs", {}).get(function) for function in functions]
        on_device = device_costs(self.device, functions) if self.device else {}
        return {"time_us": Cost(needs, self.timing.get("units", {})), **on_device}


def measure(cohort: Cohort, plan: Plan, settings: Settings, services: Services) -> Noted[Values]:
    """Compute the features while the kernels compile, then see which measure length."""
    compiling = threading.Thread(target=compile_kernels, daemon=True)
    compiling.start()
    copies, on_copies = cohort.unit.copies(cohort.table.rows, settings)
    values, notices = compute_values(cohort, plan, settings, services)
    if not values.usable:
        reasons = listed(dict.fromkeys(values.table.missing["reason"]), 3)
        raise InputError(f"No feature has a value for any event of {cohort.table.name}: {reasons}.")
    lengthy, registry = [], services.registry
    if cohort.is_audio and cohort.unit.varies_in_length:
        functions = list(dict.fromkeys(values.functions(values.usable)))
        lengthy = measuring_length(
            services.kit, registry, functions, plan.chains[MAIN], settings.cache
        )
    compiling.join(_LOADING_SECONDS)
    if compiling.is_alive() and plan.classifiers:
        prepare_workers(services)
    compiling.join()
    families, embedded = (
        _families(values.defined, registry),
        embedded_outputs(plan.features, registry),
    )
    mixed = None if copies is None else _mixed(copies, values, cohort, plan, settings, services)
    leaked, on_leaks = leaked_features(values.defined, cohort.databases, registry)
    return dataclasses.replace(
        values,
        measure_length=lengthy,
        families=families,
        embedded=embedded,
        leaked=leaked,
        mixed=mixed,
    ), on_copies + notices + on_leaks


def _mixed(
    copies: Frame,
    values: Values,
    cohort: Cohort,
    plan: Plan,
    settings: Settings,
    services: Services,
) -> Mixed:
    """The features of the copies. One that has no value on the originals is not tried again."""
    rows, plugins = cohort.table.rows, services.registry.owners(values.defined)
    _, recipe = cohort.unit.extraction(rows, services.kit, [plan.chains[MAIN]], settings.channel)
    clips = mixed_clips(rows, copies, settings.background)
    found = extract(
        clips,
        plugins,
        recipe,
        services.registry,
        services.pool,
        cached=settings.cache,
        keep_audio=not settings.background,
    )
    return Mixed(copies, _frame(found, 0, plugins)[values.defined])


def _families(names: list[str], registry: Registry) -> dict[str, list[str]]:
    known, found = registry.columns(), defaultdict(list)
    for name in filter(known.__contains__, names):
        found[known[name].name].append(name)
    return {title: own for title, own in found.items() if own[1:] or known[own[0]].embedding}


def with_costs(
    values: Values, names: Sequence[str], cohort: Cohort, settings: Settings, services: Services
) -> Noted[Values]:
    """The values with the time of these features, and with a target, their cost on the chip."""
    if not cohort.is_audio:
        return values, []
    functions, chain = list(dict.fromkeys(values.functions(names))), cohort.unit.chain
    timing, untimed = _timing(functions, chain.steps, services)
    twins, device, failed = Twins(services.registry), None, list[Notice]()
    if settings.target:
        device, failed = device_record(twins, functions, chain, settings.target, services.pool)
    return dataclasses.replace(values, timing=timing, device=device), untimed + failed


def compute_values(
    cohort: Cohort, plan: Plan, settings: Settings, services: Services
) -> Noted[Values]:
    """Compute the plan's features, or take them from a ready table."""
    table, names, registry = cohort.table, plan.features, services.registry
    if not cohort.is_audio:
        ready = Values(table).among(names)
        return ready, list(_gaps(ready))
    plugins, chains = registry.owners(names), list(plan.chains.values())
    clips, recipe = cohort.unit.extraction(table.rows, services.kit, chains, settings.channel)
    found = extract(
        clips,
        plugins,
        recipe,
        registry,
        services.pool,
        cached=settings.cache,
        keep_audio=not plan.is_spoiled,
    )
    variants = {title: _frame(found, n, plugins)[names] for n, title in enumerate(plan.chains)}
    frame, rows = variants.pop(MAIN), table.rows.drop(columns="clip")
    missing = _missing(found, plugins, frame, list(rows["event"]))
    owners = {name: plugin.name for plugin in plugins for name in plugin.outputs if name in frame}
    table = dataclasses.replace(table, rows=rows, values=frame, missing=missing)
    values, bands = Values(table, variants, owners), list[Notice]()
    for title, part in parts(rows.drop(columns="side", errors="ignore")):
        empty = _empty_band(rows.iloc[part], plan.chains[MAIN])
        bands += named(title, empty) if title else empty
    return values, [*found.notices, *bands, *_gaps(values)]


def _frame(found: Extraction, chain: int, plugins: list[Plugin]) -> Frame:
    names = [name for plugin in plugins for name in plugin.outputs]
    return pd.DataFrame(np.hstack([found.values[chain, p.name] for p in plugins]), columns=names)


def _missing(found: Extraction, plugins: list[Plugin], values: Frame, events: list[str]) -> Frame:
    return missing_table(
        [
            (events[row], name, reason)
            for plugin in plugins
            for row, reason in sorted(found.reasons[0, plugin.name].items())
            for name, value in zip(plugin.outputs, found.values[0, plugin.name][row], strict=True)
            if np.isnan(value) and name in values
        ]
    )


def _empty_band(rows: Frame, steps: Sequence[Step]) -> Iterator[Notice]:
    """Say so if a recording's rate leaves the top of the study's band empty."""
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


def _gaps(measured: Values) -> Iterator[Notice]:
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


def _timing(functions: list[str], steps: Sequence[Step], services: Services) -> Noted[TimingRecord]:
    with services.pool.progress.step("Timing features", 1) as advance:
        timing = time_features(services.kit, functions, steps)
        advance()
    untimed = [name for name in functions if name not in timing["needs"]]
    message = f"No time for {listed(untimed)}: no value on the timed event."
    return timing, [Notice("untimed", message)] if untimed else []
