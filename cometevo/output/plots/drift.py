"""Averaged elements against time, with where the averaging fails and why."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import decimal_years
from cometevo.output.plots.canvas import (
    CAVEAT_STYLE,
    label_years,
    new_figure,
    plain,
    planet_colour,
    rows_by_flag,
    titled,
    wrapped,
)
from cometevo.output.plots.history import add_legend, draw_elements
from cometevo.report import Rows


class Limits(NamedTuple):
    """For one comet. A date is infinite if the run does not reach that limit."""

    holds: tuple[float, float]  # the dates between which averaging does
    agrees: tuple[float, float]  # the dates between which it keeps close to the true path
    caveat: list[str]  # empty if averaging holds throughout


def draw_drift(title: str, table: Rows, reference: Rows | None, limits: Limits | None) -> Figure:
    """a is constant, so its place goes to a lone comet's flags, or else to node + peri."""
    figure = new_figure(titled(title, table), 10, 7.5)
    body: Any = figure
    if limits and limits.caveat:
        text = "\n".join(wrapped(line, 140) for line in limits.caveat)
        top, body = figure.subfigures(
            2, squeeze=False, height_ratios=[1 + text.count("\n"), 36]
        ).flat
        top.text(0.5, 0.5, text, ha="center", va="center", **CAVEAT_STYLE)
    *grid, last = body.subplots(3, 2, sharex=True).flat
    panels = dict(zip(("q", "e", "i", "node", "peri"), grid, strict=True))
    if limits and any(table["flags"]):
        _draw_flags(last, table)
    else:
        panels["varpi"] = last
        table, reference = _with_varpi(table), reference and _with_varpi(reference)
    draw_elements(panels, table, reference)
    if limits:
        for axes in (*grid, last):
            _mark_limits(axes, table["year"], limits)
    for axes in (panels["peri"], last):
        label_years(axes)
    add_legend(figure, panels["q"], table)
    return figure


def _with_varpi(table: Rows) -> Rows:
    return {**table, "varpi": (table["node"] + table["peri"]) % 360}


def _draw_flags(axes: Axes, table: Rows) -> None:
    rows_of = rows_by_flag(table)
    for level, (flag, rows) in enumerate(rows_of.items()):
        colour = planet_colour(flag.partition(":")[2].partition("-")[0], level)
        axes.plot(table["year"][rows], np.full(len(rows), level), "|", color=colour, markersize=8)
        place: dict[str, Any] = {
            "xycoords": ("axes fraction", "data"),
            "textcoords": "offset points",
        }
        axes.annotate(plain(flag), (0.01, level), (0, 6), fontsize="x-small", **place)
    axes.set(ylim=(len(rows_of) - 0.6, -0.8), yticks=[], ylabel="flags")
    axes.grid(axis="x", alpha=0.25)


def _mark_limits(axes: Axes, years: Array, limits: Limits) -> None:
    first, last = years.min(), years.max()
    holds, agrees = (_years(dates) for dates in (limits.holds, limits.agrees))
    for start, end in (first, min(holds[0], last)), (max(holds[1], first), last):
        if start < end:
            axes.axvspan(start, end, color="mistyrose", lw=0, zorder=0, label="averaging may fail")
    for year in agrees[(first <= agrees) & (agrees <= last)]:
        axes.axvline(year, color="darkred", linewidth=1, label="parts from the true path")


def _years(dates: tuple[float, float]) -> Array:
    jd = np.array(dates)
    return np.where(np.isfinite(jd), decimal_years(np.where(np.isfinite(jd), jd, 0.0)), jd)
