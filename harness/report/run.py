"""The report of a run: the answer first, then the warnings, then the evidence."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from harness.report.answer import COSTS, answer_section
from harness.report.blocks import (
    SIZES,
    Block,
    Command,
    Document,
    Grid,
    Picture,
    Section,
    Text,
    grid,
    metric_header,
    with_intervals,
)
from harness.report.cautions import lead, warnings_section
from harness.report.challenge import challenge_sections
from harness.report.classes import class_sections, has_many_classes
from harness.report.classifiers import classifier_section
from harness.report.comparison import (
    comparison_sections,
    comparison_title,
    new_feature,
    stored_facts,
)
from harness.report.differences import differences_section
from harness.report.methods import methods
from harness.report.subgroups import subgroup_sections
from harness.report.tasks import task_of
from harness.report.transfer import transfer_sections
from harness.results.model import Results, model_metric
from harness.results.record import DeviceRecord, RepeatRecord
from harness.support.errors import metric_title

_PAGE_ROWS = 200
_BRIEF_ROWS = 12
# The figures that have a place of their own, before the section of all others.
_PLACED = ("gains", "answer", "sizes", "detection")


def device_note(device: DeviceRecord, *, with_preprocessing: bool = True) -> Text:
    """What the device costs mean. A run's are sums of parts, of which the preprocessing is one."""
    own, seconds = device["preprocessing"], device["event_seconds"]
    ram = (
        f"for an event of {seconds} s, with its buffer" if seconds else "a stream's state and stack"
    )
    cycles = " MHz estimates the cycles, for memory without wait states;" if "mhz" in own else ""
    integer = (
        " A set is built from integer twins, as by --fixed-point, if all its features have one."
        if own.get("fixed")
        else ""
    )
    parts = (
        f" That alone takes {own['mips']:,.2f} MIPS, {own['ram_bytes']:,.0f} B of RAM and "
        f"{own['flash_bytes']:,.0f} B of flash. These costs are estimates, summed from parts: harness "
        "select and harness export build the whole. A dash is unknown: no C twin."
    )
    return Text(
        f"Costs on {device['target']}, from an emulator: MIPS is millions of instructions (not cycles) per "
        f"second of audio;{cycles} RAM is {ram}.{integer} All include the "
        f"preprocessing.{parts if with_preprocessing else ''}"
    )


def _rankings(results: Results, metric: str, brief: bool) -> Iterator[Section]:
    order = f"by {metric_title(metric)}"
    more = ["auc_low", "auc_high", "auc_test", "mcc_sd", "q_value", "direction", "time_vs_rms"]
    scores = list(dict.fromkeys(["auc", "f1", "mcc", model_metric(metric)]))
    scores += ["mcc_worst", "auc_worst"]
    checks = [
        "auc_matched",
        "leans_on_duration",
        "learnt_from_data",
        *(COSTS[:2] if brief else COSTS),
    ]
    columns = ["rank", "feature", *scores, "effect_size", *checks]
    columns += [] if brief else ["duplicate_of", *more]
    notes = [
        Text(
            "The top of a ranking is the best of many, and so is optimistic. Quote the answer instead."
        )
    ]
    if "device" in results.info:
        notes.append(device_note(results.info["device"]))
    yield Section(f"Features {order}", [*notes, _feature_grid(results, columns, brief)])
    if "families" in results.tables:
        yield Section("Vectors", list(_families(results, model_metric(metric), brief)))
    for size, sized in () if has_many_classes(results) else results.combinations.groupby("size"):
        columns = ["rank", "features", *scores, *checks]
        shown = sized.head(5 if brief else _PAGE_ROWS)
        title = f"{SIZES[size]}s by {metric_title(model_metric(metric))}"
        count = Text(f"The best {len(shown)} of {results.info['fitted'][str(size)]:,}.")
        yield Section(
            title, [count, grid(shown, columns if brief else [*columns, "mcc_sd", "wins"])]
        )
    if "classifiers" in results.tables:
        yield classifier_section(results, metric, brief)
    if len(shortcuts := results.tables["shortcuts"]):
        note = Text(
            "What can be told without listening. These are baselines, never part of a ranking or a combination."
        )
        yield Section(
            "Shortcuts", [note, grid(shortcuts.head(4) if brief else shortcuts, list(shortcuts))]
        )


def _feature_grid(results: Results, columns: list[str], brief: bool) -> Grid:
    """A compared feature is marked, and is shown whatever its rank."""
    table = results.features
    is_new = table["feature"] == new_feature(results)
    if brief:
        table = table[is_new | (table["rank"] <= _BRIEF_ROWS)]
    best = table.get("cluster", table["feature"])
    table = table.assign(duplicate_of=best.where(best != table["feature"], ""))
    return replace(
        grid(table, columns),
        marked=np.flatnonzero(is_new[table.index]).tolist(),
        duplicates=np.flatnonzero(table["duplicate_of"] != "").tolist(),
    )


