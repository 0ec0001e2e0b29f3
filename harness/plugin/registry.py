"""The loaded plugins, and selection by name, set or glob."""

import fnmatch
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from harness.plugin.decorators import BUILT_IN, KINDS, Plugin
from harness.plugin.fingerprint import Fingerprints
from harness.support.errors import InputError, Notice, unknown_name

# The name of the set of all plugins that are not built in.
OUTSIDE = "outside"
# Built-ins that a user's plugin of the same name replaces, since it may have had the name first.
_NEWER = {
    *("clip", "gain", "heart_sounds", "mains_hum", "pink_noise", "quantise", "recorded_noise"),
    *("tilt", "voice", "raven", "tone_strength", "low_tone_strength", "level_flux"),
    "gradient_boosting",
    *(
        "emd_signal",
        "wheeze_odds",
        "voice_presence",
        "recent_wheezes",
        "voice_veto",
        "wheeze_score",
    ),
}


@dataclass
class Registry:
    """The loaded plugins by kind and name, and the `problems` in loading them.

    `outside` names everything that was loaded besides the built-ins, and `files` lists the files
    that defined a plugin. The plugins `in_memory` were given as functions, and are in no file or
    package.
    """

    plugins: dict[str, dict[str, Plugin]] = field(
        default_factory=lambda: {kind: {} for kind in KINDS}
    )
    outside: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    in_memory: list[Plugin] = field(default_factory=list)
    problems: list[Notice] = field(default_factory=list)

    def add(self, plugin: Plugin, *, replace: bool = False) -> None:
        """Register `plugin`. A name that is taken is an error, unless `replace` is set."""
        known = self.plugins[plugin.kind]
        for other in [one for one in known.values() if not plugin.names.isdisjoint(one.names)]:
            shared = plugin.names & other.names
            if other.function is not plugin.function:
                yields = other.name in _NEWER and other.function.__module__.startswith(
                    f"{BUILT_IN}."
                )
                if not (replace or yields or plugin.is_copy_of(other)):
                    raise InputError(
                        f"the {plugin.kind} name '{min(shared)}' is taken by "
                        f"{other.place}. Rename one of them.",
                        kind="name_taken",
                        place=plugin.place,
                    )
                del known[other.name]
        known[plugin.name] = plugin
        self.__dict__.pop("features", None)

    @cached_property
    def features(self) -> dict[str, Plugin]:
        """Every feature by name, and every point of their grids."""
        known = self.plugins["feature"]
        return {point.name: point for plugin in known.values() for point in plugin.points} | known

    @cached_property
    def fingerprints(self) -> Fingerprints:
        """The hashes of the plugins' code, as it is at the first use of this property."""
        return Fingerprints()

    def get(self, kind: str, name: str, where: str = "") -> Plugin:
        """Return the plugin called `name`, or raise InputError."""
        known = self.features if kind == "feature" else self.plugins[kind]
        if name not in known:
            raise self._unknown_name_error(kind, name, self.plugins[kind], where)
        return known[name]

    def columns(self, kind: str = "feature") -> dict[str, Plugin]:
        """Map every output name, including those of grid points, to the plugin that gives it."""
        known = self.features if kind == "feature" else self.plugins[kind]
        return {name: plugin for plugin in known.values() for name in plugin.outputs}

    def owners(self, columns: Iterable[str]) -> list[Plugin]:
        """Return the feature plugins that give `columns`, without repeats."""
        known = self.columns()
        return list({known[name].name: known[name] for name in columns}.values())

    def select(
        self, kind: str, patterns: Iterable[str], among: Iterable[str] | None = None
    ) -> list[str]:
        """Return the output names that match names, sets or globs, in the order of the patterns.

        `among` replaces the registered names, for a table of feature values. A grid point matches
        only a pattern that contains `__`. The set `outside` may be empty.
        """
        known = self.columns(kind)
        names = list(known if among is None else among)
        aliases = {n: (known[n].name, *_sets(known[n])) if n in known else () for n in names}
        usual = names if among is not None else [name for name in names if not known[name].suffix]
        chosen: dict[str, None] = {}
        for pattern in patterns:
            folded = pattern.lower()
            found = [pattern] if pattern in aliases else []
            found = found or [
                name
                for name in (names if "__" in folded else usual)
                if folded in ("all", *aliases[name]) or fnmatch.fnmatchcase(name.lower(), folded)
            ]
            if not found and folded != OUTSIDE:
                sets = sorted({group for name in names for group in aliases[name][1:]})
                near = names if "__" in folded else usual
                families = dict.fromkeys((*aliases[name], name)[0] for name in near)
                raise self._unknown_name_error(kind, pattern, [*sets, *families])
            chosen.update(dict.fromkeys(found))
        if not chosen and OUTSIDE in patterns:
            raise InputError(
                f"No outside {kind} is loaded. Add one with --plugin.", kind="no_plugin"
            )
        return list(chosen)

    def _unknown_name_error(
        self, kind: str, name: str, valid: Iterable[str], where: str = ""
    ) -> InputError:
        failures = "".join(
            f"\nIt may be in a plugin that failed: {p.message}" for p in self.problems
        )
        return unknown_name(kind, name, valid, where, hint=failures)


def _sets(plugin: Plugin) -> tuple[str, ...]:
    is_built_in = plugin.function.__module__.startswith(BUILT_IN)
    return plugin.sets if is_built_in else (*plugin.sets, OUTSIDE)
