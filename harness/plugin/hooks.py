"""The pluggy hooks. Each returns functions marked with the matching decorator."""

from collections.abc import Callable, Iterable
from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("harness")
hookimpl = pluggy.HookimplMarker("harness")

Marked = Iterable[Callable[..., Any]]


@hookspec
def harness_features() -> Marked | None:
    """Return functions marked with `@feature`."""


@hookspec
def harness_classifiers() -> Marked | None:
    """Return functions marked with `@classifier`."""


@hookspec
def harness_readers() -> Marked | None:
    """Return functions marked with `@reader`."""


@hookspec
def harness_preprocessors() -> Marked | None:
    """Return functions marked with `@preprocessor`."""
