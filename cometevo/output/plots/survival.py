"""The fraction of a population of comets that is still bound."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from cometevo.orbits.arrays import Array
from cometevo.output.plots.layout import add_legend, new_figure
from cometevo.output.plots.scales import short_number
from cometevo.output.plots.style import BLUE, REFERENCE_STYLE
from cometevo.report import PlotRequest, Rows


def draw_survival(
    title: str, table: Rows, size: int, law: Array | None, plot: PlotRequest
) -> Figure:
    """Plot the surviving fraction of `size` comets against passages or time.

    `law` is the theoretical fraction for each row, or None if there is no formula for it.
    """
    plot.choose(["survival"])
    figure = new_figure(title, plot, max(2.2, 0.5 * plot.width))
    axes = figure.add_subplot(xscale="log", yscale="log")
    by_time = "years" in table
    x, fraction = table["years" if by_time else "passage"][1:], table["surviving_fraction"][1:]
    spread = 2 * np.sqrt(fraction * (1 - fraction) / size)
    axes.set_ylim(max(0.5 / size, 0.5 * np.min(fraction, initial=0.5, where=fraction > 0)), 1.15)
    axes.plot(x, fraction, marker="." if len(x) < 50 else "", label="still bound")
    band = axes.fill_between(x, fraction - spread, fraction + spread, alpha=0.25, linewidth=0)
    band.set(label="sampling error, 2 sigma", rasterized=len(x) > 5000)
    if by_time and table["unfinished"].any():
        most = fraction + table["unfinished"][1:] / size
        axes.plot(x, most, ":", color=BLUE, label="if all that outlast --passages stay bound")
    if law is not None:
        axes.plot(x, law[1:], **REFERENCE_STYLE, label="random walk, $C(2N, N)\\,/\\,4^N$")
    axes.axhline(0.5, color="0.5", linewidth=0.7, label="half")
    axes.set_xlabel("time since the first passage (years)" if by_time else "perihelion passages, N")
    axes.set_ylabel("surviving fraction")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(FuncFormatter(short_number))
    axes.grid(alpha=0.3)
    add_legend(figure, plot)
    return figure
