"""For whom the recommendation works."""

from collections.abc import Iterator

from harness.report.blocks import Section, Text, grid, with_intervals
from harness.report.tasks import task_of
from harness.results.model import Results, model_metric


def subgroup_sections(results: Results, brief: bool) -> Iterator[Section]:
    """The table of a run with --by."""
    if "subgroups" not in results.tables:
        return
    table = results.tables["subgroups"]
    metric = model_metric(results.info["metric"])
    scores = [metric, "mcc" if metric == "auc" else "auc"]
    scores += [] if brief else ["sensitivity", "specificity"]
    whose = "recommendation's" if results.recommended["size"] else "training sides' best features'"
    row = task_of(results.info).row
    note = Text(
        f"The {whose} held-out scores on the {row}s of each group, with 95% intervals. MCC and F1 fall "
        "where positives are rare, even if the model works as well: compare groups by their AUC. A group "
        "of one class has no such score, and an interval over the whole range means too few patients."
    )
    counts = ["events", "patients", "positives", "prevalence"]
    rows = with_intervals(table.to_dict("records"), scores)
    yield Section(
        "Subgroups",
        [
            note,
            grid(rows, ["column", "group", *counts, *scores], {"events": f"{row.capitalize()}s"}),
        ],
    )
