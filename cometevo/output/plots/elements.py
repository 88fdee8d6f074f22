"""Panels of orbital elements against time, with the bands of any clones."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cometevo.orbits.arrays import Array
from cometevo.output.plots.curves import bodies, broken_at_wraps
from cometevo.output.plots.style import (
    MOST_LABELLED_BODIES,
    NOMINAL_STYLE,
    REFERENCE_STYLE,
    body_style,
    curve_colour,
)
from cometevo.report import Rows

LABELS = {
    "a": "semi-major axis a (au)",
    "q": "perihelion distance q (au)",
    "e": "eccentricity e",
    "i": "inclination i (°)",
    "node": "ascending node Ω (°)",
    "peri": "argument of perihelion ω (°)",
    "varpi": "longitude of perihelion ϖ (°)",
    "resonant_angle": "resonant angle (°)",
    "tisserand": "Tisserand's parameter",
    "moid_earth": "MOID with the Earth (au)",
    "moid_jupiter": "MOID with Jupiter (au)",
}
CLASSICAL = ("a", "q", "e", "i", "node", "peri")
BAND_LABEL, MEDIAN_LABEL = "clones: 16th to 84th percentile", "clones: median"
_LARGEST_PLOTTED_A = 1000.0


def extra_panels(table: Rows) -> list[str]:
    """Those for the columns that --extra and --resonance have added."""
    return [name for name in LABELS if name in table and name not in CLASSICAL]


def needs_inv_a(table: Rows) -> bool:
    """Near a parabola, a runs off to infinity and comes back negative."""
    is_tame = (table["a"] > 0) & (table["a"] < _LARGEST_PLOTTED_A)
    has_wide_band = np.any(table.get("inv_a_low", np.inf) < 1 / _LARGEST_PLOTTED_A)
    return bool(np.any(np.isfinite(table["q"]) & ~is_tame) or has_wide_band)


def draw_elements(
    panels: dict[str, Axes], table: Rows, reference: Rows | None, nominal: str = "nominal orbit"
) -> None:
    """Draw each body's curves and bands in these panels, which are keyed by column."""
    histories, use_inv_a = list(bodies(table)), needs_inv_a(table)
    has_bands = "q_median" in table and len(histories) <= MOST_LABELLED_BODIES
    for number, (name, rows) in enumerate(histories):
        style = body_style(name, number, len(histories))
        if len(histories) == 1:  # the title names it
            style = NOMINAL_STYLE | {"label": nominal} if has_bands else style | {"label": None}
        elif has_bands:
            style["label"] += ", nominal"
        draw_curves(panels, rows, use_inv_a, style | {"zorder": 2.5})
        if has_bands:
            _draw_bands(panels, rows, use_inv_a, curve_colour(number))
    check = REFERENCE_STYLE | {"label": "independent check"}
    check |= {"color": curve_colour(1)} if has_bands and len(histories) == 1 else {}
    for _, rows in list(bodies(reference))[:MOST_LABELLED_BODIES] if reference else ():
        draw_curves(panels, rows, use_inv_a, check | {"zorder": 2.6})
    label_elements(panels, use_inv_a)
    if len(histories) > MOST_LABELLED_BODIES:
        _clip_outliers(panels, table, use_inv_a)


def label_elements(panels: dict[str, Axes], use_inv_a: bool) -> None:
    for column, axes in panels.items():
        axes.set_ylabel("1/a (1/au)" if column == "a" and use_inv_a else LABELS[column])
        axes.grid(alpha=0.25)


def draw_curves(
    panels: dict[str, Axes], rows: Rows, use_inv_a: bool, style: dict[str, Any]
) -> None:
    marker = "." if len(rows["year"]) < 20 else ""
    for column, axes in panels.items():
        curve = np.asarray(rows["year"]), _values(column, rows, use_inv_a)
        if column == "resonant_angle":  # rows may be too far apart for a line to be true
            dots: dict[str, Any] = style | {"linestyle": "", "marker": ".", "markersize": 3}
            axes.plot(*curve, **dots)
            axes.set(ylim=(0, 360), yticks=range(0, 361, 90))
            continue
        is_angle = column in ("node", "peri", "varpi")
        axes.plot(*(broken_at_wraps(*curve) if is_angle else curve), marker=marker, **style)


def _values(column: str, rows: Rows, use_inv_a: bool) -> Array:
    if column == "varpi":
        return (rows["node"] + rows["peri"]) % 360
    return (1 - rows["e"]) / rows["q"] if column == "a" and use_inv_a else np.asarray(rows[column])


def _draw_bands(panels: dict[str, Axes], rows: Rows, use_inv_a: bool, colour: str) -> None:
    for column, axes in panels.items():
        element = "inv_a" if column == "a" else column
        if f"{element}_median" in rows:
            band = [rows[f"{element}_{level}"] for level in ("low", "median", "high")]
            low, median, high = [1 / x for x in band] if column == "a" and not use_inv_a else band
            years = rows["year"]
            axes.fill_between(years, low, high, color=colour, alpha=0.25, lw=0, label=BAND_LABEL)
            axes.plot(years, median, color=colour, linewidth=1, label=MEDIAN_LABEL)


def _clip_outliers(panels: dict[str, Axes], table: Rows, use_inv_a: bool) -> None:
    """Limit the y axes so that a few extreme orbits do not flatten all the other curves."""
    for column in panels.keys() & {"a", "q", "e"}:
        low, high = np.nanpercentile(_values(column, table, use_inv_a), [1, 99])
        if high > low:
            panels[column].set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
