"""The card of an exported detector: what an engineer must know of it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from harness.report.answer import way_of_choosing
from harness.report.backgrounds import background_sections
from harness.report.blocks import Block, Document, Section, Text, bounded, grid
from harness.report.cautions import lead, warnings_section
from harness.report.designs import design_of
from harness.report.methods import data_sentence
from harness.report.tasks import EventReport, WindowReport, task_of
from harness.results.model import model_metric
from harness.results.record import RunRecord
from harness.support.errors import counted

_GRAVE = (
    "no_patient_ids",
    "patient_overlap",
    "few_patients",
    "few_hours",
    "matched",
    "learnt_from_data",
)


def card(record: dict[str, Any], info: RunRecord) -> Document:
    """The README of an export."""
    grave = [warning for warning in info["warnings"] if warning["kind"] in _GRAVE]
    sections = [
        Section("Data", [Text(f"{info['data']}. {data_sentence(info)}")]),
        Section("Expected score on unseen patients", list(_scores(record, info))),
        *_thresholds(record, "On unseen patients of the training data"),
        *background_sections(record["backgrounds"], info),
        *(Section("What fools it", [Text(text)]) for text in task_of(info).pitfalls(record)),
        *([warnings_section(grave)] if grave else []),
    ]
    return _finished(record, task_of(info), lead(info, info["metric"])[1:], sections)


def calibrated_card(record: dict[str, Any]) -> Document:
    """The README of an export whose threshold was set on another device."""
    task, sound = WindowReport(), record["classes"][1]
    before = (
        f"Trained on {'SYNTHETIC data' if record['synthetic'] else record['data']}. On unseen "
        "patients there, at the fitted threshold, these features "
        f"{task.headline(record['expected'], '', sound).rstrip(',')}."
    )
    calibration = list(calibration_text(record))
    if left_out := record["calibration"]["left_out"]:
        calibration.append(f"Left out: {counted(left_out, 'recording')}.")
    sections = [
        Section("Calibration", list(map(Text, calibration))),
        Section("Before calibration", list(map(Text, (before, *task.pitfalls(record))))),
        *_thresholds(record, "On the training data's stethoscope, not on yours"),
    ]
    return _finished(record, task, [], sections)


def calibration_text(record: dict[str, Any]) -> Iterator[str]:
    """Where the threshold went, and how well the audio pins the rate down."""
    found = record["calibration"]
    yield (
        f"The threshold moved by {found['shift']:+.2f}, for {found['asked']:g} false alarms an hour. On these "
        f"{60 * found['hours']:,.0f} usable minutes in {counted(found['recordings'], 'recording')}, the "
        f"rate was {found['false_alarms_before']:,.1f} an hour, and is now "
        f"{bounded(found, 'false_alarms_per_hour')}."
    )
    if found["false_alarms_per_hour_high"] > 2 * found["asked"]:
        yield "So the rate in use may be over twice that asked for. More audio, of more people, narrows this."
    yield (
        "The interval is for audio like this, and too narrow if many recordings are of one person. "
        f"Without labels, the share of {record['classes'][1]} found on this device is unknown."
    )
    if (lost := 60 * found["unusable_hours"]) >= 0.5:
        yield f"In another {lost:,.0f} minutes of them nothing could be heard, and those do not count."


def _thresholds(record: dict[str, Any], where: str) -> Iterator[Section]:
    if rows := record.get("thresholds"):
        note = Text(
            "To move the threshold, give --threshold to harness detect, or call "
            f"{record.get('name', 'detector')}_set_threshold. For a new stethoscope, harness "
            f"calibrate finds it. {where}:"
        )
        columns = ["threshold", "event_sensitivity", "false_alarms_per_hour", "alarm_share"]
        yield Section("Other thresholds", [note, grid(pd.DataFrame(rows).astype(float), columns)])


def _finished(
    record: dict[str, Any], task: EventReport, cautions: list[Block], sections: list[Section]
) -> Document:
    """A card with what every one has."""
    opening = [Text("A research tool, not a medical device.", loud=True), *cautions]
    origin = (
        f"Written by lungsound-harness {record['version']}. The model's hash is "
        f"{record['model_hash']}; the header has both."
    )
    closing = [
        Section("Cost", [Text(cost_text(record, task))]),
        Section("Use", list(task.use(record))),
        Section("Origin and credits", [Text(text) for text in (origin, *record["credits"])]),
    ]
    return Document(f"Detector: {' + '.join(record['features'])}", opening, sections + closing)


def announcement(record: dict[str, Any], info: RunRecord, folder: Path) -> Iterator[str]:
    """The lines that `harness export` prints."""
    data = "SYNTHETIC data" if record["synthetic"] else record["data"]
    yield f"Wrote {folder}: {'+'.join(record['features'])}, trained on {data}."
    yield _headline(record, info)
    if record["expected"]["leans_on_duration"]:
        yield "Warning: this detector owes part of its score to event duration."
    if "no_c" in record:
        yield f"It is for `harness detect` alone, without C. {record['no_c']}"
    else:
        yield cost_text(record, task_of(info))
        yield f"Read {folder / 'README.md'}, then build there with: cc *.c -lm"


def _headline(record: dict[str, Any], info: RunRecord) -> str:
    metric = model_metric(info["metric"])
    headline = task_of(info).headline(record["expected"], metric, record["classes"][1])
    return f"These features {headline} {design_of(info).tested_on()}."


def _scores(record: dict[str, Any], info: RunRecord) -> Iterator[Text]:
    expected, selected = record["expected"], record["selected"]
    task, design, at = task_of(info), design_of(info), "f1_" if info["metric"] == "f1" else ""
    worst = (
        f" The worst source's MCC is {expected['mcc_worst']:.2f}."
        if "mcc_worst" in expected
        else ""
    )
    yield Text(_headline(record, info), loud=True)
    yield Text(
        f"{task.scores_of_rows}MCC {bounded(expected, 'mcc')}, F1 {expected['f1']:.2f}, AUC "
        f"{bounded(expected, 'auc')}, sensitivity {expected[f'{at}sensitivity']:.2f}, specificity "
        f"{expected[f'{at}specificity']:.2f}, {design.tested_on()}.{worst}"
    )
    if expected["auc_matched"] is not None:
        yield Text(f"Among events of like duration the AUC is {expected['auc_matched']:.2f}.")
    if "recommended" in record and design.trains_once:
        yield Text("The run recommended these features from the training side alone.")
    elif "recommended" in record:
        yield Text(
            "The run recommended these features, and these patients had a say in that. So quote the "
            f"score of choosing so. {way_of_choosing(info, record['recommended'])}"
        )
    elif selected and design.trains_once and {*selected["features"]} == {*record["features"]}:
        yield Text("The training side chose these features by itself.")
    elif selected:
        yield Text(
            "If these features were picked from the run's ranking, the scores are "
            f"optimistic: choosing as many on the training side gave an MCC of {bounded(selected, 'mcc')}."
        )
    if record["preprocess"] != info["study"]["preprocess"]:
        yield Text(
            f"These scores are of the run, at 8000 Hz. This export works at {record['rate']} Hz, where "
            "the band-pass differs a little. For scores at that rate, run a study that resamples to it."
        )
    if design.has_one_source:
        yield Text("Another stethoscope or population may give less.")
    if expected["leans_on_duration"]:
        yield Text("This detector owes part of its score to event duration.", loud=True)


def cost_text(record: dict[str, Any], task: EventReport) -> str:
    """What the library takes on a chip."""
    if not (cost := record.get("cost")):
        return "Cost not measured: that needs C twins, and the extra 'device' of lungsound-harness."
    text = (
        f"On an emulated {cost['target']}, preprocessing included: {_speed(cost)} and "
        f"{cost['flash_bytes']:,} B of flash. {task.memory(record)}"
    )
    if own := cost.get("decimator"):
        text += (
            f" Of all that, the decimator from {record['input_rate']} Hz takes {_speed(own)} and "
            f"{own['ram_bytes']:,} B of RAM and {own['flash_bytes']:,} B of flash. It adds "
            f"{128_000 // record['rate']} ms of latency."
        )
    return text


def _speed(cost: dict[str, Any]) -> str:
    cycles = (
        f", or an estimated {cost['mhz']:,.2f} MHz without wait states," if "mhz" in cost else ""
    )
    return f"{cost['mips']:,.2f} million instructions per second of audio{cycles}"
