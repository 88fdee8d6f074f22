"""Make a figure of the size that was asked for, with its panels and its legend."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cometevo.output.plots.labels import wrap_to_width
from cometevo.output.plots.style import designation_label, plain
from cometevo.report import PlotRequest

_SCREEN_DPI, _PRINT_DPI = 150, 300
_NARROW_INCHES = 5.0
_MARGINS_INCHES = 0.75  # for the title and the lowest axis
_TALLEST_PANELS_INCHES = 7.0  # which leaves room on a page for the legend and a caption
_MOST_LEGEND_COLUMNS = 5


def is_narrow(plot: PlotRequest) -> bool:
    """True if there is no room for two panels side by side."""
    return plot.width < _NARROW_INCHES


def name_to_fit(name: str, plot: PlotRequest) -> str:
    """A comet's full name, or in a narrow figure just its designation."""
    return designation_label(name) if is_narrow(plot) else name


def new_figure(title: str, plot: PlotRequest, height: float) -> Figure:
    """`height` is that of all the panels, in inches. One that the user gave takes its place."""
    size = plot.width, plot.height or height + _MARGINS_INCHES
    figure = Figure(size, _PRINT_DPI if plot.is_for_print else _SCREEN_DPI, layout="constrained")
    heading = figure.suptitle(plain(title))
    one_line = heading.get_window_extent().height
    wrap_to_width(heading, 0.98 * figure.bbox.width)
    _grow(figure, plot, heading.get_window_extent().height - one_line)
    return figure


def empty_figure(title: str, plot: PlotRequest) -> Figure:
    figure = new_figure(title, plot, 1.0)
    figure.text(0.5, 0.4, "The table has no rows.", ha="center")
    return figure


def time_panels(
    title: str, plot: PlotRequest, names: Sequence[str], columns: int = 2
) -> tuple[Figure, dict[str, Axes]]:
    """Panels with a common x axis. An odd one at the end takes the whole width."""
    columns = 1 if is_narrow(plot) or len(names) <= 3 else columns
    rows = [list(names[first : first + columns]) for first in range(0, len(names), columns)]
    rows[-1] += rows[-1][-1:] * (columns - len(rows[-1]))
    height = min(len(rows) * (1.3 if is_narrow(plot) else 1.6), _TALLEST_PANELS_INCHES)
    figure = new_figure(title, plot, max(0.55 * plot.width, height))
    layout: Any = rows
    panels = figure.subplot_mosaic(layout, sharex=True)
    if len(names) % columns:  # the wide panel's ticks do not line up with those above it
        for name in rows[-2]:
            panels[name].tick_params(labelbottom=True)
    return figure, panels


def bottom_panels(panels: dict[str, Axes]) -> list[Axes]:
    """Those panels that carry the label of a common x axis."""
    return [a for a in panels.values() if (spec := a.get_subplotspec()) and spec.is_last_row()]


def legend_entries(panels: Iterable[Axes]) -> dict[str, Any]:
    """Each label once, with its handle."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in panels)
    return {label: handle for of_panel in pairs for handle, label in of_panel}


def add_legend(
    figure: Figure,
    plot: PlotRequest,
    entries: dict[str, Any] | None = None,
    note: str = "",
    note_colour: str = "black",
) -> None:
    """Put it below the panels, in as many columns as fit, under any note."""
    entries = legend_entries(figure.axes) if entries is None else entries
    if not (entries or note):
        return
    room, count = 0.97 * figure.bbox.width, max(len(entries), 1)
    for lines in range(math.ceil(count / _MOST_LEGEND_COLUMNS), count + 1):
        legend = figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=math.ceil(count / lines),
            frameon=False,
        )
        if lines == count or legend.get_window_extent().width <= room:
            break
        legend.remove()
    for label in legend.get_texts():
        wrap_to_width(label, 0.85 * room)
    if note:
        legend.set_title("\n".join(map(plain, note.replace("`", "").split("\n"))))
        legend.get_title().set(color=note_colour, multialignment="center")
        wrap_to_width(legend.get_title(), 0.95 * room)
    _grow(figure, plot, legend.get_window_extent().height)


def _grow(figure: Figure, plot: PlotRequest, pixels: float) -> None:
    if not plot.height:
        inches = figure.get_figheight() + pixels / figure.dpi
        figure.set_figheight(math.ceil(10 * inches - 1e-6) / 10)  # the same with any font engine
