"""`harness select`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli import options as o


def command(
    folder: o.RunFolder,
    budget: Annotated[
        str | None, Option(metavar="KEY=N,...", help="Bounds on mips, mhz, ram, flash and time_us.")
    ] = None,
    target: o.Target = None,
    input_rate: o.InputRate = None,
    power: Annotated[
        str | None,
        Option(
            metavar="KEY=N,...",
            help="For estimates: your nj_per_cycle or nj_per_instruction, and any of battery_mwh, "
            "idle_uw, microphone_uw and duty.",
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write a report of the trade-off here.")
    ] = None,
    plugin: o.PluginFiles = None,
    as_json: o.Json = False,
) -> None:
    """Recommend features within a budget, and give the best of each size and the Pareto front."""
    from harness.detector.select import PAGE, select
    from harness.report.formats.terminal import answer

    found = select(
        folder,
        budget=budget,
        target=target,
        input_rate=input_rate,
        power=power,
        out=out,
        plugins=plugin or (),
        progress=True,
    )
    answer(found.facts, found.describe, as_json)
    if out and not as_json:
        print(f"\nReport: {out / PAGE}")
