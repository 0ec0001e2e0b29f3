"""`harness new`: writing the files of a new plugin."""

import keyword
from pathlib import Path
from string import Template

from harness.plugin.decorators import check_name
from harness.plugin.registry import Registry
from harness.support.errors import InputError, unknown_name

# Names that the templates use themselves.
_USED = ("np", "feature", "classifier", "welch", "float", "runpy")
# Those that the template with a twin uses too, in Python or after hs_ in C.
_USED_BY_TWIN = ("track", "frames", "round", "max", "len", "features", "take", "mark", "bandpass")


def write_plugin(kind: str, name: str, package: bool, twin: bool, registry: Registry) -> list[Path]:
    """Write a working plugin and its test below the current folder. The plugin's path is first.

    With `twin`, it is a feature that a device can stream, and has its C beside it.
    """
    if kind not in ("feature", "classifier"):
        raise unknown_name("kind", kind, ("feature", "classifier"))
    if twin and kind != "feature":
        raise InputError("Only a feature has a twin in C. Drop --twin.", kind="conflicting_options")
    try:
        check_name(name)
    except ValueError as error:
        raise InputError(f"Cannot write a {kind}: {error}.", kind="argument") from None
    taken = registry.plugins[kind].get(name) or registry.columns(kind).get(name)
    if taken or keyword.iskeyword(name) or name in (*_USED, *(_USED_BY_TWIN if twin else ())):
        raise InputError(
            f"The name '{name}' is taken by {taken.place if taken else 'the template'}. Pick another.",
            kind="name_taken",
        )
    module, dashed = f"harness_{name}", f"harness-{name.replace('_', '-')}"
    words = {"name": name, "kind": kind, "package": module, "distribution": dashed}

    def fill_template(template: str) -> str:
        path = Path(__file__).with_name("templates") / f"{template}.txt"
        return Template(path.read_text(encoding="utf-8")).substitute(words)

    root = Path(name) if package else Path()
    source = root / module / "__init__.py" if package else Path("plugins", f"{kind}s", f"{name}.py")
    imports = "import numpy as np\n"
    if kind == "feature":
        imports += "\nfrom harness import Signal\n"
    if package:
        opening = f"{imports}from {module} import {name}\n"
    else:
        opening = (
            f"import runpy\nfrom pathlib import Path\n\n{imports}\n"
            f'PLUGIN = Path(__file__).parents[1] / "{source.as_posix()}"\n'
            f'{name} = runpy.run_path(str(PLUGIN))["{name}"]\n'
        )
    template = "twinned" if twin else kind
    files = {
        source: fill_template(template),
        root / "tests" / f"test_{name}.py": opening + fill_template(f"{template}_test"),
    }
    if twin:
        files[source.with_suffix(".c")] = fill_template("twinned_c")
    if package:
        files[root / "pyproject.toml"] = fill_template("pyproject")
    for path in files:
        if path.exists():
            raise InputError(
                f"{path} exists. Pick another name, or move the file.", kind="output_in_use"
            )
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return list(files)
