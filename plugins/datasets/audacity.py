"""Audacity label tracks: audio with an exported text file of the same stem."""

import re
from pathlib import Path

from harness import Dataset, Event, InputError, Skip, audio_files, reader

from ._pairing import files_with_same_stem, numbered_lines
from ._tiers import Tiers, read_label_files
from .sonic_visualiser import is_layer_line

TIME = r"\d+(?:[.,]\d+)?"
LINE = re.compile(rf"\s*({TIME})\s+({TIME})(?:\s+(.*))?")


@reader(fallback=True)
def audacity(path: Path) -> Dataset | None:
    """Audio files, each with an Audacity label track STEM.txt. There are no patient ids."""
    audio = audio_files(path)
    texts = files_with_same_stem(path, audio, (".txt",))
    return read_label_files(path, audio, texts, _track) if any(map(_is_track, texts)) else None


def _is_track(text: Path) -> bool:
    try:
        lines = [line for _, line in numbered_lines(text)[:20]]
    except InputError:
        return False
    has_labels = any(LINE.fullmatch(line.rstrip()) for line in lines)
    return has_labels and "Begin Time" not in lines[0] and not any(map(is_layer_line, lines))


def _track(sound: Path, text: Path) -> Tiers:
    entries: list[Event | Skip] = []
    for number, line in numbered_lines(text):
        place = f"{text}, line {number}"
        if is_layer_line(line):
            reason = "a layer of Sonic Visualiser among Audacity's tracks; keep to one of the two"
            raise InputError(f"{reason}", kind="malformed", place=place)
        if match := LINE.fullmatch(line):
            start, end = (float(time.replace(",", ".")) for time in match.group(1, 2))
            entries.append(Event(sound, match[3] or "", None, start, end, place=place))
        elif not line.startswith("\\"):  # that would be the frequency range of the label above
            entries.append(Skip(place, "not start, end and label; export it again"))
    return {"": entries}
