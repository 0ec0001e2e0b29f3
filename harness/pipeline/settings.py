"""What steps may read but never change: the settings of a run, and its services."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib

from harness.device.toolchain import check_target
from harness.parallel.cluster import ClusterPool
from harness.parallel.pool import Pool
from harness.parallel.progress import Progress
from harness.plugin.arguments import Plugins
from harness.plugin.kit import Kit, load_plugins
from harness.plugin.readers import Reading
from harness.plugin.registry import Registry
from harness.plugin.steps import check_steps
from harness.studies.model import Study
from harness.support import limits
from harness.support.errors import InputError, unknown


@dataclass(frozen=True)
class Settings:
    """The choices of a run that are no part of its study."""

    seed: int = 0
    jobs: int | None = None
    channel: int = 1
    match: str | None = None
    protocol: str | None = None
    target: str | None = None
    scheduler: str | None = None
    strict: bool = False
    cache: bool = True
    time_limit: float = limits.PLUGIN_SECONDS
    stress: bool = False
    noise: str | Path | None = None
    background: str | Path | None = None
    split_by: str | None = None
    # A scikit-learn splitter.
    cv: Any = None
    # The metadata columns in whose groups the recommendation is scored.
    by: tuple[str, ...] = ()
    encoding: str | None = None
    read_as: str | None = None
    tier: str | None = None

    @property
    def reading(self) -> Reading:
        """The settings that say how DATA is read."""
        return Reading(self.encoding, self.read_as, self.tier)

    def __post_init__(self) -> None:
        for name, valid in (("match", "duration"), ("protocol", "paper")):
            if getattr(self, name) not in (None, valid):
                raise unknown(f"--{name}", getattr(self, name), [valid])
        for name, least in (("seed", 0), ("jobs", 1), ("channel", 1), ("time_limit", 0.1)):
            if (value := getattr(self, name)) is not None and not value >= least:
                raise InputError(f"--{name.replace('_', '-')} is {value}. Give {least} or more.")
        is_splitter = hasattr(self.cv, "split") and not isinstance(self.cv, str | type)
        if self.cv is not None and not is_splitter:
            raise InputError(f"cv is {self.cv!r:.60}. Give a splitter, such as GroupKFold(5).")
        if self.cv is not None and self.split_by:
            raise InputError("cv and split_by both say how to split. Give one of them.")


@dataclass(frozen=True)
class Services:
    """The loaded plugins, the same packed for workers, and the pool that runs tasks."""

    registry: Registry
    kit: Kit
    pool: Pool


@contextmanager
def open_services(
    study: Study, settings: Settings, plugins: Plugins, progress: bool
) -> Iterator[Services]:
    """Load the plugins and start the workers."""
    shown = Progress(progress)
    if settings.target:
        check_target(settings.target)
    registry, kit = load_plugins(plugins, settings.time_limit)
    for source in registry.outside:
        shown.say(f"Loaded plugin {source}")
    for chain in (study.preprocess, *study.variants.values()):
        check_steps(chain, registry, f"Study '{study.name}'")
    local = settings.jobs or joblib.cpu_count(), shown, kit.token
    with ClusterPool(settings.scheduler, *local) if settings.scheduler else Pool(*local) as pool:
        yield Services(registry, kit, pool)
