"""Plot the changes of 1/a in one passage: a histogram, and the tail due to close approaches."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cometevo.orbits.arrays import Array
from cometevo.output.plots.canvas import REFERENCE_STYLE, new_figure
from cometevo.report import Rows

_MOST_POINTS = 2000
_UNIT = "($10^{-6}$/au)"


def draw_kicks(title: str, table: Rows) -> Figure:
    figure = new_figure(title, width=9.5, height=4.6)
    core, tail = figure.subplots(1, 2)
    changes = _in_plot_units(table["delta_inv_a"])
    width = 1.5 * np.percentile(np.abs(changes), 98) or 1.0
    bins = np.linspace(-width, width, int(np.clip(np.sqrt(len(changes)), 10, 120))).tolist()
    core.hist(changes, bins, histtype="stepfilled")
    core.set_xlabel(f"change of 1/a {_UNIT}; positive binds")
    core.set_ylabel("comets")
    tail.set(xscale="log", yscale="log", ylabel="fraction with a larger change")
    tail.set_xlabel(f"size of the change {_UNIT}")
    tail.set_xlim(width / 100, 1.5 * max(width, np.abs(changes).max()))
    _draw_tail(tail, changes, label="computed")
    if "verify_delta_inv_a" in table:
        direct = _in_plot_units(table["delta_inv_a"] - table["verify_delta_inv_a"])
        core.hist(direct, bins, histtype="step", **REFERENCE_STYLE)
        _draw_tail(tail, direct, label="direct integration", **REFERENCE_STYLE)
    median = np.median(np.abs(changes))
    tail.axvline(median, color="0.5", linewidth=0.7, label=f"median, {median:.3g}")
    tail.grid(alpha=0.3)
    tail.legend(loc="lower left")
    return figure


def _in_plot_units(changes: Array) -> Array:
    """Drop the NaN of impacts, and convert to units of 1e-6 per au."""
    return 1e6 * changes[~np.isnan(changes)]


def _draw_tail(axes: Axes, changes: Array, **style: object) -> None:
    ranks = np.unique(np.geomspace(1, len(changes), _MOST_POINTS).astype(int))
    axes.plot(np.sort(np.abs(changes))[-ranks], ranks / len(changes), **style)  # type: ignore[arg-type]
