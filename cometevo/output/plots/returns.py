"""The intervals between returns, with what each planet adds to them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cometevo.orbits.calendar import format_rough_date
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.output.plots.curves import bodies, titled
from cometevo.output.plots.dates import label_years
from cometevo.output.plots.labels import ABOVE, MOST_LABELLED_DATES, label_points
from cometevo.output.plots.layout import add_legend, bottom_panels, is_narrow, time_panels
from cometevo.output.plots.style import REFERENCE_STYLE, body_style, planet_label, share_colour
from cometevo.output.plots.timetable import draw_timetable, suits_timetable
from cometevo.report import PlotRequest, Rows

_POINTS = {
    "residuals": ("residual_days", "observed less computed (d)"),
    "uncertainty": ("sigma_days", "clones' scatter, 1 sigma (d)"),
}
_VISIBLE_SHARE = 0.004  # a share below this fraction of the largest gets no legend entry
_KEY_TO_CLONES = "A line is the nominal orbit, and its band is 1 sigma of the clones."
_MOST_MARKERS = 60
_LEAST_RESIDUAL_DAYS = 0.001  # so that the rounding errors of an exact fit do not fill the panel


def draw_returns(title: str, table: Rows, shares: Sequence[str], plot: PlotRequest) -> Figure:
    """Plot the interval between returns against time, or else a timetable.

    `shares` names the columns to stack as bars. The lower panels are only for a single comet.
    """
    comets = list(bodies(table))
    lower = ["shares"] if shares and len(comets) == 1 else []
    lower += [name for name, (column, _) in _POINTS.items() if column in table and len(comets) == 1]
    if _wants_timetable(table, plot.panels):
        plot.choose(["timetable"])
        return draw_timetable(title, table, plot)
    figure, panels = time_panels(titled(title, table), plot, plot.choose(["intervals", *lower]), 1)
    for name, axes in panels.items():
        if name == "intervals":
            for number, (body, rows) in enumerate(comets):
                _draw_intervals(axes, rows, body_style(body, number, len(comets)), len(comets) == 1)
            _finish_intervals(axes, table)
        elif name == "shares":
            _draw_shares(axes, table, shares)
        else:
            _draw_points(axes, table, name)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    label_years(bottom_panels(panels)[0])
    has_bands = "sigma_days" in table and len(comets) > 1
    add_legend(figure, plot, note=_KEY_TO_CLONES if has_bands else "")
    most_dates = MOST_LABELLED_DATES // 2 if is_narrow(plot) else MOST_LABELLED_DATES
    if "intervals" in panels and len(comets) == 1 and len(table["name"]) <= most_dates:
        _write_dates(panels["intervals"], table)
    return figure


def _wants_timetable(table: Rows, panels: tuple[str, ...]) -> bool:
    """A timetable shares its figure with no other panel, so one of the two must give way."""
    if not suits_timetable(table):
        return panels == ("timetable",)
    return "intervals" not in panels or "timetable" in panels[: panels.index("intervals")]


def _draw_points(axes: Axes, table: Rows, panel: str) -> None:
    column, label = _POINTS[panel]
    axes.plot(table["year"], table[column], "o", markersize=4)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set_ylabel(label)
    if panel == "residuals" and not np.any(np.abs(table[column]) > _LEAST_RESIDUAL_DAYS):
        axes.set_ylim(-1.1 * _LEAST_RESIDUAL_DAYS, 1.1 * _LEAST_RESIDUAL_DAYS)


def _write_dates(axes: Axes, table: Rows) -> None:
    rows = np.flatnonzero(np.isfinite(table["jd_tdb"] + table["interval_days"]))
    dates = [format_rough_date(table["jd_tdb"][row], table["resolution"][row], 0) for row in rows]
    label_points(axes, dates, table["year"][rows], table["interval_days"][rows] / YEAR_DAYS, ABOVE)


def _draw_intervals(axes: Axes, rows: Rows, style: dict[str, Any], alone: bool) -> None:
    years, intervals = rows["year"], rows["interval_days"] / YEAR_DAYS
    marker = "o" if len(years) <= _MOST_MARKERS else ""
    if alone:
        is_compared = "kepler_days" in rows or "verify_days" in rows
        label = "interval" if is_compared else None
        style = style | {"label": "nominal orbit" if "sigma_days" in rows else label}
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


def _finish_intervals(axes: Axes, table: Rows) -> None:
    axes.set_ylabel("interval since the return before (yr)")
    known = np.isfinite(table["interval_days"])
    if not known.any():
        axes.text(
            0.5, 0.5, "no earlier return to count from", ha="center", transform=axes.transAxes
        )
        return
    axes.margins(0.1, 0.2)
    intervals = table["interval_days"][known]
    if intervals.max() > 20 * intervals.min():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")


def _draw_shares(axes: Axes, table: Rows, shares: Sequence[str]) -> None:
    days = np.nan_to_num([table[name] for name in shares])
    known = np.isfinite(table["kepler_days"])
    width = 0.5 * np.median(table["interval_days"][known]) / YEAR_DAYS if known.any() else 1.0
    above, below = np.zeros((2, days.shape[1]))
    for number, (name, share) in enumerate(zip(shares, days, strict=True)):
        cause = name.removesuffix("_days").replace("_", " ")
        visible = np.abs(share).max() > _VISIBLE_SHARE * np.abs(days).max()
        colour = share_colour(cause, number)
        base = np.where(share > 0, above, below)
        axes.bar(
            table["year"][known],
            share[known],
            width,
            base[known],
            color=colour,
            label=planet_label(cause) if visible else None,
        )
        above, below = above + np.maximum(share, 0), below + np.minimum(share, 0)
    axes.set_ylabel("delay by each cause (d)")
    axes.use_sticky_edges = False
    axes.axhline(0, color="black", linewidth=0.6)
