"""Reading C twins: files of sections, each opened by a `//@` line. docs/plugins.md has the format."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.support.errors import InputError, unknown

RATE = 8000
TOLERANCE = 1e-3
_DIRECTIVE = re.compile(
    r"(?P<kind>feature|stage|frames|step|helper) (?P<name>\w+)(?:\((?P<inputs>[\w, ]*)\))?"
    r"(?: needs (?P<needs>[\w ]+?))?(?: tolerance (?P<tolerance>\d+(?:\.\d+)?(?:e-\d+)?))?"
    r"|table (?P<table>\w+) = (?P<expression>.+)"
)


@dataclass(frozen=True)
class Section:
    """One piece of C. For a table, `text` is the Python expression of its values."""

    kind: str
    name: str
    inputs: tuple[str, ...]
    needs: tuple[str, ...]
    tolerance: float
    text: str
    file: Path
    line: int

    @property
    def place(self) -> str:
        """The file and line, for a message."""
        return f"{self.file}, line {self.line}"


def read_sections(file: Path) -> list[Section]:
    """The sections of a file. What stands before the first is ignored."""
    parts = re.split(
        r"^//@(.*)$", file.read_text(encoding="utf-8", errors="replace"), flags=re.MULTILINE
    )
    sections, line = [], parts[0].count("\n") + 1
    for directive, text in zip(parts[1::2], parts[2::2], strict=True):
        match = _DIRECTIVE.fullmatch(" ".join(directive.split()))
        if not match:
            raise InputError(
                f"{file}, line {line}: cannot read '//@{directive}'. Write, for example, "
                "'//@ feature NAME(signal) needs HELPER'."
            )
        inputs, needs = (tuple(re.findall(r"\w+", match[key] or "")) for key in ("inputs", "needs"))
        kind, name, tolerance = (
            match["kind"] or "table",
            match["name"] or match["table"],
            match["tolerance"],
        )
        body = match["expression"] or text.rstrip()
        sections.append(
            Section(kind, name, inputs, needs, float(tolerance or TOLERANCE), body, file, line)
        )
        line += text.count("\n")
    return sections


class Twins:
    """The C of the loaded plugins, and that of `harness.dsp`."""

    def __init__(self, registry: Registry) -> None:
        self.registry = registry
        self._read: dict[Path, list[Section]] = {}

    def _sections(self, file: Path) -> list[Section]:
        if file not in self._read:
            self._read[file] = read_sections(file) if file.is_file() else []
        return self._read[file]

    def of(self, plugin: Plugin) -> Section | None:
        """The twin of a feature or a preprocessor, from the C file beside its Python file."""
        kind = "feature" if plugin.kind == "feature" else "step"
        sections = self._sections(Path(plugin.source[0]).with_suffix(".c"))
        return next((one for one in sections if (one.kind, one.name) == (kind, plugin.name)), None)

    def closure(self, roots: Iterable[Section]) -> list[Section]:
        """The roots and all that they use, each after what it uses."""
        done: dict[str, Section] = {}

        def visit(section: Section, path: tuple[Section, ...]) -> None:
            if section in path:
                raise InputError(
                    f"{section.place}: '{section.name}' needs itself. Break the circle."
                )
            if done.get(section.name) != section:
                for name in (*section.inputs, *section.needs):
                    if name != "signal":
                        visit(self._find(name, section), (*path, section))
                if (other := done.setdefault(section.name, section)) != section:
                    raise InputError(
                        f"{section.place}: '{section.name}' is also in {other.place}. Rename one."
                    )

        for root in roots:
            visit(root, ())
        return list(done.values())

    def _find(self, name: str, user: Section) -> Section:
        """Look in the user's own file, then beside it, then among the built-ins and other plugins."""
        features = self.registry.plugins["feature"].values()
        homes = [
            user.file.parent,
            Path(__file__).parents[1] / "dsp",
            *(Path(p.source[0]).parent for p in features),
        ]
        files = [
            user.file,
            *(file for home in dict.fromkeys(homes) for file in sorted(home.glob("*.c"))),
        ]
        seen = []
        for file in files:
            for section in self._sections(file):
                if section.kind not in ("feature", "step"):
                    if section.name == name:
                        return section
                    seen.append(section.name)
        raise unknown("stage, helper or table", name, dict.fromkeys(seen), user.place)
