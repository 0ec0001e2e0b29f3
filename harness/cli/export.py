"""`harness export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli import options as o


def command(
    folder: o.RunFolder,
    features: Annotated[str, Option(metavar="A+B+C", help="One to three features of the run.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder of the library.")],
    name: Annotated[
        str, Option(metavar="PREFIX", help="In place of 'detector' in file names and symbols.")
    ] = "detector",
    fixed_point: Annotated[
        bool, Option("--fixed-point", help="A streaming detector in integers alone.")
    ] = False,
    target: o.Target = None,
    plugin: o.Plugins = None,
) -> None:
    """Write a detector as a C library, with an example, test vectors, a card and a JSON model."""
    from harness.detector.export import export
    from harness.report.blocks import bounded
    from harness.report.card import cost_text
    from harness.report.detection import headline

    record = export(
        folder,
        features,
        out,
        name=name,
        fixed_point=fixed_point,
        target=target,
        plugins=plugin or (),
        progress=True,
    )
    data = "SYNTHETIC data" if record["synthetic"] else record["data"]
    score = bounded(record["expected"], "mcc")
    print(f"Wrote {out}: {'+'.join(record['features'])}, test MCC {score} on {data}.")
    if "rule" in record:
        print(f"It {headline(record['expected'], record['classes'][1])}")
    if record["expected"]["leans_on_duration"]:
        print("Warning: this detector owes part of its score to event duration.")
    if "no_c" in record:
        print(f"It is for `harness detect` alone, without C. {record['no_c']}")
        return
    print(cost_text(record))
    print(f"Read {out / 'README.md'}, then build there with: cc *.c -lm")
