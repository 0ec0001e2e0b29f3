"""Reading C twins, which are files of sections that start with `//@`. See docs/twins.md."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.support.errors import InputError, unknown_name

RATE = 8000
# A stream of thinned tracks can also run at this rate.
LOW_RATE = 4000
_DSP = Path(__file__).parents[1] / "dsp"
TOLERANCE = 1e-3
# Integers are coarser.
FIXED_TOLERANCE = 1e-2
_DIRECTIVE = re.compile(
    r"(?:(?P<numbers>fixed|both) )?(?:"
    r"(?:(?P<kind>feature|stage|frames|step|filter|helper) (?P<name>\w+)(?:\((?P<inputs>[\w, ]*)\))?"
    r"|track (?P<track>\w+) size (?P<size>[1-9]\d*) hop (?P<hop>[1-9]\d*) values (?P<values>[1-9]\d*)"
    r"(?P<thinned> thinned)?)"
    r"(?: takes (?P<takes>[\w ]+?))?"
    r"(?: needs (?P<needs>[\w ]+?))?(?: tolerance (?P<tolerance>\d+(?:\.\d+)?(?:e-\d+)?))?"
    r"|table (?P<table>\w+) = (?P<expression>.+))"
)
_ROOTS = {"feature": ("feature",), "preprocessor": ("step", "filter")}


class Frames(NamedTuple):
    """A track's frame size and hop in samples, its values per frame, and whether it skips odd samples."""

    size: int
    hop: int
    values: int
    thinned: bool


@dataclass(frozen=True)
class Section:
    """One section of a twin. For a table, `text` is the Python expression that gives its values."""

    kind: str
    name: str
    inputs: tuple[str, ...]
    needs: tuple[str, ...]
    tolerance: float
    text: str
    file: Path
    line: int
    frames: Frames | None = None
    # The settings that a feature's function gets after its inputs.
    takes: tuple[str, ...] = ()

    @property
    def place(self) -> str:
        """The file and line, for a message."""
        return f"{self.file}, line {self.line}"


def read_sections(file: Path, fixed: bool = False) -> list[Section]:
    """Read the float or the integer sections of a file. Text before the first section is ignored."""
    parts = re.split(
        r"^//@(.*)$", file.read_text(encoding="utf-8", errors="replace"), flags=re.MULTILINE
    )
    sections, line = [], parts[0].count("\n") + 1
    for directive, text in zip(parts[1::2], parts[2::2], strict=True):
        match = _DIRECTIVE.fullmatch(" ".join(directive.split()))
        if not match:
            raise InputError(
                f"cannot read '//@{directive}'. Write, for example, "
                "'//@ feature NAME(signal) needs HELPER'.",
                kind="bad_twin",
                place=f"{file}, line {line}",
            )
        if match["numbers"] in ("both", "fixed" if fixed else None):
            sections.append(_section(match, text, file, line, fixed))
        line += text.count("\n")
    return sections


def _section(match: re.Match[str], text: str, file: Path, line: int, fixed: bool) -> Section:
    inputs, needs = (tuple(re.findall(r"\w+", match[key] or "")) for key in ("inputs", "needs"))
    kind = match["kind"] or ("track" if match["track"] else "table")
    tolerance = float(match["tolerance"] or (FIXED_TOLERANCE if fixed else TOLERANCE))
    body, frames = match["expression"] or text.rstrip(), None
    if kind == "track":
        size, hop, values = (int(match[key]) for key in ("size", "hop", "values"))
        frames = Frames(size, hop, values, bool(match["thinned"]))
        if hop > size or (frames.thinned and (size | hop) & 1):
            raise InputError(
                "make the hop at most the size, and both even if thinned.",
                kind="bad_twin",
                place=f"{file}, line {line}",
            )
    name = match["name"] or match[kind]
    return Section(
        kind,
        name,
        inputs,
        needs,
        tolerance,
        body,
        file,
        line,
        frames,
        tuple((match["takes"] or "").split()),
    )


def unsupported_settings(plugin: Plugin, twin: Section) -> list[str]:
    """Return the settings that a grid point changes and that its twin does not take."""
    changed = (key for key, value in plugin.settings.items() if value != plugin.defaults[key])
    return [key for key in changed if key not in twin.takes]


class Twins:
    """The C twins of the loaded plugins and of `harness.dsp`, in integers if `fixed` and else in floats."""

    def __init__(self, registry: Registry, fixed: bool = False) -> None:
        self.registry, self.fixed = registry, fixed
        self.title = "integer twin" if fixed else "C twin"
        self._read: dict[Path, list[Section]] = {}

    def _sections(self, file: Path) -> list[Section]:
        if file not in self._read:
            self._read[file] = read_sections(file, self.fixed) if file.is_file() else []
        return self._read[file]

    def of(self, plugin: Plugin) -> Section | None:
        """Return a plugin's twin, or None. For a grid point, the twin must take every changed setting."""
        twin = self.of_function(plugin)
        return twin if twin and not unsupported_settings(plugin, twin) else None

    def of_function(self, plugin: Plugin) -> Section | None:
        """Return the section for a plugin's function, from the C file beside its Python file."""
        sections = self._sections(Path(plugin.source[0]).with_suffix(".c"))
        kinds = _ROOTS[plugin.kind]
        return next(
            (one for one in sections if one.kind in kinds and one.name == plugin.base_name), None
        )

    def shared(self, name: str) -> Section:
        """Return a section of `harness.dsp`."""
        sections = (one for file in sorted(_DSP.glob("*.c")) for one in self._sections(file))
        return next(one for one in sections if one.name == name)

    def closure(self, roots: Iterable[Section]) -> list[Section]:
        """Return the roots and every section that they need, with dependencies first."""
        done: dict[str, Section] = {}

        def visit(section: Section, path: tuple[Section, ...]) -> None:
            if section in path:
                raise InputError(
                    f"'{section.name}' needs itself. Break the circle.",
                    kind="bad_twin",
                    place=section.place,
                )
            if done.get(section.name) != section:
                for name in (*section.inputs, *section.needs):
                    if name != "signal":
                        visit(self._find(name, section), (*path, section))
                if (other := done.setdefault(section.name, section)) != section:
                    raise InputError(
                        f"'{section.name}' is also in {other.place}. Rename one.",
                        kind="name_taken",
                        place=section.place,
                    )

        for root in roots:
            visit(root, ())
        return list(done.values())

    def _find(self, name: str, user: Section) -> Section:
        """Find a section in the file of its `user`, then beside it, then among built-ins and other
        plugins.
        """
        features = self.registry.plugins["feature"].values()
        folders = [
            user.file.parent,
            _DSP,
            *(Path(p.source[0]).parent for p in features),
        ]
        files = [
            user.file,
            *(file for home in dict.fromkeys(folders) for file in sorted(home.glob("*.c"))),
        ]
        seen = []
        for file in files:
            for section in self._sections(file):
                if section.kind not in ("feature", "step", "filter"):
                    if section.name == name:
                        return section
                    seen.append(section.name)
        raise unknown_name(
            "integer stage, helper or table" if self.fixed else "stage, helper or table",
            name,
            dict.fromkeys(seen),
            user.place,
        )
