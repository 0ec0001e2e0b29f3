"""Choosing which recordings get a copy with which background sound mixed in."""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.data.audio.backgrounds import SYNTHETIC, Mix, speakers_in
from harness.data.audio.survey import Clip, absolute
from harness.evaluation.detection.copies import ONLY_TESTED, Copies
from harness.pipeline.context import RunContext
from harness.studies.model import Study
from harness.support.errors import Notices, as_on_disk, printable

# A small set gets further copies, towards this much mixed audio. Synthetic voices get no more than this.
_WANTED_SECONDS, _SYNTHETIC_SECONDS = 3600, 900
# A background's kind, speaker, half, file and digest.
_File = tuple[str, str, int, str, str]


@dataclass(frozen=True)
class MixedCopies:
    """A `table` with a row for each mixed copy, and the feature `values` of all their windows."""

    table: pd.DataFrame
    values: pd.DataFrame

    def copies(self, study: Study) -> Copies:
        """Convert the table to the form that the evaluation takes."""
        names, kinds = np.unique(self.table["background"].to_numpy(str), return_inverse=True)
        firsts, sizes, halves = self.table[["first_row", "rows", "half"]].to_numpy(int).T
        return Copies(firsts, sizes, kinds, halves, names.tolist(), study.background_weight)


def mix_of(copy: Any, folder: str | Path | None) -> Mix:
    """Return the background of a row of the table of copies. `folder` holds the backgrounds."""
    path = absolute(Path(folder, as_on_disk(copy.file))) if folder else None
    return Mix(int(copy.seed), path, copy.digest)


def mixed_clips(rows: pd.DataFrame, table: pd.DataFrame, folder: str | Path | None) -> list[Clip]:
    """Return the clip of each copy."""
    clips = rows["clip"].to_numpy()
    return [
        dataclasses.replace(clips[one.first_row], mix=mix_of(one, folder))
        for one in table.itertuples()
    ]


def assign_backgrounds(rows: pd.DataFrame, context: RunContext) -> pd.DataFrame:
    """Draw the table of copies for rows that are windows, without looking at labels."""
    study, folder, seed = context.study, context.options.background, context.options.seed
    firsts, rng = np.flatnonzero(rows["start"] == 0), np.random.default_rng([seed, 11])
    sizes, seconds = np.diff(firsts, append=len(rows)), len(rows) * study.hop
    if folder:
        groups = _speaker_groups(Path(folder), rng, context.warnings)
        wanted = min(math.ceil(_WANTED_SECONDS / seconds), len(groups))
        numbers = np.arange(len(firsts)).repeat(max(wanted, math.ceil(2 * study.background_weight)))
    else:
        groups = [[(SYNTHETIC, "", ONLY_TESTED, "", "")]]
        count = math.ceil(len(firsts) * min(_SYNTHETIC_SECONDS / seconds, 0.5))
        numbers = np.sort(rng.permutation(len(firsts))[:count])
    # Every patient meets the kinds and halves in turn, in an order that their files' own cannot follow.
    turns = np.concatenate(
        [rng.permutation(len(groups)) for _ in range(0, len(numbers), len(groups))]
    )
    drawn = [groups[turn][rng.integers(len(groups[turn]))] for turn in turns[: len(numbers)]]
    table = pd.DataFrame(drawn, columns=["background", "speaker", "half", "file", "digest"])
    seeds = rng.integers(2**31, size=len(table))
    return table.assign(first_row=firsts[numbers], rows=sizes[numbers], seed=seeds)


def _speaker_groups(folder: Path, rng: np.random.Generator, warnings: Notices) -> list[list[_File]]:
    """Group the files by kind and speaker half. A name or a sound has the same half in every kind."""
    groups: list[list[_File]] = []
    known: dict[str, int] = {}
    for kind, speakers in speakers_in(folder).items():
        halves: list[list[_File]] = [[], [], []]
        for name in map(list(speakers).__getitem__, rng.permutation(len(speakers))):
            keys, emptier = [*speakers[name].values(), name], int(len(halves[1]) < len(halves[0]))
            usual = emptier if len(speakers) > 1 else ONLY_TESTED
            half = next((known[key] for key in keys if key in known), usual)
            known |= dict.fromkeys(keys, half)
            halves[half] += [
                (kind, name, half, printable(path.relative_to(folder).as_posix()), digest)
                for path, digest in speakers[name].items()
            ]
        groups += filter(None, halves)
        if len(speakers) == 1:
            message = (
                f"The background '{kind}' has one speaker or place, so it is tested and not "
                "trained on. Add more."
            )
            warnings.add("input", message)
    return groups
