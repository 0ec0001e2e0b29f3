"""`harness select`."""

from typing import Annotated

from typer import Option

from harness.cli import options as o


def command(
    folder: o.RunFolder,
    budget: Annotated[
        str | None, Option(metavar="KEY=N,...", help="Bounds on mips, mhz, ram, flash and time_us.")
    ] = None,
    target: o.Target = None,
    power: Annotated[
        str | None,
        Option(
            metavar="KEY=N,...",
            help="Your nj_per_cycle or nj_per_instruction, battery_mwh and idle_uw, for estimates.",
        ),
    ] = None,
    plugin: o.Plugins = None,
    as_json: o.Json = False,
) -> None:
    """Recommend features within a budget, and give the best of each size and the Pareto front."""
    from harness.detector.choose import select
    from harness.report.terminal import answer

    found = select(
        folder, budget=budget, target=target, power=power, plugins=plugin or (), progress=True
    )
    answer(found.facts, found.describe, as_json)
