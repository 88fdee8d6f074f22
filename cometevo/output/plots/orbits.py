"""Orbits among the planets', from above the ecliptic and from the side."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.conics import states_at
from cometevo.output.plots.canvas import (
    MOST_LABELLED_BODIES,
    bodies,
    body_style,
    new_figure,
    plain,
    planet_colour,
    titled,
)
from cometevo.report import Rows

_MOST_DATES = 5  # of one comet
_MOST_ORBITS = 1000
_WIDEST_AU = 50.0  # unless perihelion itself is farther
_LEAST_AU = 1.7
_POINTS = 601


def draw_orbits(table: Rows, planets: Mapping[str, Array], jd: Array) -> Figure:
    """`planets` have one row of elements each, for the one date in `jd`; or none.

    A large orbit gets a second pair of panels, for its part near the Sun.
    """
    orbits = list(_orbits(table))
    figure = new_figure(titled("Orbit among the planets", table), 10, 5.6)
    if not orbits:
        return figure
    are_few = len(orbits) <= MOST_LABELLED_BODIES
    q, e = np.array([orbit[:2] for orbit, _, _ in orbits]).T
    near = max(_LEAST_AU, 2 * float(np.median(q)))
    aphelia = q * (1 + e) / np.maximum(1 - e, 1e-12)
    far = max(near, min(1.1 * np.percentile(aphelia, 100 if are_few else 75), _WIDEST_AU))
    reaches = [far, near] if far > 5 * near else [far]
    figure.set_figheight(1.3 + 4.6 * len(reaches))
    panels = figure.subplots(len(reaches), 2, squeeze=False)
    for reach, pair in zip(reaches, panels, strict=True):
        for number, (name, rows) in enumerate(planets.items()):
            if reach / 25 < rows[0, 0] < 1.2 * reach:
                style = {"color": planet_colour(name, number), "lw": 0.7, "label": plain(name)}
                style["zorder"] = 3
                _draw_orbit(pair, rows[0], jd[0], reach, style, dashed_below=False)
        for orbit, date, style in orbits:
            _draw_orbit(pair, orbit, date, reach, style, dashed_below=are_few)
        _finish(pair, reach)
    entries = {
        label: handle
        for axes in panels[::-1, 0]
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    caption = f"The planets are at {format_date(jd[0])}."
    caption += " A comet's orbit is dashed below the ecliptic." if are_few else ""
    figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=5,
        frameon=False,
        fontsize=8,
        title=caption,
        title_fontsize=8,
    )
    return figure


def _orbits(table: Rows) -> Iterator[tuple[Array, float, dict[str, Any]]]:
    """Yield elements, date and style: a lone comet's at several dates, or each comet's last."""
    comets = [(name, rows) for name, rows in bodies(table) if np.isfinite(rows["q"]).any()]
    for number, (name, rows) in enumerate(comets[:: math.ceil(len(comets) / _MOST_ORBITS) or 1]):
        known = np.flatnonzero(np.isfinite(rows["q"]))
        count = min(len(known), _MOST_DATES) if len(comets) == 1 else 1
        for place, row in enumerate(known[np.linspace(len(known) - 1, 0, count, dtype=int)[::-1]]):
            orbit = np.array([rows[key][row] for key in ("q", "e", "i", "node", "peri", "tp")])
            orbit[2:5] = np.radians(orbit[2:5])
            style = body_style(name, number, len(comets))
            if len(comets) == 1:
                colour = str(0.75 * (1 - (place + 1) / count))  # from grey to black
                label = f"comet, {format_date(rows['jd_tdb'][row])}"
                style |= {"color": colour, "linewidth": 1.5, "label": label}
            is_marked = len(comets) <= MOST_LABELLED_BODIES
            yield orbit, rows["jd_tdb"][row] if is_marked else math.nan, style


def _draw_orbit(
    pair: Any, orbit: Array, jd: float, reach: float, style: dict[str, Any], dashed_below: bool
) -> None:
    x, y, z = _curve(orbit, 10 * reach).T
    above, side = pair
    if dashed_below:
        above.plot(x, y, **style | {"linestyle": "--", "linewidth": 0.8, "label": None})
    above.plot(x, np.where(z >= -1e-12, y, np.nan) if dashed_below else y, **style)
    side.plot(x, z, **style)
    if math.isfinite(orbit[5] + jd):
        at = states_at(orbit, np.array([jd]))[0]
        for axes, height in zip(pair, at[1:3], strict=True):
            axes.plot(at[0], height, "o", color=style["color"], markersize=4, zorder=4)


def _curve(orbit: Array, farthest: float) -> Array:
    """Points of a conic out to a distance from the Sun."""
    q, e, i, node, peri = orbit[:5]
    semi_latus, last = q * (1 + e), math.pi
    if semi_latus > farthest * (1 - e):
        last = math.acos(min(1.0, (semi_latus / farthest - 1) / max(e, 1e-12)))
    # The sine crowds the points at the far ends, where a long orbit changes fastest.
    anomalies = last * np.sin(np.linspace(-math.pi / 2, math.pi / 2, _POINTS))
    in_plane = semi_latus / (1 + e * np.cos(anomalies)) * np.exp(1j * (anomalies + peri))
    flat = (in_plane.real + 1j * in_plane.imag * math.cos(i)) * np.exp(1j * node)
    return np.column_stack([flat.real, flat.imag, in_plane.imag * math.sin(i)])


def _finish(pair: tuple[Axes, Axes], reach: float) -> None:
    for axes, height, view in zip(pair, "yz", ("from above", "from the side"), strict=True):
        axes.plot(0, 0, "*", color="#ddaa00", markersize=8, zorder=5)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        axes.set(xlabel="x, towards the equinox (au)", ylabel=f"{height} (au)")
        axes.set_title(view, fontsize="medium")
        axes.grid(alpha=0.2)
