"""The card of an exported detector: what an engineer must know of it."""

from collections.abc import Iterator
from typing import Any

from harness.report.blocks import Document, Section, Text, bounded
from harness.report.detection import headline
from harness.report.methods import data_sentence, steps_text, tested_sources
from harness.report.run import lead, warnings_section
from harness.results.record import RunRecord
from harness.support.errors import counted, listed

_GRAVE = ("no_patient_ids", "patient_overlap", "few_patients", "matched")


def card(record: dict[str, Any], info: RunRecord) -> Document:
    """The README of an export."""
    grave = [warning for warning in info["warnings"] if warning["kind"] in _GRAVE]
    use = _stream_use if "rule" in record else _event_use
    sections = [
        Section("Data", [Text(f"{info['data']}. {data_sentence(info)} {info['credit']}")]),
        Section("Expected score on unseen patients", list(_scores(record, info))),
        *([warnings_section(grave)] if grave else []),
        Section("Cost", [Text(cost_text(record))]),
        Section("Use", [Text(text) for text in use(record)]),
    ]
    opening = [
        Text("A research tool, not a medical device.", loud=True),
        *lead(info, info["metric"])[1:],
    ]
    return Document(f"Detector: {' + '.join(record['features'])}", opening, sections)


def _scores(record: dict[str, Any], info: RunRecord) -> Iterator[Text]:
    expected, selected, tested = record["expected"], record["selected"], tested_sources(info)
    at = "f1_" * (info["metric"] == "f1")
    where = (
        f"means over the test sides of {counted(info['splits'], 'split')}"
        if not info["fixed_split"]
        else f"on {tested[0] if tested else 'the test set'}, which the model has not seen"
        if info["splits"] == 1
        else f"means over {listed(tested)}, each tested by a model that had not seen it; the worst "
        f"MCC is {expected['mcc_worst']:.3f}"
    )
    if "rule" in record:
        yield Text(f"It {headline(expected, record['classes'][1])}")
    yield Text(
        "On single windows: "
        * ("rule" in record)
        + f"MCC {bounded(expected, 'mcc')}, F1 {expected['f1']:.3f}, AUC "
        f"{bounded(expected, 'auc')}, sensitivity {expected[f'{at}sensitivity']:.3f}, specificity "
        f"{expected[f'{at}specificity']:.3f}: {where}."
    )
    if expected["auc_matched"] is not None:
        yield Text(f"Among events of like duration the AUC is {expected['auc_matched']:.3f}.")
    if selected and info["splits"] == 1 and {*selected["features"]} == {*record["features"]}:
        yield Text("The training side chose these features by itself.")
    elif selected:
        doubt = "If the features were picked from the run's ranking, that is optimistic. "
        yield Text(
            doubt * (selected["mcc"] < expected["mcc"])
            + f"Choosing as many on the training side alone gave MCC {bounded(selected, 'mcc')}."
        )
    if not info["fixed_split"]:
        yield Text("Another stethoscope or population may give less.")
    if expected["leans_on_duration"]:
        yield Text("This detector owes part of its score to event duration.", loud=True)


def cost_text(record: dict[str, Any]) -> str:
    """What the library takes on a chip."""
    if not (cost := record.get("cost")):
        return "Cost not measured: that needs C twins, and the extra 'device' of lungsound-harness."
    common = (
        f"On an emulated {cost['target']}, preprocessing included: {cost['mips']:,.2f} million "
        f"instructions (not cycles) per second of audio and {cost['flash_bytes']:,} B of flash. "
    )
    if "rule" in record:
        return common + (
            f"RAM, with stack, is {cost['ram_bytes']:,} B. The worst hop of {record['rule']['hop']:g} s took "
            f"{cost['worst_hop_instructions']:,} instructions. The latency, from the start of a clear sound "
            f"to its report, is at most {cost['latency_seconds']:.2f} s."
        )
    return common + (
        f"RAM, with stack and the event's buffer, is {cost['ram_bytes']:,} B for events of up to "
        f"{cost['event_seconds']} s; "
        "each further second takes 32,000 B, and more if a feature uses the whole-event periodogram."
    )


def _event_use(record: dict[str, Any]) -> Iterator[str]:
    name = record.get("name", "detector")
    yield (
        f"Input: one event of float samples at {record['rate']} Hz, full scale 1. The longest event is "
        f"{record['max_samples'] / record['rate']:.2f} s; define {name.upper()}_MAX_SAMPLES to "
        "change that. The detector does not find events: cut them as the training data was cut."
    )
    yield f"Preprocessing, done in the library: {steps_text(record['preprocess'][1:])}."
    yield (
        "Build with: cc *.c -lm. The program checks the test vectors, or labels a WAV file that you name."
    )
    yield _firmware(name)


def _stream_use(record: dict[str, Any]) -> Iterator[str]:
    rule = record["rule"]
    yield (
        f"Every {rule['hop']:g} s it scores the last {rule['window']:g} s. The score is the mean over "
        f"{counted(rule['smoothing'], 'window')}, and a sound is reported once that has been over the "
        f"threshold for {counted(rule['shortest'], 'step')}."
    )
    yield f"Preprocessing: {steps_text(record['preprocess'])}."
    yield "Apply it to recordings with: harness detect THIS_FOLDER AUDIO --out DIR."
    if "no_c" in record:
        yield f"It has no C. {record['no_c']}"
        return
    name = record.get("name", "detector")
    yield (
        f"In C{', with integers alone' * record.get('fixed_point', False)}: call {name}_init, then hand "
        f"16-bit samples at {record['rate']} Hz to {name}_push, in pieces of any size."
    )
    yield (
        "Build with: cc *.c -lm. The program checks the test vectors, or prints the sounds in what it "
        f"reads: arecord -f S16_LE -r {record['rate']} | ./a.out"
    )
    yield _firmware(name)


def _firmware(name: str) -> str:
    return (
        f"Firmware needs only {name}.c and {name}.h; the folder is also a CMake project and an Arduino "
        f"library. In Python, harness.load_detector reads {name}.json."
    )
