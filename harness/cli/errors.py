"""`harness errors`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from harness.cli import options as o


def command(
    folder: o.RunFolder,
    more: Annotated[list[Path] | None, Argument(hidden=True)] = None,
    data: Annotated[
        list[Path] | None,
        Option(metavar="DATA...", help="Where the audio is, if it has moved or the run is old."),
    ] = None,
    features: o.FeatureSet = None,
    background: Annotated[
        Path | None, Option(metavar="DIR", help="Where the backgrounds are, if they have moved.")
    ] = None,
    plugin: o.PluginFiles = None,
) -> None:
    """Write a page on which to see and hear the recommended model's worst errors."""
    from harness.detector.errors import errors
    from harness.report.prose import sentence

    page = errors(
        folder,
        data=[*(data or ()), *(more or ())],
        features=features,
        background=background,
        plugins=plugin or (),
    )
    print(f"Wrote {page}", sentence("recordings.errors_are_private"), sep="\n")
