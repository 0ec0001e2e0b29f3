"""The look that all figures share: Okabe-Ito colours, and a shape or dash beside each colour."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib import rcParams
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font_names
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from harness.report.document import Picture
from harness.report.figures.labels import letters_that_fit, wrap_name
from harness.report.prose import sentence
from harness.results.record import Provenance, RunRecord

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
# The look of a compared feature or classifier.
NEWCOMER: Any = {
    "marker": "*",
    "markersize": 13,
    "color": "#D55E00",
    "markeredgecolor": "black",
    "linestyle": "",
    "zorder": 4,
}
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "harness",
    "text.parse_math": False,
    "axes.formatter.use_mathtext": False,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 10,
    "figure.figsize": (6, 4.2),
    "savefig.format": "svg",
    "axes.titlesize": "small",
    "legend.fontsize": "small",
    "legend.title_fontsize": "small",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
# A column of a journal is 3.5 inches wide. The fonts are embedded as TrueType, as publishers ask.
_PAPER_STYLE: Any = {
    "figure.figsize": (3.5, 2.8),
    "font.size": 7.5,
    "lines.linewidth": 1.1,
    "pdf.fonttype": 42,
    "savefig.format": "pdf",
}
# For what DejaVu Sans lacks, a PDF takes any of these that is installed.
_FURTHER_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS")


@contextmanager
def report_style(for_paper: bool = False) -> Iterator[None]:
    """Draw in the report's style, whatever the user's own."""
    with matplotlib.rc_context(), warnings.catch_warnings(action="ignore", category=UserWarning):
        matplotlib.rcdefaults()
        rcParams.update(_STYLE)
        if for_paper:
            rcParams.update(_PAPER_STYLE)
            installed = [name for name in _FURTHER_FONTS if name in get_font_names()]
            rcParams["font.family"] = ["DejaVu Sans", *installed]
        yield


def canvas(rows: int = 1, columns: int = 1, height: float = 1) -> tuple[Figure, list[Any]]:
    """Create a figure and its axes. `height` is a multiple of the usual height."""
    width, usual = rcParams["figure.figsize"]
    figure = FigureCanvasSVG(Figure((width, height * usual), dpi=72, layout="constrained")).figure
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def line_style(number: int) -> dict[str, Any]:
    """Return the colour and dash of the line with this number."""
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)]}


def finish(figure: Figure, name: str, info: Provenance, **facts: Any) -> Picture:
    """Render a figure, with the caption of its name. Outside a paper it shows the data's name too.

    `facts` are passed to the caption's macro.
    """
    is_svg = rcParams["savefig.format"] == "svg"
    if is_svg or info["synthetic"]:
        source = (
            "SYNTHETIC DATA" if info["synthetic"] else wrap_name(info["data"], letters_that_fit(1))
        )
        figure.suptitle(source, x=0.99, ha="right", fontsize="small", color="#555555")
    if engine := figure.get_layout_engine():  # left to savefig, it would draw everything twice
        engine.execute(figure)
        figure.set_layout_engine(None)
    stream = io.BytesIO()
    undated = {"Creator": None, "Date" if is_svg else "CreationDate": None}
    figure.savefig(stream, format=rcParams["savefig.format"], metadata=undated)
    caption = sentence("captions." + name.rstrip("_0123456789"), info, **facts)
    return Picture(name, caption, stream.getvalue())


def dots(axes: Any, x: Any, y: Any, number: int, size: float = 4, **style: Any) -> None:
    """Plot points in the colour and shape with this number."""
    axes.plot(x, y, MARKERS[number % 7], color=COLOURS[number % 7], markersize=size, **style)


def diagonal(axes: Any, start: float = 0) -> None:
    """Draw the line on which both axes are equal."""
    axes.plot((start, 1), (start, 1), color="#bbbbbb", linewidth=0.8)


def log_costs(axes: Any, label: str) -> None:
    """Make the x axis logarithmic, with plain numbers. Call it after everything is drawn."""
    axes.set(xscale="log", xlabel=label)
    low, high = axes.get_xlim()
    if high < 4 * low:
        axes.xaxis.set_major_locator(MaxNLocator(4))
    elif high < 60 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def cost_labels(info: RunRecord) -> dict[str, str]:
    """Return the axis label of each cost that a run has."""
    labels = {}
    if info["timing"]:
        labels["time_us"] = (
            f"Time per event of {info['timing']['event_seconds']} s (\N{MICRO SIGN}s)"
        )
    if "device" in info:
        labels["mips"] = f"MIPS on {info['device']['target']}"
    return labels
