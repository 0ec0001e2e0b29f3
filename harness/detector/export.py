"""Fitting a detector on a run's events, and writing it as C and as JSON."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness.data.synthesis import reference_event
from harness.detector.model import FILE, FORMAT, Detector
from harness.device import library
from harness.device.cost import SAMPLES, whole_cost
from harness.device.program import MOST_SAMPLES, compose
from harness.device.toolchain import has_device_extra, host_compiler, run_on_host
from harness.device.twins import RATE, Twins
from harness.device.verify import trial_events
from harness.evaluation import combinations as search
from harness.evaluation.intervals import with_bounds
from harness.evaluation.models import fit_model
from harness.evaluation.selected import fixed_estimates
from harness.extraction.direct import feature_matrix
from harness.extraction.timing import EVENT_SECONDS
from harness.pipeline.plan import check_measurable
from harness.pipeline.reopen import reopen
from harness.pipeline.score import ranking_of
from harness.pipeline.settings import Settings, open_services
from harness.plugin.arguments import Plugins
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.report.device import card
from harness.report.formats import markdown
from harness.results.folder import plain, write_json
from harness.support.errors import InputError, unknown
from harness.support.files import check_writable, publishing

_FITTED = ("medians", "means", "scales", "weights", "intercept")
_FILES = (FILE, "detector.h", "detector.c", "example.c", "test_vectors.h", "README.md")


def export(
    folder: Path,
    features: str,
    out: Path,
    target: str | None = None,
    plugins: Plugins = (),
    progress: bool = False,
) -> dict[str, Any]:
    """Write the library into `out`, and return the content of its detector.json."""
    check_writable(out, FILE, _FILES)
    run = reopen(folder)
    results, info, steps = run.results, run.results.info, run.study.preprocess
    with open_services(run.study, Settings(target=target), plugins, progress) as services:
        registry, twins = services.registry, Twins(services.registry)
        check_measurable(bool(info["functions"]), run.study, twins)
        ranking = ranking_of(run.splits, run.values, run.study.metric, services.pool)
        numbers = _numbers(features, ranking.names)
        names = [ranking.names[number] for number in numbers]
        registry.select("feature", names)
        _check_unchanged(names, info["timing"]["values"], steps, registry)
        program = compose(twins, names, steps)
        scores = ranking.combinations(search.as_members([numbers])).iloc[0]
        known = scores.filter(regex="^(auc|f1|mcc|sens|spec|leans)").to_dict()
        model = fit_model(ranking.problem, None, numbers)
        longest = max(int(np.ceil(results.values["duration"].max() * RATE)) + 1, SAMPLES)
        record = {
            "format": FORMAT,
            "features": names,
            "classes": list(info["classes"]),
            "rate": RATE,
            "max_samples": min(longest, MOST_SAMPLES),
            "preprocess": info["study"]["preprocess"],
            **plain({key: getattr(model, key) for key in _FITTED}),
            "threshold": model.cut(ranking.metric),
            "expected": with_bounds(known, fixed_estimates(ranking, numbers, run.splits.judge)),
            "selected": info["selected"].get(str(len(names))),
            **{k: v for k, v in info.items() if k in ("data", "synthetic", "data_hash", "metric")},
        }
        files = library.library_files(program, record, record["max_samples"])
        events = trial_events([library.VECTOR_SAMPLES] * 4)
        with warnings.catch_warnings(action="ignore"):
            expected = Detector(record, registry).decision_function(events, rate=RATE)
        if host_compiler():
            in_c = run_on_host(library.probe_files(files), events, 2, services.kit.time_limit)[:, 1]
            if not np.allclose(in_c, expected, rtol=0.02, atol=0.02):
                raise InputError(
                    "The C and Python disagree on the test vectors. Run `harness check` on the plugins."
                )
        usual = run.values.device["target"] if run.values.device else "cortex-m4f"
        chip = target or (usual if has_device_extra() else None)
        if chip:
            probe = library.probe_files(library.library_files(program, record, SAMPLES))
            record["cost"] = {
                "target": chip,
                "event_seconds": SAMPLES / RATE,
                **whole_cost(probe, chip),
            }
    record = dict(plain(record))
    files |= library.example_files(events, expected) | {"README.md": markdown(card(record, info))}
    with publishing(out, FILE) as scratch:
        for name, text in files.items():
            (scratch / name).write_text(text, encoding="utf-8")
        write_json(record | {"files": sorted(files)}, scratch / FILE)
    return record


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


def _numbers(features: str, names: list[str]) -> list[int]:
    wanted = [name.strip().lower() for name in features.replace(",", "+").split("+")]
    for name in wanted:
        if name not in names:
            raise unknown("feature of this run:", name, names, "--features")
    if len(wanted) > 3 or len(set(wanted)) < len(wanted):
        raise InputError(
            f"--features is '{features}'. Give one to three different features, as A+B+C."
        )
    return [names.index(name) for name in wanted]
