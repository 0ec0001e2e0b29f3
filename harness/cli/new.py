"""`harness new`."""

from typing import Annotated

from typer import Argument, Option


def command(
    kind: Annotated[str, Argument(metavar="feature|classifier")],
    name: Annotated[str, Argument(metavar="NAME", help="A snake_case name.")],
    package: Annotated[bool, Option("--package", help="Write an installable package.")] = False,
    twin: Annotated[
        bool, Option("--twin", help="A feature for a device, with its C in floats and integers.")
    ] = False,
) -> None:
    """Write a working plugin and its test in the current folder."""
    from harness.authoring.new import write_plugin
    from harness.plugin.bundle import load_plugins

    source, test, *rest = write_plugin(kind, name, package, twin, load_plugins(())[0])
    for path in (source, test, *rest):
        print(f"Wrote {path}")
    steps = [f"pip install -e ./{name}"] if package else []
    steps += [f"harness check {source}", f"pytest {test}", f"harness compare {name}"]
    steps += ["harness run --study detect --target cortex-m0plus"] if twin else []
    print(f"\nEdit {source}, then:", *steps, sep="\n  ")
