"""Plot original and future 1/a: the Oort spike for a catalogue, or a line for each comet."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from cometevo.orbits.arrays import Array
from cometevo.output.plots.canvas import new_figure, plain, planet_colour
from cometevo.report import Rows

_MOST_LISTED = 20
_UNIT = "($10^{-6}$/au)"
_STAGES: dict[str, dict[str, Any]] = {
    "original": {"color": "C0", "marker": "o", "markersize": 11},
    "osculating": {"color": "0.45", "marker": "d", "markersize": 6},
    "future": {"color": "C1", "marker": "s", "markersize": 6},
}
_LINEAR_WITHIN = 100.0


def draw_original_orbits(
    table: Rows, measured: np.ndarray, spike: float, clones: Mapping[str, Array]
) -> Figure:
    """Plot the original, osculating and future 1/a of the comets in `table`.

    `measured` marks the rows whose e was fitted, not assumed. `spike` is the largest 1/a of the
    Oort spike. `clones` holds the 1/a of a single comet's clones, keyed by stage.
    """
    inv_a = {stage: 1e6 * table[f"inv_a_{stage}"] for stage in _STAGES}
    if len(measured) > _MOST_LISTED:
        kept = measured if measured.any() else ~measured
        return _catalogue(
            {stage: x[kept] for stage, x in inv_a.items()}, (~kept).sum(), 1e6 * spike
        )
    layout = [["steps", "steps"]]
    if clones:
        layout.append(["original", "future"])
    if len(measured) == 1 and "higher_order_inv_a" in table:
        layout.append(["shares", "shares"])
    heights = [1.5 + 0.3 * len(measured), *[2.4] * (len(layout) - 1)]
    figure = new_figure("Barycentric 1/a before and after the planets", height=sum(heights) + 0.8)
    panels = figure.subplot_mosaic(layout, height_ratios=heights)  # type: ignore[arg-type]
    _draw_steps(panels["steps"], table, inv_a, 1e6 * spike)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    for stage in ("original", "future") if clones else ():
        _draw_clones(panels[stage], stage, 1e6 * clones[stage], inv_a[stage][0])
    if "shares" in panels:
        _draw_shares(panels["shares"], table)
    return figure


def _catalogue(inv_a: Mapping[str, Array], left_out: int, spike: float) -> Figure:
    title = f"Barycentric 1/a of {len(inv_a['original']):,} comets"
    note = f" ({left_out:,} assumed parabolas left out)" if left_out else ""
    figure = new_figure(title + note, width=10.0, height=4.8)
    counts, changes = figure.subplots(1, 2, width_ratios=[3, 2])
    bins = np.arange(-500, 2001, 50 if len(inv_a["original"]) < 400 else 25).tolist()
    counts.hist(inv_a["original"], bins, histtype="stepfilled", color="C0", label="original")
    counts.hist(inv_a["future"], bins, histtype="step", color="C1", label="future")
    _mark_spike(counts, spike)
    counts.set(xlabel=f"1/a {_UNIT}", ylabel="comets", xlim=(bins[0], bins[-1]))
    counts.yaxis.set_major_locator(MaxNLocator(integer=True))
    shown = np.count_nonzero((inv_a["original"] >= bins[0]) & (inv_a["original"] <= bins[-1]))
    counts.legend(title=f"{shown:,} came from this range")
    for fate, colour, rows in (
        ("stays bound", "C0", inv_a["future"] > 0),
        ("leaves for good", "C3", inv_a["future"] <= 0),
    ):
        x, y = inv_a["original"][rows], inv_a["future"][rows]
        changes.scatter(x, y, s=6, color=colour, alpha=0.6, linewidths=0, label=fate)
    for name, axis in (("x", changes.xaxis), ("y", changes.yaxis)):
        getattr(changes, f"set_{name}scale")("symlog", linthresh=_LINEAR_WITHIN)
        axis.set_minor_locator(NullLocator())
    changes.autoscale()
    changes.set(xlabel=f"original 1/a {_UNIT}", ylabel=f"future 1/a {_UNIT}")
    changes.tick_params(labelsize="small")
    changes.tick_params(axis="x", labelrotation=90)
    changes.grid(alpha=0.3)
    changes.legend(loc="upper left", markerscale=2)
    return figure


def _mark_spike(axes: Axes, spike: float) -> None:
    axes.axvspan(0, spike, color="C2", alpha=0.18, linewidth=0, zorder=0, label="Oort spike")
    axes.axvline(0, color="black", linewidth=0.7)


def _draw_steps(axes: Axes, table: Rows, inv_a: Mapping[str, Array], spike: float) -> None:
    rows = np.arange(len(table["name"]))
    axes.hlines(rows, inv_a["original"], inv_a["future"], color="0.75", zorder=1)
    for stage, style in _STAGES.items():
        sigma = 1e6 * table.get(f"inv_a_{stage}_sigma", np.nan)
        axes.errorbar(inv_a[stage], rows, xerr=sigma, linestyle="", label=stage, **style)
    if "verify_inv_a_original" in table:
        x = [inv_a[end] - 1e6 * table[f"verify_inv_a_{end}"] for end in ("original", "future")]
        axes.plot(np.ravel(x), np.tile(rows, 2), "k+", zorder=5, label="independent check")
    _mark_spike(axes, spike)
    if len(rows) > 1 and np.ptp(axes.get_xlim()) > 50 * _LINEAR_WITHIN:
        axes.set_xscale("symlog", linthresh=_LINEAR_WITHIN)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.0f}"))
        axes.autoscale()
    axes.set_yticks(rows, [plain(name) for name in table["name"]])
    axes.set(ylim=(max(len(rows), 1) - 0.5, -0.5), xlabel=f"1/a {_UNIT}; unbound below zero")
    axes.grid(axis="x", alpha=0.3)


def _draw_clones(axes: Axes, stage: str, values: Array, nominal: float) -> None:
    bins = int(np.clip(np.sqrt(len(values)), 5, 60))
    axes.hist(values[np.isfinite(values)], bins, color=_STAGES[stage]["color"], alpha=0.7)
    axes.axvline(nominal, color="black", linewidth=0.9)
    axes.set(xlabel=f"{stage} 1/a {_UNIT}", ylabel="clones")
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.ticklabel_format(axis="x", useOffset=False)


def _draw_shares(axes: Axes, table: Rows) -> None:
    names = [name.removesuffix("_inv_a") for name in table if name.endswith("_inv_a")]
    values = np.nan_to_num([1e6 * table[f"{name}_inv_a"][0] for name in names])
    colours = [planet_colour(name, number) for number, name in enumerate(names)]
    bars = axes.bar([plain(name.replace("_", "\n")) for name in names], values, color=colours)
    axes.bar_label(bars, fmt="%.1f", fontsize="small")
    axes.tick_params(axis="x", labelsize="x-small")
    axes.axhline(0, color="black", linewidth=0.7)
    axes.margins(y=0.25)
    axes.set_ylabel(f"share {_UNIT}")
