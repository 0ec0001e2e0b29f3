"""`harness.export`: fitting a detector on a run's rows, and writing it as JSON and as C."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import cast

import numpy as np

from harness.data.synthetic.synthesis import reference_event
from harness.detector.firmware import (
    detector_program,
    firmware_files,
    measure_cost,
    settling_seconds,
)
from harness.detector.model import from_record
from harness.detector.origin import origin
from harness.detector.usable import measures_voices
from harness.device.builds import speed_costs
from harness.device.chain import EVENT_SAMPLES, Chain, StreamChain
from harness.device.library import file_names
from harness.device.program import MOST_SAMPLES, Program
from harness.device.text import NAME, check_name
from harness.device.toolchain import has_device_extra
from harness.device.twins import LOW_RATE, RATE, Twins
from harness.evaluation.detection.smoothing import AlarmRule
from harness.evaluation.detection.task import WindowModel
from harness.evaluation.models.logistic import LogisticModel
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.selection.tables import duration_checks
from harness.extraction.direct import feature_matrix
from harness.extraction.timing import EVENT_SECONDS
from harness.metrics import F1_RATES
from harness.pipeline.context import RunContext
from harness.pipeline.score.benchmark import build_benchmark
from harness.pipeline.stored.reopen import ReopenedRun, reopen
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.report.document import Document
from harness.report.formats.markup import markdown
from harness.report.pages.card import card
from harness.results.detector_record import DetectorRecord
from harness.results.folder import to_json, write_json
from harness.results.model import StoredRun
from harness.studies.options import RunOptions
from harness.support.arguments import Many, Plugins, checked
from harness.support.arrays import Row
from harness.support.errors import InputError, without_folders
from harness.support.files import write_files
from harness.support.output import Output


@checked
def export(
    folder: str | Path | StoredRun,
    features: str | Many[str] | None = None,
    out: str | Path | None = None,
    *,
    name: str = NAME,
    fixed_point: bool = False,
    target: str | None = None,
    input_rate: int | None = None,
    plugins: Plugins = (),
    progress: bool = False,
) -> DetectorRecord:
    """Write a detector of one to three features of a run into `out`, and return its JSON record.

    The run is its `folder` or its results. Without `features`, they are the recommended ones.
    `name` takes the place of `detector` in files and symbols. `input_rate` is the microphone's, if it
    is not the study's. That and `fixed_point` need a run on windows.
    """
    if out is None:
        raise InputError("An export needs a folder. Give out=.", kind="argument")
    check_name(name)
    check_folder(Path(out), name)
    run = reopen(folder)
    chain = run.chain.for_microphone(input_rate)
    if fixed_point and chain.kind != "stream":
        raise InputError(
            "--fixed-point is for streams. Export from a run with --study detect.",
            kind="needs_windows",
        )
    info, steps = run.results.info, run.study.preprocess
    if not info["functions"]:
        raise InputError(
            "A table of ready values has no code to export. Run on the audio.", kind="needs_audio"
        )
    with RunContext(
        RunOptions(target=target, plugins=plugins, progress=progress), run.study
    ) as context:
        registry = context.registry
        benchmark = build_benchmark(run.splits, run.values, context.pool)
        numbers = run.feature_numbers(features)
        names = [benchmark.names[number] for number in numbers]
        registry.select("feature", names)
        _check_unchanged(names, info["timing"]["values"], steps, registry)
        record = fitted_record(run, benchmark, numbers, chain)
        record |= to_json(_expected_scores(run, benchmark, numbers))
    record |= {"name": name} if name != NAME else {}
    record |= {"fixed_point": True} if fixed_point else {}
    target = target or (run.values.device["target"] if run.values.device else None)
    return write_export(record, chain, registry, target, lambda one: card(one, info), Path(out))


def check_folder(out: Path, name: str) -> None:
    """Refuse, before the work, a folder that an export could not go into."""
    Output(out, f"{name}.json").check(f"{name}.json", "README.md", *file_names(name))


def write_export(
    record: DetectorRecord,
    chain: Chain,
    registry: Registry,
    target: str | None,
    card_of: Callable[[DetectorRecord], Document],
    out: Path,
) -> DetectorRecord:
    """Write a fitted detector as JSON and C, with its cost and its card. Returns the whole record."""
    record = record.copy()
    record.pop("cost", None)  # these do not carry over from an earlier export
    record.pop("no_c", None)
    record.pop("files", None)
    name, twins = record.get("name", NAME), Twins(registry, record.get("fixed_point", False))
    record |= origin(record, registry)
    if isinstance(chain, StreamChain):
        record["measures_voices"] = measures_voices(registry, record["features"])
        detector = from_record(record, registry)
        record["settling_seconds"] = settling_seconds(detector, AlarmRule(**record["rule"]))
    if isinstance(program := _program(twins, record["features"], chain), str):
        files, record["no_c"] = {}, without_folders(program)
    else:
        files = firmware_files(program, record, registry, name)
        record["is_small"] = program.is_small
        if has_device_extra():
            target = target or ("cortex-m0plus" if twins.fixed else "cortex-m4f")
            record["cost"] = cost = measure_cost(program, record, target)
            if isinstance(chain, StreamChain) and chain.input_rate != chain.rate:
                undecimated = chain.for_microphone(chain.rate)
                bare = measure_cost(
                    detector_program(twins, record["features"], undecimated), record, target
                )
                cost["decimator"] = {
                    key: cost[key] - bare[key]
                    for key in (*speed_costs(target), "ram_bytes", "flash_bytes")
                }
    record = cast(DetectorRecord, to_json(record))
    files["README.md"] = markdown(card_of(record))
    with Output(out, f"{name}.json").writing() as scratch:
        write_files(scratch, files)
        write_json(record | {"files": sorted(files)}, scratch / f"{name}.json")
    return record


def _program(twins: Twins, names: list[str], chain: Chain) -> Program | str:
    """Return the C program, or the reason why there is none. A detector of windows works without C."""
    try:
        return detector_program(twins, names, chain)
    except InputError as error:
        if twins.fixed or not isinstance(chain, StreamChain) or chain.microphone_rate == LOW_RATE:
            raise
        return str(error)


def fitted_record(
    run: ReopenedRun, benchmark: Benchmark, numbers: Sequence[int], chain: Chain
) -> DetectorRecord:
    """Fit some features on all training patients, and return all that their C is generated from."""
    info = run.results.info
    names = [benchmark.names[number] for number in numbers]
    record = _parameters(benchmark.final_model(numbers), benchmark.problem.metric) | {
        "features": names,
        "classes": list(info["classes"]),
        "rate": chain.rate if chain.rate in chain.rates else RATE,
        "channel": info["settings"]["channel"],
        "preprocess": [{"step": step.name, **step.arguments} for step in chain.steps],
    }
    if "duration" in run.results.values:
        longest = int(np.ceil(run.results.values["duration"].max() * RATE)) + 1
        record["max_samples"] = min(max(longest, EVENT_SAMPLES), MOST_SAMPLES)
    if (
        isinstance(chain, StreamChain)
        and chain.rate in chain.rates
        and {chain.input_rate, chain.rate} != {RATE}
    ):
        record["input_rate"] = chain.input_rate
    return cast(DetectorRecord, to_json(record))


def _parameters(model: LogisticModel, metric: str) -> Row:
    """Return the fitted numbers of detector.json. Format 1 is for events, and format 2 for windows."""
    record = {"format": 1, "threshold": model.rule.for_metric(metric), "medians": model.medians}
    record |= vars(model.estimator)
    if isinstance(model, WindowModel):
        rule = dataclasses.asdict(model.alarm_rule)
        record |= {"format": 2, "threshold": rule.pop("threshold"), "rule": rule}
    return record


def _expected_scores(run: ReopenedRun, benchmark: Benchmark, numbers: list[int]) -> Row:
    """Return the scores of some features on unseen patients, and a description of the data."""
    info = run.results.info
    advice = run.results.recommended
    names = {benchmark.names[number] for number in numbers}
    held_out = benchmark.evaluate(numbers)
    checks = duration_checks(benchmark, np.array([numbers]))
    expected = held_out.scores() | {rate.name: held_out.counts.mean(rate) for rate in F1_RATES}
    backgrounds = benchmark.background_rows(numbers)
    models = [result.model for result in held_out.results.values()]
    points = benchmark.task.operating_points(
        benchmark.problem, models, benchmark.final_model(numbers)
    )
    facts = {
        "expected": expected | {name: values[0] for name, values in checks.items()},
        "backgrounds": backgrounds,
        **({"thresholds": points} if points else {}),
        "selected": info["selected"].get(str(len(numbers))),
    }
    if info["settings"]["background"]:
        facts["fitted_with"] = [row["background"] for row in backgrounds]
    if set(advice["features"]) == names:
        facts["recommended"] = advice
    of_data = "data", "credit", "synthetic", "data_hash", "metric"
    return facts | {key: value for key, value in info.items() if key in of_data}


def _check_unchanged(
    names: list[str], then: dict[str, float], steps: Sequence[Step], registry: Registry
) -> None:
    """Refuse features that no longer compute the values from which the weights were fitted."""
    event = reference_event(EVENT_SECONDS)
    (now,) = feature_matrix([event], names, steps, registry, RATE, 1)
    for name, value in zip(names, now, strict=True):
        if name in then and not np.isclose(value, then[name], rtol=1e-5, atol=0):
            raise InputError(
                f"The feature '{name}' has changed since the run. Run again, then export.",
                kind="changed",
            )
