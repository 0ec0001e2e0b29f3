"""`harness.errors`: a page on which to see and hear a run's worst mistakes."""

import contextlib
import functools
import itertools
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.data.audio.backgrounds import Mix
from harness.data.audio.containers import Unreadable
from harness.data.audio.decoding import Recording, open_recording
from harness.data.audio.listing import audio_files, is_recording
from harness.data.audio.scanning import audio_hash
from harness.data.model import Dataset
from harness.data.synthetic.demo import demo
from harness.evaluation.audit.mistakes import mistakes
from harness.evaluation.models.logistic import BinaryTask
from harness.extraction.windows import PIECE_SECONDS
from harness.parallel.pool import Pool
from harness.pipeline.read.backgrounds import mix_of
from harness.pipeline.score.benchmark import build_benchmark
from harness.pipeline.stored.reopen import ReopenedRun, reopen
from harness.plugin.bundle import load_in_process
from harness.plugin.readers import read_source
from harness.report.document import Block, Document, Section, Sound
from harness.report.figures.sounds import HERTZ, Spectrogram, playable_wav
from harness.report.formats.markup import html
from harness.report.formatting import grid
from harness.report.prose import text
from harness.report.sections.cautions import lead
from harness.results.folder import INDEX, write_documents
from harness.results.model import StoredRun
from harness.support.arguments import Many, Paths, Plugins, checked
from harness.support.arrays import Floats
from harness.support.errors import InputError, as_on_disk
from harness.support.files import write_files
from harness.support.output import Output

PAGE = "errors.html"
_SHOWN, _SHOWN_MIXED, _CONTEXT_SECONDS, _LONGEST_SECONDS = 12, 4, 1.25, 20


@checked
def errors(
    folder: str | Path | StoredRun,
    *,
    data: Paths = (),
    features: str | Many[str] | None = None,
    background: str | Path | None = None,
    plugins: Plugins = (),
) -> Path:
    """Write errors.html into a run's folder, and return its path.

    The run is its `folder` or its results. For results without a folder, the page goes under reports/.
    The errors are those of the recommendation, or of the `features` that are named.
    `data` says where the audio is, if it has moved or the run does not say. `background` says
    the same of the backgrounds.
    """
    run = reopen(folder)
    info = run.results.info
    if not run.values.owners:
        raise InputError(
            f"{run.results.title} was run on ready values, so there is nothing to hear. Run on audio.",
            kind="needs_audio",
        )
    if run.results.folder:
        Output(run.results.folder, INDEX, flag="").check(PAGE)
    benchmark = build_benchmark(run.splits, run.values, Pool())
    title, shown, choices = _model(run, features)
    assert isinstance(benchmark.task, BinaryTask)  # the run has two classes
    found, margins = mistakes(benchmark.problem, benchmark.task, choices)
    rows, folder_of_sounds = _with_copies(run), background or info["settings"]["background"]
    rows = rows.assign(who=rows["patient"].fillna(rows["recording"]), margin=margins)
    rows["who"] = rows["source"] + ": " + rows["who"] if "source" in rows else rows["who"]
    found = found.join(rows.drop(columns=found.columns, errors="ignore"), on="row")
    places = [data] if isinstance(data, str | Path) else list(data)
    locate = _locator(run, list(map(Path, places)), plugins)
    sections = [
        Section("Patients with most errors", list(_patients(found[found["copy"] < 0], rows)))
    ]
    values = pd.DataFrame(run.values.columns(shown).T, columns=shown)
    kinds = sorted(set(rows["background"])) if info["settings"]["background"] else [""]
    for kind, (heading, missed) in itertools.product(
        kinds, (("Misses", True), ("False alarms", False))
    ):
        own, sounds = found[(found["missed"] == missed) & (found["background"] == kind)], []
        for _, one in _worst_by_turns(own, _SHOWN_MIXED if kind else _SHOWN).iterrows():
            mix = (
                mix_of(run.results.tables["copies"].iloc[one["copy"]], folder_of_sounds)
                if kind
                else None
            )
            sounds.append(_sound(run, one, rows, values, locate(one), mix))
        note = text("recordings.worst_errors", len(sounds), len(own))
        sections.append(Section(f"{heading} under {kind}" if kind else heading, [note, *sounds]))
    opening = [
        text("recordings.errors_are_private", loud=True),
        *lead(info, info["metric"]),
        text("recordings.errors_legend", title),
    ]
    page = html(Document(f"Errors: {info['data']}", opening, sections))
    if run.results.folder:
        write_documents(run.results.folder, {PAGE: page})
        return run.results.folder / PAGE
    path = Path("reports", f"errors-{uuid.uuid4().hex[:8]}.html")
    with Output(path.parent, path.name).writing() as scratch:
        write_files(scratch, {path.name: page})
    return path


