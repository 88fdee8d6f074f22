"""Orbital elements against time."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cometevo.output.plots.canvas import (
    MOST_LABELLED_BODIES,
    REFERENCE_STYLE,
    bodies,
    body_style,
    broken_at_wraps,
    label_years,
    new_figure,
    plain,
    planet_colour,
    rows_by_flag,
    titled,
)
from cometevo.report import Rows

_LABELS = {
    "a": "semi-major axis a (au)",
    "q": "perihelion distance q (au)",
    "e": "eccentricity e",
    "i": "inclination i (°)",
    "node": "ascending node (°)",
    "peri": "argument of perihelion (°)",
    "varpi": "node + peri (°)",
}
_FURTHER = {  # each has a panel if the table has its column
    "resonant_angle": "resonant angle (°)",
    "tisserand": "Tisserand's parameter",
    "moid_earth": "MOID with the Earth (au)",
    "moid_jupiter": "MOID with Jupiter (au)",
}
_MARKERS = {"encounter": "o", "crossing": "|", "impact": "X"}
_LARGEST_PLOTTED_A = 1000.0
_MOST_EVENTS_ON_TOP = 50  # more would hide the curve


def draw_history(title: str, table: Rows, reference: Rows | None = None) -> Figure:
    """Plot the six elements against time, marking the events in the `flags` column.

    `reference`, a table with the same columns, is drawn dashed.
    """
    histories = list(bodies(table))
    columns = [*list(_LABELS)[:6], *(column for column in _FURTHER if column in table)]
    lines = math.ceil(len(columns) / 2)
    figure = new_figure(titled(title, table), 10, 2.5 * lines)
    grid = figure.subplots(lines, 2, sharex=True).flat
    panels = dict(zip(columns, grid, strict=False))
    if len(columns) % 2:
        next(grid).remove()
    # Near a parabola, a runs off to infinity and comes back negative.
    use_inv_a = bool(
        np.any(np.isfinite(table["q"]) & ~((table["a"] > 0) & (table["a"] < _LARGEST_PLOTTED_A)))
    )
    use_inv_a |= bool(np.any(table.get("inv_a_low", np.inf) < 1 / _LARGEST_PLOTTED_A))
    draw_elements(panels, table, reference, use_inv_a)
    if len(histories) <= MOST_LABELLED_BODIES:
        _mark_events(panels["q"], table)
    if len(histories) == 1:
        _shade_chaos(panels, table)
    for column in columns[-2:]:
        label_years(panels[column])
        panels[column].tick_params(labelbottom=True)
    add_legend(figure, panels["q"], table)
    return figure


def draw_elements(
    panels: dict[str, Axes], table: Rows, reference: Rows | None, use_inv_a: bool = False
) -> None:
    """Draw each body's curves and bands in those panels that there are, keyed by column."""
    histories = list(bodies(table))
    for number, (name, rows) in enumerate(histories):
        _draw_curves(panels, rows, use_inv_a, body_style(name, number, len(histories)))
        if "q_median" in rows and len(histories) <= MOST_LABELLED_BODIES:
            _draw_bands(panels, rows, use_inv_a, f"C{number}")
    for number, (_, rows) in enumerate(bodies(reference) if reference else ()):
        if number < MOST_LABELLED_BODIES:
            _draw_curves(panels, rows, use_inv_a, REFERENCE_STYLE | {"label": "independent check"})
    for column, axes in panels.items():
        axes.set_ylabel(
            "1/a (1/au)" if column == "a" and use_inv_a else (_LABELS | _FURTHER)[column]
        )
        axes.grid(alpha=0.25)
        axes.ticklabel_format(axis="y", useOffset=False)
    if len(histories) > MOST_LABELLED_BODIES:
        _clip_outliers(panels, table, use_inv_a)


def _values(column: str, rows: Rows, use_inv_a: bool) -> Any:
    return (1 - rows["e"]) / rows["q"] if column == "a" and use_inv_a else rows[column]


def _draw_curves(
    panels: dict[str, Axes], rows: Rows, use_inv_a: bool, style: dict[str, Any]
) -> None:
    marker = "." if len(rows["year"]) < 20 else ""
    for column, axes in panels.items():
        curve = np.asarray(rows["year"]), np.asarray(_values(column, rows, use_inv_a))
        if column == "resonant_angle":  # rows may be too far apart for a line to be true
            axes.plot(*curve, ".", markersize=3, **style)
            axes.set(ylim=(0, 360), yticks=range(0, 361, 90))
            continue
        axes.plot(
            *(broken_at_wraps(*curve) if column in ("node", "peri", "varpi") else curve),
            marker=marker,
            **style,
        )


def _draw_bands(panels: dict[str, Axes], rows: Rows, use_inv_a: bool, colour: str) -> None:
    for column, element in zip("aqei", ("inv_a", *"qei"), strict=True):
        if column not in panels:
            continue
        band = np.array([rows[f"{element}_{level}"] for level in ("low", "median", "high")])
        low, median, high = 1 / band if column == "a" and not use_inv_a else band
        axes, label = panels[column], "clones: 16th to 84th percentile"
        axes.fill_between(rows["year"], low, high, color=colour, alpha=0.25, lw=0, label=label)
        axes.plot(rows["year"], median, ":", color=colour, linewidth=1, label="clones: median")


def _shade_chaos(panels: dict[str, Axes], rows: Rows) -> None:
    is_chaotic = ["chaotic" in flags.split() for flags in rows.get("flags", ())]
    for axes in panels.values() if any(is_chaotic) else ():
        style: dict[str, Any] = {"color": "0.93", "lw": 0, "zorder": 0, "label": "chaotic"}
        axes.fill_between(
            rows["year"], 0, 1, is_chaotic, transform=axes.get_xaxis_transform(), **style
        )


def _mark_events(axes: Axes, table: Rows) -> None:
    flagged = rows_by_flag(table).items()
    events = [(flag, rows) for flag, rows in flagged if flag.partition(":")[0] in _MARKERS]
    for number, (flag, rows) in enumerate(events):
        kind, _, planet = flag.partition(":")
        axes.plot(
            table["year"][rows],
            table["q"][rows],
            _MARKERS[kind],
            color=planet_colour(planet, number),
            zorder=1.5 if len(rows) > _MOST_EVENTS_ON_TOP else 3,
            markersize=4 if kind == "encounter" else 9,
            label=plain(f"{kind}: {planet}"),
        )


def add_legend(figure: Figure, axes: Axes, table: Rows) -> None:
    """A lone body is named in the title instead."""
    names = set(table["name"])
    omit = plain(names.pop()) if len(names) == 1 else ""
    handles, labels = axes.get_legend_handles_labels()
    entries = {
        label: handle for label, handle in zip(labels, handles, strict=True) if label != omit
    }
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=4, frameon=False)


def _clip_outliers(panels: dict[str, Axes], table: Rows, use_inv_a: bool) -> None:
    """Limit the y axes so that a few extreme orbits do not flatten all the other curves."""
    for column in panels.keys() & {"a", "q", "e"}:
        low, high = np.nanpercentile(_values(column, table, use_inv_a), [1, 99])
        if high > low:
            panels[column].set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
