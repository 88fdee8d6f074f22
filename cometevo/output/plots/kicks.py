"""Plot the changes of 1/a in one passage: a histogram, and the tail due to close approaches."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cometevo.orbits.arrays import Array
from cometevo.output.plots.layout import add_legend, is_narrow, new_figure
from cometevo.output.plots.scales import INV_A_UNIT
from cometevo.output.plots.style import BLUE, REFERENCE_STYLE
from cometevo.report import PlotRequest, Rows

_MOST_POINTS = 2000


def draw_kicks(title: str, table: Rows, plot: PlotRequest) -> Figure:
    names = plot.choose(["histogram", "tail"])
    shape = (len(names), 1) if is_narrow(plot) else (1, len(names))
    figure = new_figure(title, plot, 2.2 * len(names) if is_narrow(plot) else 3.0)
    panels = dict(zip(names, figure.subplots(*shape, squeeze=False).flat, strict=True))
    changes = _in_plot_units(table["delta_inv_a"])
    samples: list[tuple[Array, dict[str, Any]]] = [(changes, {"color": BLUE, "label": "computed"})]
    if "verify_delta_inv_a" in table:
        direct = _in_plot_units(table["delta_inv_a"] - table["verify_delta_inv_a"])
        samples.append((direct, REFERENCE_STYLE | {"label": "direct integration"}))
    width = 1.5 * np.percentile(np.abs(changes), 98) or 1.0
    if axes := panels.get("histogram"):
        bins = np.linspace(-width, width, int(np.clip(np.sqrt(len(changes)), 10, 120))).tolist()
        for values, style in samples:
            axes.hist(values, bins, histtype="stepfilled" if values is changes else "step", **style)
        axes.set(xlabel=f"change of 1/a {INV_A_UNIT}; positive binds", ylabel="comets")
    if axes := panels.get("tail"):
        axes.set(xscale="log", yscale="log", ylabel="fraction with a larger change")
        axes.set_xlabel(f"size of the change {INV_A_UNIT}")
        axes.set_xlim(width / 100, 1.5 * max(width, np.abs(changes).max()))
        for values, style in samples:
            _draw_tail(axes, values, style)
        median = np.median(np.abs(changes))
        axes.axvline(median, color="0.5", linewidth=0.7, label=f"median, {median:.3g}")
        axes.grid(alpha=0.3)
    add_legend(figure, plot)
    return figure


def _in_plot_units(changes: Array) -> Array:
    """Drop the NaN of impacts, and convert to units of 1e-6 per au."""
    return 1e6 * changes[~np.isnan(changes)]


def _draw_tail(axes: Axes, changes: Array, style: dict[str, Any]) -> None:
    ranks = np.unique(np.geomspace(1, len(changes), _MOST_POINTS).astype(int))
    axes.plot(np.sort(np.abs(changes))[-ranks], ranks / len(changes), **style)
