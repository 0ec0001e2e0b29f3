"""The summary, the hourly table and the page of `harness detect`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from harness.data.audio.survey import absolute, common_folder
from harness.detector.model import Detector
from harness.detector.recording import RecordingResult
from harness.detector.usable import REASONS, seconds_by_reason
from harness.report.document import Document, Section, Sound, Text
from harness.report.figures.sounds import HERTZ
from harness.report.formatting import grid
from harness.report.prose import sentence, text
from harness.support.errors import counted, printable, without_folders

_HOUR = 3600


def hourly_table(results: list[RecordingResult]) -> pd.DataFrame:
    """Return a row for each started hour of each recording, with the seconds lost to each of
    REASONS.

    A sound counts in the hour in which it starts.
    """
    rows = []
    for one in results:
        if np.isnan(one.usable_share):
            continue
        for hour, start in enumerate(np.arange(0, one.seconds, _HOUR)):
            end = min(start + _HOUR, one.seconds)
            edges = np.array([[start, end]])
            n_sounds = int(np.count_nonzero(one.sounds[:, 0] // _HOUR == hour))
            share = one.share if one.seconds <= _HOUR else one.share_within(start, end)
            lost = seconds_by_reason(one.unusable, start, end).values()
            rows.append((one.name, hour, one.usable_seconds(edges)[0], n_sounds, share, *lost))
    return pd.DataFrame(
        rows, columns=["path", "hour", "usable_seconds", "sounds", "share", *REASONS]
    )


def summary(recordings: pd.DataFrame, intervals: pd.DataFrame, sound: str) -> str:
    """Say in a few sentences what was found, and how much of the time was usable."""
    judged = recordings.dropna(subset="usable_share")
    return sentence(
        "recordings.detect_summary",
        sound,
        intervals=len(intervals),
        with_intervals=intervals["path"].nunique(),
        recordings=len(recordings),
        usable_share=np.average(judged["usable_share"], weights=judged["seconds"])
        if len(judged)
        else None,
        doubtful=int((recordings["status"] != "ok").sum()),
    )


def prominence(result: RecordingResult) -> tuple[bool, float]:
    """Return a sort key for timelines: long recordings come first, and then those with high scores."""
    return result.seconds > _HOUR, float(np.nan_to_num(result.score))


def page(
    detector: Detector,
    results: list[RecordingResult],
    recordings: pd.DataFrame,
    intervals: pd.DataFrame,
    hours: pd.DataFrame,
) -> Document:
    """Build the page, with a timeline of each recording that has kept its spectrogram."""
    sound = detector.classes[1]
    names = _relative_names(results)
    hours = hours.assign(path=hours["path"].map(names))
    recordings = recordings.assign(
        path=recordings["path"].map(names), status=recordings["status"].map(without_folders)
    )
    lead = [
        text("recordings.detect_is_private", loud=True),
        Text(f"{summary(recordings, intervals, sound)} The threshold is {detector.threshold:g}."),
        text("recordings.detect_disclaimer", loud=True),
    ]
    if not detector.streams:
        lead.append(text("recordings.whole_files", loud=True))
    table = recordings.sort_values("score", ascending=False, na_position="first")
    sections = [
        Section("Recordings", [grid(table, list(table))]),
        *_hour_by_hour(hours),
        _timelines(detector, results, names),
    ]
    return Document(f"Detector: {' + '.join(detector.features)}", lead, sections)


def _relative_names(results: list[RecordingResult]) -> dict[str, str]:
    """Map each recording's path, as the tables have it, to its path below the common folder."""
    paths = {one.name: absolute(one.path) for one in results}
    root = common_folder(paths.values())
    return {
        name: printable(path.relative_to(root).as_posix() if root else path.name)
        for name, path in paths.items()
    }


def _hour_by_hour(hours: pd.DataFrame) -> Iterator[Section]:
    of_long = hours[hours["path"].duplicated(keep=False)]
    if of_long.empty:
        return
    note = text("recordings.hours")
    of_long = of_long.assign(**{reason: of_long[reason].round().astype(int) for reason in REASONS})
    yield Section("Hour by hour", [note, grid(of_long, list(of_long))])


def _timelines(
    detector: Detector, results: list[RecordingResult], names: dict[str, str]
) -> Section:
    sound = detector.classes[1]
    timelines = [
        Sound(
            names[one.name],
            f"Score {one.score:.2f}; {counted(len(one.intervals), 'interval')}; status: {one.status}.",
            0,
            one.seconds,
            HERTZ,
            one.spectrogram.png(),
            [
                *(
                    (start, end, reason, f"unusable {reason}")
                    for start, end, reason in one.unusable
                ),
                *((span.start, span.end, sound, "found") for span in one.intervals),
            ],
            one.trace,
        )
        for one in sorted(results, key=prominence, reverse=True)
        if one.spectrogram
    ]
    note = text("recordings.timelines", len(timelines), detector.streams)
    return Section("Timelines", [note, *timelines])
