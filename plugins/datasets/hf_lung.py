"""HF_Lung_V1: audio with STEM_label.txt, whose breath phases and sounds overlap."""

import re
from pathlib import Path

from harness import Dataset, Event, InputError, Skip, read_table, reader

from ._pairing import find_by_stem, pair, skip_for, spans

STEM = r"(steth|trunc)_(\d{4})-?(\d\d)-?(\d\d).*"
PHASES = {"i": "inspiratory", "e": "expiratory"}
# A sound labels a phase that holds this much of it, or half of it.
ENOUGH_SECONDS = 0.1


@reader
def hf_lung(path: Path) -> Dataset | None:
    """HF_Lung_V1 (Hsu et al.): each breath phase is an event, labelled by the sounds within it.

    A phase that a sound only grazes is `uncertain`. A sound that labels no phase is an event of
    its own. The database has no patient ids; the day of recording stands in.
    """
    texts = find_by_stem(path, f"{STEM}_label", (".txt",))
    if not texts:
        return None
    pairs, skipped = pair(find_by_stem(path, STEM), texts, lambda text: text.stem[: -len("_label")])
    events: list[Event] = []
    recordings = []
    for sound, text in pairs:
        try:
            found = _events(sound, text)
        except InputError as error:
            # One lost line could turn a wheezing phase into a normal one.
            skip = skip_for(text, error)
            skipped.append(Skip(skip.place, f"{skip.reason}. The whole file is left out"))
            continue
        events += found
        day = "".join(re.findall(STEM, sound.stem.lower())[0][1:])
        recordings.append(Event(sound, "", day))
    notes = ["HF_Lung_V1 has no patient ids: each day of recording is taken as one patient."]
    credit = "HF_Lung_V1: Hsu et al., labelled by its clinicians."
    return Dataset(events, "HF_Lung_V1", skipped, notes, credit, recordings=recordings, coarse=True)


def _events(sound: Path, text: Path) -> list[Event]:
    table = read_table(text, names=["label", "start", "end"])
    kinds, times = map(str.lower, table.columns["label"]), spans(table, "start", "end")
    annotations = [
        (kind, *span, table.place(row))
        for row, (kind, span) in enumerate(zip(kinds, times, strict=True))
    ]
    noises = [
        ("crackle" if kind == "d" else kind, a, b, place)
        for kind, a, b, place in annotations
        if kind not in PHASES
    ]
    device, *day = re.findall(STEM, sound.stem.lower())[0]
    metadata: dict[str, str | float] = {"device": device}
    if sound.parent.name.lower() in ("train", "test"):
        metadata["split"] = sound.parent.name.lower()
    events, placed = [], set()
    for phase, start, end, place in (
        annotation for annotation in annotations if annotation[0] in PHASES
    ):
        shared = {noise: min(end, noise[2]) - max(start, noise[1]) for noise in noises}
        within = {
            n for n, seconds in shared.items() if seconds >= min(ENOUGH_SECONDS, (n[2] - n[1]) / 2)
        }
        placed |= within
        label = "+".join(sorted({kind for kind, *_ in within}, reverse=True))
        label = label or ("uncertain" if max(shared.values(), default=0) > 0 else "normal")
        known = metadata | {"phase": PHASES[phase]}
        events.append(Event(sound, label, "".join(day), start, end, known, place=place))
    return events + [
        Event(sound, n[0], "".join(day), n[1], n[2], metadata, place=n[3])
        for n in noises
        if n not in placed
    ]
