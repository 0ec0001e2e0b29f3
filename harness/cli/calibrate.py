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
    plugin: o.PluginFiles = None,
    channel: o.RunChannel = None,
) -> None:
    """Set a detector's threshold for another stethoscope, from recordings that need no labels."""
    from harness.detector.calibrate import calibrate
    from harness.report.prose import paragraphs

    record = calibrate(
        detector,
        audio,
        false_alarms=false_alarms,
        out=out,
        plugins=plugin or (),
        channel=channel,
        progress=True,
    )
    print(f"Wrote {out}.", *paragraphs("card.calibration", record), sep="\n")