def _with_copies(run: ReopenedRun) -> pd.DataFrame:
    """Return the run's rows followed by those of its mixed copies, with their `copy` and `background`."""
    rows = run.values.table.rows.assign(copy=-1, background="")
    if run.values.mixed is None:
        return rows
    table, copies = run.values.mixed.table, run.values.mixed.copies(run.study)
    numbers = np.arange(len(table)).repeat(copies.sizes)
    mixed = rows.iloc[copies.originals].assign(
        copy=numbers, background=table["background"].to_numpy()[numbers]
    )
    return pd.concat([rows, mixed], ignore_index=True)


def _model(
    run: ReopenedRun, features: str | Many[str] | None
) -> tuple[str, list[str], list[tuple[int, list[int]]]]:
    """Return the model's title, the features whose values the page shows, and each split's features."""
    results, names = run.results, run.values.usable
    if features is not None:
        members = run.feature_numbers(features)
        splits = range(len(run.splits.problem.splits))
        shown = [names[one] for one in members]
        return f"The model of {'+'.join(shown)}", shown, [(n, members) for n in splits]
    if results.recommended["size"]:
        title, entry, rows = "recommended", results.recommended, results.tables["recommended"]
    else:
        size, entry = list(results.selected.items())[-1]
        entry = entry.get("without_duration", entry)
        title, rows = "largest selected", results.tables["choices"].query(f"size == {size}")
    choices = [
        (row.split - 1, list(map(names.index, row.features.split("+"))))
        for row in rows.itertuples()
    ]
    title = f"The {title} model of each split (the run names {'+'.join(entry['features'])})"
    return title, entry["features"], choices


