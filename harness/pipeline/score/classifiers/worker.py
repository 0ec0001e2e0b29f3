"""What a worker process does to fit a classifier. It imports nothing else of the pipeline."""

import importlib
import warnings
from typing import Any, NamedTuple

import numpy as np

from harness.evaluation.classifiers.task import Trial
from harness.evaluation.models.task import SplitResult
from harness.parallel.worker import watch
from harness.plugin import estimators
from harness.plugin.bundle import PluginBundle, unpack
from harness.support.errors import describe_exception

# `--time-limit` is for a fit on so many rows, and grows with more.
_ROWS_PER_LIMIT = 500
# In a worker: the run, classifier and number of features whose settings scikit-learn has accepted.
_checked: set[tuple[str, str, int]] = set()


class Failure(NamedTuple):
    """The reason why a trial has no result, and whether the worker was lost."""

    reason: str
    is_fatal: bool = False


def load_libraries() -> None:
    """Import scikit-learn ahead of the first trial."""
    importlib.import_module("sklearn.ensemble")


def run_trial(bundle: PluginBundle, name: str, trial: Trial) -> SplitResult | Failure:
    """Build the named classifier and run the trial, within the time limit."""
    import joblib
    import sklearn

    plugin = unpack(bundle).get("classifier", name)
    n_rows = len(trial.problem.design.final.train)
    seconds = bundle.time_limit * max(1, n_rows / _ROWS_PER_LIMIT)

    def make(n_features: int) -> Any:
        watch(f"classifier {name}", seconds)
        np.random.seed(trial.problem.seed % 2**32)  # noqa: NPY002 (for estimators that use it)
        return estimators.build_estimator(plugin, n_features, trial.problem.seed)

    # An ensemble would check its settings again for every learner of every fit.
    settings = bundle.token, name, len(trial.problem.columns)
    unchecked = sklearn.config_context(skip_parameter_validation=settings in _checked)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            unchecked,
            joblib.parallel_config("sequential"),
        ):
            outcome = trial.run(make)
    except (Exception, SystemExit) as error:
        return Failure(describe_exception(error, *plugin.source))
    _checked.add(settings)
    return outcome
