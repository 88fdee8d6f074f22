"""Close approaches: distance against time, by planet."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cometevo.output.plots.canvas import (
    MOST_LABELLED_DATES,
    label_date,
    label_years,
    new_figure,
    plain,
    planet_colour,
    titled,
)
from cometevo.report import Rows


def draw_approaches(title: str, table: Rows) -> Figure:
    figure = new_figure(titled(title, table))
    axes = figure.subplots()
    planets = np.array(table["planet"])
    impacts = np.array(["impact:" in flags for flags in table["flags"]], bool)
    years, distances = table["year"], table["distance_au"]
    crowded = len(years) > 300
    for number, planet in enumerate(dict.fromkeys(table["planet"])):
        rows = planets == planet
        style: dict[str, Any] = (
            {"markersize": 2.5, "alpha": 0.5, "rasterized": True} if crowded else {}
        )
        axes.plot(
            years[rows],
            distances[rows],
            "o",
            color=planet_colour(planet, number),
            label=plain(planet),
            **style,
        )
        if "distance_min_au" in table:
            ends = table["distance_min_au"][rows], table["distance_max_au"][rows]
            axes.vlines(years[rows], *ends, color=planet_colour(planet, number), linewidth=0.8)
    if impacts.any():
        axes.plot(years[impacts], distances[impacts], "kx", markersize=10, label="impact")
    for row, date in enumerate(table["date"] if len(years) <= MOST_LABELLED_DATES else ()):
        label_date(axes, date, (years[row], distances[row]))
    if len(years):
        axes.margins(0.08)
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        if distances.max() < 30 * distances.min():
            axes.yaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "235" else "")
        figure.legend(loc="outside lower center", ncols=6, frameon=False)
        label_years(axes)
    else:
        axes.text(0.5, 0.5, "no approach this close", ha="center", transform=axes.transAxes)
    ranges = ", with the clones' range" if "distance_min_au" in table else ""
    axes.set_ylabel(f"least distance (au){ranges}")
    axes.grid(alpha=0.25, which="both")
    return figure
