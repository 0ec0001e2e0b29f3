"""`harness.export`: fitting a detector on a run's rows, and writing it as JSON and as C."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness.data.synthesis import reference_event
from harness.detector.firmware import firmware, measured
from harness.device.builds import speeds
from harness.device.chain import EVENT_SAMPLES, Chain, StreamChain
from harness.device.decimator import check_input_rate
from harness.device.library import file_names
from harness.device.program import MOST_SAMPLES, Program, compose
from harness.device.text import NAME, check_name
from harness.device.toolchain import has_device_extra
from harness.device.twins import RATE, Twins
from harness.evaluation.choice.benchmark import Benchmark
from harness.evaluation.choice.tables import duration_checks
from harness.evaluation.metrics.metric import F1_RATES
from harness.extraction.direct import feature_matrix
from harness.extraction.timing import EVENT_SECONDS
from harness.pipeline.benchmark import benchmark_of
from harness.pipeline.reopen import Run, reopen
from harness.pipeline.settings import Settings, open_services
from harness.plugin.arguments import Plugins
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.report.blocks import Document
from harness.report.card import card
from harness.report.formats import markdown
from harness.results.folder import plain, write_json
from harness.results.model import Results
from harness.support.errors import InputError
from harness.support.files import check_writable, publishing, write_files
from harness.support.signatures import checked


@checked
def export(
    folder: str | Path | Results,
    features: str | Sequence[str] | None = None,
    out: str | Path | None = None,
    *,
    name: str = NAME,
    fixed_point: bool = False,
    target: str | None = None,
    input_rate: int = RATE,
    plugins: Plugins = (),
    progress: bool = False,
) -> dict[str, Any]:
    """Write a detector of one to three features of a run into `out`, and return its JSON record.

    The run is its `folder` or its results. Without `features`, they are the recommended ones.
    `name` takes the place of `detector` in files and symbols. `fixed_point` and an `input_rate` other
    than 8 kHz need a run on windows.
    """
    if out is None:
        raise InputError("An export needs a folder. Give out=.")
    check_name(name)
    check_input_rate(input_rate)
    check_folder(Path(out), name)
    run = reopen(folder)
    if isinstance(chain := run.chain, StreamChain):
        chain = dataclasses.replace(chain, input_rate=input_rate)
    elif fixed_point or input_rate != RATE:
        flag = "--fixed-point" if fixed_point else "--input-rate"
        raise InputError(f"{flag} is for streams. Export from a run with --study detect.")
    info, steps = run.results.info, run.study.preprocess
    if not info["functions"]:
        raise InputError("A table of ready values has no code to export. Run on the audio.")
    with open_services(run.study, Settings(target=target), plugins, progress) as services:
        registry = services.registry
        benchmark = benchmark_of(run.splits, run.values, run.study.metric, services.pool)
        numbers = run.feature_numbers(features)
        names = [benchmark.names[number] for number in numbers]
        registry.select("feature", names)
        _check_unchanged(names, info["timing"]["values"], steps, registry)
        record = dict(plain(_record(run, benchmark, numbers)))
    record |= {"name": name} if name != NAME else {}
    record |= {"fixed_point": True} if fixed_point else {}
    record |= {"input_rate": input_rate} if input_rate != RATE else {}
    target = target or (run.values.device["target"] if run.values.device else None)
    return write_export(record, chain, registry, target, lambda one: card(one, info), Path(out))


def check_folder(out: Path, name: str) -> None:
    """Refuse, before the work, a folder that an export could not go into."""
    check_writable(out, f"{name}.json", (f"{name}.json", "README.md", *file_names(name)))


def write_export(
    record: dict[str, Any],
    chain: Chain,
    registry: Registry,
    target: str | None,
    card_of: Callable[[dict[str, Any]], Document],
    out: Path,
) -> dict[str, Any]:
    """Write a fitted detector as JSON and C, with its cost and its card. Returns the whole record."""
    record = {key: value for key, value in record.items() if key not in ("cost", "no_c", "files")}
    name, twins = record.get("name", NAME), Twins(registry, record.get("fixed_point", False))
    if isinstance(program := _program(twins, record["features"], chain), str):
        files, record["no_c"] = {}, program
    else:
        files = firmware(program, record, registry, name)
        if has_device_extra():
            target = target or ("cortex-m0plus" if twins.fixed else "cortex-m4f")
            record["cost"] = cost = measured(program, record, target)
            if isinstance(chain, StreamChain) and chain.input_rate != RATE:
                plain_program = compose(
                    twins, record["features"], dataclasses.replace(chain, input_rate=RATE)
                )
                bare = measured(plain_program, record, target)
                cost["decimator"] = {
                    key: cost[key] - bare[key]
                    for key in (*speeds(target), "ram_bytes", "flash_bytes")
                }
    record = dict(plain(record))
    files["README.md"] = markdown(card_of(record))
    with publishing(out, f"{name}.json") as scratch:
        write_files(scratch, files)
        write_json(record | {"files": sorted(files)}, scratch / f"{name}.json")
    return record


def _program(twins: Twins, names: list[str], chain: Chain) -> Program | str:
    """The C, or why there is none. `harness detect` can use a detector of windows without it."""
    try:
        return compose(twins, names, chain)
    except InputError as error:
        if twins.fixed or chain.kind != "stream":
            raise
        return str(error)


def _record(run: Run, benchmark: Benchmark, numbers: list[int]) -> dict[str, Any]:
    """The fitted model and its expected scores."""
    info = run.results.info
    advice = run.results.recommended
    names = [benchmark.names[number] for number in numbers]
    model = benchmark.final_model(numbers)
    record = model.record(benchmark.metric)
    if "duration" in run.results.values:
        longest = int(np.ceil(run.results.values["duration"].max() * RATE)) + 1
        record["max_samples"] = min(max(longest, EVENT_SAMPLES), MOST_SAMPLES)
    held_out = benchmark.fixed(numbers)
    checks = duration_checks(benchmark, np.array([numbers]))
    expected = held_out.scores() | {rate.name: rate.mean(held_out.counts) for rate in F1_RATES}
    return {
        **record,
        "features": names,
        "classes": list(info["classes"]),
        "rate": RATE,
        "channel": info["settings"]["channel"],
        "preprocess": info["study"]["preprocess"],
        "expected": expected | {name: values[0] for name, values in checks.items()},
        "backgrounds": benchmark.under_backgrounds(numbers),
        **benchmark.task.operating_points(benchmark.problem, held_out.models, model),
        "selected": info["selected"].get(str(len(numbers))),
        **({"recommended": advice} if {*advice.get("features", ())} == {*names} else {}),
        **{
            k: v
            for k, v in info.items()
            if k in ("data", "credit", "synthetic", "data_hash", "metric")
        },
    }


def _check_unchanged(
    names: list[str], then: dict[str, float], steps: Sequence[Step], registry: Registry
) -> None:
    """The weights come from the run's values, so the features must still compute those."""
    event = reference_event(EVENT_SECONDS)
    (now,) = feature_matrix([event], names, steps, registry, RATE, 1)
    for name, value in zip(names, now, strict=True):
        if name in then and not np.isclose(value, then[name], rtol=1e-5, atol=0):
            raise InputError(
                f"The feature '{name}' has changed since the run. Run again, then export."
            )
