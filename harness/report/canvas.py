"""The look that all figures share: Okabe-Ito colours, and a shape or dash beside each colour."""

import io
import itertools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unicodedata import east_asian_width

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from harness.report.blocks import Picture
from harness.results.record import RunRecord

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "harness",
    "text.parse_math": False,
    "axes.formatter.use_mathtext": False,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the report's style, whatever the user's own."""
    with matplotlib.rc_context(), warnings.catch_warnings(action="ignore", category=UserWarning):
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def canvas(rows: int = 1, columns: int = 1, height: float = 4.2) -> tuple[Figure, list[Any]]:
    """A figure and its axes."""
    figure = FigureCanvasSVG(Figure((6, height), dpi=72, layout="constrained")).figure
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def line_style(number: int) -> dict[str, Any]:
    """The colour and dash of the line with this number."""
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)]}


def shortened(name: str, most: int = 28) -> str:
    """A name that fits a label."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    widths = itertools.accumulate(1 + (east_asian_width(letter) in "WF") for letter in name)
    fitting = sum(width <= most for width in widths)
    return name if fitting == len(name) else f"{name[: fitting - 1]}\N{HORIZONTAL ELLIPSIS}"


def finish(figure: Figure, name: str, caption: str, info: RunRecord) -> Picture:
    """The figure as SVG. It names its data, since it may travel alone."""
    source = "SYNTHETIC DATA" if info["synthetic"] else shortened(info["data"], 70)
    figure.suptitle(source, x=0.99, ha="right", fontsize=7, color="#555555")
    if engine := figure.get_layout_engine():  # left to savefig, it would draw everything twice
        engine.execute(figure)
        figure.set_layout_engine(None)
    stream = io.StringIO()
    figure.savefig(stream, format="svg", metadata={"Date": None, "Creator": None})
    return Picture(name, caption, stream.getvalue())


def dots(axes: Any, x: Any, y: Any, number: int, size: float = 4, **style: Any) -> None:
    """Points in the colour and shape with this number."""
    axes.plot(x, y, MARKERS[number % 7], color=COLOURS[number % 7], markersize=size, **style)


def diagonal(axes: Any, start: float = 0) -> None:
    """The line on which both axes are equal."""
    axes.plot((start, 1), (start, 1), color="#bbbbbb", linewidth=0.8)
