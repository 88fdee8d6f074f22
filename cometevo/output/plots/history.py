"""Osculating elements against time, with the encounters and the onset of chaos."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cometevo.output.plots.curves import bodies, rows_by_flag, titled
from cometevo.output.plots.dates import label_years
from cometevo.output.plots.elements import CLASSICAL, draw_elements, extra_panels
from cometevo.output.plots.layout import add_legend, bottom_panels, time_panels
from cometevo.output.plots.style import MARKERS, MOST_LABELLED_BODIES, planet_colour, planet_label
from cometevo.report import PlotRequest, Rows

_MOST_EVENTS_ON_TOP = 50  # more would hide the curve


def draw_history(title: str, table: Rows, reference: Rows | None, plot: PlotRequest) -> Figure:
    """`reference`, a table with the same columns, is drawn dashed."""
    names = plot.choose([*CLASSICAL, *extra_panels(table)], ["varpi"])
    figure, panels = time_panels(titled(title, table), plot, names)
    draw_elements(panels, table, reference)
    count = len(list(bodies(table)))
    marked = next((name for name in ("q", "e", "i", "tisserand") if name in panels), None)
    if marked and count <= MOST_LABELLED_BODIES:
        _mark_events(panels[marked], table, marked)
    if count == 1:
        _shade_chaos(panels, table)
    for axes in bottom_panels(panels):
        label_years(axes)
    add_legend(figure, plot)
    return figure


def _shade_chaos(panels: dict[str, Axes], rows: Rows) -> None:
    is_chaotic = ["chaotic" in flags.split() for flags in rows["flags"]]
    for axes in panels.values() if any(is_chaotic) else ():
        style: dict[str, Any] = {"color": "0.92", "lw": 0, "zorder": 0, "label": "chaotic"}
        axes.fill_between(
            rows["year"], 0, 1, is_chaotic, transform=axes.get_xaxis_transform(), **style
        )


def _mark_events(axes: Axes, table: Rows, column: str) -> None:
    names = table["name"]
    for number, (flag, rows) in enumerate(rows_by_flag(table).items()):
        kind, _, planet = flag.partition(":")
        if kind == "encounter":  # those of a body's first row lie between it and the epoch
            rows = [row for row in rows if row and names[row - 1] == names[row]]
        if rows and kind in ("encounter", "impact"):
            is_impact = kind == "impact"
            axes.plot(
                table["year"][rows],
                table[column][rows],
                "X" if is_impact else MARKERS[number % len(MARKERS)],
                color=planet_colour(planet, number),
                zorder=1.5 if len(rows) > _MOST_EVENTS_ON_TOP else 3,
                markersize=9 if is_impact else 4,
                label=f"{kind}: {planet_label(planet)}",
            )
