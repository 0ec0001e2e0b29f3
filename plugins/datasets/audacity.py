"""Audacity label tracks: audio with an exported text file of the same stem."""

import re
from pathlib import Path

from harness import Dataset, Event, InputError, Skip, audio_files, read_text, reader

from ._pairing import pair, unannotated

TIME = r"\d+(?:[.,]\d+)?"
LINE = re.compile(rf"\s*({TIME})\s+({TIME})(?:\s+(.*))?")


@reader(fallback=True)
def audacity(path: Path) -> Dataset | None:
    """Audio files, each with an Audacity label track STEM.txt. There are no patient ids."""
    audio = audio_files(path)
    stems = {sound.with_suffix("") for sound in audio}
    texts = [
        text
        for text in audio_files(path, (".txt",))
        if text.with_suffix("") in stems or _is_track(text)
    ]
    if not audio or not any(map(_is_track, texts)):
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
    events, empty = [], 0
    for sound, text in pairs:
        lines = list(enumerate(read_text(text).splitlines(), 1))
        # A line that starts with a backslash is the frequency range of the label above.
        lines = [(number, line) for number, line in lines if line.strip() and line[0] != "\\"]
        empty += not lines
        for number, line in lines:
            if match := LINE.fullmatch(line):
                start, end = (float(time.replace(",", ".")) for time in match.group(1, 2))
                events.append(Event(sound, match[3] or "", None, start, end))
            else:
                skipped.append(
                    Skip(f"{text}, line {number}", "not start, end and label; export it again")
                )
    return Dataset(events, path.resolve().name, skipped, unannotated(empty))


def _is_track(path: Path) -> bool:
    try:
        return bool(LINE.fullmatch(read_text(path).lstrip().partition("\n")[0].rstrip()))
    except InputError:
        return False
