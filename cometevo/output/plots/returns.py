"""The intervals between returns, with what each planet adds to them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cometevo.orbits.calendar import format_rough_date
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.output.plots.canvas import (
    MOST_LABELLED_DATES,
    REFERENCE_STYLE,
    bodies,
    body_style,
    label_date,
    label_years,
    new_figure,
    plain,
    planet_colour,
    titled,
)
from cometevo.report import Rows

_SHARE_COLOURS = {"relativity": "#000000", "outgassing": "#009988", "higher order": "#cccccc"}
_VISIBLE_SHARE = 0.004  # a share below this fraction of the largest gets no legend entry
_MOST_MARKERS = 60
_LEAST_RESIDUAL_DAYS = 0.001  # so that the rounding errors of an exact fit do not fill the panel


def draw_returns(title: str, table: Rows, shares: Sequence[str]) -> Figure:
    """Plot the interval between returns against time.

    `shares` names the columns to stack as bars. The lower panels (shares, residuals and sigmas) are
    drawn only for a single comet.
    """
    comets = list(bodies(table))
    lower: list[str] = []
    if len(comets) == 1:
        if shares:
            lower.append("shares")
        lower += [name for name in ("residual_days", "sigma_days") if name in table]
    figure = new_figure(titled(title, table), height=4.5 + 1.8 * len(lower))
    top, *others = figure.subplots(1 + len(lower), sharex=True, squeeze=False)[:, 0]
    for number, (name, rows) in enumerate(comets):
        _draw_intervals(top, rows, body_style(name, number, len(comets)), alone=len(comets) == 1)
    _finish_intervals(top, table)
    for name, axes in zip(lower, others, strict=True):
        if name == "shares":
            _draw_shares(axes, table, shares)
        else:
            axes.plot(table["year"], table[name], "o", markersize=4)
            axes.set_ylabel(
                "observed - computed (d)" if name == "residual_days" else "sigma of the date (d)"
            )
        if name == "residual_days" and not np.any(np.abs(table[name]) > _LEAST_RESIDUAL_DAYS):
            axes.set_ylim(-1.1 * _LEAST_RESIDUAL_DAYS, 1.1 * _LEAST_RESIDUAL_DAYS)
        axes.axhline(0, color="black", linewidth=0.6)
    for axes in (top, *others):
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    label_years((top, *others)[-1])
    return figure


def _draw_intervals(axes: Axes, rows: Rows, style: dict[str, Any], alone: bool) -> None:
    years, intervals = rows["year"], rows["interval_days"] / YEAR_DAYS
    marker = "o" if len(years) <= _MOST_MARKERS else ""
    style = style | {"label": "interval"} if alone else style
    axes.plot(years, intervals, marker=marker, markersize=5 if alone else 3, **style)
    if "sigma_days" in rows:
        sigma = rows["sigma_days"] / YEAR_DAYS
        label = "clones: ±1 sigma of the date" if alone else None
        axes.fill_between(
            years,
            intervals - sigma,
            intervals + sigma,
            color=style["color"],
            alpha=0.25,
            label=label,
        )
    if "verify_days" in rows:
        change = np.diff(rows["verify_days"], prepend=rows["verify_days"][:1]) / YEAR_DAYS
        change *= 1 if years[-1] >= years[0] else -1
        axes.plot(
            years,
            intervals + change,
            **REFERENCE_STYLE,
            label="independent check" if alone else None,
        )
    if alone and "kepler_days" in rows:
        label = "Kepler period at the return before"
        axes.plot(
            years,
            rows["kepler_days"] / YEAR_DAYS,
            ":",
            color="grey",
            marker="_" if marker else "",
            label=label,
        )
    if alone and len(years) <= MOST_LABELLED_DATES:
        # Each label goes on the side that the lines leave free.
        padded = np.pad(intervals, 1, "edge")
        in_dip = 2 * intervals < padded[:-2] + padded[2:]
        for row, (jd, days) in enumerate(zip(rows["jd_tdb"], rows["resolution"], strict=True)):
            date = "" if np.isnan(jd) else format_rough_date(jd, days, 0)
            label_date(axes, date, (years[row], intervals[row]), in_dip[row])


def _finish_intervals(axes: Axes, table: Rows) -> None:
    axes.set_ylabel("interval since the return before (yr)")
    known = np.isfinite(table["interval_days"])
    if not known.any():
        axes.text(
            0.5, 0.5, "no earlier return to count from", ha="center", transform=axes.transAxes
        )
        return
    axes.margins(0.08, 0.15)
    axes.ticklabel_format(axis="y", useOffset=False)
    intervals = table["interval_days"][known]
    if intervals.max() > 20 * intervals.min():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
    if len(axes.get_legend_handles_labels()[1]) > 1:
        axes.legend(fontsize=8)


def _draw_shares(axes: Axes, table: Rows, shares: Sequence[str]) -> None:
    days = np.nan_to_num([table[name] for name in shares])
    known = np.isfinite(table["kepler_days"])
    width = 0.5 * np.median(table["interval_days"][known]) / YEAR_DAYS if known.any() else 1.0
    above, below = np.zeros((2, days.shape[1]))
    for number, (name, share) in enumerate(zip(shares, days, strict=True)):
        cause = name.removesuffix("_days").replace("_", " ")
        visible = np.abs(share).max() > _VISIBLE_SHARE * np.abs(days).max()
        colour = _SHARE_COLOURS.get(cause) or planet_colour(cause, number)
        base = np.where(share > 0, above, below)
        axes.bar(
            table["year"][known],
            share[known],
            width,
            base[known],
            color=colour,
            label=plain(cause) if visible else None,
        )
        above, below = above + np.maximum(share, 0), below + np.minimum(share, 0)
    axes.set_ylabel("delay by each cause (d)")
    axes.use_sticky_edges = False
    if np.any(days):
        axes.legend(
            fontsize=8, ncols=4, loc="upper center", bbox_to_anchor=(0.5, -0.22), frameon=False
        )
