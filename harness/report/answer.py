"""The one answer that opens a report, and the small table of sizes."""

from collections.abc import Iterator, Mapping
from typing import Any

from harness.report.blocks import SIZES, Block, Section, Text, grid, span, with_intervals
from harness.report.challenge import challenge_sentence
from harness.report.classes import growing_set, has_many_classes
from harness.report.classifiers import (
    classifier_sentence,
    on_own_folds,
    only_a_classifier_beats_chance,
)
from harness.report.designs import design_of
from harness.report.tasks import task_of
from harness.results.model import FLAGS, Results, model_metric, with_singles
from harness.results.record import Provenance
from harness.support.arrays import Frame
from harness.support.errors import listed

COSTS = ("time_us", "mips", "mhz", "ram_bytes", "flash_bytes")


def recommendation(info: Provenance, entry: Mapping[str, Any], chip: str | None) -> str:
    """What to use, the score of choosing so, the cost, and why not more.

    `entry` is a `recommended` with its costs.
    """
    if not entry["size"]:
        return f"Nothing is recommended. {entry['reason']}"
    names = " + ".join(entry["features"])
    cost = ""
    if chip and _is_known(entry.get("mips")):
        about = "an estimated " if entry.get("estimate", True) else ""
        cycles = f" ({entry['mhz']:,.2f} MHz)" if _is_known(entry.get("mhz")) else ""
        cost = f"{about}{entry['mips']:,.2f} MIPS{cycles} and {entry['ram_bytes']:,.0f} B of RAM on {chip}"
    elif _is_known(entry.get("time_us")):
        cost = f"{entry['time_us']:,.0f} \N{MICRO SIGN}s for 0.83 s of audio on this computer"
    sentences = [
        f"Use {names}.",
        way_of_choosing(info, entry),
        f"Computing {names if entry['size'] <= 3 else 'them'} takes {cost}." if cost else "",
        entry["reason"],
    ]
    return " ".join(filter(None, sentences))


def way_of_choosing(info: Provenance, entry: Mapping[str, Any]) -> str:
    """A sentence with the nested score of a recommendation."""
    sound = list(info["classes"])[-1]
    headline = task_of(info).headline(entry, model_metric(info["metric"]), sound)
    return f"Features chosen this way {headline} {design_of(info).tested_on()}."


def _is_known(cost: float | None) -> bool:
    return cost is not None and cost > 0


def answer_section(results: Results, brief: bool) -> Section:
    """A `brief` one has the answer last, since a terminal shows the end."""
    info, entry = results.info, results.recommended
    known = with_singles(results.tables).drop_duplicates("features").set_index("features")
    if not entry:
        text = "This run is from before version 0.3, and has no recommendation. Run again for one."
    else:
        costs = (
            known.loc["+".join(entry["features"])].filter(COSTS).to_dict() if entry["size"] else {}
        )
        text = recommendation(
            info, costs | entry, info["device"]["target"] if "device" in info else None
        )
        text += _on_sources(results) if entry["size"] else ""
        sentence = classifier_sentence(results)
        if only_a_classifier_beats_chance(results):
            kinds = (
                "set of features" if has_many_classes(results) else "single feature, pair or triple"
            )
            text = f"No {kinds} is recommended. {sentence}"
        else:
            text = f"{text} {sentence}".strip()
    text = f"{text} {challenge_sentence(results)}".strip()
    sizes = growing_set if has_many_classes(results) else _sizes
    rest = [*sizes(results, known, brief), *_cautions(results), *on_own_folds(results)]
    return Section("The answer", [*rest, Text(text, True)] if brief else [Text(text, True), *rest])


def _on_sources(results: Results) -> str:
    """The worst of several sources, or that the only test set is at chance."""
    table, entry = results.tables["recommended"], results.recommended
    if "source" not in table:
        return ""
    if len(table) == 1:
        is_clear = entry["mcc_low"] > 0 if has_many_classes(results) else entry["auc_low"] > 0.5
        return "" if is_clear else " On that test set it does not clearly beat chance."
    score = task_of(results.info).scores(model_metric(results.info["metric"]))[0]
    worst, best = (table.loc[row] for row in (table[score].idxmin(), table[score].idxmax()))
    return (
        f" The interval is for these sources, which range from {span(best, score)} on {best['source']} to "
        f"{span(worst, score)}. The worst source is {worst['source']}."
    )


def _sizes(results: Results, known: Frame, brief: bool) -> Iterator[Block]:
    info = results.info
    rows = []
    for size, best in results.selected.items():
        entry = best.get("without_duration", best)
        title = "+".join(entry["features"])
        facts = known.loc[title].filter([*COSTS, *FLAGS]).to_dict()
        won = f"{entry['wins']}/{entry['splits']}"
        rows.append(entry | facts | {"size": SIZES[int(size)], "features": title, "won": won})
    scores = task_of(info).scores(model_metric(info["metric"]))
    columns = ["size", "features", *scores[: 3 if brief else None], *FLAGS]
    if not brief:
        columns += ["won", *COSTS] if info["splits"] > 1 else COSTS
    yield Text(
        "The best of each size, with the scores of choosing that way: each training side chose for "
        "itself, and its test side scored that choice. For the recommendation, it also chose the size."
    )
    titles = {"features": f"Chosen {design_of(info).chosen_on}", "won": "Splits won"}
    yield grid(with_intervals(rows, scores), columns, titles)


def _cautions(results: Results) -> Iterator[Text]:
    passed_over = [
        "+".join(best["features"])
        for best in results.selected.values()
        if "without_duration" in best
    ]
    if passed_over:
        yield Text(f"Passed over, since they lean on event duration: {listed(passed_over)}.")
    if design_of(results.info).has_one_source:
        yield Text(
            "One source does not show how this holds on another stethoscope: give several DATA."
        )
