"""`harness calibrate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from harness.cli import options as o


def command(
    detector: o.Detector,
    audio: Annotated[
        list[Path],
        Argument(
            metavar="AUDIO...",
            help="Ordinary recordings without the detector's sound, from the new device.",
        ),
    ],
    false_alarms: Annotated[float, Option(metavar="PER_HOUR", help="The rate to keep to.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder of the new export.")],
    plugin: o.Plugins = None,
    channel: o.RunChannel = None,
) -> None:
    """Set a detector's threshold for another stethoscope, from recordings that need no labels."""
    from harness.detector.calibrate import calibrate
    from harness.report.card import calibration_text
    from harness.support.errors import listed

    record = calibrate(
        detector,
        audio,
        false_alarms=false_alarms,
        out=out,
        plugins=plugin or (),
        channel=channel,
        progress=True,
    )
    print(f"Wrote {out}.", *calibration_text(record), sep="\n")
    if left_out := record["calibration"]["left_out"]:
        print(f"Left out: {listed(left_out, 5)}.")
