"""The card of an exported detector: what an engineer must know of it."""

from collections.abc import Iterator

import pandas as pd

from harness.report.document import Block, Command, Document, Section, Text
from harness.report.formatting import grid
from harness.report.prose import sentence, text, texts
from harness.report.sections.cautions import lead, warnings_section
from harness.report.sections.detection import NEGATIVE_KINDS, background_sections
from harness.results.detector_record import DetectorRecord
from harness.results.record import RunRecord

# The warnings of a run that the card repeats.
_GRAVE = (
    "no_patient_ids",
    "patient_overlap",
    "few_patients",
    "few_hours",
    "matched",
    "learnt_from_data",
)
_COMPILER_FLAGS = {
    "cortex-m4f": "-mcpu=cortex-m4 -mfloat-abi=hard",
    "cortex-m0plus": "-mcpu=cortex-m0plus",
}


def card(record: DetectorRecord, info: RunRecord) -> Document:
    """Return the README of an export."""
    scores = [text("card.headline", record, info, loud=True), *texts("card.scores", record, info)]
    if record["expected"]["leans_on_duration"]:
        scores.append(text("card.leans_on_duration", loud=True))
    grave = [warning for warning in info["warnings"] if warning["kind"] in _GRAVE]
    sections = [
        Section("Data", [Text(f"{info['data']}. {sentence('common.data', info)}")]),
        Section("Expected score on unseen patients", scores),
        *_thresholds(record),
        *background_sections(record["backgrounds"], info),
        *([Section("What fools it", [_pitfalls(record)])] if "rule" in record else []),
        *([warnings_section(grave)] if grave else []),
    ]
    return _with_common_sections(record, lead(info, info["metric"])[1:], sections)


def calibrated_card(record: DetectorRecord) -> Document:
    """Return the README of an export whose threshold was set on another device."""
    sections = [
        Section("Calibration", texts("card.calibration", record)),
        Section("Before calibration", [text("card.before_calibration", record), _pitfalls(record)]),
        *_thresholds(record),
    ]
    return _with_common_sections(record, [], sections)


def _with_common_sections(
    record: DetectorRecord, cautions: list[Block], sections: list[Section]
) -> Document:
    use = texts("card.stream_use" if "rule" in record else "card.event_use", record)
    closing = [
        Section("Cost", [text("card.cost", record)]),
        Section("Use", use if "no_c" in record else [*use, *_firmware(record)]),
        Section("Origin and credits", texts("card.origin", record)),
    ]
    opening = [text("card.disclaimer", loud=True), *cautions]
    return Document(f"Detector: {' + '.join(record['features'])}", opening, sections + closing)


def _thresholds(record: DetectorRecord) -> Iterator[Section]:
    if rows := record.get("thresholds"):
        columns = ["threshold", "event_sensitivity", "false_alarms_per_hour", "alarm_share"]
        table = grid(pd.DataFrame(rows).astype(float), columns)
        yield Section("Other thresholds", [text("card.thresholds", record), table])


def _pitfalls(record: DetectorRecord) -> Text:
    scores = record["expected"]
    rates = [
        (scores[f"false_alarms_{kind}"], title.lower()) for kind, title in NEGATIVE_KINDS.items()
    ]
    rates += [
        (row["false_alarms_per_hour"], f"under {row['background']}")
        for row in record["backgrounds"]
    ]
    known = [(rate, title) for rate, title in rates if rate is not None]
    return text("card.pitfalls", record, sorted(known, reverse=True))


def _firmware(record: DetectorRecord) -> Iterator[Block]:
    """Say how to boot the test vectors on the costed chip. Only a stream's fit QEMU's Cortex-M0."""
    name = record.get("name", "detector")
    default = "cortex-m0plus" if record.get("fixed_point") else "cortex-m4f"
    target = record.get("cost", {}).get("target", default)
    yield text("card.firmware", name, target, can_boot=target in _COMPILER_FLAGS)
    if target in _COMPILER_FLAGS:
        board = "microbit" if target == "cortex-m0plus" and record["is_small"] else "mps2-an386"
        yield Command(
            f"arm-none-eabi-gcc -O2 -mthumb {_COMPILER_FLAGS[target]} -nostartfiles --specs=nano.specs "
            f"--specs=rdimon.specs -T port/board.ld port/startup.c example.c {name}.c -lm -o board.elf\n"
            f"qemu-system-arm -M {board} -nographic -semihosting -kernel board.elf"
        )
