"""Phase portraits: level curves of the potential in the planes of (peri, e) and (peri, i)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cometevo.orbits.arrays import Array
from cometevo.output.plots.canvas import broken_at_wraps, new_figure, plain, planet_colour
from cometevo.report import Rows

_LEVELS = 24


def draw_portraits(table: Rows, overlays: Sequence[Mapping[str, Any]]) -> Figure:
    """Draw two panels for each comet, with its path and the curves of planet crossing.

    Each overlay holds one comet's `a`, `kozai`, `path` and `crossings`, the last keyed by planet.
    Each curve is (peri, e). A crossing curve is given for peri from 0 to 90°.
    """
    figure = new_figure("Level curves of the averaged potential", 10, 1 + 4.2 * len(overlays))
    size = len(table["name"]) // max(len(overlays), 1)
    for number, overlay in enumerate(overlays):
        rows = {name: cells[number * size : (number + 1) * size] for name, cells in table.items()}
        by_e, by_i = (figure.add_subplot(len(overlays), 2, 2 * number + k) for k in (1, 2))
        _draw_panel(by_e, rows, overlay, "e")
        _draw_panel(by_i, rows, overlay, "i")
        by_e.set_title(plain(rows["name"][0]), loc="left")
        by_i.set_title(
            f"a = {overlay['a']:.4g} au, Kozai constant {overlay['kozai']:.4f}", loc="right"
        )
        by_i.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    return figure


def _draw_panel(axes: Axes, rows: Rows, overlay: Mapping[str, Any], y_column: str) -> None:
    def height(e: Array) -> Array:
        cos_i = np.clip(overlay["kozai"] / np.sqrt(1 - e * e), -1, 1)
        return e if y_column == "e" else np.degrees(np.arccos(cos_i))

    columns = len(np.unique(rows["peri"]))
    peri, y, potential = (
        rows[name].reshape(-1, columns) for name in ("peri", y_column, "potential")
    )
    # Levels at evenly spaced quantiles show the shape where the potential is flat.
    levels = np.unique(np.nanquantile(potential, np.linspace(0, 1, _LEVELS)))
    if len(levels) > 1:
        shades = [str(shade) for shade in np.linspace(0.78, 1, len(levels))]
        axes.contourf(peri, y, potential, levels, colors=shades)
        axes.contour(peri, y, potential, levels, colors="0.45", linewidths=0.5)
    for number, (name, (angle, e)) in enumerate(overlay["crossings"].items()):
        if np.isfinite(angle).any():
            mirrored = np.transpose([angle, 180 - angle, 180 + angle, 360 - angle])
            lines = axes.plot(mirrored, height(e), color=planet_colour(name, number), linewidth=1.2)
            lines[0].set_label(plain(f"crosses {name.capitalize()}"))
    path_peri, path_e = overlay["path"]
    path_y, path_x = broken_at_wraps(height(path_e), path_peri)
    axes.plot(path_x, path_y, color="black", linewidth=2, label="the comet's path")
    axes.plot(path_x[0], path_y[0], "o", color="black", mfc="white", label="at the epoch")
    axes.set(xlim=(0, 360), xticks=range(0, 361, 90), xlabel="argument of perihelion (°)")
    axes.set_ylabel("eccentricity" if y_column == "e" else "inclination (°)")
