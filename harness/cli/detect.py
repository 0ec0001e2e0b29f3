"""`harness detect`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from harness.cli import options as o


def command(
    detector: o.Detector,
    audio: Annotated[
        list[Path], Argument(metavar="AUDIO...", help="Recordings, or folders of them.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder of the results.")],
    plugin: o.PluginFiles = None,
    channel: o.RunChannel = None,
    threshold: Annotated[
        float,
        Option(metavar="X", help="The score over which a decision counts. The card has a table."),
    ] = 0.0,
) -> None:
    """Find sounds in new recordings, and write intervals, label tracks and a page."""
    from harness.detector.detect import PAGE, detect
    from harness.detector.model import load_detector
    from harness.detector.page import summary

    loaded = load_detector(detector, plugins=plugin or ())
    recordings, intervals = detect(
        loaded, audio, out=out, channel=channel, threshold=threshold, progress=True
    )
    for row in recordings[recordings["status"] != "ok"].head(10).itertuples():
        print(f"{row.path}: {row.status}")
    whole = "" if loaded.streams else " Each file was labelled whole."
    print(f"{summary(recordings, intervals, loaded.classes[1])}{whole}\n\nReport: {out / PAGE}")
