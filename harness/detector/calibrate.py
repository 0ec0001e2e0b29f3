"""`harness.calibrate`: setting a detector's threshold on ordinary recordings from a new device."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from harness.detector.detect import recordings_in, rough_seconds
from harness.detector.export import check_folder, write_export
from harness.detector.model import load_detector, read_record
from harness.detector.recording import RecordingResult, analyse_recording
from harness.device.chain import StreamChain
from harness.device.text import NAME, check_name
from harness.evaluation.detection.calibration import calibrate_threshold
from harness.evaluation.detection.smoothing import AlarmRule
from harness.evaluation.detection.task import FEWEST_ALARMS
from harness.extraction.windows import Framing
from harness.parallel.progress import Progress
from harness.plugin.bundle import load_in_process
from harness.plugin.steps import Step
from harness.report.pages.card import calibrated_card
from harness.results.detector_record import DetectorRecord
from harness.studies.model import Study, check_value
from harness.support.arguments import Paths, Plugins, checked
from harness.support.errors import InputError, listed

# Audio in which the rate asked for would give fewer false alarms than this is refused.
_LEAST_ALARMS = 3


@checked
def calibrate(
    detector: str | Path,
    audio: Paths,
    *,
    false_alarms: float,
    out: str | Path,
    plugins: Plugins = (),
    channel: int | None = None,
    progress: bool = False,
) -> DetectorRecord:
    """Write a whole export whose threshold gives `false_alarms` an hour on audio like this.

    Only usable time counts. The recordings must have no positive sound, and need no labels. Returns
    the new JSON record, whose `calibration` says how well they pin the rate down.
    """
    loaded, record = load_detector(detector, plugins=plugins), read_record(detector)
    if not loaded.streams:
        raise InputError(
            f"{detector} labels cut events, and so has no false alarms an hour. Export from a run "
            "with --study detect.",
            kind="needs_windows",
        )
    check_value(Study, "false_alarms", false_alarms, "--false-alarms")
    if not false_alarms:
        raise InputError(
            "--false-alarms is 0, which no amount of audio can show. Give a rate above 0.",
            kind="argument",
        )
    check_name(name := record.get("name", NAME))
    check_folder(Path(out), name)
    channel = loaded.channel_or(channel)
    paths, others = recordings_in([audio] if isinstance(audio, str | Path) else audio)
    with Progress(progress).step("Listening", sum(map(rough_seconds, paths))) as advance:
        results = [
            dataclasses.replace(analyse_recording(loaded, path, channel, advance), spectrogram=None)
            for path in paths
        ]
    used = [one for one in results if one.is_ordinary]
    left_out = [
        f"{one.path.name} ({one.status})" for one in (*results, *others) if not one.is_ordinary
    ]
    _require_enough_audio(used, false_alarms, left_out)
    rule = AlarmRule(**record["rule"])
    found = calibrate_threshold([one.usable_scores for one in used], rule, false_alarms)
    shift = found.pop("threshold")
    found["unusable_hours"] = sum(one.seconds * (1 - one.usable_share) for one in used) / 3600
    record |= {
        "threshold": record["threshold"] + shift,
        "thresholds": [
            row | {"threshold": row["threshold"] - shift} for row in record.get("thresholds", ())
        ],
        "calibration": found
        | {
            "asked": false_alarms,
            "shift": shift,
            "recordings": len(used),
            "left_out": len(left_out),
        },
    }
    record |= {"channel": channel} if channel != loaded.channel else {}
    steps, framing = (
        tuple(map(Step.from_record, record["preprocess"])),
        Framing(rule.window, rule.hop),
    )
    chain = StreamChain(steps, framing, record.get("input_rate"))
    target = record.get("cost", {}).get("target")
    record = write_export(
        record, chain, load_in_process(plugins), target, calibrated_card, Path(out)
    )
    # The export is shared, so only the caller gets the names.
    return record | {"calibration": record["calibration"] | {"left_out": left_out}}


def _require_enough_audio(
    used: Sequence[RecordingResult], rate: float, left_out: list[str]
) -> None:
    minutes = float(np.sum([one.seconds * one.usable_share for one in used])) / 60
    if minutes * rate < 60 * _LEAST_ALARMS:
        unusable = f" Left out: {listed(left_out, 3)}." if left_out else ""
        raise InputError(
            f"{minutes:,.1f} minutes of usable audio are too little to set {rate:g} false alarms an "
            f"hour. Give at least {60 * _LEAST_ALARMS / rate:,.1f} minutes, and better "
            f"{60 * FEWEST_ALARMS / rate:,.0f} or more, from several people.{unusable}",
            kind="too_little_audio",
        )
