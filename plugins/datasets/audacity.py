"""Audacity label tracks: audio with an exported text file of the same stem."""

import re
from pathlib import Path

from harness import Dataset, Event, InputError, Skip, audio_files, read_text, reader

from ._pairing import fault, pair

TIME = r"\d+(?:[.,]\d+)?"
LINE = re.compile(rf"\s*({TIME})\s+({TIME})(?:\s+(.*))?")


@reader(fallback=True)
def audacity(path: Path) -> Dataset | None:
    """Audio files, each with an Audacity label track STEM.txt. There are no patient ids."""
    audio = audio_files(path)
    stems, names = {sound.with_suffix("") for sound in audio}, {s.stem.lower() for s in audio}
    texts = [text for text in audio_files(path, (".txt",)) if text.stem.lower() in names]
    if not any(map(_is_track, texts)):
        return None
    pairs, skipped = [], []
    # Stems may repeat from folder to folder, unless the tracks have a folder of their own.
    beside = any(text.with_suffix("") in stems for text in texts)
    for folder in sorted({file.parent for file in (*audio, *texts)}) if beside else [None]:
        sounds, tracks = (
            [f for f in files if folder in (None, f.parent)] for files in (audio, texts)
        )
        found, rest = pair(sounds, tracks)
        pairs += found
        skipped += rest
    events, recordings = [], []
    for sound, text in pairs:
        try:
            lines = list(enumerate(re.split(r"\r\n?|\n", read_text(text)), 1))
        except InputError as error:
            skipped.append(fault(text, error))
            continue
        # A line that starts with a backslash is the frequency range of the label above.
        lines = [(number, line) for number, line in lines if line.strip() and line[0] != "\\"]
        before = len(skipped)
        for number, line in lines:
            place = f"{text}, line {number}"
            if match := LINE.fullmatch(line):
                start, end = (float(time.replace(",", ".")) for time in match.group(1, 2))
                events.append(Event(sound, match[3] or "", None, start, end, place=place))
            else:
                skipped.append(Skip(place, "not start, end and label; export it again"))
        if len(skipped) == before:
            recordings.append(Event(sound, ""))
    return Dataset(events, path.resolve().name, skipped, recordings=recordings)


def _is_track(path: Path) -> bool:
    try:
        lines = read_text(path).lstrip().splitlines()[:20]
        return any(LINE.fullmatch(line.rstrip()) for line in lines) and "Begin Time" not in lines[0]
    except InputError:
        return False
