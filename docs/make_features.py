"""Print docs/features.md from the registry: python docs/make_features.py > docs/features.md"""

import itertools
import sys
from pathlib import Path

from harness.device.twins import Twins
from harness.plugin.discovery import load_registry
from harness.report.formats.markup import escape

HEAD = """# Features

This page is generated from the registry by `docs/make_features.py`. Each entry gives the formula
in use, and says where it is our reading or our choice. No claim is made of numerical identity with
the papers' MATLAB code. Rates and bands assume the 8 kHz of the wheeze study; frames are set in
milliseconds and follow the rate.

`--features` takes names, the name of a function for all its outputs, sets, and globs.
"C" is the tolerance of the [C twin](device.md), as a share of the output's largest value.
"""


def page():
    registry = load_registry()
    twins, columns = Twins(registry), registry.columns()
    sets = sorted({name for plugin in columns.values() for name in plugin.sets})
    lines = [HEAD, "| Set | Features |", "|---|---|"]
    lines += [
        f"| `{name}` | {len(registry.select('feature', [name]))} |" for name in [*sets, "all"]
    ]
    for file, plugins in itertools.groupby(
        registry.plugins["feature"].values(), lambda p: p.source[0]
    ):
        plugins = list(plugins)
        about = sys.modules[plugins[0].function.__module__].__doc__
        lines += ["", f"## {Path(file).stem.replace('_', ' ').capitalize()}", "", escape(about), ""]
        lines += ["| Name | Sets | Definition | C |", "|---|---|---|---|"]
        for plugin in plugins:
            names, twin = [f"`{name}`" for name in plugin.outputs], twins.of(plugin)
            shown = (
                ", ".join(names)
                if len(names) < 5 or "_1" not in names[0]
                else f"{names[0]} to {names[-1]}"
            )
            text = escape(plugin.description).replace("\\`", "`")
            lines.append(
                f"| {shown} | {', '.join(plugin.sets)} | {text} | {twin.tolerance if twin else ''} |"
            )
    return "\n".join(lines).replace("\\`", "`") + "\n"


if __name__ == "__main__":
    sys.stdout.write(page())
