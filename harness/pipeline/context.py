"""What every step of a run shares."""

from collections.abc import Collection
from typing import Self

import joblib

from harness.device.toolchain import check_target
from harness.parallel.cluster import ClusterPool
from harness.parallel.pool import Pool
from harness.parallel.progress import Progress
from harness.parallel.sandbox import call_in_background
from harness.plugin.arguments import plugin_list, split_classifiers, split_features
from harness.plugin.bundle import PluginBundle, load_in_process, load_plugins
from harness.plugin.registry import Registry
from harness.plugin.steps import check_steps
from harness.studies.model import Study
from harness.studies.options import RunOptions
from harness.studies.overrides import apply_options
from harness.support.errors import Notices


class RunContext:
    """A run's options, study and warnings. Within a `with` block, also its plugins and workers.

    The `study` of a reopened run may be given. Otherwise it is loaded, with the options applied.
    `registry` holds the loaded plugins, and `bundle` carries the outside ones to the workers.
    """

    registry: Registry
    bundle: PluginBundle
    pool: Pool

    def __init__(self, options: RunOptions, study: Study | None = None) -> None:
        features, functions = split_features(options.features)
        classifiers, estimators = split_classifiers(options.classifiers, installed_classifiers)
        self.options = options
        self.study = study or apply_options(options, features, classifiers)
        self.warnings = Notices()
        self._plugins = list(
            dict.fromkeys([*plugin_list(options.plugins), *functions, *estimators])
        )

    def __enter__(self) -> Self:
        options, study = self.options, self.study
        if options.target:
            check_target(options.target)
        progress = Progress(options.progress)
        self.registry, self.bundle = load_plugins(self._plugins, options.time_limit)
        self.warnings += self.registry.problems
        for source in self.registry.outside:
            progress.say(f"Loaded plugin {source}")
        for steps in (study.preprocess, *study.variants.values()):
            check_steps(steps, self.registry, f"Study '{study.name}'")
        local = options.jobs or joblib.cpu_count(), progress, self.bundle.token
        self.pool = ClusterPool(options.scheduler, *local) if options.scheduler else Pool(*local)
        self.pool.__enter__()
        return self

    def preload_classifiers(self) -> None:
        """Have the idle workers import scikit-learn now, which takes longer than most fits."""
        call_in_background(
            self.bundle.token, "harness.pipeline.score.classifiers.worker:load_libraries"
        )

    def __exit__(self, *exception: object) -> None:
        self.pool.__exit__(*exception)


def installed_classifiers() -> Collection[str]:
    """Return the names that a user's estimator may not be given."""
    return load_in_process([]).plugins["classifier"]
