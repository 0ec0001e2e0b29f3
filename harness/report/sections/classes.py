"""The sections on classes: their confusions, each one's best features, and tests of their differences."""

from collections.abc import Iterator

from harness.report.document import Block, Grid, Section
from harness.report.formatting import cell, grid, with_interval
from harness.report.prose import text
from harness.results.model import StoredRun


def class_sections(results: StoredRun, brief: bool) -> Iterator[Section]:
    """Yield the confusion table and each class's features, if the run has more than two classes."""
    if "recommended_confusion" in results.tables:
        yield Section("Which classes are confused", list(_confusions(results)))
    if "class_features" in results.tables:
        yield Section("Each class against the rest", list(_class_features(results, brief)))


def _confusions(results: StoredRun) -> Iterator[Block]:
    """Yield the confusion table. In a narrow terminal, its columns have the classes' numbers."""
    table = results.tables["recommended_confusion"]
    classes = list(results.info["classes"])
    shares = table.pivot(index="truth", columns="answer", values="share").loc[classes, classes]
    events = table.groupby("truth")["events"].sum()
    yield text("evidence.confusion", results.info)
    headers = [f"{number} {name}" for number, name in enumerate(classes, 1)]
    rows = [
        [header, cell(int(events[name])), *(cell(value, ".0%") for value in shares.loc[name])]
        for header, name in zip(headers, classes, strict=True)
    ]
    numeric = [False, *[True] * (len(classes) + 1)]
    numbers = [str(number) for number in range(1, len(classes) + 1)]
    narrower = Grid(["Truth", "Events", *numbers], rows, numeric)
    yield Grid(["Truth", "Events", *(f"As {name}" for name in classes)], rows, numeric, narrower)


def _class_features(results: StoredRun, brief: bool) -> Iterator[Block]:
    table = results.tables["class_features"]
    yield text("evidence.class_features", results.info)
    shown = table[table["rank"] <= (1 if brief else 3)]
    rows = shown.assign(auc=[with_interval(row, "auc") for row in shown.to_dict("records")])
    yield grid(rows, ["class", "feature", "direction", "auc"], {"direction": "In the class"})


def differences_section(results: StoredRun, brief: bool) -> Section:
    """Return the statistical tests of a run that has the table `manova`."""
    manova, tests = results.tables["manova"], results.tables["statistics"]
    overall = manova[manova["classes"] == "all"]
    columns = ["group", "unit", "n", "wilks_lambda", "f", "df1", "df2", "p_value", "effect_size"]
    blocks: list[Block] = [text("evidence.events_are_dependent")]
    if brief:
        blocks.append(grid(overall[overall["subset"] == "all"], columns))
    else:
        pairwise = manova[(manova["classes"] != "all") & (manova["subset"] == "all")]
        tests = tests[(tests["subset"] == "all") & (tests["classes"] == "all")]
        tests = tests.sort_values(["unit", "p_value"], ascending=[False, True])
        blocks += [
            text("evidence.manova"),
            grid(overall, ["subset", *columns, "note"]),
            text("evidence.pairwise_manova"),
            grid(pairwise, ["classes", *columns, "note"]),
            text("evidence.kruskal_wallis"),
            grid(tests, ["feature", "unit", "n", "statistic", "p_value", "q_value", "effect_size"]),
        ]
    return Section("Differences between classes", blocks)
