"""What each training side selects, kept in the cache for as long as the values and splits stay the same."""

import dataclasses
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import harness.evaluation
from harness.evaluation.choice.benchmark import Benchmark
from harness.evaluation.choice.nested import Selections, select_everywhere
from harness.evaluation.choice.select import Selection
from harness.support import limits
from harness.support.code import source_digest
from harness.support.store import remembered


def selections_of(benchmark: Benchmark, max_size: int, cached: bool) -> Selections:
    """Those among all features of the benchmark."""

    def select() -> list[dict[str, Any]]:
        selections = select_everywhere(benchmark, benchmark.search(max_size))
        return [vars(selection) | {"models": None} for selection in selections.sides]

    stored = remembered_of(benchmark, ("selections", max_size), select) if cached else select()
    final, *by_split = map(_restored, stored)
    return Selections(final, by_split)


def _restored(stored: dict[str, Any]) -> Selection:
    """JSON has neither tuples nor numbers as keys. The models are not kept."""
    return Selection(
        best={int(size): tuple(features) for size, features in stored["best"].items()},
        passed_over={
            int(size): tuple(features) for size, features in stored["passed_over"].items()
        },
        recommended=tuple(stored["recommended"]),
        reason=stored["reason"],
        objection=stored["objection"],
    )


def remembered_of(benchmark: Benchmark, question: object, answer: Callable[[], Any]) -> Any:
    """A JSON record that follows from the `question` and the benchmark, less its costs."""
    problem = benchmark.problem
    fields = [getattr(problem, field.name) for field in dataclasses.fields(problem)]
    inputs = fields, benchmark.task, benchmark.names, benchmark.metric, question
    digest = hashlib.sha256()
    pickle.dump(inputs, SimpleNamespace(write=digest.update), protocol=5)  # which copies no array
    code = source_digest(
        Path(__file__), Path(limits.__file__), Path(harness.evaluation.__file__).parent
    )
    return remembered("scores", (digest.digest(), code), answer)
