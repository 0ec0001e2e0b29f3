"""`harness fetch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    name: Annotated[str, Argument(metavar="sprsound|icbhi|kauh")],
    source: Annotated[
        str | None,
        Option("--from", metavar="URL|FILE", help="A mirror, or the archive if you have it."),
    ] = None,
    to: Annotated[
        Path | None, Option(metavar="DIR", help="Unpack into DIR/NAME, not your data folder.")
    ] = None,
) -> None:
    """Download a public database, so that its name serves as DATA."""
    from harness.pipeline.fetch import fetch

    folder = fetch(name, source=source, to=to, progress=True)
    print(f"The database is in {folder}. Next: harness run {name.lower()}")
