"""Plot original and future 1/a: the Oort spike for a catalogue, or a line for each comet."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cometevo.orbits.arrays import Array
from cometevo.output.plots.canvas import new_figure, plain, planet_colour
from cometevo.output.plots.previous_perihelia import INV_A_UNIT, draw_previous_perihelia
from cometevo.output.plots.scales import use_signed_log_scale
from cometevo.report import Rows

_MOST_LISTED = 20
_STAGES: dict[str, dict[str, Any]] = {
    "original": {"color": "C0", "marker": "o", "markersize": 11},
    "osculating": {"color": "0.45", "marker": "d", "markersize": 6},
    "future": {"color": "C1", "marker": "s", "markersize": 6},
}
_LINEAR_WITHIN = 100.0


class Limits(NamedTuple):
    spike: float  # the largest 1/a of the Oort spike
    among_planets: float  # the largest q


def draw_original_orbits(
    table: Rows, measured: np.ndarray, limits: Limits, clones: Mapping[str, Array]
) -> Figure:
    """Plot the original, osculating and future 1/a of the comets in `table`, and their previous q.

    `measured` marks the rows whose e was fitted, not assumed. `clones` holds the values of a single
    comet's clones, by column.
    """
    if len(measured) > _MOST_LISTED:
        return _catalogue(table, measured if measured.any() else ~measured, limits)
    inv_a = {stage: 1e6 * table[f"inv_a_{stage}"] for stage in _STAGES}
    layout, heights = [["steps", "steps"]], [1.5 + 0.3 * len(measured)]
    for names, height, is_wanted in (
        (["original", "future"], 2.4, bool(clones)),
        (
            ["previous"] * 2,
            3.4,
            np.isfinite([*table["q_previous"], *clones.get("q_previous", ())]).any(),
        ),
        (["shares"] * 2, 2.4, len(measured) == 1 and "higher_order_inv_a" in table),
    ):
        if is_wanted:
            layout.append(names)
            heights.append(height)
    figure = new_figure("Barycentric 1/a before and after the planets", height=sum(heights) + 0.8)
    panels = figure.subplot_mosaic(layout, height_ratios=heights)  # type: ignore[arg-type]
    _draw_steps(panels["steps"], table, inv_a, 1e6 * limits.spike)
    panels["steps"].legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False, fontsize="small"
    )
    for stage in ("original", "future") if clones else ():
        _draw_clones(panels[stage], stage, 1e6 * clones[f"inv_a_{stage}"], inv_a[stage][0])
    if "previous" in panels:
        draw_previous_perihelia(panels["previous"], table, limits.among_planets, clones)
    if "shares" in panels:
        _draw_shares(panels["shares"], table)
    return figure


def _catalogue(table: Rows, kept: np.ndarray, limits: Limits) -> Figure:
    table = {name: np.asarray(values)[kept] for name, values in table.items()}
    inv_a, left_out = {stage: 1e6 * table[f"inv_a_{stage}"] for stage in _STAGES}, (~kept).sum()
    title = f"Barycentric 1/a of {kept.sum():,} comets"
    note = f" ({left_out:,} assumed parabolas left out)" if left_out else ""
    figure = new_figure(title + note, width=10.0, height=8.4)
    panels = figure.subplot_mosaic(
        [["counts", "counts"], ["changes", "previous"]], height_ratios=[2, 3]
    )
    _draw_counts(panels["counts"], inv_a, 1e6 * limits.spike)
    _draw_changes(panels["changes"], inv_a)
    draw_previous_perihelia(panels["previous"], table, limits.among_planets, {})
    return figure


def _draw_counts(axes: Axes, inv_a: Mapping[str, Array], spike: float) -> None:
    bins = np.arange(-500, 2001, 50 if len(inv_a["original"]) < 400 else 25).tolist()
    axes.hist(inv_a["original"], bins, histtype="stepfilled", color="C0", label="original")
    axes.hist(inv_a["future"], bins, histtype="step", color="C1", label="future")
    _mark_spike(axes, spike)
    axes.set(xlabel=f"1/a {INV_A_UNIT}", ylabel="comets", xlim=(bins[0], bins[-1]))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    shown = np.count_nonzero((inv_a["original"] >= bins[0]) & (inv_a["original"] <= bins[-1]))
    axes.legend(title=f"{shown:,} came from this range")


def _draw_changes(axes: Axes, inv_a: Mapping[str, Array]) -> None:
    for fate, colour, rows in (
        ("stays bound", "C0", inv_a["future"] > 0),
        ("leaves for good", "C3", inv_a["future"] <= 0),
    ):
        x, y = inv_a["original"][rows], inv_a["future"][rows]
        axes.scatter(x, y, s=6, color=colour, alpha=0.6, linewidths=0, label=fate)
    for axis in (axes.xaxis, axes.yaxis):
        use_signed_log_scale(axis, _LINEAR_WITHIN, most_ticks=7)
    axes.set(xlabel=f"original 1/a {INV_A_UNIT}", ylabel=f"future 1/a {INV_A_UNIT}")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", markerscale=2)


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
        use_signed_log_scale(axes.xaxis, _LINEAR_WITHIN, most_ticks=9)
    axes.set_yticks(rows, [plain(name) for name in table["name"]])
    axes.set(ylim=(max(len(rows), 1) - 0.5, -0.5), xlabel=f"1/a {INV_A_UNIT}; unbound below zero")
    axes.grid(axis="x", alpha=0.3)


def _draw_clones(axes: Axes, stage: str, values: Array, nominal: float) -> None:
    bins = int(np.clip(np.sqrt(len(values)), 5, 60))
    axes.hist(values[np.isfinite(values)], bins, color=_STAGES[stage]["color"], alpha=0.7)
    axes.axvline(nominal, color="black", linewidth=0.9)
    axes.set(xlabel=f"{stage} 1/a {INV_A_UNIT}", ylabel="clones")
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
    axes.set_ylabel(f"share {INV_A_UNIT}")
