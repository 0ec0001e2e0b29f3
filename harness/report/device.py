"""The answer to a budget, and the card of an exported detector."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from harness.report.blocks import SIZES, Block, Document, Section, Text, bounded, grid
from harness.report.methods import data_sentence, is_given, steps_text, tested_sources
from harness.report.run import COSTS, device_note, lead, warnings_section
from harness.results.model import model_metric
from harness.results.record import RunRecord
from harness.support.errors import counted, listed

_GRAVE = ("no_patient_ids", "patient_overlap", "few_patients", "matched")


def _table(rows: list[dict[str, Any]]) -> Any:
    table = pd.DataFrame(rows)
    costs = {name: float for name in (*COSTS, "auc_matched") if name in table}
    return table.astype(costs).assign(fits=table["fits"].map({True: "yes", False: "NO"}))


def _within_budget(facts: dict[str, Any], score: str, costs: list[str]) -> Iterator[Block]:
    best = _table(facts["best"])
    if not any(row["fits"] for row in facts["best"]):
        yield Text("Nothing fits the budget. These come nearest.", loud=True)
    yield grid(best, ["features", score, "auc_matched", "leans_on_duration", *costs, "fits"])
    if any(row["leans_on_duration"] for row in facts["best"]):
        yield Text(
            "A choice that leans on duration will do worse on events cut in another way.", loud=True
        )
    if facts["selected"]:
        scores = "; ".join(
            f"{SIZES[int(size)].lower()}{kind} {bounded(one, score)}"
            for size, both in facts["selected"].items()
            for kind, one in (("", both), (" without duration", both.get("without_duration")))
            if one
        )
        yield Text(
            "These were chosen within the budget on the training side. The "
            f"{score.upper()} to quote is that of choosing so: {scores}."
        )
    if "estimated_mw" in best:
        yield Text(
            "ESTIMATES from your own figures, for a device that processes every second of audio:"
        )
        titles = {"estimated_mw": "Estimated mW", "estimated_days": "Estimated battery days"}
        yield grid(best, ["features", *titles], titles)
    if facts["device"]:
        yield device_note(facts["device"])
    if facts["built"]:
        yield Text(
            "Each choice that fits was built and run as a whole; other costs are sums of parts."
        )
    if facts["unknown_cost"]:
        yield Text(f"Features of unknown cost, left out: {facts['unknown_cost']}.")


def selection(facts: dict[str, Any]) -> Document:
    """What `harness select` found."""
    run, axis = facts["run"], facts["axis"]
    score = model_metric(run["metric"])
    usual = COSTS[1:] if facts["device"] else COSTS[:1]
    costs = [name for name in COSTS if name in (*facts["budget"], *usual)]
    bounds = ", ".join(f"{name} {bound:,g}" for name, bound in facts["budget"].items()) or "none"
    sections = [
        *([warnings_section(facts["warnings"])] if facts["warnings"] else []),
        Section(
            "Pareto front" + ", by the training side's scores" * is_given(run),
            [grid(_table(facts["front"]), ["features", score, "leans_on_duration", axis, "fits"])],
        ),
        Section(
            f"The best of each size (budget: {bounds})", list(_within_budget(facts, score, costs))
        ),
    ]
    return Document(f"Features within a budget: {run['data']}", lead(run, run["metric"]), sections)


def card(record: dict[str, Any], info: RunRecord) -> Document:
    """What an engineer must know of a detector."""
    expected, selected = record["expected"], record["selected"]
    at = "f1_" * (info["metric"] == "f1")
    tested = tested_sources(info)
    where = (
        f"means over the test sides of {counted(info['splits'], 'split')}"
        if not info["fixed_split"]
        else f"on {tested[0] if tested else 'the test set'}, which the model has not seen"
        if info["splits"] == 1
        else f"means over {listed(tested)}, each tested by a model that had not seen it; the worst "
        f"MCC is {expected['mcc_worst']:.3f}"
    )
    scores = [
        Text(
            f"MCC {bounded(expected, 'mcc')}, F1 {expected['f1']:.3f}, AUC "
            f"{bounded(expected, 'auc')}, sensitivity {expected[f'{at}sensitivity']:.3f}, specificity "
            f"{expected[f'{at}specificity']:.3f}: {where}."
        )
    ]
    if expected["auc_matched"] is not None:
        scores.append(
            Text(f"Among events of like duration the AUC is {expected['auc_matched']:.3f}.")
        )
    own_choice = (
        selected and info["splits"] == 1 and {*selected["features"]} == {*record["features"]}
    )
    if own_choice:
        scores.append(Text("The training side chose these features by itself."))
    elif selected:
        doubt = "If the features were picked from the run's ranking, that is optimistic. "
        scores.append(
            Text(
                doubt * (selected["mcc"] < expected["mcc"])
                + f"Choosing as many on the training side alone gave MCC {bounded(selected, 'mcc')}."
            )
        )
    if not info["fixed_split"]:
        scores.append(Text("Another stethoscope or population may give less."))
    if expected["leans_on_duration"]:
        scores.append(Text("This detector owes part of its score to event duration.", loud=True))
    spent = "Not measured: that needs the extra 'device' of lungsound-harness."
    if cost := record.get("cost"):
        spent = (
            f"On an emulated {cost['target']}, preprocessing included: {cost['mips']:,.2f} million "
            f"instructions (not cycles) per second of audio and {cost['flash_bytes']:,} B of flash. RAM, with "
            f"stack and the event's buffer, is {cost['ram_bytes']:,} B for events of up to "
            f"{cost['event_seconds']} s; "
            "each further second takes 32,000 B, and more if a feature uses the whole-event periodogram."
        )
    use = [
        Text(
            f"Input: one event of float samples at {record['rate']} Hz, full scale 1. The longest event is "
            f"{record['max_samples'] / record['rate']:.2f} s; define DETECTOR_MAX_SAMPLES to change that. The "
            "detector does not find events: cut them as the training data was cut."
        ),
        Text(f"Preprocessing, done in the library: {steps_text(record['preprocess'][1:])}."),
        Text(
            "Build with: cc *.c -lm. The program checks the test vectors, or labels a WAV file that you name. "
            "Firmware needs only detector.c and detector.h. "
            "In Python, harness.load_detector reads detector.json."
        ),
    ]
    grave = [warning for warning in info["warnings"] if warning["kind"] in _GRAVE]
    sections = [
        Section("Data", [Text(f"{info['data']}. {data_sentence(info)} {info['credit']}")]),
        Section("Expected score on unseen patients", scores),
        *([warnings_section(grave)] if grave else []),
        Section("Cost", [Text(spent)]),
        Section("Use", use),
    ]
    opening = [
        Text("A research tool, not a medical device.", loud=True),
        *lead(info, info["metric"])[1:],
    ]
    return Document(f"Detector: {' + '.join(record['features'])}", opening, sections)
