"""`harness check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from harness.cli import options as o
from harness.support import limits
from harness.support.errors import InputError, counted, listed


def command(
    files: Annotated[list[Path], Argument(metavar="FILE.py", help="One or more plugin files.")],
    time_limit: o.TimeLimit = limits.PLUGIN_SECONDS,
) -> None:
    """Try a plugin on silence, a constant, a tone, noise, clipping, a few samples and three rates."""
    from harness.authoring.check import check_files

    failed = []
    for plugin, findings in check_files(files, time_limit):
        passed = all(finding.level != "error" for finding in findings)
        print(f"{plugin.kind} {plugin.name}: {'passed' if passed else 'FAILED'}")
        for finding in findings:
            print(f"  {finding.level}: {finding.message}")
        failed += [] if passed else [f"{plugin.name} ({plugin.place})"]
    if failed:
        raise InputError(
            f"{counted(len(failed), 'plugin')} failed: {listed(failed)}. Fix the errors above.",
            kind="check_failed",
        )
