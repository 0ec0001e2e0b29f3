"""The forms in which a caller may give names, features and plugins."""

from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any

from harness.plugin.decorators import plugin_of
from harness.plugin.estimators import marked
from harness.support.arguments import Features, Names, Plugins, PluginSource
from harness.support.errors import InputError


def plugin_list(plugins: Plugins) -> list[PluginSource]:
    """One plugin or several, as a list."""
    return [plugins] if isinstance(plugins, str | Path) or callable(plugins) else list(plugins)


def split_features(features: Features) -> tuple[Names, list[PluginSource]]:
    """Features given as names and marked functions, as names and the plugins to load."""
    if features is None or isinstance(features, str):
        return features, []
    items = [features] if callable(features) else list(features)
    titles = [plugin.name if (plugin := plugin_of(item)) else str(item) for item in items]
    return titles, [item for item in items if callable(item)]


def split_classifiers(
    classifiers: Any, registered: Callable[[], Collection[str]]
) -> tuple[Names, list[PluginSource]]:
    """Classifiers given as names, marked functions and estimators, as names and the plugins to load.

    An estimator gets none of the `registered` names.
    """
    if classifiers is None or isinstance(classifiers, str):
        return classifiers, []
    is_one = hasattr(classifiers, "fit") or not isinstance(classifiers, Iterable)
    titles: list[str] = []
    functions: list[PluginSource] = []
    for item in [classifiers] if is_one else classifiers:
        if hasattr(item, "fit") and hasattr(item, "predict") and not isinstance(item, type):
            item = marked(item, {*registered(), *titles})
        plugin = plugin_of(item)
        if plugin and plugin.kind == "classifier":
            titles.append(plugin.name)
            functions.append(item)
        elif isinstance(item, str):
            titles.append(item)
        else:
            raise InputError(
                f"classifiers has {item!r}. Give names, estimators such as SVC(), or functions "
                "marked with @harness.classifier."
            )
    return titles, functions