def _worst_by_turns(found: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return the `count` worst errors, taking every patient's worst before anyone's second."""
    worst = found.iloc[np.argsort(-found["margin"].abs().to_numpy(), kind="stable")]
    turns = worst.groupby("who").cumcount().to_numpy()
    return worst.iloc[np.argsort(turns, kind="stable")[:count]]


def _patients(found: pd.DataFrame, rows: pd.DataFrame) -> Iterator[Block]:
    table = found.groupby("who")["missed"].agg(misses="sum", errors="size")
    table = table.sort_values("errors", ascending=False, kind="stable").rename_axis("patient")
    table = table.assign(
        false_alarms=table["errors"] - table["misses"],
        share_of_errors=table["errors"] / len(found),
        recordings=rows.groupby("who")["recording"].nunique().reindex(table.index),
    )
    half = int((table["share_of_errors"].cumsum() < 0.5).sum()) + 1
    tested = rows.loc[rows["margin"].notna(), "who"].nunique()
    yield text("recordings.errors_by_patient", len(found), half, tested)
    columns = ["patient", "misses", "false_alarms", "share_of_errors", "recordings"]
    yield grid(table.head(10).reset_index(), columns)


def _locator(run: ReopenedRun, places: list[Path], plugins: Plugins) -> Callable[[Any], Path]:
    """Return a function that finds a row's recording, which is identified by its audio and not only
    its name.
    """
    info = run.results.info
    homes = {one["name"]: one["audio"] for one in info["sources"] if one["audio"]}
    sources = [demo(run.study.demo)] if info["synthetic"] and not homes else []
    files = []
    for place in places:
        if place.is_dir() or (place.is_file() and is_recording(place)):
            files += audio_files(place) if place.is_dir() else [place]
        elif isinstance(source := read_source(place, load_in_process(plugins)), Dataset):
            sources.append(source)
    files += dict.fromkeys(Path(e.path) for one in sources for e in (*one.events, *one.recordings))

    @functools.cache
    def digest(path: Path) -> str:
        with (
            contextlib.suppress(Unreadable),
            open_recording(path, info["settings"]["channel"]) as one,
        ):
            return audio_hash(one.pieces(), one.rate)
        return ""

    def locate(row: Any) -> Path:
        name = Path(as_on_disk(row["recording"]))
        usual = Path(as_on_disk(homes.get(row.get("source", info["data"]), ".")), name)
        alike = sorted(files, key=lambda path: path.stem != name.stem)
        for path in (usual, *alike):
            if digest(path) == row["recording_hash"]:
                return path
        raise InputError(
            f"The recording {name} is not {'under --data' if places else f'at {usual}'}, or has "
            "changed. Say where the audio is with --data.",
            kind="not_found",
        )

    return locate


def _read_excerpt(recording: Recording, first: int, last: int, mix: Mix | None) -> Floats:
    """Read some samples as the run used them, with any background mixed in piece by piece."""
    if mix is None:
        return recording.read(first, last)
    size = PIECE_SECONDS * recording.rate
    starts = range(first // size * size, min(last, recording.frames), size)
    pieces = [
        mix.mix_into(recording.read(at, at + size), recording.rate, at // size) for at in starts
    ]
    return np.concatenate(pieces)[first - starts[0] : last - starts[0]]


def _sound(
    run: ReopenedRun,
    error: Any,
    rows: pd.DataFrame,
    values: pd.DataFrame,
    path: Path,
    mix: Mix | None,
) -> Sound:
    annotations, is_uncut = run.results.tables.get("labels", rows), "labels" in run.results.tables
    keys = list(rows.filter(["source", "recording"]))
    annotations, own = (one[(one[keys] == error[keys]).all(axis=1)] for one in (annotations, rows))
    own = own[own["copy"] == error["copy"]]
    with open_recording(path, run.results.info["settings"]["channel"]) as recording:
        rate, centre = recording.rate, rows.loc[error["row"], ["start", "end"]].mean()
        start = max(error["start"] - _CONTEXT_SECONDS, centre - _LONGEST_SECONDS / 2, 0)
        end = min(error["end"] + _CONTEXT_SECONDS, start + _LONGEST_SECONDS)
        samples = _read_excerpt(recording, round(start * rate), round(end * rate), mix)
    picture, end = Spectrogram(rate), start + len(samples) / rate
    picture.push(np.pad(samples, (0, rate // 42)))
    positive = list(run.results.info["classes"].values())[1]["labels"]
    if not is_uncut:
        annotations = annotations.assign(positive=annotations["label"].isin(positive))
    shown = annotations[(annotations["end"] > start) & (annotations["start"] < end)]
    spans = [
        (max(m.start, start), min(m.end, end), m.label, "positive" if m.positive else "")
        for m in shown.itertuples()
    ]
    verdict = "missed" if error["missed"] else "false alarm"
    spans.append((max(error["start"], start), min(error["end"], end), verdict, "found"))
    middles = (own["start"] + own["end"]) / 2
    trace = [(t, m) for t, m in zip(middles, own["margin"], strict=True) if start <= t <= end]
    facts = ", ".join(f"{name} {value:.3g}" for name, value in values.loc[error["row"]].items())
    label = f"Recording: {error['label_recording']}" if is_uncut else f"Labelled {error['label']}"
    return Sound(
        f"{error['who']}, {error['recording']} at {error['start']:.2f} s",
        f"{label}. Margin {error['margin']:+.1f}. {facts}.",
        start,
        end,
        HERTZ,
        picture.png(),
        spans,
        trace if is_uncut else (),
        playable_wav(samples, rate),
    )
