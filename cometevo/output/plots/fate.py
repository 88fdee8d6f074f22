"""The fate of a comet's clones: bands of their elements, their classes, and their survival."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from cometevo.orbits.arrays import Array
from cometevo.output.plots.canvas import (
    MOST_LABELLED_BODIES,
    bodies,
    body_style,
    new_figure,
    titled,
)
from cometevo.report import Rows

_LABELS = {
    "inv_a": "semi-major axis a (au)",
    "q": "perihelion distance q (au)",
    "e": "eccentricity e",
    "i": "inclination i (°)",
}
# Paul Tol's muted colours for the classes, which the colour-blind can tell apart; greys for ends.
_SHARES = {
    "asteroidal": ("asteroidal", "#999933"),
    "encke_type": ("Encke-type", "#882255"),
    "jupiter_family": ("Jupiter's family", "#cc6677"),
    "halley_type": ("Halley-type", "#ddcc77"),
    "centaur": ("centaur", "#44aa99"),
    "trans_neptunian": ("trans-Neptunian", "#88ccee"),
    "long_period": ("long-period", "#332288"),
    "hit_planet": ("hit a planet", "#000000"),
    "hit_sun": ("hit the Sun", "#777777"),
    "stalled": ("stalled", "#ff00ff"),
    "ejected": ("ejected", "#dddddd"),
}
_NOMINAL_STYLE: dict[str, Any] = {"color": "black", "linewidth": 0.6, "label": "nominal orbit"}
_NOMINAL_HEADROOM = 10.0
_LARGEST_A = 1e5  # au: an open orbit is drawn here


def draw_fate(title: str, table: Rows) -> Figure:
    """`table` has the columns of `fate`, and the comet's own elements as q_nominal and so on."""
    figure = new_figure(titled(title, table), 10, 8.5)
    *element_axes, class_axes, survival_axes = figure.subplots(3, 2, sharex=True).flat
    comets = list(bodies(table))
    unit, label = _time_unit([rows for _, rows in comets])
    for number, (name, rows) in enumerate(comets):
        time, style = rows["elapsed_years"] / unit, body_style(name, number, len(comets))
        if len(comets) == 1:
            style["label"] = "median"
        for element, axes in zip(_LABELS, element_axes, strict=True):
            _draw_band(axes, time, rows, element, style, len(comets))
        survival_axes.plot(time, rows["surviving_fraction"], **style | {"label": None})
    _draw_shares(class_axes, [rows for _, rows in comets], unit)
    for axes, text in zip(element_axes, _LABELS.values(), strict=True):
        axes.set_ylabel(text)
        _choose_scale(axes, may_be_logarithmic=text.endswith("(au)"))
    survival_axes.set(ylabel="surviving fraction", ylim=(0, 1.02), xlabel=label)
    whose = "all the comets'" if len(comets) > 1 else "the"
    class_axes.set(ylabel=f"share of {whose} clones", ylim=(0, 1), xlabel=label)
    for axes in (*element_axes, survival_axes):
        axes.grid(alpha=0.25)
        axes.margins(x=0)
    handles = [
        h for axes in (element_axes[0], class_axes) for h in axes.get_legend_handles_labels()[0]
    ]
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _time_unit(comets: list[Rows]) -> tuple[float, str]:
    longest = max((np.abs(rows["elapsed_years"]).max() for rows in comets), default=0.0)
    for unit, words in ((1e6, "millions of years"), (1e3, "thousands of years")):
        if longest >= 2 * unit:
            return unit, f"time from the epoch ({words})"
    return 1.0, "time from the epoch (years)"


def _draw_band(
    axes: Axes, time: Array, rows: Rows, element: str, style: dict[str, Any], comets: int
) -> None:
    low, median, high, nominal = (
        rows[f"{element}_{level}"] for level in ("low", "median", "high", "nominal")
    )
    if element == "inv_a":
        low, median, high, nominal = 1 / np.maximum([low, median, high, nominal], 1 / _LARGEST_A)
    axes.plot(time, median, marker="." if len(time) < 20 else "", zorder=3, **style)
    if comets <= MOST_LABELLED_BODIES:
        label = "16th to 84th percentile" if comets == 1 else None
        axes.fill_between(time, low, high, color=style["color"], alpha=0.25, lw=0, label=label)
    if comets == 1:  # one stray orbit must not flatten the band
        ceiling = _NOMINAL_HEADROOM * np.fmax.reduce(high, initial=0.0)
        axes.plot(time, np.where(nominal > ceiling, np.nan, nominal), **_NOMINAL_STYLE)


def _choose_scale(axes: Axes, may_be_logarithmic: bool) -> None:
    low, high = axes.dataLim.intervaly
    if may_be_logarithmic and 0 < 20 * low < high:
        axes.set_yscale("log")
        if high < 300 * low:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.yaxis.set_minor_formatter("")
    else:
        axes.ticklabel_format(axis="y", useOffset=False)


def _draw_shares(axes: Axes, comets: list[Rows], unit: float) -> None:
    """Stack the shares of the classes and the ends. Those of several comets are averaged."""
    if not comets:
        return
    times = [rows["elapsed_years"] / unit for rows in comets]
    time = np.sort(times[0])
    for_each = [(each.argsort(), each, rows) for each, rows in zip(times, comets, strict=True)]
    shares = {
        name: np.mean([np.interp(time, t[o], rows[name][o]) for o, t, rows in for_each], axis=0)
        for name in _SHARES
    }
    shown = [name for name in _SHARES if shares[name].any()]
    labels, colours = zip(*(_SHARES[name] for name in shown), strict=True)
    axes.stackplot(time, [shares[name] for name in shown], labels=labels, colors=colours, lw=0)
