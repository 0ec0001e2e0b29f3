"""Running classifiers in workers, and keeping their predictions from one run to the next."""

import importlib
import pickle
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import harness.evaluation
from harness.evaluation.classifiers.entry import Entry, Tried
from harness.evaluation.classifiers.trial import Outcome, Trial
from harness.parallel.sandbox import Fault, call_meanwhile, isolated
from harness.parallel.worker import watch
from harness.pipeline.settings import Services
from harness.plugin import estimators
from harness.plugin.kit import Kit, fingerprint, unpack
from harness.results.model import RECOMMENDED
from harness.support import store
from harness.support.code import source_digest
from harness.support.errors import blame

# `--time-limit` is for a fit on so many rows, and grows with more.
_ROWS_PER_LIMIT = 500
# In a worker: the run, classifier and number of features whose settings scikit-learn has accepted.
_checked: set[tuple[str, str, int]] = set()


class Failure(NamedTuple):
    """Why there is no outcome, and whether the worker was lost over it."""

    reason: str
    is_fatal: bool = False


class _Job(NamedTuple):
    """`stopped` has the fatal failures so far, by `kind`. Further jobs of such a kind are not tried."""

    classifier: str
    source: tuple[str, int]
    trial: Trial
    kind: tuple[str, bool]
    stopped: dict[tuple[str, bool], Failure]


def try_entries(entries: Sequence[Entry], services: Services, cached: bool) -> list[Tried | str]:
    """Each entry with its outcomes, or the reason for its failure."""
    registry = services.registry
    plugins = {entry.classifier: registry.get("classifier", entry.classifier) for entry in entries}
    codes = {
        name: fingerprint(one, registry, services.kit) for name, one in plugins.items() if cached
    }
    outcomes: dict[tuple[Entry, int], Outcome | Failure] = {}
    waiting: dict[tuple[Entry, int], store.Entry | None] = {}
    for entry in entries:
        code = codes.get(entry.classifier)
        for place in entry.choices:
            file = _file(code, entry, place) if code else None
            if file and (data := file.read()):
                outcomes[entry, place] = pickle.loads(data)
            else:
                waiting[entry, place] = file
    stopped: dict[tuple[str, bool], Failure] = {}

    def jobs() -> Iterator[_Job]:
        for entry, place in waiting:
            source = plugins[entry.classifier].source
            yield _Job(entry.classifier, source, entry.trial(place), _kind(entry), stopped)

    title = "Fitting classifiers" if waiting else ""
    done = services.pool.map(title, _supervise, services.kit, jobs(), len(waiting))
    for outcome, ((entry, place), file) in zip(done, waiting.items(), strict=True):
        outcomes[entry, place] = outcome
        if isinstance(outcome, Failure) and outcome.is_fatal:
            stopped.setdefault(_kind(entry), outcome)
        elif isinstance(outcome, Outcome) and file:
            file.write(pickle.dumps(outcome))
    return [_gathered(entry, outcomes, stopped) for entry in entries]


def prepare_workers(services: Services) -> None:
    """Have the idle workers load the libraries now, which takes longer than most fits."""
    call_meanwhile(services.kit.token, f"{__name__}:_load_libraries")


def _load_libraries() -> None:
    importlib.import_module("sklearn.ensemble")


def _kind(entry: Entry) -> tuple[str, bool]:
    """A classifier that is too slow on many features may still be scored on the recommended few."""
    return entry.classifier, entry.features == RECOMMENDED


def _gathered(
    entry: Entry,
    outcomes: dict[tuple[Entry, int], Outcome | Failure],
    stopped: dict[tuple[str, bool], Failure],
) -> Tried | str:
    """Whatever the order of the jobs was, a kind that stopped a worker has no scores."""
    by_place = {}
    for place in entry.choices:
        outcome = stopped.get(_kind(entry)) or outcomes[entry, place]
        if isinstance(outcome, Failure):
            return outcome.reason
        by_place[place] = outcome
    return Tried(entry, by_place)


def _file(code: str, entry: Entry, place: int) -> store.Entry:
    """It is named by all that a trial reads: the plugin's code and ours, the values and the split."""
    ours = source_digest(Path(harness.evaluation.__file__).parent, Path(estimators.__file__))
    return store.Entry(store.part_folder("predictions"), (code, ours, entry.description(place)))


def _supervise(kit: Kit, job: _Job) -> Outcome | Failure:
    if job.kind in job.stopped:
        return job.stopped[job.kind]
    try:
        return isolated(kit.token, _attempt, kit, job.classifier, job.trial)
    except Fault as fault:
        failure = Failure(fault.describe(*job.source), is_fatal=True)
        return job.stopped.setdefault(job.kind, failure)


def _attempt(kit: Kit, name: str, trial: Trial) -> Outcome | Failure:
    """In a worker."""
    import joblib
    import sklearn

    plugin = unpack(kit).get("classifier", name)
    n_rows = len(trial.problem.design.final.train)
    seconds = kit.time_limit * max(1, n_rows / _ROWS_PER_LIMIT)

    def make(n_features: int) -> Any:
        watch(f"classifier {name}", seconds)
        np.random.seed(trial.problem.seed % 2**32)  # noqa: NPY002 (for estimators that use it)
        return estimators.build_estimator(plugin, n_features, trial.problem.seed)

    # An ensemble would check its settings again for every learner of every fit.
    settings = kit.token, name, len(trial.problem.columns)
    unchecked = sklearn.config_context(skip_parameter_validation=settings in _checked)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            unchecked,
            joblib.parallel_config("sequential"),
        ):
            outcome = trial.run(make)
    except (Exception, SystemExit) as error:
        return Failure(blame(error, *plugin.source))
    _checked.add(settings)
    return outcome
