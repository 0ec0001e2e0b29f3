"""Arguments and options that several commands share."""

import typing
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from harness.studies.options import Flag, flag_name, option_parameters, takes_options

_DATA = "A database folder, a manifest, a folder per label, or a table of feature values."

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
Detector = Annotated[Path, Argument(metavar="DETECTOR", help="An export's folder or JSON file.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
FeatureSet = Annotated[
    str | None,
    Option(metavar="A+B+C", help="One to three features; by default the recommended ones."),
]
RunChannel = Annotated[
    int | None, Option(metavar="N", help="The channel to read; by default that of the run.")
]
InputRate = Annotated[
    int | None,
    Option(
        metavar="HZ",
        help="The microphone's rate, if not the study's: 4000, 8000, 16000, 32000 or 48000.",
    ),
]

_FLAGS = {
    parameter.name: flag
    for parameter in option_parameters()
    for flag in typing.get_args(parameter.annotation)
    if isinstance(flag, Flag)
}


def _option(name: str) -> Any:
    flag = _FLAGS[name]
    return Option(flag.name or flag_name(name), metavar=flag.metavar, help=flag.help)


PluginFiles = Annotated[list[Path] | None, _option("plugins")]
Target = Annotated[str | None, _option("target")]
TimeLimit = Annotated[float, _option("time_limit")]


def with_run_options(
    names: Collection[str] | None = None,
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command some or all options of a run as flags, and pass them to it as `options`."""
    parameters = [
        parameter.replace(
            annotation=Annotated[_FLAGS[parameter.name].parse | None, _option(parameter.name)],
            default=None if parameter.default == () else parameter.default,
        )
        for parameter in option_parameters(names)
        if parameter.name in _FLAGS
    ]
    return takes_options(parameters, progress=True)
