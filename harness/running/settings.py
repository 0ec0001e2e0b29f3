"""The choices of a run that are no part of a study, and the checks on all of them."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib

from harness import limits
from harness.data.cells import plain_name
from harness.data.model import clean_label
from harness.device.toolchain import check_target
from harness.errors import InputError, Notice, unknown
from harness.extraction.compute import check_steps
from harness.parallel.cluster import ClusterPool
from harness.parallel.pool import Pool
from harness.parallel.progress import Progress
from harness.plugin.decorators import plugin_of
from harness.plugin.kit import Kit, PluginSource, load_plugins
from harness.plugin.registry import Registry
from harness.studies.files import check_value, load_study
from harness.studies.model import Study

Names = str | Iterable[str] | None
Plugins = PluginSource | Iterable[PluginSource]
Features = str | Iterable[str | Callable[..., Any]] | None


class Implied(tuple[str, ...]):
    """The study's labels for a side that the user left open. If the data lacks them, the rest serve."""


@dataclass(frozen=True)
class Settings:
    """How to run a study."""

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

    def __post_init__(self) -> None:
        for name, valid in (("match", "duration"), ("protocol", "paper")):
            if getattr(self, name) not in (None, valid):
                raise unknown(f"--{name}", getattr(self, name), [valid])
        for name, least in (("seed", 0), ("jobs", 1), ("channel", 1), ("time_limit", 0.1)):
            if (value := getattr(self, name)) is not None and not value >= least:
                raise InputError(f"--{name.replace('_', '-')} is {value}. Give {least} or more.")


@dataclass(frozen=True)
class Context:
    """What every step of a run has at hand. Steps add to `notices`."""

    study: Study
    settings: Settings
    registry: Registry
    kit: Kit
    pool: Pool
    notices: list[Notice]

    def warn(self, kind: str, message: str) -> None:
        """Add a warning, once."""
        if Notice(kind, message) not in self.notices:
            self.notices.append(Notice(kind, message))


def names(value: Names) -> tuple[str, ...] | None:
    """Names from comma-separated text or from a list."""
    if value is None:
        return None
    parts = value.split(",") if isinstance(value, str) else map(str, value)
    return tuple(part.strip() for part in parts if part.strip())


def plugin_list(plugins: Plugins) -> list[PluginSource]:
    """One plugin or several, as a list."""
    return [plugins] if isinstance(plugins, str | Path) or callable(plugins) else list(plugins)


def split_features(features: Features) -> tuple[Names, list[PluginSource]]:
    """Features given as names and marked functions, as names and the plugins to load."""
    if features is None or isinstance(features, str):
        return features, []
    items = list(features)
    titles = [plugin.name if (plugin := plugin_of(item)) else str(item) for item in items]
    return titles, [item for item in items if callable(item)]


def adjusted_study(
    study: str | Path,
    *,
    features: Names = None,
    positive: Names = None,
    negative: Names = None,
    label: str | None = None,
    classifiers: Names = None,
    validation: str | None = None,
    metric: str | None = None,
    repeats: int | None = None,
    max_size: int | None = None,
) -> Study:
    """A study with the user's options in place of its own values."""
    loaded = load_study(study)
    changes: dict[str, Any] = {"metric": metric, "repeats": repeats, "max_size": max_size}
    for key, value in (changes | {"scheme": validation}).items():
        if value is not None:
            check_value(
                key, value, f"--{'validation' if key == 'scheme' else key.replace('_', '-')}"
            )
    if names(features) == ():
        raise InputError("--features is empty. Give names, sets or globs, or omit it.")
    changes |= {"features": names(features), "classifiers": names(classifiers)}
    if label is not None and plain_name(label) not in loaded.label:
        # The study's own classes are values of another column.
        changes |= {"classes": (), "positive": (), "negative": ()} if label != "label" else {}
    changes["label"] = None if label is None else (label,)
    for key, given, other in (
        ("positive", positive, "negative"),
        ("negative", negative, "positive"),
    ):
        if given is not None:
            changes[key] = labels = tuple(map(clean_label, names(given) or ()))
            rest = tuple(one for one in getattr(loaded, other) if clean_label(one) not in labels)
            changes.setdefault(other, Implied(rest))
    if validation is not None:
        changes["validation"] = dataclasses.replace(loaded.validation, scheme=validation)
    return dataclasses.replace(loaded, **{k: v for k, v in changes.items() if v is not None})


@contextmanager
def open_context(
    study: Study, settings: Settings, plugins: Iterable[PluginSource], progress: bool
) -> Iterator[Context]:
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
        yield Context(study, settings, registry, kit, pool, list(registry.problems))
