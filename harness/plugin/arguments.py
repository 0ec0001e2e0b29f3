"""The forms in which a caller may give names, features and plugins."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from harness.plugin.decorators import plugin_of

PluginSource = str | Path | Callable[..., Any]
Names = str | Iterable[str] | None
Plugins = PluginSource | Iterable[PluginSource]
Features = str | Iterable[str | Callable[..., Any]] | None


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
