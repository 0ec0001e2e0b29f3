"""Names in figures. None is cut: a long one is wrapped, and its figure grows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from unicodedata import east_asian_width

import numpy as np
import scipy
from matplotlib import rcParams
from matplotlib.font_manager import font_scalings

# The width of a letter and the height of a line, as multiples of the font's size.
_LETTER = 0.62
_LINE = 1.25
_POINTS_PER_INCH = 72
# Where a line may end: after a word, else within a name, else anywhere.
_BREAKS = r"(?<=[ +/])", r"(?<=[_-])", ""
# A column with room for so many letters takes its name level, even in several lines.
_ROOMY = 14


def _font_inches() -> float:
    return float(rcParams["font.size"] * font_scalings["small"] / _POINTS_PER_INCH)


def letters_that_fit(share: float) -> int:
    """Return how many small letters fit into this share of a figure's width."""
    return int(share * rcParams["figure.figsize"][0] / (_LETTER * _font_inches()))


def width(text: str) -> float:
    """Return the width of a text's longest line, in letters."""
    return max(sum(map(_letter_width, line)) for line in text.split("\n"))


def _letter_width(letter: str) -> float:
    if east_asian_width(letter) in "WF":
        return 1.7
    return 1.6 if letter in "WMm@%" else 1.2 if letter.isupper() else 1


def wrap_name(name: str, most: float) -> str:
    """Break a name into lines of at most `most` letters, between its words where possible."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    lines = [""]
    for piece in _pieces(name, most, _BREAKS):
        if lines[-1] and width(lines[-1] + piece.rstrip()) > most:
            lines.append("")
        lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


def _pieces(text: str, most: float, breaks: Sequence[str]) -> Iterator[str]:
    """Split a text at each of the `breaks` in turn, but only where a piece is still too long."""
    if not breaks or width(text.rstrip()) <= most:
        yield text
        return
    for part in filter(None, re.split(breaks[0], text)):
        yield from _pieces(part, most, breaks[1:])


def _most_lines(labels: Iterable[str]) -> int:
    return max(label.count("\n") + 1 for label in labels)


def grow(figure: Any, lines: float) -> None:
    """Make a figure taller by this many lines of small text."""
    figure.set_figheight(figure.get_figheight() + lines * _LINE * _font_inches())


def legend_below(figure: Any, title: str | None = None) -> None:
    """Put a legend of everything that has a label under the axes, in as many columns as fit.

    Start a user's name with a space: matplotlib leaves out a label that starts with an underscore.
    """
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    texts = [wrap_name(label, letters_that_fit(0.88)) for label in entries]
    n_columns = int(np.clip(letters_that_fit(1) // (max(map(width, texts)) + 7), 1, len(texts)))
    figure.legend(entries.values(), texts, loc="outside lower center", ncols=n_columns, title=title)
    rows = -(-len(texts) // n_columns)
    grow(figure, 1.3 * rows + sum(text.count("\n") for text in texts) / n_columns + bool(title))


def number_points(axes: Any, points: Sequence[tuple[float, float]]) -> None:
    """Number points, given from left to right, in a row above them. Call it once the limits are set.

    Each number lies as near over its point as its neighbours allow, and a line joins the two.
    """
    figure, count = axes.figure, len(points)
    room = 3 * _LETTER * _font_inches()
    # The y axis and the margins take about an inch.
    figure.set_figwidth(max(figure.get_figwidth(), (count + 1) * room + 1))
    gap = room / (figure.get_figwidth() - 1)
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + (high - low) / 6)
    wanted = axes.transLimits.transform(axes.transScale.transform(points))[:, 0]
    steps = gap * np.arange(count)
    shifts = scipy.optimize.isotonic_regression(wanted - steps).x.clip(gap / 2, 1 - gap * count)
    line = {"arrowstyle": "-", "color": "#999999", "linewidth": 0.6, "linestyle": ":", "zorder": 1}
    style = {"fontsize": "small", "ha": "center", "arrowprops": line}
    for number, (point, place) in enumerate(zip(points, shifts + steps, strict=True), 1):
        axes.annotate(str(number), point, (place, 0.94), textcoords="axes fraction", **style)


def name_rows(axes: Any, places: Any, names: Iterable[str], share: float = 0.38) -> None:
    """Label the y axis within a `share` of the width. Call it before anything else makes the figure grow."""
    labels = [wrap_name(name, letters_that_fit(share)) for name in names]
    axes.set_yticks(places, labels, fontsize="small", linespacing=1)
    rows = np.ptp(places) + 1
    needed = (rows * (_most_lines(labels) + 0.2) + 5) * _LINE * _font_inches()
    axes.figure.set_figheight(max(axes.figure.get_figheight(), needed))


def name_columns(axes: Any, places: Any, names: Sequence[str], share: float = 0.55) -> None:
    """Label an x axis that has a `share` of the width: level if the names fit, and else upright."""
    room = letters_that_fit(share) / len(names)
    if room >= _ROOMY or max(map(width, names)) < room:
        labels = [wrap_name(name, room) for name in names]
        axes.set_xticks(places, labels, fontsize="small")
        grow(axes.figure, _most_lines(labels) - 1)
        return
    length = 18
    while _most_lines(wrap_name(name, length) for name in names) > max(room * _LETTER // _LINE, 1):
        length += 4
    labels = [wrap_name(name, length) for name in names]
    axes.set_xticks(places, labels, fontsize="small", rotation=90, linespacing=1)
    grow(axes.figure, max(map(width, labels)) * _LETTER / _LINE)
