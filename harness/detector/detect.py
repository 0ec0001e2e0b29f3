"""`harness.detect`: a detector on new recordings, with its tables, label tracks and page."""

import contextlib
import dataclasses
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile

from harness.data import ledger
from harness.data.listing import LABEL_SUFFIXES, audio_files
from harness.data.model import Dataset, Event
from harness.data.survey import absolute
from harness.data.values import write_csv
from harness.detector import tracks
from harness.detector.hearing import Heard, hear
from harness.detector.model import Detector, load_detector
from harness.parallel.progress import Progress
from harness.plugin.arguments import Plugins
from harness.report.blocks import Document, Section, Sound, Text, grid
from harness.report.formats import html
from harness.report.sounds import HERTZ
from harness.results.folder import write_json
from harness.support.arrays import Frame
from harness.support.errors import InputError, counted, listed, printable
from harness.support.files import check_writable, files_below, publishing
from harness.support.signatures import checked

INDEX, PAGE = "detect.json", "report.html"
WHOLE_FILES = (
    "This detector was trained on cut events, so it labels each file whole and does not find sounds "
    "in it. For that, export one from a run with --study detect."
)
_SHOWN = 40


@checked
def detect(
    detector: str | Path | Detector,
    audio: str | Path | Iterable[str | Path],
    *,
    out: str | Path | None = None,
    plugins: Plugins = (),
    channel: int | None = None,
    threshold: float | None = None,
    progress: bool = False,
) -> tuple[Frame, Frame]:
    """Apply an exported detector to files and folders. Returns the recordings and the intervals.

    Files are written only if `out` is given. A recording that cannot be judged gets a `status`.
    `threshold` is in the unit of the scores, in which the fitted one is 0.
    """
    if not isinstance(detector, Detector):
        detector = load_detector(detector, plugins=plugins)
    detector = detector if threshold is None else detector.with_threshold(threshold)
    channel = detector.channel_or(channel)
    paths, heard = recordings_in([audio] if isinstance(audio, str | Path) else audio)
    if out is not None:
        check_writable(Path(out), INDEX, [INDEX, PAGE, "recordings.csv", "intervals.csv"])
    shown = Progress(progress)
    if not detector.streams:
        shown.say(WHOLE_FILES)
    with shown.step("Listening", sum(map(rough_seconds, paths))) as advance:
        pictured: list[int] = []
        for path in paths:
            heard.append(hear(detector, path, channel, advance))
            if heard[-1].spectrogram:
                pictured.append(len(heard) - 1)
            if len(pictured) > _SHOWN:
                pictured.remove(lowest := min(pictured, key=lambda place: heard[place].score))
                heard[lowest] = dataclasses.replace(heard[lowest], spectrogram=None, trace=[])
    recordings = pd.DataFrame(
        [
            (one.name, one.seconds, one.score, one.share, printable(one.status), one.voice_share)
            for one in heard
        ],
        columns=["path", "seconds", "score", "share", "status", "voice_share"],
    )
    intervals = pd.DataFrame(
        [(one.name, *found) for one in heard for found in one.intervals],
        columns=["path", "start", "end", "score"],
    )
    if out is not None:
        names, sound = tracks.track_names(paths), detector.classes[1]
        wanted = {
            names[one.path]: tracks.track_text(one.intervals, sound)
            for one in heard
            if one.is_clear
        }
        written = tracks.placed(Path(out), INDEX, wanted)
        if aside := sorted(set(written) - set(wanted)):
            shown.say(
                f"Tracks that you edited are kept. The new ones are beside them: {listed(aside, 3)}."
            )
        with publishing(Path(out), INDEX) as scratch:
            write_csv(recordings, scratch / "recordings.csv")
            write_csv(intervals, scratch / "intervals.csv")
            for name, text in written.items():
                (scratch / name).parent.mkdir(parents=True, exist_ok=True)
                (scratch / name).write_bytes(text)
            (scratch / PAGE).write_text(html(_page(detector, heard, recordings)), encoding="utf-8")
            record = {"format": 1, "features": detector.features, "streams": detector.streams}
            record["threshold"] = detector.threshold
            record["tracks"] = {
                printable(name): tracks.digest(text) for name, text in written.items()
            }
            write_json(record | {"files": files_below(scratch)}, scratch / INDEX)
    return recordings, intervals


def recordings_in(audio: Iterable[str | Path]) -> tuple[list[Path], list[Heard]]:
    """Each recording once, and a status for whatever else in the folders may hold sound."""
    paths: dict[Path, Path] = {}
    others = []
    for given in map(Path, audio):
        found = audio_files(given) if given.is_dir() else [given]
        paths |= {absolute(path): path for path in found}
        if given.is_dir():
            unused = ledger.unused_files(given, Dataset([Event(p, "") for p in found]), set(), "")
            sounds = (skip for skip in unused if not skip.place.lower().endswith(LABEL_SUFFIXES))
            others += [Heard(Path(skip.place), f"unreadable: {skip.reason}") for skip in sounds]
            if not found:
                raise InputError(
                    f"{given} holds no recording. Give audio files, or folders of them."
                )
    if not any(path.exists() for path in paths):
        raise InputError(f"{next(iter(paths.values()), 'AUDIO')}: no such file. Check the path.")
    return list(paths.values()), others


def rough_seconds(path: Path) -> float:
    """The length of a recording, as far as a progress bar needs it."""
    with contextlib.suppress(soundfile.SoundFileError, OSError, TypeError, ValueError):
        return float(min(soundfile.info(path).duration, 1e6))
    return path.stat().st_size / 12_000 if path.is_file() else 0


def summary(recordings: Frame, intervals: Frame, sound: str) -> str:
    """What was found, in a sentence."""
    doubtful = int((recordings["status"] != "ok").sum())
    doubt = f" {doubtful:,} could not be judged in full: see their status." if doubtful else ""
    return (
        f"{counted(len(intervals), 'interval')} of {sound} in {intervals['path'].nunique():,} of "
        f"{counted(len(recordings), 'recording')}.{doubt}"
    )


def _page(detector: Detector, heard: list[Heard], recordings: Frame) -> Document:
    sound = detector.classes[1]
    found = pd.DataFrame({"path": [one.name for one in heard for _ in one.intervals]})
    timelines = [
        Sound(
            one.name,
            f"Score {one.score:.2f}; {counted(len(one.intervals), 'interval')}; status: {one.status}.",
            0,
            one.seconds,
            HERTZ,
            one.spectrogram.png(),
            [
                *((start, end, "voice", "voice") for start, end in one.voices),
                *((span.start, span.end, sound, "found") for span in one.intervals),
            ],
            one.trace,
        )
        for one in sorted(heard, key=lambda one: -np.nan_to_num(one.score))
        if one.spectrogram
    ]
    lead = [
        Text(f"{summary(recordings, found, sound)} The threshold is {detector.threshold:g}."),
        Text(
            "A research tool, not a medical device. It misses sounds, and is fooled by others.",
            True,
        ),
    ]
    note = f"The {len(timelines)} recordings with the highest scores. Blue bars are intervals."
    if detector.streams:
        note += " Grey bars are voices, under which a detector is fooled or mostly deaf."
        note += " The curve is the score, and the dashed line its threshold."
    else:
        lead.append(Text(WHOLE_FILES, loud=True))
    table = recordings.sort_values("score", ascending=False, na_position="first")
    sections = [
        Section("Recordings", [grid(table, list(table))]),
        Section("Timelines", [Text(note), *timelines]),
    ]
    return Document(f"Detector: {' + '.join(detector.features)}", lead, sections)
