"""Plot each comet's previous perihelion distance against its original 1/a."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from cometevo.orbits.arrays import Array
from cometevo.output.plots.canvas import plain
from cometevo.output.plots.scales import short_number
from cometevo.report import Rows

INV_A_UNIT = "($10^{-6}$/au)"
_MOST_NAMED = 8


def draw_previous_perihelia(
    axes: Axes, table: Rows, among_planets: float, clones: Mapping[str, Array]
) -> None:
    """Comets that have no previous perihelion are counted in the legend."""
    known = np.isfinite(table["q_previous"])
    inv_a, q = 1e6 * table["inv_a_original"][known], table["q_previous"][known]
    is_few = len(q) <= _MOST_NAMED
    style: dict[str, Any] = {
        "s": 36 if is_few else 7,
        "linewidths": 0,
        "alpha": 1.0 if is_few else 0.7,
    }
    axes.set(xscale="log", yscale="log")
    if clones:
        x, y = 1e6 * clones["inv_a_original"], clones["q_previous"]
        axes.scatter(x, y, s=4, color="C9", alpha=0.5, linewidths=0, label="clones")
    axes.scatter(inv_a, table["q_original"][known], color="0.7", label="this passage", **style)
    axes.scatter(inv_a, q, color="C0", label="the one before", **style)
    if is_few:
        axes.vlines(inv_a, q, table["q_original"][known], color="0.8", linewidth=1, zorder=0)
        for name, *place in zip(np.array(table["name"])[known], inv_a, q, strict=True):
            label = plain(str(name).partition(" (")[0])
            axes.annotate(label, tuple(place), (5, 4), textcoords="offset points", fontsize=8)
    axes.axhline(among_planets, color="C3", linewidth=0.9, label=f"{among_planets:g} au")
    _frame(axes)
    missing = np.count_nonzero(~known)
    axes.legend(
        title=f"{missing:,} with none are left out" if missing else None,
        fontsize="small",
        title_fontsize="small",
        markerscale=1 if is_few else 2,
    )
    axes.set(xlabel=f"original 1/a {INV_A_UNIT}", ylabel="perihelion distance (au)")
    axes.grid(alpha=0.3)


def _frame(axes: Axes) -> None:
    """Show at least a factor of ten on each axis, with plain numbers at the ticks."""
    if np.isfinite(corners := axes.dataLim.get_points()).all():
        axes.update_datalim(corners * [[0.999], [1.001]])  # matplotlib warns of a range of nothing
    axes.margins(0.16, 0.1)
    for axis, set_limits in ((axes.xaxis, axes.set_xlim), (axes.yaxis, axes.set_ylim)):
        low, high = axes.get_xlim() if axis is axes.xaxis else axes.get_ylim()
        widen = max(10 * low / high, 1.0) ** 0.5
        set_limits(low / widen, high * widen)
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        axis.set_major_formatter(FuncFormatter(short_number))
        axis.set_minor_formatter(NullFormatter())
