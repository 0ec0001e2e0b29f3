"""`harness diff`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from harness.cli import options as o


def command(
    a: Annotated[Path, Argument(metavar="RUN_A", help="The run before your change.")],
    b: Annotated[Path, Argument(metavar="RUN_B", help="The run after it.")],
    metric: Annotated[
        str | None, Option(metavar="NAME", help="Such as mcc or auc; by default that of RUN_A.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Say whether one run's recommendation beats another's, and what differs between them."""
    from harness.authoring.diff import diff
    from harness.report.formats.terminal import answer

    found = diff(a, b, metric=metric)
    answer(found.facts, found.describe, as_json)
