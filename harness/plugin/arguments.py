"""Separating names from plugin functions and estimators in the arguments of a run."""

from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any

from harness.plugin.decorators import plugin_of
from harness.plugin.estimators import as_classifier_plugin
from harness.support.arguments import Features, Names, Plugins, PluginSource
from harness.support.errors import InputError


def plugin_list(plugins: Plugins) -> list[PluginSource]:
    """Return one plugin or several as a list."""
    return [plugins] if isinstance(plugins, str | Path) or callable(plugins) else list(plugins)


def split_features(features: Features) -> tuple[Names, list[PluginSource]]:
    """Turn features that are given as names or decorated functions into names and the plugins to load."""
    if features is None or isinstance(features, str):
        return features, []
    items = [features] if callable(features) else list(features)
    titles = [plugin.name if (plugin := plugin_of(item)) else str(item) for item in items]
    return titles, [item for item in items if callable(item)]


def split_classifiers(
    classifiers: Any, registered: Callable[[], Collection[str]]
) -> tuple[Names, list[PluginSource]]:
    """Turn classifiers that are given as names, functions or estimators into names and plugins to
    load.

    An estimator gets none of the `registered` names.
    """
    if classifiers is None or isinstance(classifiers, str):
        return classifiers, []
    is_one = hasattr(classifiers, "fit") or not isinstance(classifiers, Iterable)
    titles: list[str] = []
    functions: list[PluginSource] = []
    for item in [classifiers] if is_one else classifiers:
        if hasattr(item, "fit") and hasattr(item, "predict") and not isinstance(item, type):
            item = as_classifier_plugin(item, {*registered(), *titles})
        plugin = plugin_of(item)
        if plugin and plugin.kind == "classifier":
            titles.append(plugin.name)
            functions.append(item)
        elif isinstance(item, str):
            titles.append(item)
        else:
            raise InputError(
                f"classifiers has {item!r}. Give names, estimators such as SVC(), or functions "
                "marked with @harness.classifier.",
                kind="argument",
            )
    return titles, functions
