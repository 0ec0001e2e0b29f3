"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_DATA = "A database folder, a manifest, a folder per label, or a table of feature values."

Data = Annotated[Path, Argument(metavar="DATA", help=_DATA)]
DataOrDemo = Annotated[
    Path | None, Argument(metavar="[DATA]", help=f"{_DATA} Without it: a synthetic demo.")
]
Sources = Annotated[
    list[Path] | None,
    Argument(
        metavar="[DATA]...",
        help=f"{_DATA} Of several, each is left out in turn. Without any: a synthetic demo.",
    ),
]
RunFolder = Annotated[Path, Argument(metavar="RUN_DIR", help="A folder that `harness run` wrote.")]
Study = Annotated[
    str,
    Option(
        metavar="NAME|FILE.toml", help="One of `harness list studies`, such as crackle, or a file."
    ),
]
Metric = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Rank by mcc, f1, auc, effect, balanced_accuracy, icbhi_score or sprsound_score.",
    ),
]
Features = Annotated[
    str | None, Option(metavar="NAMES", help="Names, sets and globs, with commas between.")
]
Model = Annotated[
    str | None,
    Option(metavar="A+B+C", help="One to three features; by default the recommended ones."),
]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE.py", help="Load a plugin file; may be repeated."),
]
Positive = Annotated[str | None, Option(metavar="LABELS", help="The labels of the positive side.")]
Negative = Annotated[str | None, Option(metavar="LABELS", help="The labels of the negative side.")]
Label = Annotated[str | None, Option(metavar="COLUMN", help="The column to predict.")]
Test = Annotated[
    list[Path] | None,
    Option(metavar="DATA", help="Train on DATA and test on this set; repeat it for several."),
]
Repeats = Annotated[
    int | None,
    Option(
        metavar="N", help="The number of splits: halvings of the patients, each used both ways."
    ),
]
Seed = Annotated[int, Option(metavar="N", help="The seed of every random draw.")]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Cores to use; by default all. No score depends on it.")
]
Match = Annotated[
    str | None, Option(metavar="duration", help="Match the classes in event duration first.")
]
Channel = Annotated[int, Option(metavar="N", help="The audio channel to read, counting from 1.")]
Strict = Annotated[bool, Option("--strict", help="Stop at unusable input rather than skip it.")]
NoCache = Annotated[
    bool, Option("--no-cache", help="Neither read nor write cached feature values.")
]
TimeLimit = Annotated[
    float, Option(metavar="SECONDS", help="How long a plugin may take per 10 s of audio.")
]
Target = Annotated[
    str | None, Option(metavar="CHIP", help="Measure cost on cortex-m4f, cortex-m0plus or rv32imc.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="The encoding of text that is not Unicode, such as gbk."),
]
ReadAs = Annotated[
    str | None,
    Option(metavar="values|READER", help="Read DATA as ready values, or with this reader alone."),
]
Tier = Annotated[
    str | None,
    Option(metavar="NAME", help="The tier to read from Praat's, ELAN's or Label Studio's labels."),
]
Background = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        help="With --study detect: voices and other sounds to mix in, a subfolder per kind.",
    ),
]
Detector = Annotated[Path, Argument(metavar="DETECTOR", help="An export's folder or JSON file.")]
RunChannel = Annotated[
    int | None, Option(metavar="N", help="The channel to read; by default that of the run.")
]
SplitBy = Annotated[
    str | None,
    Option(metavar="COLUMN", help="Leave out each value of this metadata column in turn."),
]
InputRate = Annotated[
    int | None,
    Option(
        metavar="HZ",
        help="The microphone's rate, if not the study's: 4000, 8000, 16000, 32000 or 48000.",
    ),
]
