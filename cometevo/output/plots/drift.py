"""Averaged elements against time, with where the averaging fails and why."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import decimal_years
from cometevo.output.plots.curves import rows_by_flag, titled
from cometevo.output.plots.dates import label_years
from cometevo.output.plots.elements import CLASSICAL, draw_elements, extra_panels
from cometevo.output.plots.layout import add_legend, bottom_panels, time_panels
from cometevo.output.plots.style import SMALL_FONT, WINE, plain, planet_colour
from cometevo.report import PlotRequest, Rows


class Limits(NamedTuple):
    """For one comet. A date is infinite if the run does not reach that limit."""

    holds: tuple[float, float]  # the dates between which averaging does
    agrees: tuple[float, float]  # the dates between which it keeps close to the true path
    caveat: list[str]  # empty if averaging holds throughout


def draw_drift(
    title: str, table: Rows, reference: Rows | None, limits: Limits | None, plot: PlotRequest
) -> Figure:
    """a is constant, so its place goes to a lone comet's flags, or else to node + peri."""
    last = "flags" if limits and any(table["flags"]) else "varpi"
    names = plot.choose([*CLASSICAL[1:], *extra_panels(table), last], ["a", "varpi"])
    figure, panels = time_panels(titled(title, table), plot, names)
    elements = {name: panels[name] for name in names if name != "flags"}
    draw_elements(elements, table, reference, "nominal orbit, averaged")
    if "flags" in panels:
        _draw_flags(panels["flags"], table)
    if limits:
        for axes in panels.values():
            _mark_limits(axes, table["year"], limits)
    for axes in bottom_panels(panels):
        label_years(axes)
    caveat = limits.caveat if limits else []
    # Its further lines give a command to type, which has no place in a paper.
    note = "\n".join(caveat[:1] if plot.is_for_print else caveat)
    add_legend(figure, plot, note=note, note_colour=WINE)
    return figure


def _draw_flags(axes: Axes, table: Rows) -> None:
    rows_of = rows_by_flag(table)
    for level, (flag, rows) in enumerate(rows_of.items()):
        colour = planet_colour(flag.partition(":")[2].partition("-")[0], level)
        axes.plot(table["year"][rows], np.full(len(rows), level), "|", color=colour, markersize=6)
        place: dict[str, Any] = {
            "xycoords": ("axes fraction", "data"),
            "textcoords": "offset points",
        }
        axes.annotate(
            plain(flag), (0.01, level), (0, 5), fontsize=SMALL_FONT, in_layout=False, **place
        )
    axes.set(ylim=(len(rows_of) - 0.6, -0.8), yticks=[], ylabel="flags")
    axes.grid(axis="x", alpha=0.25)


def _mark_limits(axes: Axes, years: Array, limits: Limits) -> None:
    first, last = years.min(), years.max()
    holds, agrees = (_years(dates) for dates in (limits.holds, limits.agrees))
    for start, end in (first, min(holds[0], last)), (max(holds[1], first), last):
        if start < end:
            axes.axvspan(start, end, color="mistyrose", lw=0, zorder=0, label="averaging may fail")
    for year in agrees[(first <= agrees) & (agrees <= last)]:
        axes.axvline(year, color=WINE, linewidth=1, label="parts from the true path")


def _years(dates: tuple[float, float]) -> Array:
    jd = np.array(dates)
    return np.where(np.isfinite(jd), decimal_years(np.where(np.isfinite(jd), jd, 0.0)), jd)
