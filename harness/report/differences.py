"""The section on statistical tests."""

from collections.abc import Iterator

from harness.report.blocks import Block, Section, Text, grid
from harness.results.model import Results


def differences_section(results: Results, brief: bool) -> Section:
    """For results that have the table `manova`."""
    return Section("Differences between classes", list(_differences(results, brief)))


def _differences(results: Results, brief: bool) -> Iterator[Block]:
    manova, tests = results.tables["manova"], results.tables["statistics"]
    yield Text(
        "One patient's events are not independent: trust the rows with one value per patient."
    )
    overall = manova[manova["classes"] == "all"]
    columns = ["group", "unit", "n", "wilks_lambda", "f", "df1", "df2", "p_value", "effect_size"]
    if brief:
        yield grid(overall[overall["subset"] == "all"], columns)
        return
    yield Text(
        "MANOVA over all classes. The effect is 1 - lambda, which is large by chance when rows are few."
    )
    yield grid(overall, ["subset", *columns, "note"])
    yield Text("MANOVA for each two classes, on all events:")
    yield grid(
        manova[(manova["classes"] != "all") & (manova["subset"] == "all")],
        ["classes", *columns, "note"],
    )
    yield Text("Kruskal-Wallis with eta squared. statistics.csv adds the subsets and Mann-Whitney.")
    shown = tests[(tests["subset"] == "all") & (tests["classes"] == "all")].sort_values(
        ["unit", "p_value"], ascending=[False, True]
    )
    yield grid(shown, ["feature", "unit", "n", "statistic", "p_value", "q_value", "effect_size"])
