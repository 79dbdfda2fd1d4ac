"""Room for each panel's titles and labels, reckoned from their letters.

Matplotlib's own layouts measure every piece of text several times over, which took half of the time
of a report. Lengths here are in inches.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from rfemkit.core.arrays import Floats

LETTER, LINE = 0.65, 1.35  # the width of a digit and the height of a line, in font sizes
TICK, PAD, TITLE = 0.1, 0.06, 0.45
POWER_OF_TEN = 6  # the letters that a label such as 2 x 10^-5 is worth
COLOUR_BAR = 0.045  # the share of a map's width that its bar takes, with the gap before it

Panel = Callable[[Axes], None]


@contextmanager
def laid_out(width: float, height: float, title: str = "") -> Iterator[Figure]:
    """A figure whose subplots are to be drawn inside the context. A `title` adds to its height."""
    with matplotlib.rc_context({"axes.titley": 1.0}):  # or each drawing searches for its place
        yield (figure := Figure(figsize=(width, height + (above := TITLE if title else 0))))
    if title:
        figure.suptitle(
            title, y=1 - 2 * PAD / (height + above), fontsize="x-large", parse_math=False
        )
    if figure.get_layout_engine():  # a user's settings ask for one
        return
    _place_subplots(figure, height / (height + above))
    for axes in figure.axes:
        for one in axes, *axes.child_axes:
            for axis, place in (one.xaxis, (0.5, -0.12)), (one.yaxis, (-0.1, 0.5)):
                if not axis.get_label_text():  # and likewise for an empty label's
                    axis.set_label_coords(*place)


def _place_subplots(figure: Figure, share: float) -> None:
    """Each fills its cell of the grid, less the margins of its column and its row.

    The grid takes this `share` of the figure's height.
    """
    size = figure.get_size_inches()
    placed = [(axes, spec) for axes in figure.axes if (spec := axes.get_subplotspec())]
    margins = [_margins(axes) for axes, _ in placed]
    for (axes, spec), room in zip(placed, margins, strict=True):
        for (_, other), its in zip(placed, margins, strict=True):
            in_line = np.array([other.colspan == spec.colspan, other.rowspan == spec.rowspan])
            room = np.maximum(room, its * in_line * axes.axison)  # a perspective lines up with none
        grid = spec.get_gridspec()
        left, right = _span(grid.get_width_ratios(), spec.colspan)
        top, bottom = share * (1 - _span(grid.get_height_ratios(), spec.rowspan))
        low, high = [left, bottom] + room[0] / size, [right, top] - room[1] / size
        axes.set_position((*low, *np.maximum(high - low, 0.01)))


def _span(ratios: object, cells: range) -> Floats:
    ends = np.append(0, np.cumsum(np.asarray(ratios, float)))
    return np.asarray(ends[[cells.start, cells.stop]] / ends[-1])


def _margins(axes: Axes) -> Floats:
    """[[left, bottom], [right, top]]."""
    dpi, letter = axes.figure.dpi, LETTER * _font(axes.xaxis)
    titles = max(_lines(axes.get_title(place)) for place in ("left", "center", "right"))
    top = 2 * PAD + max(titles, 0.6) * LINE * float(axes.title.get_fontsize()) / 72
    bottom = TICK + (1 + 1.2 * _lines(axes.get_xlabel())) * LINE * _font(axes.xaxis)
    if legend := axes.get_legend():
        bottom = max(bottom, (axes.bbox.y0 - legend.get_window_extent().y0) / dpi)
    right = letter * _letters(axes.xaxis) / 2
    for beside in axes.child_axes:  # a colour bar, or a second scale
        right = max(right, _beside(beside.yaxis) + COLOUR_BAR * axes.bbox.width / dpi)
    return PAD + np.array([[_beside(axes.yaxis), bottom], [right, top]])


def _beside(axis: Axis) -> float:
    """The width of an upright axis's numbers and label."""
    lines = 1.2 * _lines(axis.get_label_text())
    return TICK + (LETTER * (_letters(axis) + 1) + LINE * lines) * _font(axis)


def _letters(axis: Axis) -> int:
    labels = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
    return max((POWER_OF_TEN if "$" in label else len(label) for label in labels), default=0)


def _font(axis: Axis) -> float:
    return float(axis.label.get_fontsize()) / 72


def _lines(text: str) -> int:
    return len(text.splitlines())
