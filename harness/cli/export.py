"""`harness export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli import options as o


def command(
    folder: o.RunFolder,
    out: Annotated[Path, Option(metavar="DIR", help="The folder of the library.")],
    features: o.FeatureSet = None,
    name: Annotated[
        str, Option(metavar="PREFIX", help="In place of 'detector' in file names and symbols.")
    ] = "detector",
    fixed_point: Annotated[
        bool, Option("--fixed-point", help="A streaming detector in integers alone.")
    ] = False,
    target: o.Target = None,
    input_rate: o.InputRate = None,
    plugin: o.PluginFiles = None,
) -> None:
    """Write a detector as a C library, with an example, test vectors, a card and a JSON model."""
    from harness.detector.export import export
    from harness.report.prose import paragraphs
    from harness.results.folder import as_stored_run

    record = export(
        folder,
        features,
        out,
        name=name,
        fixed_point=fixed_point,
        target=target,
        input_rate=input_rate,
        plugins=plugin or (),
        progress=True,
    )
    print(*paragraphs("card.announcement", record, as_stored_run(folder).info, out), sep="\n")
