"""Many comets' returns on one calendar."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_rough_date
from cometevo.orbits.constants import CENTURY_DAYS
from cometevo.output.plots.curves import titled
from cometevo.output.plots.dates import label_dates
from cometevo.output.plots.labels import label_points
from cometevo.output.plots.layout import add_legend, is_narrow, name_to_fit, new_figure
from cometevo.output.plots.style import MOST_LABELLED_BODIES, SMALL_FONT, plain
from cometevo.report import PlotRequest, Rows

_MOST_LINES = 70
_Q = "perihelion distance q (au)"


def suits_timetable(table: Rows) -> bool:
    """True for many comets, or for a few that have no run of intervals to show."""
    comets = len(set(table["name"]))
    return comets > MOST_LABELLED_BODIES or 1 < comets == len(table["name"])


def draw_timetable(title: str, table: Rows, plot: PlotRequest) -> Figure:
    """A line for each comet; or if they are too many, q against the date with some named."""
    rows, left_out = _drawn_rows(table["jd_tdb"])
    names = [table["name"][row] for row in rows]
    jd, q = table["jd_tdb"][rows], table["q"][rows]
    lines = {name: line for line, name in enumerate(dict.fromkeys(names))}
    has_lines = len(lines) <= (
        min(_MOST_LINES, 6 * plot.height - 8) if plot.height else _MOST_LINES
    )
    height = max(1.8, 0.15 * len(lines)) if has_lines else max(2.5, 0.6 * plot.width)
    figure = new_figure(titled(title, table), plot, height)
    axes = figure.add_subplot()
    if has_lines:
        y = np.array([lines[name] for name in names])
        dots = axes.scatter(jd, y, 28, q, zorder=3)
        figure.colorbar(dots, label=_Q, shrink=min(1.0, 3.5 / figure.get_figheight()))
        labels = [plain(name_to_fit(name, plot)) for name in lines]
        axes.set_yticks(range(len(lines)), labels)
        axes.set_ylim(len(lines), -1)
    else:
        axes.scatter(jd, q, 10, linewidths=0, rasterized=len(jd) > 5000)
        axes.set_ylabel(_Q)
    label_dates(axes, "TDB")
    axes.grid(alpha=0.25)
    notes = [f"{left_out:,} much earlier or later returns are left out."] if left_out else []
    if "sigma_days" in table:
        y_values = y if has_lines else q
        axes.errorbar(jd, y_values, xerr=table["sigma_days"][rows], fmt="none", color="black")
        notes.append("A dot is the nominal orbit, and its bar is 1 sigma of the clones.")
    add_legend(figure, plot, note=" ".join(notes))
    if not has_lines:
        _name_notable(axes, table, rows, plot)
    elif len(rows) == len(lines):
        _write_dates(axes, jd, table["resolution"][rows])
    return figure


def _drawn_rows(jd: Array) -> tuple[Any, int]:
    """In order of date. A few returns thousands of years away would squeeze all the others."""
    rows = np.flatnonzero(np.isfinite(jd))
    rows = rows[jd[rows].argsort(kind="stable")]
    if not len(rows):
        return rows, 0
    low, median, high = np.percentile(jd[rows], [25, 50, 75])
    reach = max(30 * min(median - low, high - median), CENTURY_DAYS)
    is_near = np.abs(jd[rows] - median) <= reach
    return (rows[is_near], int((~is_near).sum())) if is_near.any() else (rows, 0)


def _write_dates(axes: Axes, jd: Array, resolutions: Array) -> None:
    middle = sum(axes.get_xlim()) / 2
    for line, (date, days) in enumerate(zip(jd, resolutions, strict=True)):
        axes.annotate(
            format_rough_date(date, days, 0),
            (date, line),
            (6 if date < middle else -6, 0),
            textcoords="offset points",
            ha="left" if date < middle else "right",
            va="center",
            fontsize=SMALL_FONT,
            in_layout=False,
        )


def _name_notable(axes: Axes, table: Rows, rows: Any, plot: PlotRequest) -> None:
    """The brightest come first, or else those that go nearest the Sun."""
    rows = rows[table.get("magnitude", table["q"])[rows].argsort(kind="stable")]
    names = [name_to_fit(table["name"][row], plot) for row in rows]
    most = 15 if is_narrow(plot) else 30
    label_points(axes, names, table["jd_tdb"][rows], table["q"][rows], most=most)
