"""`harness list`."""

import json
import sys
from typing import Annotated, Any

from typer import Argument, Option

from harness.cli import options as o
from harness.support.errors import unknown_name

KINDS = {
    "features": "feature",
    "classifiers": "classifier",
    "datasets": "reader",
    "preprocessors": "preprocessor",
    "studies": "study",
}


def command(
    what: Annotated[str, Argument(metavar="|".join(KINDS))] = "features",
    only: Annotated[
        str | None, Option("--set", metavar="NAME", help="Only this set, name or glob.")
    ] = None,
    as_json: o.Json = False,
    plugin: o.PluginFiles = None,
) -> None:
    """List what is installed, with the plugins of the current folder."""
    from harness.report.document import Document, Grid
    from harness.report.formats.terminal import show

    if what not in KINDS:
        raise unknown_name("kind", what, KINDS)
    entries = _studies() if what == "studies" else _plugins(KINDS[what], only, plugin)
    if as_json:
        print(json.dumps(entries, indent=1))
        return
    keys = ["name", "description", "file"] if what == "studies" else ["name", "sets", "description"]
    keys = [key for key in keys if any(entry[key] for entry in entries)]
    rows = [[", ".join(e[key]) if key == "sets" else e[key] for key in keys] for e in entries]
    table = Grid([key.capitalize() for key in keys], rows, [False] * len(keys))
    show(Document(f"{len(entries)} {what}", [table], []))


def _studies() -> list[dict[str, Any]]:
    from harness.studies.files import load_study, shipped_studies

    return [
        {"name": name, "description": load_study(name).description, "file": str(path)}
        for name, path in shipped_studies().items()
    ]


def _plugins(kind: str, only: str | None, files: Any) -> list[dict[str, Any]]:
    from harness.plugin.bundle import load_plugins
    from harness.results.folder import to_json

    registry, _ = load_plugins(files or ())
    for problem in registry.problems:
        print(f"{problem.kind}: {problem.message}", file=sys.stderr)
    known = registry.columns(kind)
    return [
        {
            "name": name,
            "function": known[name].name,
            "description": known[name].summary,
            "domain": known[name].domain,
            "sets": known[name].sets,
            "reference": known[name].reference,
            "grid": to_json(known[name].grid),
            "file": known[name].source[0],
        }
        for name in registry.select(kind, (only or "all").split(","))
    ]
