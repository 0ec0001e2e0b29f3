"""Praat's TextGrids: audio with a TextGrid of the same stem."""

import io
import re
from pathlib import Path

from harness import Dataset, Event, InputError, audio_files, read_text, reader

from ._tiers import Tiers, read_label_files

# The library would lose the sign of such a time, and read 5e-05 as 5.
ODD_TIME = re.compile(r"^(\s*(?:\w+\s*=\s*)?)(-[\d.]+(?:e[+-]?\d+)?|[\d.]+e[+-]?\d+)\s*$", re.I)


@reader(fallback=True)
def textgrid(path: Path, tier: str | None = None) -> Dataset | None:
    """Audio files, each with Praat's STEM.TextGrid of labelled intervals. There are no patient ids."""
    texts = audio_files(path, (".textgrid",))
    return read_label_files(path, audio_files(path), texts, _tiers, tier) if texts else None


def _tiers(sound: Path, text: Path) -> Tiers:
    from pympi.Praat import TextGrid

    grid = TextGrid(xmax=0)
    content = _content(text)
    try:
        grid.from_file(io.BytesIO(content), "utf-8")
    except Exception:  # the library lets any error of its parsing through
        raise InputError(
            f"{text}: not a whole TextGrid; open it in Praat, and choose 'Save as text file'"
        ) from None
    tiers: Tiers = {}
    for tier in (tier for tier in grid.tiers if tier.tier_type == "IntervalTier"):
        if tier.name in tiers:
            raise InputError(f"{text}: two tiers are called '{tier.name}'; rename one in Praat")
        tiers[tier.name] = [
            Event(sound, label, None, start, end, place=f"{text}, interval {number}")
            for number, (start, end, label) in enumerate(tier.intervals, 1)
            if label.strip()
        ]
    if not tiers:
        raise InputError(f"{text}: it has no tier of intervals, and points have no length; add one")
    return tiers


def _content(text: Path) -> bytes:
    """The file as the library reads it rightly: binary, or UTF-8 with a blank third line and no other."""
    if (content := text.read_bytes()).startswith(b"ooBinaryFile"):
        return content
    lines = []
    for number, line in enumerate(read_text(text).splitlines(), 1):
        if odd := ODD_TIME.match(line):
            if float(odd[2]) < -1e-6:
                raise InputError(f"{text}, line {number}: a time before 0; shift it to 0 in Praat")
            line = f"{odd[1]}{abs(float(odd[2])):.9f}"
        if line.strip():
            lines.append(line)
    return "\n".join([*lines[:2], "", *lines[2:], ""]).encode()
