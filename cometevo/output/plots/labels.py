"""Write labels so that they stay within the figure and clear of one another."""

import math
import textwrap
from collections.abc import Sequence
from itertools import islice, pairwise, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from cometevo.orbits.arrays import Array
from cometevo.output.plots.style import SMALL_FONT, plain

MOST_LABELLED_DATES = 16
_BEHIND_TEXT = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}
# Offsets in points, with the alignment that goes with each.
BESIDE = ((4, 3, "left"), (-4, 3, "right"), (4, -9, "left"), (-4, -9, "right"))
ABOVE = ((0, 6, "center"), (0, -12, "center"), *BESIDE)
_FEWEST_LETTERS, _LONGEST_WORD = 8, 25


def wrap_to_width(label: Text, pixels: float) -> None:
    """Break it into lines of like length, none longer than this, whichever way it is turned."""
    paragraphs = label.get_text().split("\n")
    if label.get_rotation() == 90:  # it may have been wrapped once already
        paragraphs = [" ".join(paragraphs)]
        label.set_text(paragraphs[0])
    longest = max(map(len, paragraphs))
    for lines in range(2, 2 + longest // _FEWEST_LETTERS):
        box = label.get_window_extent()
        if (box.height if label.get_rotation() == 90 else box.width) <= pixels:
            return
        letters = math.ceil(longest / lines)
        label.set_text("\n".join(_in_lines(text, letters) for text in paragraphs))


def _in_lines(text: str, letters: int) -> str:
    """Lines of about so many letters, with no stray word left for a last one."""
    cuts_words = "$" not in text and letters > _LONGEST_WORD  # a cut would spoil a formula
    wanted = math.ceil(len(text) / letters)
    while len(lines := textwrap.wrap(text, letters, break_long_words=cuts_words)) > wanted:
        letters += 1
    return "\n".join(lines)


def fit_axis_labels(figure: Figure) -> None:
    """Wrap each label that is longer than its axis, and thin out tick labels that touch."""
    for _ in range(2):  # wrapping leaves the panels less room
        figure.draw_without_rendering()
        before = [(axes.get_xlabel(), axes.get_ylabel()) for axes in figure.axes]
        for axes in figure.axes:
            box = axes.get_window_extent()
            wrap_to_width(axes.xaxis.label, box.width)
            wrap_to_width(axes.yaxis.label, 1.05 * box.height)
            if axes.name == "rectilinear":
                _thin_ticks(axes.xaxis, 0.03 * figure.dpi)
        if before == [(axes.get_xlabel(), axes.get_ylabel()) for axes in figure.axes]:
            return


def _thin_ticks(axis: Axis, gap: float) -> None:
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    shown = [(place, label) for place, label in ticks if low <= place <= high and label.get_text()]
    boxes = [label.get_window_extent().padded(gap) for _, label in shown]
    for stride in range(1, len(shown) + 1):
        if not any(one.overlaps(other) for one, other in pairwise(boxes[::stride])):
            if stride > 1:
                places, labels = zip(*shown[::stride], strict=True)
                axis.set_ticks(places, [label.get_text() for label in labels])
            return


def label_points(
    axes: Axes,
    labels: Sequence[str],
    x: Array,
    y: Array,
    offsets: Sequence[tuple[int, int, str]] = BESIDE,
    most: int = 30,
) -> None:
    """Label points in the order given, where that hides no label or point. Call this last."""
    assert isinstance(axes.figure, Figure)
    fit_axis_labels(axes.figure)
    taken, frame = list[Bbox](), axes.get_window_extent()
    points = axes.transData.transform(np.column_stack([x, y]))[:most]
    style: dict[str, Any] = {"fontsize": SMALL_FONT, "in_layout": False, "bbox": _BEHIND_TEXT}
    style["textcoords"] = "offset points"
    solid = (line for line in axes.lines if line.get_linestyle() == "-")
    curves = [line.get_transform().transform_path(line.get_path()) for line in solid]
    for label, *place in islice(zip(labels, x, y, strict=True), 20 * most):
        # A place that no curve runs through is best, but any other will do.
        for avoided, (across, up, side) in product([curves, []] if curves else [[]], offsets):
            text = axes.annotate(plain(label), tuple(place), (across, up), ha=side, **style)
            box = text.get_window_extent().padded(2)
            is_clear = not (box.count_overlaps(taken) or box.count_contains(points))
            is_clear &= not any(curve.intersects_bbox(box, filled=False) for curve in avoided)
            if is_clear and all(frame.contains(*corner) for corner in box.corners()):
                taken.append(box)
                break
            text.remove()
        if len(taken) == most:
            return
