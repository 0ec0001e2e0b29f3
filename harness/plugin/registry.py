"""The loaded plugins, and selection by name, set or glob."""

import fnmatch
from collections.abc import Iterable
from dataclasses import dataclass, field

from harness.plugin.decorators import KINDS, Plugin
from harness.support.errors import InputError, Notice, unknown

BUILT_IN = "harness_plugins"
# Built-ins that came after the first release. A user's plugin may have had the name first, and keeps it.
_NEWER = {
    *("clip", "gain", "heart_sounds", "mains_hum", "pink_noise", "quantise", "recorded_noise"),
    *("tilt", "voice", "raven", "tone_strength", "low_tone_strength", "level_flux"),
    "emd_signal",
}


@dataclass
class Registry:
    """Plugins by kind and name, with what went wrong in loading them."""

    plugins: dict[str, dict[str, Plugin]] = field(
        default_factory=lambda: {kind: {} for kind in KINDS}
    )
    outside: list[str] = field(default_factory=list)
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
                        f"{plugin.place}: the {plugin.kind} name '{min(shared)}' is taken by "
                        f"{other.place}. Rename one of them."
                    )
                del known[other.name]
        known[plugin.name] = plugin

    def get(self, kind: str, name: str, where: str = "") -> Plugin:
        """The plugin called `name`."""
        if name not in self.plugins[kind]:
            raise self._unknown(kind, name, self.plugins[kind], where)
        return self.plugins[kind][name]

    def columns(self, kind: str = "feature") -> dict[str, Plugin]:
        """Every output name, with the plugin that gives it."""
        return {name: p for p in self.plugins[kind].values() for name in p.outputs}

    def owners(self, columns: Iterable[str]) -> list[Plugin]:
        """The feature plugins that give `columns`, each once."""
        known = self.columns()
        return list({known[name].name: known[name] for name in columns}.values())

    def select(
        self, kind: str, patterns: Iterable[str], among: Iterable[str] | None = None
    ) -> list[str]:
        """The output names that match names, sets or globs, in the order asked for.

        `among` replaces the registered names, for a table of ready values.
        """
        known = self.columns(kind)
        names = list(known if among is None else among)
        aliases = {n: (known[n].name, *_sets(known[n])) if n in known else () for n in names}
        chosen: dict[str, None] = {}
        for pattern in patterns:
            folded = pattern.lower()
            found = [pattern] if pattern in aliases else []
            found = found or [
                name
                for name in names
                if folded in ("all", *aliases[name]) or fnmatch.fnmatchcase(name.lower(), folded)
            ]
            if not found:
                sets = sorted({group for name in names for group in aliases[name][1:]})
                families = dict.fromkeys((*aliases[name], name)[0] for name in names)
                raise self._unknown(kind, pattern, [*sets, *families])
            chosen.update(dict.fromkeys(found))
        return list(chosen)

    def _unknown(self, kind: str, name: str, valid: Iterable[str], where: str = "") -> InputError:
        failures = "".join(
            f"\nIt may be in a plugin that failed: {p.message}" for p in self.problems
        )
        return InputError(f"{unknown(kind, name, valid, where)}{failures}")


def _sets(plugin: Plugin) -> tuple[str, ...]:
    """A user's own feature is taken to stream, so that every study scores it by default."""
    own = plugin.kind == "feature" and not plugin.function.__module__.startswith("harness_plugins")
    return (*plugin.sets, "streaming") if own else plugin.sets
