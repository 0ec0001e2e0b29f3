"""`harness.detect`: a detector on new recordings, with its tables, label tracks and page."""

import contextlib
import dataclasses
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import soundfile

from harness.data.accounting import unused_files
from harness.data.audio.listing import LABEL_SUFFIXES, audio_files
from harness.data.audio.survey import absolute
from harness.data.model import Dataset, Event
from harness.data.tables.features import write_csv
from harness.detector import tracks
from harness.detector.model import Detector, load_detector
from harness.detector.page import hourly_table, page, prominence
from harness.detector.recording import RecordingResult, analyse_recording
from harness.parallel.progress import Progress
from harness.report.formats.markup import html
from harness.report.prose import sentence
from harness.results.folder import write_json
from harness.support.arguments import Paths, Plugins, checked
from harness.support.errors import InputError, listed, printable
from harness.support.files import files_below, write_files
from harness.support.output import Output

INDEX, PAGE = "detect.json", "report.html"
_TABLES = "recordings.csv", "intervals.csv", "hours.csv"
_HOUR_COLUMNS = ["path", "hour", "usable_seconds", "sounds", "share"]
_SHOWN = 40


@checked
def detect(
    detector: str | Path | Detector,
    audio: Paths,
    *,
    out: str | Path | None = None,
    plugins: Plugins = (),
    channel: int | None = None,
    threshold: float | None = None,
    progress: bool = False,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Apply an exported detector to files and folders. Returns the recordings and the intervals.

    Files are written only if `out` is given. A recording that cannot be judged gets a `status`.
    `threshold` is in the unit of the scores, in which the fitted one is 0.
    """
    if not isinstance(detector, Detector):
        detector = load_detector(detector, plugins=plugins)
    detector = detector if threshold is None else detector.with_threshold(threshold)
    channel = detector.channel_or(channel)
    paths, results = recordings_in([audio] if isinstance(audio, str | Path) else audio)
    if out is not None:
        Output(Path(out), INDEX).check(INDEX, PAGE, *_TABLES)
    shown = Progress(progress)
    if not detector.streams:
        shown.say(sentence("recordings.whole_files"))
    with shown.step("Listening", sum(map(rough_seconds, paths))) as advance:
        pictured: list[int] = []
        for path in paths:
            results.append(analyse_recording(detector, path, channel, advance))
            if results[-1].spectrogram:
                pictured.append(len(results) - 1)
            if len(pictured) > _SHOWN:
                pictured.remove(
                    lowest := min(pictured, key=lambda place: prominence(results[place]))
                )
                results[lowest] = dataclasses.replace(results[lowest], spectrogram=None, trace=[])
    recordings = pd.DataFrame(
        {
            "path": one.name,
            "seconds": one.seconds,
            "score": one.score,
            "share": one.share,
            "status": printable(one.status),
            "voice_share": one.voice_share,
            "usable_share": one.usable_share,
        }
        for one in results
    )
    intervals = pd.DataFrame(
        [(one.name, *found) for one in results for found in one.intervals],
        columns=["path", "start", "end", "score"],
    )
    if out is not None:
        names, sound = tracks.track_names(paths), detector.classes[1]
        wanted = {
            names[one.path]: tracks.track_text(one.intervals, sound)
            for one in results
            if one.is_clear
        }
        output = Output(Path(out), INDEX)
        written = tracks.choose_file_names(output, wanted)
        if aside := sorted(set(written) - set(wanted)):
            shown.say(
                f"Tracks that you edited are kept. The new ones are beside them: {listed(aside, 3)}."
            )
        hours = hourly_table(results)
        with output.writing() as scratch:
            write_csv(recordings, scratch / "recordings.csv")
            write_csv(intervals, scratch / "intervals.csv")
            write_csv(hours[_HOUR_COLUMNS], scratch / "hours.csv")
            write_files(scratch, written)
            document = page(detector, results, recordings, intervals, hours)
            (scratch / PAGE).write_text(html(document), encoding="utf-8")
            record = {"format": 1, "features": detector.features, "streams": detector.streams}
            record["threshold"] = detector.threshold
            write_json(record | {"files": files_below(scratch)}, scratch / INDEX)
    return recordings, intervals


def recordings_in(audio: Iterable[str | Path]) -> tuple[list[Path], list[RecordingResult]]:
    """List each recording once. Also return a result for other files in the folders that may hold sound."""
    paths: dict[Path, Path] = {}
    others = []
    for given in map(Path, audio):
        found = audio_files(given) if given.is_dir() else [given]
        paths |= {absolute(path): path for path in found}
        if given.is_dir():
            unused = unused_files(given, Dataset([Event(p, "") for p in found]))
            sounds = (skip for skip in unused if not skip.place.lower().endswith(LABEL_SUFFIXES))
            others += [
                RecordingResult(Path(skip.place), f"unreadable: {skip.reason}") for skip in sounds
            ]
            if not found:
                raise InputError(
                    f"{given} holds no recording. Give audio files, or folders of them.",
                    kind="not_found",
                )
    if not any(path.exists() for path in paths):
        raise InputError(
            f"{next(iter(paths.values()), 'AUDIO')}: no such file. Check the path.",
            kind="not_found",
        )
    return list(paths.values()), others


def rough_seconds(path: Path) -> float:
    """Estimate a recording's length, well enough for a progress bar."""
    with contextlib.suppress(soundfile.SoundFileError, OSError, TypeError, ValueError):
        return float(min(soundfile.info(path).duration, 1e6))
    return path.stat().st_size / 12_000 if path.is_file() else 0
