"""The report of a run: the answer first, then the warnings, then the evidence."""

from collections.abc import Iterator, Sequence

import pandas as pd

from harness.report.blocks import (
    SIZES,
    Block,
    Document,
    Notes,
    Picture,
    Section,
    Text,
    grid,
    metric_title,
    span,
)
from harness.report.designs import design_of
from harness.report.methods import data_sentence, methods
from harness.report.studies import classifier_answer, study_sections
from harness.report.tasks import task_of
from harness.report.transfer import source_answer, transfer_sections
from harness.results.model import Results, model_metric, with_singles
from harness.results.record import DeviceRecord, Provenance

COSTS = ("time_us", "mips", "ram_bytes", "flash_bytes")
_PAGE_ROWS = 200
# The order in which warnings are shown. Others follow.
_GRAVEST = (
    "no_patient_ids",
    "patient_overlap",
    "untested_source",
    "shortcut",
    "duration",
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
    integer = (
        " Features with integer twins are built from those, as by --fixed-point."
        if own.get("fixed")
        else ""
    )
    return Text(
        f"Costs on {device['target']}, from an emulator: MIPS is millions of instructions (not cycles) per "
        f"second of audio; RAM is {ram}.{integer} All include the "
        f"preprocessing, which alone takes {own['mips']:,.2f} MIPS, {own['ram_bytes']:,.0f} B of RAM and "
        f"{own['flash_bytes']:,.0f} B of flash. A dash is unknown: no C twin."
    )


def _answer(results: Results, metric: str, pictures: list[Picture], brief: bool) -> Section:
    known = with_singles(results.tables).drop_duplicates("features").set_index("features")
    rows = []
    score = model_metric(metric)
    for size, both in results.selected.items():
        for kind, chosen in (("", both), (", no duration", both.get("without_duration"))):
            if chosen:
                title = "+".join(chosen["features"])
                facts = known.loc[title].filter([*COSTS, "leans_on_duration"]).to_dict()
                facts |= {"size": SIZES[int(size)] + kind, "interval": span(chosen, score)}
                won = f"{chosen['wins']}/{chosen['splits']}"
                rows.append(chosen | facts | {"features": title, "won": won})
    one_split = results.info["splits"] == 1
    others = [name for name in ("mcc", "f1", "auc") if name != score]
    columns = ["size", "features", score, "interval", f"{score}_worst"]
    if not rows[0]["interval"]:  # a run of the first release
        columns.append(f"{score}_sd")
    columns += [*others, "leans_on_duration"]
    if not brief:
        columns += COSTS if one_split else ["won", *COSTS]
    titles = {
        score: f"Selected {score.upper()}",
        f"{score}_sd": "SD",
        "features": "Chosen" if one_split else "Chosen most often",
        "won": "Splits won",
    }
    detection = list(task_of(results.info).answer(results, pictures))
    blocks: list[Block] = [
        *([] if brief else detection),
        *source_answer(results, score, brief),
        grid(pd.DataFrame(rows), columns, titles),
        Text(
            "Quote these selected scores: the features were chosen on the training side alone, then "
            "scored on the test side. The top of a ranking is the best of many, and so is optimistic."
        ),
    ]
    if len(rows) > len(results.selected):
        blocks.append(
            Text(
                "A choice that leans on duration will do worse on events cut in another way. Prefer "
                "the row with no duration: the training side's best among what does not lean on it.",
                loud=True,
            )
        )
    if design_of(results.info).has_one_source:
        blocks.append(
            Text(
                "One source does not show how this holds on another stethoscope or population: "
                "give several DATA for that."
            )
        )
    if "device" in results.info:
        blocks.append(device_note(results.info["device"]))
    if len(results.info["classes"]) > 2:
        blocks.append(
            Text("Pairs and triples need two sides: name them with --positive and --negative.")
        )
    if brief and detection:  # a terminal shows the end
        blocks = [
            Text("Single windows, before any smoothing:"),
            *blocks,
            *detection[1:-1],
            detection[0],
        ]
    return Section("The answer", [*blocks, *classifier_answer(results)])


def _rankings(results: Results, metric: str, brief: bool) -> Iterator[Section]:
    order = f"by {metric_title(metric)}"
    more = ["auc_low", "auc_high", "mcc_sd", "q_value", "direction", "time_vs_rms"]
    scores = ["auc", "f1", "mcc"]
    scores += ["mcc_worst", "auc_worst"]
    checks = ["auc_matched", "leans_on_duration", *(COSTS[:2] if brief else COSTS)]
    columns = ["rank", "feature", *scores, "effect_size", *checks]
    features = results.features.head(12) if brief else results.features
    yield Section(f"Features {order}", [grid(features, columns if brief else [*columns, *more])])
    for size, sized in results.combinations.groupby("size"):
        columns = ["rank", "features", *scores, *checks]
        shown = sized.head(5 if brief else _PAGE_ROWS)
        title = f"{SIZES[size]}s by {metric_title(model_metric(metric))}"
        count = Text(f"The best {len(shown)} of {results.info['fitted'][str(size)]:,}.")
        yield Section(
            title, [count, grid(shown, columns if brief else [*columns, "mcc_sd", "wins"])]
        )
    if len(shortcuts := results.tables["shortcuts"]):
        note = Text(
            "What can be told without listening. These are baselines, never part of a ranking or a combination."
        )
        yield Section(
            "Shortcuts", [note, grid(shortcuts.head(4) if brief else shortcuts, list(shortcuts))]
        )


def document(
    results: Results, metric: str, pictures: Sequence[Picture] = (), *, brief: bool = False
) -> Document:
    """The report of results that are ranked by `metric`. A `brief` one suits a terminal."""
    info = results.info
    first = [picture for picture in pictures if picture.name == "detection"]
    opening = [_answer(results, metric, first, brief), warnings_section(info["warnings"])]
    evidence = [
        *transfer_sections(results, brief),
        *study_sections(results, brief),
        *_rankings(results, metric, brief),
    ]
    title = f"{info['study']['name'].capitalize()} study: {info['data']}"
    if brief:  # a terminal shows the end
        return Document(title, lead(info, metric), [*evidence, *reversed(opening)])
    closing = [*methods(results), "This is a research tool, not a medical device."]
    sections = [
        *opening,
        *evidence,
        Section("Figures", [picture for picture in pictures if picture not in first]),
        Section("Methods", [Text(p) for p in closing]),
    ]
    return Document(title, lead(info, metric), sections)
