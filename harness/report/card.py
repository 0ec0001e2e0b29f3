"""The card of an exported detector: what an engineer must know of it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harness.report.backgrounds import background_sections
from harness.report.blocks import Document, Section, Text, bounded
from harness.report.designs import design_of
from harness.report.methods import data_sentence
from harness.report.run import lead, warnings_section
from harness.report.tasks import task_of
from harness.results.model import model_metric
from harness.results.record import RunRecord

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
        Section("Data", [Text(f"{info['data']}. {data_sentence(info)} {info['credit']}")]),
        Section("Expected score on unseen patients", list(_scores(record, info))),
        *background_sections(record["backgrounds"], info),
        *(Section("What fools it", [Text(text)]) for text in task_of(info).pitfalls(record)),
        *([warnings_section(grave)] if grave else []),
        Section("Cost", [Text(cost_text(record, info))]),
        Section("Use", [Text(text) for text in task_of(info).use(record)]),
    ]
    opening = [
        Text("A research tool, not a medical device.", loud=True),
        *lead(info, info["metric"])[1:],
    ]
    return Document(f"Detector: {' + '.join(record['features'])}", opening, sections)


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
        yield cost_text(record, info)
        yield f"Read {folder / 'README.md'}, then build there with: cc *.c -lm"


def _headline(record: dict[str, Any], info: RunRecord) -> str:
    scores, metric = record.get("recommended", record["expected"]), model_metric(info["metric"])
    return f"It {task_of(info).headline(scores, metric, record['classes'][1])}, {design_of(info).tested_on()}."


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
    if "recommended" in record:
        yield Text(
            "The run recommended these features. The first line is the score of choosing so, and the one to "
            "quote; the others are of these very features."
        )
    elif selected and info["splits"] == 1 and {*selected["features"]} == {*record["features"]}:
        yield Text("The training side chose these features by itself.")
    elif selected:
        yield Text(
            "If these features were picked from the run's ranking, the scores are "
            f"optimistic: choosing as many on the training side gave an MCC of {bounded(selected, 'mcc')}."
        )
    if design.has_one_source:
        yield Text("Another stethoscope or population may give less.")
    if expected["leans_on_duration"]:
        yield Text("This detector owes part of its score to event duration.", loud=True)


def cost_text(record: dict[str, Any], info: RunRecord) -> str:
    """What the library takes on a chip."""
    if not (cost := record.get("cost")):
        return "Cost not measured: that needs C twins, and the extra 'device' of lungsound-harness."
    return (
        f"On an emulated {cost['target']}, preprocessing included: {cost['mips']:,.2f} million "
        f"instructions (not cycles) per second of audio and {cost['flash_bytes']:,} B of flash. "
        f"{task_of(info).memory(record)}"
    )
