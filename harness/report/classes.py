"""What a report says of more than two classes: the growing set, the confusions, and each class's features."""

from collections.abc import Iterator, Mapping
from typing import Any

from harness.report.blocks import Block, Grid, Section, Text, cell, grid, span, with_intervals
from harness.report.designs import design_of
from harness.results.model import Results, model_metric
from harness.support.arrays import Frame


def has_many_classes(results: Results) -> bool:
    """Whether a set was grown for more than two classes. Before version 0.4, none was."""
    return len(results.info["classes"]) > 2 and "forward" in results.tables


def by_size(results: Results) -> dict[int, Mapping[str, Any]]:
    """The record of each size's set that may be recommended."""
    return {
        int(size): best.get("without_duration", best) for size, best in results.selected.items()
    }


def growing_set(results: Results, known: Frame, brief: bool) -> Iterator[Block]:
    """A row for each number of features. `known` has the costs, by the features' joined names."""
    metric = model_metric(results.info["metric"])
    rows = []
    before: list[str] = []
    for size, entry in by_size(results).items():
        row = {
            "size": size,
            "added": "+".join(name for name in entry["features"] if name not in before),
            "time_us": known["time_us"]["+".join(entry["features"])],
            "note": "recommended" if size == results.recommended["size"] else "",
        }
        rows.append({**entry, **row})
        before = entry["features"]
    scores = list(dict.fromkeys([metric, "mcc"]))
    more = [name for name in ("balanced_accuracy", "auc") if name != metric and not brief]
    yield Text(
        "Forward selection, with the scores of choosing that way: each training side grew its own set, "
        "and its test side scored it. For the recommendation, it also chose the size."
    )
    titles = {"size": "Features", "added": f"Added {design_of(results.info).chosen_on}", "note": ""}
    yield grid(
        with_intervals(rows, scores), ["size", "added", *scores, *more, "time_us", "note"], titles
    )


def class_sections(results: Results, brief: bool) -> Iterator[Section]:
    """Those that the results have tables for."""
    if "recommended_confusion" in results.tables:
        yield Section("Which classes are confused", list(_confusions(results)))
    if "class_features" in results.tables:
        yield Section("Each class against the rest", list(_class_features(results, brief)))


def _confusions(results: Results) -> Iterator[Block]:
    """Classes are numbered, so that long names leave the columns narrow."""
    table = results.tables["recommended_confusion"]
    classes = list(results.info["classes"])
    shares = table.pivot(index="truth", columns="answer", values="share").loc[classes, classes]
    events = table.groupby("truth")["events"].sum()
    whose = "recommended" if results.recommended["size"] else "training sides' best"
    text = (
        f"The answers of the {whose} features {design_of(results.info).tested_on()}. Each row is a true "
        "class, and shows the share of its events that got each answer."
    )
    if results.info["splits"] > 1:
        text += " An event counts once for each split that tested it."
    if results.info["metric"] in ("icbhi_score", "sprsound_score"):
        text += " The score rewards hits, whatever their class, so a rare class may never be named."
        if "poor quality" in classes:
            text += " Poor quality earns nothing: to find it, use --metric balanced_accuracy."
    yield Text(text)
    headers = [f"{number} {name}" for number, name in enumerate(classes, 1)]
    rows = [
        [header, cell(int(events[name])), *(cell(value, ".0%") for value in shares.loc[name])]
        for header, name in zip(headers, classes, strict=True)
    ]
    numeric = [False, *[True] * (len(classes) + 1)]
    numbers = [str(number) for number in range(1, len(classes) + 1)]
    narrower = Grid(["Truth", "Events", *numbers], rows, numeric)
    yield Grid(["Truth", "Events", *(f"As {name}" for name in classes)], rows, numeric, narrower)


def _class_features(results: Results, brief: bool) -> Iterator[Block]:
    table = results.tables["class_features"]
    yield Text(
        "The single features that tell each class best from all others on the training patients, of "
        f"those that may be recommended. AUC is {design_of(results.info).auc_scope}. The best of many "
        "is optimistic, above all for a rare class."
    )
    shown = table[table["rank"] <= (1 if brief else 3)]
    rows = shown.assign(auc=[span(row, "auc") for row in shown.to_dict("records")])
    yield grid(rows, ["class", "feature", "direction", "auc"], {"direction": "In the class"})