def _families(results: Results, score: str, brief: bool) -> Iterator[Block]:
    table = results.tables["families"]
    if "chosen_mcc" not in table:  # before version 0.4, the best_ columns were those of choosing
        table = table.drop(columns="best_output")
        table = table.rename(columns=lambda name: name.replace("best_", "chosen_"))
    yield Text(
        "Each function with several outputs: all together in a regularised logistic regression, and "
        "one output as each training side chose it. Both are scored on the test side."
    )
    scores = [score, f"chosen_{score}"]
    rows = with_intervals(table.head(5 if brief else None).to_dict("records"), scores)
    titles = {
        score: f"{metric_header(score)} together",
        f"chosen_{score}": f"{metric_header(score)} of choosing one",
        f"best_{score}": f"Its {metric_title(score)}",
    }
    yield grid(
        rows, ["family", "outputs", *scores, "best_output", f"best_{score}", "time_us"], titles
    )


def _repeating(repeat: RepeatRecord) -> Section:
    text = (
        "This folder holds the study and the outside plugins as they ran. In it, run this command."
    )
    for placeholder, what in repeat["inputs"].items():
        text += f" For {placeholder}, put the path of {what}."
    text += " The same data gives the same data hash, and with the same versions, the same scores."
    caveats = [Text(caveat, loud=True) for caveat in repeat["caveats"]]
    return Section("Repeat this run", [Text(text), Command(repeat["command"]), *caveats])


def title_of_run(results: Results) -> str:
    """What was compared, or else the study; and the data."""
    if facts := stored_facts(results):
        return comparison_title(facts)
    study = results.info["study"]
    name = (
        study["challenge"]["name"]
        if "challenge" in study
        else f"{study['name'].capitalize()} study"
    )
    return f"{name}: {results.info['data']}"


def _named(pictures: Sequence[Picture], *names: str) -> list[Picture]:
    return [picture for picture in pictures if picture.name in names]


def opening(results: Results, pictures: Sequence[Picture], brief: bool) -> list[Section]:
    """Any comparison, then the answer. A `brief` one has the answer last in its section."""
    answer = answer_section(results, brief)
    first, *rest = answer.blocks
    blocks = [first, *_named(pictures, "answer"), *rest, *_named(pictures, "sizes")]
    compared = comparison_sections(results, _named(pictures, "gains"))
    title = "The answer, with the newcomer among the known" if compared else answer.title
    return [*compared, Section(title, blocks)]


def evidence(
    results: Results, metric: str, pictures: Sequence[Picture], brief: bool
) -> list[Section]:
    """The tables behind the answer."""
    sections = [
        *challenge_sections(results, brief),
        *task_of(results.info).sections(results, _named(pictures, "detection")),
        *subgroup_sections(results, brief),
        *class_sections(results, brief),
        *transfer_sections(results, brief),
    ]
    if "manova" in results.tables:
        sections.append(differences_section(results, brief))
    return [*sections, *_rankings(results, metric, brief)]


def summary(results: Results, pictures: Sequence[Picture] = ()) -> Document:
    """The answer and the warnings alone."""
    info = results.info
    warnings = warnings_section(info["warnings"], with_names=True)
    sections = [*opening(results, pictures, brief=False), warnings]
    return Document(title_of_run(results), lead(info, info["metric"]), sections)


def document(
    results: Results, metric: str, pictures: Sequence[Picture] = (), *, brief: bool = False
) -> Document:
    """The report of results that are ranked by `metric`. A `brief` one suits a terminal."""
    info = results.info
    title = title_of_run(results)
    answers = opening(results, pictures, brief)
    warnings = warnings_section(info["warnings"], with_names=brief)
    tables = evidence(results, metric, pictures, brief)
    data, *cautions = lead(info, metric)
    if brief:  # a terminal shows the end
        return Document(title, [data, *cautions], [*tables, warnings, *reversed(answers)])
    closing = [*methods(results), "This is a research tool, not a medical device."]
    sections = [
        answers[0],
        warnings,
        *answers[1:],
        Section("Data", [data]),
        *tables,
        Section("Figures", [picture for picture in pictures if picture.name not in _PLACED]),
        Section("Methods", [Text(p) for p in closing]),
        *([_repeating(info["repeat"])] if "repeat" in info else []),
    ]
    return Document(title, cautions, sections)
