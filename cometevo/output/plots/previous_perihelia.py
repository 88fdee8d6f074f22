"""Plot each comet's previous perihelion distance against its original 1/a."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from cometevo.orbits.arrays import Array
from cometevo.output.plots.scales import INV_A_UNIT, short_number
from cometevo.output.plots.style import (
    GREEN,
    MOST_LABELLED_BODIES,
    SKY,
    SMALL_FONT,
    WINE,
    designation_label,
    plain,
)
from cometevo.report import Rows


def draw_previous_perihelia(
    axes: Axes, table: Rows, among_planets: float, clones: Mapping[str, Array]
) -> None:
    """Comets that have no previous perihelion are counted in the panel's title."""
    known = np.isfinite(table["q_previous"])
    inv_a, q = 1e6 * table["inv_a_original"][known], table["q_previous"][known]
    is_few = len(q) <= MOST_LABELLED_BODIES
    style: dict[str, Any] = {
        "s": 36 if is_few else 7,
        "linewidths": 0,
        "alpha": 1.0 if is_few else 0.7,
    }
    axes.set(xscale="log", yscale="log")
    if clones:
        x, y = 1e6 * clones["inv_a_original"], clones["q_previous"]
        axes.scatter(x, y, s=4, color=SKY, linewidths=0, label="clones")
    now = table["q_original"][known]
    axes.scatter(inv_a, now, color="0.7", marker="v", label="this perihelion", **style)
    label = "previous perihelion, nominal" if clones else "previous perihelion"
    axes.scatter(inv_a, q, color="black" if clones else GREEN, marker="^", label=label, **style)
    _frame(axes)  # before the line, for which matplotlib would divide by a range of nothing
    axes.axhline(among_planets, color=WINE, linewidth=0.9, label=f"q = {among_planets:g} au")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, among_planets / 1.3), max(high, 1.3 * among_planets))
    if is_few:
        axes.vlines(inv_a, q, now, color="0.8", linewidth=1, zorder=0)
    if is_few and len(known) > 1:
        for name, *place in zip(np.array(table["name"])[known], inv_a, q, strict=True):
            where: dict[str, Any] = {"textcoords": "offset points", "ha": "center"}
            label = plain(designation_label(str(name)))
            axes.annotate(
                label, tuple(place), (0, 5), fontsize=SMALL_FONT, in_layout=False, **where
            )
    if missing := np.count_nonzero(~known):
        axes.set_title(f"without {missing:,} that had no previous perihelion")
    axes.set(xlabel=f"original 1/a {INV_A_UNIT}", ylabel="perihelion distance (au)")
    axes.grid(alpha=0.3)


def _frame(axes: Axes) -> None:
    """Show at least a factor of ten on each axis, with plain numbers at the ticks."""
    if np.isfinite(corners := axes.dataLim.get_points()).all():
        axes.update_datalim(corners * [[0.999], [1.001]])  # matplotlib warns of a range of nothing
    axes.margins(0.18, 0.14)
    for axis, set_limits in ((axes.xaxis, axes.set_xlim), (axes.yaxis, axes.set_ylim)):
        low, high = axes.get_xlim() if axis is axes.xaxis else axes.get_ylim()
        widen = max(10 * low / high, 1.0) ** 0.5
        set_limits(low / widen, high * widen)
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        axis.set_major_formatter(FuncFormatter(short_number))
        axis.set_minor_formatter(NullFormatter())
