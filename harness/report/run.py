"""The report of a run: the answer first, then the warnings, then the evidence."""

from collections.abc import Iterator, Sequence

from harness.report.answer import COSTS, answer_section
from harness.report.blocks import (
    SIZES,
    Block,
    Document,
    Notes,
    Picture,
    Section,
    Text,
    grid,
    metric_header,
    with_intervals,
)
from harness.report.challenge import challenge_sections
from harness.report.classes import class_sections, has_many_classes
from harness.report.classifiers import classifier_section
from harness.report.differences import differences_section
from harness.report.methods import data_sentence, methods
from harness.report.tasks import task_of
from harness.report.transfer import transfer_sections
from harness.results.model import Results, model_metric
from harness.results.record import DeviceRecord, Provenance
from harness.support.errors import metric_title

_PAGE_ROWS = 200
# The order in which warnings are shown. Others follow.
_GRAVEST = (
    "no_patient_ids",
    "patient_overlap",
    "learnt_from_data",
    "unofficial_split",
    "background",
    "untested_source",
    "quiet_channel",
    "out_of_range",
    "few_hours",
    "shortcut",
    "missingness",
    "duration",
    "unmatched_label",
    "duplicate_audio",
    "plugin",
)


def lead(info: Provenance, metric: str) -> list[Block]:
    """What a reader must know before any number."""
    blocks: list[Block] = [Text(data_sentence(info))]
    if info["synthetic"]:
        blocks.append(Text("SYNTHETIC DATA: these scores say nothing about real lungs.", loud=True))
    if metric != info["metric"]:
        blocks.append(
            Text(
                f"Ranked by {metric_title(metric)}, but the kept combinations were screened, and the "
                f"selected scores chosen, by {metric_title(info['metric'])}. A combination that is best by "
                f"{metric_title(metric)} may be absent: run again with --metric {metric} to be sure.",
                loud=True,
            )
        )
    return blocks


def warnings_section(warnings: Sequence[dict[str, str]]) -> Section:
    """The warnings, gravest first."""
    order = {kind: place for place, kind in enumerate(_GRAVEST)}
    items = sorted(
        ((w["kind"], w["message"]) for w in warnings), key=lambda w: order.get(w[0], len(order))
    )
    return Section("Warnings", [Notes(items) if items else Text("The audit found nothing.")])


def device_note(device: DeviceRecord) -> Text:
    """What the device costs mean, and the preprocessing's own."""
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
    return Text(
        f"Costs on {device['target']}, from an emulator: MIPS is millions of instructions (not cycles) per "
        f"second of audio;{cycles} RAM is {ram}.{integer} All include the "
        f"preprocessing, which alone takes {own['mips']:,.2f} MIPS, {own['ram_bytes']:,.0f} B of RAM and "
        f"{own['flash_bytes']:,.0f} B of flash. A dash is unknown: no C twin."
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
    features = results.features.head(12) if brief else results.features
    notes = [
        Text(
            "The top of a ranking is the best of many, and so is optimistic. Quote the answer instead."
        )
    ]
    if "device" in results.info:
        notes.append(device_note(results.info["device"]))
    yield Section(
        f"Features {order}", [*notes, grid(features, columns if brief else [*columns, *more])]
    )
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


def document(
    results: Results, metric: str, pictures: Sequence[Picture] = (), *, brief: bool = False
) -> Document:
    """The report of results that are ranked by `metric`. A `brief` one suits a terminal."""
    info = results.info
    first = [picture for picture in pictures if picture.name == "detection"]
    growth = [picture for picture in pictures if picture.name == "sizes"]
    answer = answer_section(results, brief)
    opening = [Section(answer.title, [*answer.blocks, *growth]), warnings_section(info["warnings"])]
    evidence = [
        *challenge_sections(results, brief),
        *task_of(info).sections(results, first),
        *class_sections(results, brief),
        *transfer_sections(results, brief),
    ]
    if "manova" in results.tables:
        evidence.append(differences_section(results, brief))
    evidence += _rankings(results, metric, brief)
    study = info["study"]
    name = (
        study["challenge"]["name"]
        if "challenge" in study
        else f"{study['name'].capitalize()} study"
    )
    title = f"{name}: {info['data']}"
    data, *cautions = lead(info, metric)
    if brief:  # a terminal shows the end
        return Document(title, [data, *cautions], [*evidence, *reversed(opening)])
    closing = [*methods(results), "This is a research tool, not a medical device."]
    sections = [
        *opening,
        Section("Data", [data]),
        *evidence,
        Section("Figures", [picture for picture in pictures if picture not in first + growth]),
        Section("Methods", [Text(p) for p in closing]),
    ]
    return Document(title, cautions, sections)
